//! `haggle agent`

use std::{path::PathBuf, process::ExitCode};

use anyhow::Context;
use clap::builder::{BoolishValueParser, NonEmptyStringValueParser};
use haggle_proto::check_address;

use super::daemon::{DEFAULT_COORDINATOR, DaemonFlags};

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  haggle agent --name car1 --model net/agents/car1.mps --coordinator 127.0.0.1:7400 \\
      --listen 127.0.0.1:7401 --data-dir data/car1")]
pub struct Args {
    /// This agent's name in network.toml
    #[arg(long, env = "HAGGLE_NAME", value_parser = NonEmptyStringValueParser::new())]
    name: String,
    /// Its private model, as MPS or LP; read again for each run
    #[arg(long, env = "HAGGLE_MODEL", value_name = "FILE")]
    model: PathBuf,
    /// Where the coordinator listens
    #[arg(long, env = "HAGGLE_COORDINATOR", value_name = "HOST:PORT", value_parser = check_address,
          default_value = DEFAULT_COORDINATOR)]
    coordinator: String,
    /// Where to listen for neighbours and clients; port 0 takes a free one
    #[arg(long, env = "HAGGLE_LISTEN", value_name = "HOST:PORT", value_parser = check_address,
          default_value = "127.0.0.1:7401")]
    listen: String,
    /// Where neighbours reach this agent, if not at the address that it listens on
    #[arg(long, env = "HAGGLE_ADVERTISE", value_name = "HOST:PORT", value_parser = check_address)]
    advertise: Option<String>,
    /// A folder of its own, which keeps its run and plan through a crash
    #[arg(long, env = "HAGGLE_DATA_DIR", value_name = "DIR")]
    data_dir: PathBuf,
    /// Do not wait for the disk; only for a data folder that is thrown away afterwards
    #[arg(long, env = "HAGGLE_NO_FSYNC", hide = true, value_parser = BoolishValueParser::new())]
    no_fsync: bool,
    #[command(flatten)]
    daemon: DaemonFlags,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let Args { name, model, coordinator, listen, advertise, data_dir, no_fsync, daemon } = args;
    let who = format!("agent {name}");
    let (server, exit_with_stdin) = (daemon.server(listen).context(who.clone())?, daemon.exit_with_stdin);
    let config = haggle_agent::Config {
        name,
        model,
        coordinator,
        advertise,
        data_dir,
        fsync: !no_fsync,
        server,
        exit_with_stdin,
    };
    daemon.serve(haggle_agent::run(config)).context(who)
}
