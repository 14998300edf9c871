//! `systemd/`: the units, and for each daemon a folder that holds all that its machine needs.

use std::collections::HashSet;
use std::fs;
use std::net::IpAddr;
use std::path::Path;

use haggle_model::{AgentModel, Network, agent_file};
use haggle_proto::check_address;

use super::files::{self, EXECUTABLE, MARK, PRIVATE, READABLE};
use super::text::{environment_value, fill, instance_name, shell_word};
use super::{agent_certificates, certify, model_name};
use crate::output::{self, format};
use crate::usage::UsageError;

/// A unit file's name and text.
type Unit = (&'static str, &'static str);

const AGENT: Unit = ("haggle-agent@.service", include_str!("../../deploy/systemd/haggle-agent@.service"));
const COORDINATOR: Unit =
    ("haggle-coordinator.service", include_str!("../../deploy/systemd/haggle-coordinator.service"));
const INSTALLER: &str = include_str!("../../deploy/systemd/install.sh");
const SETTINGS: &str = "haggle.env";

#[derive(clap::Args)]
pub struct Options {
    /// Where agents reach the coordinator; they take the ports after it. On loopback, all stays on one machine
    #[arg(long, value_name = "HOST:PORT", value_parser = check_address, default_value = "127.0.0.1:7400")]
    coordinator: String,
}

/// One daemon's folder.
struct Bundle<'a> {
    /// Its path under `systemd/`, and under `/etc/haggle` once installed.
    place: &'a str,
    unit: Unit,
    instance: &'a str,
    certificates: &'a Path,
    /// The model or the network: its name here, and the file that it is copied from, if that exists.
    data: (&'a str, &'a Path),
    settings: &'a [(&'a str, &'a str)],
}

/// Returns what the user should do next.
pub fn write(folder: &Path, options: &Options) -> anyhow::Result<String> {
    let network_file = folder.join("network.toml");
    let network = Network::read(&network_file)?;
    let without_model = check_models(folder, &network)?;
    let out = folder.join("systemd");
    files::claim(&out, &out.join(AGENT.0))?;
    let (interface, port) = listening_side(&options.coordinator)?;
    let instances: Vec<_> = network.agents.iter().map(|agent| instance_name(agent)).collect();
    let ports = agent_ports(&out, &instances, port)?;
    let certs = certify(folder, &network)?;

    files::make_folder(&out, 0o700)?;
    for (name, text) in [AGENT, COORDINATOR] {
        files::write(&out.join(name), [MARK, text].concat(), READABLE)?;
    }
    let coordinator = Bundle {
        place: "coordinator",
        unit: COORDINATOR,
        instance: "",
        certificates: &certs.join("coordinator"),
        data: ("network.toml", &network_file),
        settings: &[("HAGGLE_LISTEN", &format!("{interface}:{port}"))],
    };
    coordinator.write(&out)?;
    let mut lines = vec![format!("Wrote a folder for each daemon in {}:\n", shell_word(&out))];
    lines.push(format!("  port {port:<5}  coordinator"));
    for ((agent, instance), port) in network.agents.iter().zip(&instances).zip(ports) {
        let (place, model) = (format!("agents/{instance}"), agent_file(folder, agent));
        let bundle = Bundle {
            place: &place,
            unit: AGENT,
            instance,
            certificates: &certs.join(agent_certificates(agent)),
            data: (model_name(&model), &model),
            settings: &[
                ("HAGGLE_NAME", agent),
                ("HAGGLE_MODEL", &format!("/etc/haggle/{place}/{}", model_name(&model))),
                ("HAGGLE_COORDINATOR", &options.coordinator),
                ("HAGGLE_LISTEN", &format!("{interface}:{port}")),
            ],
        };
        bundle.write(&out)?;
        let alias = if agent == instance { String::new() } else { format!("  ({})", format::plain(agent)) };
        lines.push(format!("  port {port:<5}  {place}{alias}"));
    }
    if !without_model.is_empty() {
        let names = format::some_names(&without_model);
        output::note(&format!(
            "note: the owners of these agents must add model.mps to their folders: {names}"
        ));
    }
    lines.push("\nCopy each folder to its machine, and no other. There, run: sudo FOLDER/install.sh".into());
    if !["0.0.0.0", "[::]"].contains(&interface) {
        lines.push("They all listen on loopback. For several machines, give --coordinator HOST:PORT.".into());
    }
    Ok(lines.join("\n"))
}

