//! `haggle health`

use std::{
    net::{Ipv4Addr, SocketAddr},
    process::ExitCode,
};

use haggle_proto::{check_address, check_health};

use super::{daemon::block_on, tls::TlsFlags};
use crate::output;

#[derive(clap::Args)]
#[command(after_help = "\
It reads the daemon's own HAGGLE_LISTEN and HAGGLE_TLS_* variables, so in a container it needs no arguments.

Example:
  haggle health 127.0.0.1:7401 --tls-dir certs/operator")]
pub struct Args {
    /// Where an agent or the coordinator listens
    #[arg(env = "HAGGLE_LISTEN", value_name = "HOST:PORT", value_parser = check_address)]
    address: String,
    #[command(flatten)]
    tls: TlsFlags,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let address = match args.address.parse() {
        Ok(SocketAddr::V4(any)) if any.ip().is_unspecified() => {
            format!("{}:{}", Ipv4Addr::LOCALHOST, any.port())
        }
        Ok(SocketAddr::V6(any)) if any.ip().is_unspecified() => {
            format!("localhost:{}", any.port())
        }
        _ => args.address,
    };
    block_on(check_health(&address, args.tls.credentials()?.as_ref()))??;
    output::print("serving")?;
    Ok(ExitCode::SUCCESS)
}
