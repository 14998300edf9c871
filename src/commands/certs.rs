//! `haggle certs`

mod tunnel;

use std::{
    convert::Infallible,
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::Context;
use globset::{Glob, GlobMatcher};
use haggle_model::Network;
use haggle_proto::{
    Identity, SigningRequest, issue_certificates, issue_host_certificate, renew_certificates,
    request_certificate, revoke_certificates, sign_requests,
};

use super::coordinator::network_file;
use crate::output::{self, format};
use crate::usage::UsageError;

#[derive(clap::Args)]
#[command(
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    disable_help_subcommand = true
)]
#[command(after_help = "\
Give each party its own folder and nothing else, and keep DIR/authority safe. Running the command again
adds the folders that are missing, for agents that join. Daemons take up changed files without a restart.

Examples:
  haggle certs net --out certs
  haggle certs net --out certs --for-host 'depot=car*'
  haggle certs net --out certs --renew
  haggle certs net --out certs --revoke car7
  haggle certs --request car7 --out car7
  haggle certs net --out certs --sign car7 car7/request.pem
  haggle coordinator --network net/network.toml --listen 0.0.0.0:7400 --tls-dir certs/coordinator")]
pub struct Args {
    /// A network folder, or its network.toml
    #[arg(required_unless_present = "request")]
    network: Option<PathBuf>,
    /// Where to write authority/, coordinator/, operator/ and agents/NAME/
    #[arg(long, value_name = "DIR", required = true)]
    out: Option<PathBuf>,
    /// A further host name or address for new certificates; only other gRPC clients look at these
    #[arg(long, value_name = "NAME_OR_IP")]
    host: Vec<String>,
    /// How long new certificates last
    #[arg(long, default_value_t = 825, value_parser = clap::value_parser!(u32).range(1..=36500))]
    days: u32,
    /// Write DIR/hosts/NAME for `haggle host`, with one certificate for all agents that match a pattern
    /// such as `car*` or `{mill,kiln}`
    #[arg(long, value_name = "NAME=PATTERN", value_parser = host_and_pattern)]
    for_host: Vec<(String, GlobMatcher)>,
    /// Give every party a new certificate for the key that it has; their private keys need not be here
    #[arg(long)]
    renew: bool,
    /// Revoke a party's certificates so far: an agent's name, agents/NAME, hosts/NAME, operator or coordinator.
    /// One that is still in the network gets a new key, unless it makes its own
    #[arg(long, value_name = "PARTY", value_parser = party)]
    revoke: Vec<Identity>,
    /// As a party, make DIR/key.pem, which stays with you, and DIR/request.pem, to send to the authority
    #[arg(long, value_name = "PARTY", value_parser = party,
          conflicts_with_all = ["network", "host", "days", "for_host", "renew", "revoke", "sign"])]
    request: Option<Identity>,
    /// Give a party a certificate for the key in its request. Other parties are then given no keys
    #[arg(long, num_args = 2, value_names = ["PARTY", "FILE"])]
    sign: Vec<String>,
    #[command(subcommand)]
    service: Option<Service>,
}

#[derive(clap::Subcommand)]
enum Service {
    /// Carry the Python package's connections under a party's certificate
    #[command(hide = true)]
    TlsTunnel(tunnel::Args),
}

fn host_and_pattern(text: &str) -> Result<(String, GlobMatcher), String> {
    let parts = text.split_once('=').filter(|(name, _)| !name.is_empty());
    let (name, pattern) = parts.ok_or("write a name and a pattern, such as depot=car*")?;
    Ok((name.to_owned(), Glob::new(pattern).map_err(|error| error.to_string())?.compile_matcher()))
}

fn party(text: &str) -> Result<Identity, Infallible> {
    if let Some(name) = text.strip_prefix("hosts/") {
        return Ok(Identity::Host { name: name.to_owned(), agents: String::new() });
    }
    Ok(match text {
        "coordinator" => Identity::Coordinator,
        "operator" => Identity::Operator,
        _ => Identity::Agent(text.strip_prefix("agents/").unwrap_or(text).to_owned()),
    })
}