/// Returns the agents that have no model here: whoever sets up a network need not be shown any.
fn check_models(folder: &Path, network: &Network) -> anyhow::Result<Vec<String>> {
    let mut absent = Vec::new();
    for agent in &network.agents {
        match agent_file(folder, agent) {
            file if file.exists() => drop(AgentModel::read(&file, agent, network.sense, &network.resources)?),
            _ => absent.push(agent.clone()),
        }
    }
    Ok(absent)
}

/// The interface that the daemons listen on, and the coordinator's port.
fn listening_side(coordinator: &str) -> Result<(&str, u16), UsageError> {
    let (host, port) = coordinator.rsplit_once(':').unwrap_or_default();
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>().ok();
    let port = port.parse().ok().filter(|&port| port != 0 && !address.is_some_and(|ip| ip.is_unspecified()));
    let port = port.ok_or_else(|| {
        UsageError(format!(
            "no agent can dial {coordinator}; give --coordinator its machine's name and a port"
        ))
    })?;
    Ok(match address {
        _ if host == "localhost" => ("127.0.0.1", port),
        Some(address) if address.is_loopback() => (host, port),
        Some(IpAddr::V6(_)) => ("[::]", port),
        _ => ("0.0.0.0", port),
    })
}

/// Different ports, so that agents can share a machine. One that may be installed already keeps its port.
fn agent_ports(out: &Path, instances: &[String], coordinator: u16) -> Result<Vec<u16>, UsageError> {
    let earlier = |instance: &String| {
        let settings = fs::read_to_string(out.join("agents").join(instance).join(SETTINGS)).ok()?;
        let listen = settings.lines().find(|line| line.starts_with("HAGGLE_LISTEN="))?;
        listen.trim_end_matches('"').rsplit(':').next()?.parse::<u16>().ok()
    };
    let mut taken = HashSet::from([coordinator]);
    let kept: Vec<_> =
        instances.iter().map(|instance| earlier(instance).filter(|&port| taken.insert(port))).collect();
    let mut free = (coordinator..=u16::MAX).filter(|port| !taken.contains(port));
    let ports = kept.into_iter().map(|port| port.or_else(|| free.next())).collect::<Option<_>>();
    ports.ok_or_else(|| {
        UsageError("the agents' ports would pass 65535; give --coordinator a lower port".into())
    })
}

impl Bundle<'_> {
    fn write(&self, out: &Path) -> anyhow::Result<()> {
        let folder = out.join(self.place);
        files::make_folder(&folder, 0o700)?;
        for (name, mode) in [("ca.pem", READABLE), ("cert.pem", READABLE), ("key.pem", PRIVATE)] {
            files::write(&folder.join(name), files::read(&self.certificates.join(name))?, mode)?;
        }
        let (data, source) = self.data;
        if source.exists() {
            files::write(&folder.join(data), files::read(source)?, READABLE)?;
        }
        let mut settings =
            format!("{MARK}# Put settings of your own in /etc/haggle/{}/local.env.\n", self.place);
        settings
            .extend(self.settings.iter().map(|(key, value)| format!("{key}={}\n", environment_value(value))));
        files::write(&folder.join(SETTINGS), settings, READABLE)?;

        let (unit_file, text) = self.unit;
        files::write(&folder.join(unit_file), text, READABLE)?;
        let unit = unit_file.replace('@', &format!("@{}", self.instance));
        let values = [("unit", &*unit), ("unit_file", unit_file), ("folder", self.place), ("data", data)];
        files::write(&folder.join("install.sh"), fill(INSTALLER, &values), EXECUTABLE)
    }
}
