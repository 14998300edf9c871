//! `compose.yaml`: a container for the coordinator and for each agent.

use std::os::unix::fs::{MetadataExt, chown};
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::builder::NonEmptyStringValueParser;
use haggle_model::{Problem, agent_file};

use super::files::{self, MARK, READABLE};
use super::text::{compose_string, fill, host_label, shell_word};
use super::{agent_certificates, certify, image, model_name};
use crate::output::format;
use crate::usage::UsageError;

const FILE: &str = include_str!("../../deploy/compose/compose.yaml");
const AGENT: &str = include_str!("../../deploy/compose/agent.yaml");

/// The image's own user, who stands in for root.
const UNPRIVILEGED: User = User { id: 65532, group: 65532 };

#[derive(clap::Args)]
pub struct Options {
    /// An image that exists already [default: one that Compose builds from this binary]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    image: Option<String>,
    /// Publish the coordinator at 127.0.0.1:PORT, and the agents at the ports after it
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    port: Option<u16>,
    /// Whom the containers run as [default: you, or 65532:65532 if you are root]
    #[arg(long, value_name = "UID:GID", value_parser = user)]
    user: Option<User>,
}

#[derive(Clone, Copy)]
struct User {
    id: u32,
    group: u32,
}

fn user(text: &str) -> Result<User, &'static str> {
    let numbers = text.split_once(':').and_then(|(id, group)| id.parse().ok().zip(group.parse().ok()));
    numbers.map(|(id, group)| User { id, group }).ok_or("write two numbers, such as 1000:1000")
}

/// Returns what the user should do next.
pub fn write(folder: &Path, options: &Options) -> anyhow::Result<String> {
    let network = Problem::read_folder(folder)?.network;
    let file = folder.join("compose.yaml");
    files::claim(&file, &file)?;
    if options.port.is_some_and(|port| usize::from(port) + network.agents.len() > usize::from(u16::MAX)) {
        return Err(UsageError("the agents' ports would pass 65535; give a lower --port".into()).into());
    }
    let you = User { id: nix::unistd::geteuid().as_raw(), group: nix::unistd::getegid().as_raw() };
    let user = options.user.unwrap_or(if you.id == 0 { UNPRIVILEGED } else { you });
    let models: Vec<PathBuf> = network.agents.iter().map(|agent| agent_file(folder, agent)).collect();
    models.iter().chain([&folder.join("network.toml")]).try_for_each(|file| check_readable(file, user))?;

    let (image, build) = match &options.image {
        Some(image) => (image.clone(), ""),
        None => (image::write(&folder.join("image"))?, "build: ./image"),
    };
    let certs = certify(folder, &network)?;
    let parties = network.agents.iter().map(|agent| agent_certificates(agent));
    for party in parties.chain(["coordinator".into(), "operator".into()]) {
        hand_over(&certs.join(party), user)?;
    }

    let services: Vec<_> =
        network.agents.iter().map(|agent| format!("agent-{}", host_label(agent))).collect();
    let ports = |offset: usize, inner: u16| {
        let outer = options.port.map(|port| usize::from(port) + offset);
        outer.map(|outer| format!("ports: [\"127.0.0.1:{outer}:{inner}\"]")).unwrap_or_default()
    };
    let agents = (0..services.len()).map(|index| {
        agent_service(&services[index], &network.agents[index], &models[index], &ports(index + 1, 7401))
    });
    let volumes: String = services.iter().map(|service| format!("  {service}: {{}}\n")).collect();
    let agents = agents.collect::<Vec<_>>().join("\n");
    let values = [
        ("image", &*compose_string(&image)),
        ("build", build),
        ("user", &format!("\"{}:{}\"", user.id, user.group)),
        ("ports", &ports(0, 7400)),
        ("internal", &options.port.is_none().to_string()),
        ("first_agent", &services[0]),
        ("agents", agents.trim_end()),
        ("volumes", volumes.trim_end()),
    ];
    files::write(&file, MARK.to_owned() + &fill(FILE, &values), READABLE)?;
    Ok(format!(
        "Wrote {} for {}, with their keys in {}. Next:\n  cd {}\n  docker compose up --detach\n  \
         docker compose run --rm result",
        shell_word(&file),
        format::count(services.len() as u64, "agent"),
        shell_word(&certs),
        shell_word(folder),
    ))
}

fn agent_service(service: &str, agent: &str, model: &Path, ports: &str) -> String {
    let file_name = model.file_name().unwrap_or_default().to_string_lossy();
    let values = [
        ("service", service),
        ("name", &compose_string(agent)),
        ("model", model_name(model)),
        ("model_source", &compose_string(&format!("./agents/{file_name}"))),
        ("tls_source", &compose_string(&format!("./certs/{}", agent_certificates(agent)))),
        ("ports", ports),
    ];
    fill(AGENT, &values)
}

/// A container that cannot read its file would only restart for ever.
fn check_readable(file: &Path, user: User) -> anyhow::Result<()> {
    let metadata = file.metadata().with_context(|| format!("cannot read {}", file.display()))?;
    let read_bit = match (metadata.uid() == user.id, metadata.gid() == user.group) {
        (true, _) => 0o400,
        (false, true) => 0o040,
        (false, false) => 0o004,
    };
    if user.id == 0 || metadata.mode() & read_bit != 0 {
        return Ok(());
    }
    let (id, file) = (user.id, shell_word(file));
    let advice = format!("run `chown {id} {file}`, or give its owner with --user");
    Err(UsageError(format!("the containers run as user {id}, who may not read {file}; {advice}")).into())
}

/// Keys stay readable by their owner alone, so the containers' user must be that owner.
fn hand_over(party: &Path, user: User) -> anyhow::Result<()> {
    for path in ["", "ca.pem", "cert.pem", "key.pem"].map(|name| party.join(name)) {
        let owner = path.metadata().with_context(|| format!("cannot read {}", path.display()))?.uid();
        if user.id != 0 && owner != user.id {
            chown(&path, Some(user.id), Some(user.group)).with_context(|| {
                format!(
                    "cannot give {} to user {}; run this as that user, or as root",
                    path.display(),
                    user.id
                )
            })?;
        }
    }
    Ok(())
}