pub fn run(mut args: Args) -> anyhow::Result<ExitCode> {
    if let Some(Service::TlsTunnel(tunnel)) = args.service {
        return tunnel::run(tunnel);
    }
    let out = args.out.take().unwrap_or_default();
    if let Some(party) = &args.request {
        let request = request_certificate(party, &out).context("cannot make the request")?;
        let (request, out) = (request.display(), out.display());
        output::print(&format!(
            "Send {request} to the authority, and put the files that come back into {out}"
        ))?;
    } else {
        let network = Network::read(&network_file(args.network.take().unwrap_or_default()))?;
        as_authority(&args, &network, &out)?;
    }
    Ok(ExitCode::SUCCESS)
}

fn as_authority(args: &Args, network: &Network, folder: &Path) -> anyhow::Result<()> {
    let out = folder.display();
    let hosts = args.for_host.iter().map(|(name, pattern)| Ok((name, matching(network, pattern)?)));
    let hosts: Vec<(&String, Vec<String>)> = hosts.collect::<Result<_, UsageError>>()?;
    let senders: Vec<Identity> = args.sign.iter().step_by(2).flat_map(|text| party(text)).collect();
    let files = args.sign.iter().skip(1).step_by(2).map(Path::new);
    let requests = senders
        .iter()
        .zip(files)
        .map(|(party, file)| Ok(SigningRequest { file, party, agents: agents_of(party, network, &hosts)? }));
    let requests: Vec<_> = requests.collect::<Result<_, UsageError>>()?;
    if !args.revoke.is_empty() {
        let revoked = revoke_certificates(network, folder, &args.revoke)
            .map_err(|error| UsageError(format!("cannot revoke: {error}")))?;
        let revoked = format::count(revoked as u64, "certificate");
        output::print(&format!("Revoked {revoked}. Put {out}/authority/crl.pem into every party's folder."))?;
    }
    if args.renew {
        let renewed = renew_certificates(network, folder, &args.host, args.days)
            .context("cannot renew the certificates")?;
        output::print(&format!("Renewed {} in {out}", format::count(renewed as u64, "certificate")))?;
    }
    if requests.is_empty() {
        let issued = issue_certificates(network, folder, &args.host, args.days)
            .context("cannot make the certificates")?;
        if issued > 0 || (args.revoke.is_empty() && !args.renew && hosts.is_empty()) {
            output::print(&format!("Wrote {} to {out}", format::count(issued as u64, "new certificate")))?;
        }
    } else {
        let signed = sign_requests(&requests, network, folder, &args.host, args.days)
            .map_err(|error| UsageError(format!("cannot sign: {error}")))?;
        for (party, folder) in senders.iter().zip(signed) {
            output::print(&format!("Signed for {party}. Send it the files in {}", folder.display()))?;
        }
    }
    for (name, agents) in hosts {
        let folder = issue_host_certificate(name, &agents, folder, &args.host, args.days)
            .context("cannot make the host's certificate")?;
        let agents = format::count(agents.len() as u64, "agent");
        output::print(&format!("{} holds a certificate for {agents}", folder.display()))?;
    }
    Ok(())
}

/// The agents that a certificate for `party` lists, which only a host's does. Refuses a stranger to the network.
fn agents_of<'a>(
    party: &Identity,
    network: &Network,
    hosts: &'a [(&String, Vec<String>)],
) -> Result<&'a [String], UsageError> {
    match party {
        Identity::Agent(name) if !network.agents.contains(name) => {
            Err(UsageError(format!("--sign: the network has no {party}; add it to network.toml first")))
        }
        Identity::Host { name, .. } => match hosts.iter().find(|(host, _)| *host == name) {
            Some((_, agents)) => Ok(agents),
            None => Err(UsageError(format!("--sign: say which agents {party} runs, with --for-host"))),
        },
        _ => Ok(&[]),
    }
}

fn matching(network: &Network, pattern: &GlobMatcher) -> Result<Vec<String>, UsageError> {
    let agents: Vec<_> = network.agents.iter().filter(|agent| pattern.is_match(agent)).cloned().collect();
    if agents.is_empty() {
        return Err(UsageError(format!("--for-host: no agent of the network matches {}", pattern.glob())));
    }
    Ok(agents)
}
