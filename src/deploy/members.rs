//! Which process runs each agent, and which runs its owner consents to. All platforms share this.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Context;
use haggle_model::{AgentModel, Network, Reveal, agent_file, safe_name};
use haggle_proto::{issue_certificates, issue_host_certificate};

use super::files::{self, MARK, READABLE};
use crate::reveal::RevealName;
use crate::usage::UsageError;

const CERTIFICATE_DAYS: u32 = 825;
/// Of two members, each learns the other's figures by subtracting its own from the totals.
const FEWEST_MEMBERS: usize = 3;
/// Tells a folder of copied models from a user's own. Hosts skip names that begin with a dot.
const COPIES_MARK: &str = ".haggle-deploy";

#[derive(clap::Args)]
#[command(next_help_heading = "Members")]
#[group(id = "members")]
pub struct Options {
    /// Share the agents out among this many `haggle host` processes [default: a process for each agent]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..))]
    hosts: Option<u32>,
    /// Agents refuse a run with fewer members [default: a majority of today's, and at least 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    least_members: Option<u32>,
    /// Agents refuse any other method [default: the one in network.toml; with paper, auto too]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = ["auto", "paper", "private"])]
    methods: Vec<String>,
    /// Agents refuse a run that reveals more [default: what network.toml's runs reveal]
    #[arg(long, value_enum)]
    reveal: Option<RevealName>,
}

/// One agent's daemon, or a host.
pub struct Process<'a> {
    pub name: String,
    pub agents: &'a [String],
    pub is_host: bool,
}

impl Process<'_> {
    /// The subcommand that runs it.
    pub fn command(&self) -> &'static str {
        if self.is_host { "host" } else { "agent" }
    }

    /// Its folder under `certs/`.
    pub fn certificates(&self) -> String {
        format!("{}s/{}", self.command(), safe_name(&self.name))
    }

    /// Its name as a service. `label` turns an agent's name into a part of a host name.
    pub fn service(&self, label: impl Fn(&str) -> String) -> String {
        if self.is_host { self.name.clone() } else { format!("agent-{}", label(&self.name)) }
    }

    /// Each model: the name under which the process is given it, and its file in the network folder.
    pub fn models(&self, folder: &Path) -> Vec<(String, PathBuf)> {
        let named = |agent: &String| {
            let file = agent_file(folder, agent);
            let stem = if self.is_host { safe_name(agent) } else { "model".to_owned() };
            (stem + ending(&file), file)
        };
        self.agents.iter().map(named).collect()
    }

    /// Makes `copies` hold the models of this process that `folder` has, and no other agent's.
    pub fn copy_models(&self, folder: &Path, copies: &Path) -> anyhow::Result<()> {
        let mark = copies.join(COPIES_MARK);
        files::claim(copies, &mark)?;
        files::make_folder(copies, 0o755)?;
        let mut models = self.models(folder);
        models.retain(|(_, file)| file.exists());
        // The mark lists the copies, so that a model which an owner has added is never removed.
        let earlier = fs::read_to_string(&mark).unwrap_or_default();
        for name in earlier.lines().skip(1).filter(|name| !name.contains('/')) {
            let _ = fs::remove_file(copies.join(name));
        }
        let names: String = models.iter().map(|(name, _)| format!("{name}\n")).collect();
        files::write(&mark, MARK.to_owned() + &names, READABLE)?;
        models
            .iter()
            .try_for_each(|(name, file)| files::write(&copies.join(name), files::read(file)?, READABLE))
    }
}

/// What tells a model file's format.
fn ending(file: &Path) -> &'static str {
    let name = file.to_string_lossy().to_lowercase();
    [".lp", ".lp.gz", ".mps.gz", ".responder"]
        .into_iter()
        .find(|ending| name.ends_with(ending))
        .unwrap_or(".mps")
}

pub struct Members<'a> {
    pub processes: Vec<Process<'a>>,
    /// The values of `HAGGLE_LEAST_MEMBERS`, `HAGGLE_METHODS` and `HAGGLE_REVEAL`.
    pub least_members: String,
    pub methods: String,
    pub reveal: &'static str,
    network: &'a Network,
}

