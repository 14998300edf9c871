//! `haggle dashboard`

use std::net::{Ipv4Addr, SocketAddr};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;
use clap::builder::BoolishValueParser;
use haggle_daemon::Lifecycle;
use haggle_proto::{Credentials, check_address};
use tokio::net::{TcpListener, lookup_host};

use super::{daemon::block_on, tls::TlsFlags};
use crate::dashboard::{self, Hosts};
use crate::output;
use crate::report::daemon::{Observer, Subject};
use crate::usage::UsageError;

/// As often as the daemons look for renewed certificates.
const RENEWAL_INTERVAL: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
#[command(after_help = "\
The page is read-only, and shows what the certificate may read. Its URL ends the first line of output.

Examples:
  haggle dashboard 127.0.0.1:7400 --tls-dir certs/operator       the network
  haggle dashboard 127.0.0.1:7401 --tls-dir certs/agents/car1    one member, with its own plan and bill")]
pub struct Args {
    /// Where the coordinator, an agent or a host listens
    #[arg(value_name = "HOST:PORT", value_parser = check_address)]
    address: String,
    /// Where to serve the page; beyond loopback this needs --insecure. Port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7480", value_parser = check_address)]
    listen: String,
    /// Show this one of a host's agents, and not all
    #[arg(long, value_name = "NAME")]
    agent: Option<String>,
    /// Stop when standard input closes, so as not to outlive the parent that holds it
    #[arg(long, env = "HAGGLE_EXIT_WITH_STDIN", hide = true, value_parser = BoolishValueParser::new())]
    exit_with_stdin: bool,
    #[command(flatten)]
    tls: TlsFlags,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    block_on(serve(&args, args.tls.credentials()?))?.map(|()| ExitCode::SUCCESS)
}

async fn serve(args: &Args, tls: Option<Credentials>) -> anyhow::Result<()> {
    let lifecycle = Lifecycle::new(args.exit_with_stdin)?;
    let listener = bind(&args.listen, args.tls.insecure).await?;
    let mut address = listener.local_addr()?;
    let own = args.listen.rsplit_once(':').map_or("", |(host, _)| host).to_owned();
    let hosts = Hosts { own, is_loopback: is_loopback(&address) };
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    output::print(&format!("The dashboard is at http://{address}/"))?;
    if !hosts.is_loopback {
        output::note("The page has no login: whoever reaches this address reads what you may read.");
    }

    let mut observer = Observer::new(&args.address, args.agent.as_deref(), tls.clone());
    let serving = async {
        // The daemon may only be starting, so this is no reason to stop.
        if let Err(error) = observer.look(Subject::Present).await {
            output::note(&format!("Nothing to show yet: {error:#}"));
        }
        dashboard::serve(listener, hosts, observer).await
    };
    tokio::select! {
        served = serving => served.context("cannot serve the page"),
        () = take_up_renewals(tls) => Ok(()),
        () = lifecycle.run() => Ok(()),
    }
}

async fn bind(listen: &str, insecure: bool) -> anyhow::Result<TcpListener> {
    let found =
        lookup_host(listen).await.with_context(|| format!("--listen {listen}: check the host name"))?;
    let mut found: Vec<SocketAddr> = found.collect();
    found.sort_by_key(SocketAddr::is_ipv6);
    if !insecure && !found.iter().all(is_loopback) {
        return Err(UsageError(format!(
            "--listen {listen} can be reached from other machines, and the page has neither TLS nor a login; \
             keep it on loopback and use a tunnel, or add --insecure on a network that you trust"
        ))
        .into());
    }
    let listener = TcpListener::bind(&found[..]).await;
    listener.with_context(|| format!("cannot listen on {listen}; give --listen a free address"))
}

fn is_loopback(address: &SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback()
}

/// Never returns. Files that cannot be used leave the certificate as it is.
async fn take_up_renewals(tls: Option<Credentials>) {
    let Some(tls) = tls else { return std::future::pending().await };
    loop {
        tokio::time::sleep(RENEWAL_INTERVAL).await;
        let _ = tls.reload();
    }
}
