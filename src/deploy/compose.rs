//! `compose.yaml`: a container for the coordinator and for each agent.

use std::os::unix::fs::{MetadataExt, chown};
use std::path::Path;

use anyhow::Context;
use clap::builder::NonEmptyStringValueParser;
use haggle_model::Problem;

use super::files::{self, MARK, READABLE};
use super::image;
use super::members::{self, Members, Process};
use super::text::{compose_string, fill, host_label, shell_word};
use crate::output::format;
use crate::usage::UsageError;

const FILE: &str = include_str!("../../deploy/compose/compose.yaml");
const MEMBER: &str = include_str!("../../deploy/compose/member.yaml");
const DASHBOARD: &str = include_str!("../../deploy/compose/dashboard.yaml");

/// The image's own user, who stands in for root.
const UNPRIVILEGED: User = User { id: 65532, group: 65532 };

#[derive(clap::Args)]
pub struct Options {
    /// An image that exists already [default: one that Compose builds from this binary]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    image: Option<String>,
    /// Publish the coordinator at 127.0.0.1:PORT, and the agents or hosts at the ports after it
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    port: Option<u16>,
    /// Add the operator's live page, and publish it at 127.0.0.1:PORT [default PORT: 7480]
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "7480")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    dashboard: Option<u16>,
    /// Whom the containers run as [default: you, or 65532:65532 if you are root]
    #[arg(long, value_name = "UID:GID", value_parser = user)]
    user: Option<User>,
    #[command(flatten)]
    members: members::Options,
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
    let members = Members::new(&network, &options.members)?;
    let processes = &members.processes;
    let file = folder.join("compose.yaml");
    files::claim(&file, &file)?;
    if options.port.is_some_and(|port| usize::from(port) + processes.len() > usize::from(u16::MAX)) {
        return Err(UsageError("the agents' ports would pass 65535; give a lower --port".into()).into());
    }
    if let (Some(first), Some(page)) = (options.port, options.dashboard)
        && page.checked_sub(first).is_some_and(|place| usize::from(place) <= processes.len())
    {
        return Err(
            UsageError(format!("--port gives {page} to a daemon; give --dashboard another port")).into()
        );
    }
    let you = User { id: nix::unistd::geteuid().as_raw(), group: nix::unistd::getegid().as_raw() };
    let user = options.user.unwrap_or(if you.id == 0 { UNPRIVILEGED } else { you });
    let mounted = processes.iter().filter(|process| !process.is_host).flat_map(|agent| agent.models(folder));
    let mut mounted = mounted.map(|(_, file)| file).chain([folder.join("network.toml")]);
    mounted.try_for_each(|file| check_readable(&file, user))?;

    // Without a policy, Compose would first ask a registry for the image that it is about to build.
    let (image, build, pull_policy) = match &options.image {
        Some(image) => (image.clone(), "", ""),
        None => (image::write(&folder.join("image"))?, "build: ./image", "pull_policy: never"),
    };
    let certs = members.certify(folder)?;
    for party in processes.iter().map(Process::certificates).chain(["coordinator".into(), "operator".into()])
    {
        files::require_key(&certs.join(&party))?;
        hand_over(&certs.join(party), user)?;
    }
    for host in processes.iter().filter(|process| process.is_host) {
        host.copy_models(folder, &folder.join("models").join(&host.name))?;
    }

    let services: Vec<_> = processes.iter().map(|process| process.service(host_label)).collect();
    let ports = |offset: usize, inner: u16| {
        let outer = options.port.map(|port| usize::from(port) + offset);
        outer.map(|outer| format!("ports: [\"127.0.0.1:{outer}:{inner}\"]")).unwrap_or_default()
    };
    let agents =
        (1..).zip(processes).map(|(place, process)| service(folder, process, &members, &ports(place, 7401)));
    let volumes: String = services.iter().map(|service| format!("  {service}: {{}}\n")).collect();
    let agents = agents.collect::<Vec<_>>().join("\n");
    let dashboard = options.dashboard.map(|port| fill(DASHBOARD, &[("port", &port.to_string())]));
    let values = [
        ("dashboard", dashboard.as_deref().unwrap_or_default()),
        ("dashboard_network", if dashboard.is_some() { "dashboard: {}" } else { "" }),
        ("image", &*compose_string(&image)),
        ("build", build),
        ("pull_policy", pull_policy),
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
         docker compose run --rm result{}",
        shell_word(&file),
        format::count(network.agents.len() as u64, "agent"),
        shell_word(&certs),
        shell_word(folder),
        options
            .dashboard
            .map(|port| format!("\nThe dashboard will be at http://127.0.0.1:{port}/"))
            .unwrap_or_default(),
    ))
}

fn service(folder: &Path, process: &Process, members: &Members, ports: &str) -> String {
    let (name, setting, source, target) = if process.is_host {
        (String::new(), "HAGGLE_MODELS", format!("./models/{}", process.name), "models".to_owned())
    } else {
        let (target, file) = process.models(folder).swap_remove(0);
        let source = format!("./agents/{}", file.file_name().unwrap_or_default().to_string_lossy());
        (format!("HAGGLE_NAME: {}", compose_string(&process.name)), "HAGGLE_MODEL", source, target)
    };
    let values = [
        ("service", &*process.service(host_label)),
        ("command", process.command()),
        ("name", &name),
        ("model_setting", setting),
        ("model_source", &compose_string(&source)),
        ("model_target", &format!("/etc/haggle/{target}")),
        ("tls_source", &compose_string(&format!("./certs/{}", process.certificates()))),
        ("least_members", &members.least_members),
        ("methods", &members.methods),
        ("reveal", members.reveal),
        ("ports", ports),
    ];
    fill(MEMBER, &values)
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
    let list = Some(party.join("crl.pem")).filter(|list| list.exists());
    for path in ["", "ca.pem", "cert.pem", "key.pem"].map(|name| party.join(name)).into_iter().chain(list) {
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