impl<'a> Members<'a> {
    pub fn new(network: &'a Network, options: &Options) -> Result<Self, UsageError> {
        let (processes, methods) = (processes(network, options)?, methods(network, options)?);
        let (least_members, reveal) =
            (least_members(network, options)?.to_string(), reveal(network, options)?.word());
        Ok(Self { processes, least_members, methods, reveal, network })
    }

    /// Adds the certificates that are missing, and returns their folder.
    pub fn certify(&self, folder: &Path) -> anyhow::Result<PathBuf> {
        let (certs, failed) = (folder.join("certs"), "cannot make the certificates");
        let (hosts, agents): (Vec<_>, Vec<_>) = self.processes.iter().partition(|process| process.is_host);
        // With certificates of their own making, users have no authority here and need none.
        let mut parties =
            agents.iter().map(|agent| agent.certificates()).chain(["coordinator".into(), "operator".into()]);
        if !parties.all(|party| certs.join(party).join("cert.pem").exists()) {
            let mut network = self.network.clone();
            network.agents = agents.iter().map(|agent| agent.name.clone()).collect();
            issue_certificates(&network, &certs, &[], CERTIFICATE_DAYS).context(failed)?;
        }
        for host in hosts {
            issue_host_certificate(&host.name, host.agents, &certs, &[], CERTIFICATE_DAYS).context(failed)?;
        }
        Ok(certs)
    }

    /// Checks the models that `folder` has, and returns the agents that have none there: whoever sets up a
    /// network need not be shown any.
    pub fn check_models(&self, folder: &Path) -> anyhow::Result<Vec<String>> {
        let (network, mut absent) = (self.network, Vec::new());
        for agent in &network.agents {
            match agent_file(folder, agent) {
                file if file.exists() => {
                    drop(AgentModel::read(&file, agent, network.sense, &network.resources)?)
                }
                _ => absent.push(agent.clone()),
            }
        }
        Ok(absent)
    }
}

fn processes<'a>(network: &'a Network, options: &Options) -> Result<Vec<Process<'a>>, UsageError> {
    let count = network.agents.len();
    let Some(hosts) = options.hosts.map(|hosts| hosts as usize) else {
        let alone = |agents: &'a [String]| Process { name: agents[0].clone(), agents, is_host: false };
        return Ok(network.agents.chunks(1).map(alone).collect());
    };
    if hosts > count {
        return Err(UsageError(format!(
            "--hosts {hosts} would leave a host without agents; give at most {count}"
        )));
    }
    let host = |place: usize| Process {
        name: format!("host-{}", place + 1),
        agents: &network.agents[place * count / hosts..(place + 1) * count / hosts],
        is_host: true,
    };
    Ok((0..hosts).map(host).collect())
}

/// A majority lets some members leave without a new deployment.
fn least_members(network: &Network, options: &Options) -> Result<usize, UsageError> {
    let count = network.agents.len();
    let fewest_in_a_run = network.settings.quorum.unwrap_or(count).min(count);
    match options.least_members.map(|least| least as usize) {
        None => Ok((count / 2 + 1).max(FEWEST_MEMBERS).min(fewest_in_a_run)),
        Some(least) if least <= fewest_in_a_run => Ok(least),
        Some(least) => Err(UsageError(format!(
            "--least-members {least} would refuse runs that network.toml asks for; give at most {fewest_in_a_run}"
        ))),
    }
}

fn methods(network: &Network, options: &Options) -> Result<String, UsageError> {
    let needed = network.settings.method_name();
    // Owners who were promised an epsilon have not agreed to runs without one.
    let usual = if needed == "paper" { "auto,paper" } else { needed };
    match &options.methods[..] {
        [] => Ok(usual.to_owned()),
        given if given.iter().any(|method| method == needed) => Ok(given.join(",")),
        _ => Err(UsageError(format!("--methods would refuse {needed}, which network.toml asks for; add it"))),
    }
}

fn reveal(network: &Network, options: &Options) -> Result<Reveal, UsageError> {
    let needed = network.settings.revealed();
    match options.reveal.map(Reveal::from) {
        Some(allowed) if allowed < needed => Err(UsageError(format!(
            "--reveal {0} would refuse the runs that network.toml asks for; put `reveal = \"{0}\"` under its [settings]",
            allowed.word()
        ))),
        // The paper's method needs it.
        None if options.methods.iter().any(|method| method == "paper") => Ok(Reveal::All),
        allowed => Ok(allowed.unwrap_or(needed)),
    }
}
