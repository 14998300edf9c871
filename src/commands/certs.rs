//! `haggle certs`

use std::{path::PathBuf, process::ExitCode};

use anyhow::Context;
use haggle_model::Network;
use haggle_proto::issue_certificates;

use super::coordinator::network_file;
use crate::output::{self, format};

#[derive(clap::Args)]
#[command(after_help = "\
Give each party its own folder and nothing else, and keep DIR/authority safe. Running the command again
adds the folders that are missing, for agents that join or certificates that you have removed to renew.

Example:
  haggle certs net --out certs
  haggle coordinator --network net/network.toml --listen 0.0.0.0:7400 --tls-dir certs/coordinator")]
pub struct Args {
    /// A network folder, or its network.toml
    network: PathBuf,
    /// Where to write authority/, coordinator/, operator/ and agents/NAME/
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// A further host name or address for new certificates; only other gRPC clients look at these
    #[arg(long, value_name = "NAME_OR_IP")]
    host: Vec<String>,
    /// How long new certificates last
    #[arg(long, default_value_t = 825, value_parser = clap::value_parser!(u32).range(1..=36500))]
    days: u32,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let network = Network::read(&network_file(args.network))?;
    let issued = issue_certificates(&network, &args.out, &args.host, args.days)
        .context("cannot make the certificates")?;
    let issued = format::count(issued as u64, "new certificate");
    output::print(&format!("Wrote {issued} to {}", args.out.display()))?;
    Ok(ExitCode::SUCCESS)
}
