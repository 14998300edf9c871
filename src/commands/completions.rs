//! `haggle completions`

use std::process::ExitCode;

use clap::CommandFactory;

use crate::output;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  haggle completions bash > ~/.local/share/bash-completion/completions/haggle
  haggle completions fish > ~/.config/fish/completions/haggle.fish")]
pub struct Args {
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    // The generator panics on a failed write, so it is not given standard output.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Cli::command(), "haggle", &mut script);
    output::print(String::from_utf8(script)?.trim_end())?;
    Ok(ExitCode::SUCCESS)
}
