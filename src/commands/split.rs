//! `haggle split`: one file for each agent, and one for the network.

use std::path::PathBuf;
use std::process::ExitCode;

use haggle_model::{Method, Reveal};

use super::settings::SettingsArgs;
use super::source::{Purpose, SplitArgs, network_folder};
use crate::output::{self, format};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  haggle split fleet.mps --dec fleet.dec --out fleet
  haggle split plant.lp --coupling 'power*' 'labour*' --topology ring --out plant
  haggle split anonymous.mps --detect --out parts")]
pub struct Args {
    /// An MPS or LP file, gzipped or not
    model: PathBuf,
    /// The folder for network.toml and agents/NAME.mps; an earlier split there is replaced
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    split: SplitArgs,
    #[command(flatten)]
    settings: SettingsArgs,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut problem = args.split.load_for(Purpose::Folder, &args.model, &args.settings)?;
    SettingsArgs::complete(&mut problem)?;
    // A folder is for parties that keep their models apart. One that is only written again keeps its own choice.
    let settings = &mut problem.network.settings;
    if network_folder(&args.model).is_none() && settings.method == Method::Auto && settings.private.is_none()
    {
        settings.reveal.get_or_insert(Reveal::Totals);
    }
    problem.write_folder(&args.out)?;
    let agents = format::count(problem.network.agents.len() as u64, "agent");
    let resources = format::count(problem.network.resources.len() as u64, "resource");
    let folder = format::plain(&args.out.to_string_lossy());
    output::print(&format!("Wrote {agents} and {resources} to {folder}"))?;
    Ok(ExitCode::SUCCESS)
}
