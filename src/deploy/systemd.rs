//! `systemd/`: the units, and for each daemon a folder that holds all that its machine needs.

use std::collections::HashSet;
use std::fs;
use std::net::IpAddr;
use std::path::Path;

use haggle_model::Network;
use haggle_proto::{Credentials, check_address};

use super::files::{self, EXECUTABLE, MARK, PRIVATE, READABLE};
use super::members::{self, Members};
use super::text::{environment_value, fill, fingerprint, instance_name, shell_word};
use crate::output::{self, format};
use crate::usage::UsageError;

/// A unit file's name and text.
type Unit<'a> = (&'a str, &'a str);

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
    #[command(flatten)]
    members: members::Options,
}

/// One daemon's folder.
struct Bundle<'a> {
    /// Its path under `systemd/`, and under `/etc/haggle` once installed.
    place: &'a str,
    unit: Unit<'a>,
    instance: &'a str,
    certificates: &'a Path,
    /// The name of its model, its folder of models or its network.
    data: &'a str,
    settings: &'a [(&'a str, &'a str)],
}

/// Returns what the user should do next.
pub fn write(folder: &Path, options: &Options) -> anyhow::Result<String> {
    let network_file = folder.join("network.toml");
    let network = Network::read(&network_file)?;
    let members = Members::new(&network, &options.members)?;
    let without_model = members.check_models(folder)?;
    let out = folder.join("systemd");
    files::claim(&out, &out.join(AGENT.0))?;
    let (interface, port) = listening_side(&options.coordinator)?;
    let instances: Vec<_> = members.processes.iter().map(|process| instance_name(&process.name)).collect();
    let places = members.processes.iter().zip(&instances);
    let places: Vec<_> =
        places.map(|(process, instance)| format!("{}s/{instance}", process.command())).collect();
    let ports = agent_ports(&out, &places, port)?;
    let certs = members.certify(folder)?;
    // A host's unit is an agent's, with the other word throughout.
    let host_unit = [AGENT.0, AGENT.1].map(|text| text.replace("agent", "host"));
    let host_unit: Unit = (&host_unit[0], &host_unit[1]);

    files::make_folder(&out, 0o700)?;
    for (name, text) in [AGENT, COORDINATOR, host_unit] {
        files::write(&out.join(name), [MARK, text].concat(), READABLE)?;
    }
    let coordinator = Bundle {
        place: "coordinator",
        unit: COORDINATOR,
        instance: "",
        certificates: &certs.join("coordinator"),
        data: "network.toml",
        settings: &[("HAGGLE_LISTEN", &format!("{interface}:{port}"))],
    };
    coordinator.write(&out)?;
    files::write(&out.join("coordinator/network.toml"), files::read(&network_file)?, READABLE)?;
    let mut lines = vec![format!("Wrote a folder for each daemon in {}:\n", shell_word(&out))];
    lines.push(format!("  port {port:<5}  coordinator"));
    for (((process, instance), place), port) in
        members.processes.iter().zip(&instances).zip(&places).zip(ports)
    {
        let (model, source) = process.models(folder).swap_remove(0);
        let data = if process.is_host { "models" } else { &model };
        let (installed, listen) = (format!("/etc/haggle/{place}/{data}"), format!("{interface}:{port}"));
        let mut settings = match process.is_host {
            true => vec![("HAGGLE_MODELS", &*installed)],
            false => vec![("HAGGLE_NAME", &*process.name), ("HAGGLE_MODEL", &installed)],
        };
        settings.extend([
            ("HAGGLE_COORDINATOR", &*options.coordinator),
            ("HAGGLE_LISTEN", &listen),
            ("HAGGLE_LEAST_MEMBERS", &members.least_members),
            ("HAGGLE_METHODS", &members.methods),
            ("HAGGLE_REVEAL", members.reveal),
        ]);
        let unit = if process.is_host { host_unit } else { AGENT };
        let certificates = &certs.join(process.certificates());
        Bundle { place, unit, instance, certificates, data, settings: &settings }.write(&out)?;
        if process.is_host {
            process.copy_models(folder, &out.join(place).join(data))?;
        } else if source.exists() {
            files::write(&out.join(place).join(data), files::read(&source)?, READABLE)?;
        }
        let alias = match &process.name {
            _ if process.is_host => format!("  ({})", format::count(process.agents.len() as u64, "agent")),
            name if name != instance => format!("  ({})", format::plain(name)),
            _ => String::new(),
        };
        lines.push(format!("  port {port:<5}  {place}{alias}"));
    }
    if !without_model.is_empty() {
        let file = if members.processes[0].is_host { "models/NAME.mps" } else { "model.mps" };
        let names = format::some_names(&without_model);
        output::note(&format!("note: the owners of these agents must add {file} to their folders: {names}"));
    }
    lines.push("\nCopy each folder to its machine, and no other. There, run: sudo FOLDER/install.sh".into());
    if !["0.0.0.0", "[::]"].contains(&interface) {
        lines.push("They all listen on loopback. For several machines, give --coordinator HOST:PORT.".into());
    }
    Ok(lines.join("\n"))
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
fn agent_ports(out: &Path, places: &[String], coordinator: u16) -> Result<Vec<u16>, UsageError> {
    let earlier = |place: &String| {
        let settings = fs::read_to_string(out.join(place).join(SETTINGS)).ok()?;
        let listen = settings.lines().find(|line| line.starts_with("HAGGLE_LISTEN="))?;
        listen.trim_end_matches('"').rsplit(':').next()?.parse::<u16>().ok()
    };
    let mut taken = HashSet::from([coordinator]);
    let kept: Vec<_> = places.iter().map(|place| earlier(place).filter(|&port| taken.insert(port))).collect();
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
        for (name, content) in files::certificates(self.certificates)? {
            files::write(&folder.join(name), content, if name == "key.pem" { PRIVATE } else { READABLE })?;
        }
        // A key from an earlier deployment would replace the one that its owner has made since.
        if !self.certificates.join("key.pem").exists() && Credentials::read_folder(&folder).is_err() {
            let _ = fs::rename(folder.join("key.pem"), folder.join("former-key.pem"));
        }
        let mut settings =
            format!("{MARK}# Put settings of your own in /etc/haggle/{}/local.env.\n", self.place);
        settings
            .extend(self.settings.iter().map(|(key, value)| format!("{key}={}\n", environment_value(value))));
        files::write(&folder.join(SETTINGS), settings, READABLE)?;

        let (unit_file, text) = self.unit;
        files::write(&folder.join(unit_file), text, READABLE)?;
        let unit = unit_file.replace('@', &format!("@{}", self.instance));
        // A user's name has at most 31 characters, fewer than an instance's may have.
        let user = format!("haggle-{}", fingerprint(self.place.as_bytes()));
        let values = [
            ("unit", &*unit),
            ("unit_file", unit_file),
            ("user", &user),
            ("folder", self.place),
            ("data", self.data),
        ];
        files::write(&folder.join("install.sh"), fill(INSTALLER, &values), EXECUTABLE)
    }
}
