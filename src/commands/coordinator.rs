//! `haggle coordinator`

use std::{path::PathBuf, process::ExitCode};

use haggle_proto::check_address;

use super::daemon::{DEFAULT_COORDINATOR, DaemonFlags};

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  haggle coordinator --network net/network.toml --listen 127.0.0.1:7400")]
pub struct Args {
    /// The network's resources, members and settings
    #[arg(long, env = "HAGGLE_NETWORK", value_name = "FILE")]
    network: PathBuf,
    /// Where to listen for agents and the operator; port 0 takes a free one
    #[arg(long, env = "HAGGLE_LISTEN", value_name = "HOST:PORT", value_parser = check_address,
          default_value = DEFAULT_COORDINATOR)]
    listen: String,
    /// A folder that keeps the current run and the history; without one, a restarted coordinator learns the run from the agents
    #[arg(long, env = "HAGGLE_DATA_DIR", value_name = "DIR")]
    data_dir: Option<PathBuf>,
    #[command(flatten)]
    daemon: DaemonFlags,
}

pub fn run(Args { network, listen, data_dir, daemon }: Args) -> anyhow::Result<ExitCode> {
    let (server, exit_with_stdin) = (daemon.server(listen)?, daemon.exit_with_stdin);
    let network = network_file(network);
    let config = haggle_coordinator::Config { network, data_dir, server, exit_with_stdin };
    daemon.serve(haggle_coordinator::run_keeping(config, daemon.keep_runs))
}

/// A network folder stands for its network.toml.
pub fn network_file(path: PathBuf) -> PathBuf {
    if path.is_dir() { path.join("network.toml") } else { path }
}
