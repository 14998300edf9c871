//! `kubernetes/`: a StatefulSet, a Service and Secrets for each daemon, and a NetworkPolicy around them.

use std::fs;
use std::path::Path;

use anyhow::Context;
use base64::prelude::{BASE64_STANDARD, Engine};
use clap::builder::NonEmptyStringValueParser;
use haggle_model::Network;

use super::files::{self, MARK, PRIVATE};
use super::image;
use super::members::{self, Members, Process};
use super::secrets::{self, File, MOST_APPLIED_BYTES, MOST_BYTES, Secrets};
use super::text::{compose_string, fill, fingerprint, pod_label, shell_word, yaml_string};
use crate::output::format;
use crate::usage::UsageError;

const DAEMON: &str = include_str!("../../deploy/kubernetes/daemon.yaml");
const NETWORK: &str = include_str!("../../deploy/kubernetes/network.yaml");
const POLICY: &str = include_str!("../../deploy/kubernetes/policy.yaml");
const POLICY_FILE: &str = "policy.yaml";
/// The label of every object, as the templates have it. It is given a value that changes with the objects' names.
const MEMBERSHIP_LABEL: &str = "\n    haggle/objects: current\n";
const OURS: &str = "app.kubernetes.io/part-of=haggle";
/// Where a pod finds its models, or the network.
const INPUT: &str = "/etc/haggle/input";

/// Requests are a first guess for small models, in MiB: what a process needs, and half a MiB an agent.
const PROCESS_MEMORY: usize = 64;

#[derive(clap::Args)]
pub struct Options {
    /// An image that the cluster can pull [default: one that you build from DIR/image]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    image: Option<String>,
    /// Read models from a volume claim SERVICE-models that you fill from DIR/models/SERVICE, not from Secrets
    #[arg(long)]
    model_volumes: bool,
    #[command(flatten)]
    members: members::Options,
}

/// What differs from one daemon to another.
struct Daemon {
    service: String,
    command: &'static str,
    port: u16,
    /// Its folder under `certs/`.
    certificates: String,
    settings: Vec<(&'static str, String)>,
    /// The volume at [`INPUT`], and the objects that it is made of.
    input: (String, Vec<String>),
    cpu: &'static str,
    memory: usize,
    /// Changes when its agents do.
    agents: String,
}

/// Returns what the user should do next.
pub fn write(folder: &Path, options: &Options) -> anyhow::Result<String> {
    let network = Network::read(&folder.join("network.toml"))?;
    let members = Members::new(&network, &options.members)?;
    let absent = members.check_models(folder)?;
    if !absent.is_empty() && !options.model_volumes {
        let names = format::some_names(&absent);
        let advice = "add them, or give --model-volumes so that their owners can";
        return Err(UsageError(format!("these agents have no model in the folder: {names}; {advice}")).into());
    }
    let out = folder.join("kubernetes");
    files::claim(&out, &out.join(POLICY_FILE))?;
    let mut daemons = vec![coordinator(folder, &network)?];
    for process in &members.processes {
        daemons.push(member(folder, process, &members, options.model_volumes)?);
    }

    let image = options.image.clone().map_or_else(|| image::write(&folder.join("image")), Ok)?;
    let certs = members.certify(folder)?;
    let earlier = fs::read_to_string(out.join("coordinator.yaml")).ok();
    let names = daemons.iter().map(|daemon| format!("{} {}\n", daemon.service, daemon.input.1.len()));
    let membership = format!("set-{}", fingerprint(names.collect::<String>().as_bytes()));
    let labelled =
        |text: &str| text.replace(MEMBERSHIP_LABEL, &MEMBERSHIP_LABEL.replace("current", &membership));
    let objects = daemons.iter().map(|daemon| daemon.objects(&image, &certs));
    let objects: Vec<Vec<String>> = objects.collect::<anyhow::Result<_>>()?;
    let largest = objects.iter().flatten().map(String::len).max().unwrap_or(0);
    files::make_folder(&out, 0o700)?;
    files::write(&out.join(POLICY_FILE), MARK.to_owned() + &labelled(POLICY), PRIVATE)?;
    for (daemon, objects) in daemons.iter().zip(objects) {
        let file = out.join(format!("{}.yaml", daemon.service));
        files::claim(&file, &file)?;
        files::write(&file, MARK.to_owned() + &labelled(&objects.join("---\n")), PRIVATE)?;
    }
    remove_leavers(&out, &daemons)?;

    let mut steps = Vec::new();
    if options.image.is_none() {
        let context = shell_word(&folder.join("image"));
        steps
            .push(format!("docker build --tag {image} {context}    # then load it into the cluster's nodes"));
    }
    if options.model_volumes {
        let models = folder.join("models");
        for (process, daemon) in members.processes.iter().zip(&daemons[1..]) {
            process.copy_models(folder, &models.join(&daemon.service))?;
        }
        steps.push(format!(
            "# fill a volume claim SERVICE-models from each folder in {}",
            shell_word(&models)
        ));
    }
    let side = if largest > MOST_APPLIED_BYTES { " --server-side" } else { "" };
    if earlier.as_ref().is_some_and(|manifest| !manifest.contains("podManagementPolicy")) {
        let why = "once, since their policy cannot be edited; pods and volumes stay";
        steps.push(format!("kubectl delete statefulsets --cascade=orphan --selector {OURS}    # {why}"));
    }
    // `kubectl apply --prune` passes over whatever was applied on the server's side.
    let prune = earlier.map(|_| {
        format!(" && kubectl delete statefulsets,services,secrets --selector '{OURS},haggle/objects!={membership}'")
    });
    steps.push(format!("kubectl apply{side} --filename {}{}", shell_word(&out), prune.unwrap_or_default()));
    if is_moving(&image) {
        let why = "after each new image, since it has no tag of its own";
        steps.push(format!("kubectl rollout restart statefulsets --selector {OURS}    # {why}"));
    }
    steps.push(format!("kubectl exec {}-0 -- haggle status localhost:7401 --wait", daemons[1].service));
    let agents = format::count(network.agents.len() as u64, "agent");
    Ok(format!(
        "Wrote {} for {agents}. It holds their keys. Next:\n  {}",
        shell_word(&out),
        steps.join("\n  ")
    ))
}

/// Whether the name will stand for another image tomorrow.
fn is_moving(image: &str) -> bool {
    let name = image.rsplit('/').next().unwrap_or(image);
    !name.contains('@') && name.split_once(':').is_none_or(|(_, tag)| tag == "latest")
}

/// A node would keep an earlier image of a moving name. One that names no registry or account was loaded into
/// the nodes, and cannot be pulled.
fn pull_policy(image: &str) -> &'static str {
    if is_moving(image) && image.contains('/') { "Always" } else { "IfNotPresent" }
}

fn coordinator(folder: &Path, network: &Network) -> anyhow::Result<Daemon> {
    let file = folder.join("network.toml");
    let (section, content) = match String::from_utf8(files::read(&file)?) {
        Ok(text) if text.len() <= MOST_APPLIED_BYTES / 2 => ("data", yaml_string(&text)),
        // haggle knows gzip by its content, whatever the file's name.
        text => {
            let bytes = text.map_or_else(|error| error.into_bytes(), String::into_bytes);
            let (_, bytes) =
                fitting(&file, secrets::compressed((String::new(), bytes))?, "use fewer agents")?;
            ("binaryData", BASE64_STANDARD.encode(bytes))
        }
    };
    let map = fill(NETWORK, &[("section", section), ("content", &content)]);
    Ok(Daemon {
        service: "coordinator".to_owned(),
        command: "coordinator",
        port: 7400,
        certificates: "coordinator".to_owned(),
        settings: vec![("HAGGLE_NETWORK", format!("{INPUT}/network.toml"))],
        input: ("configMap: {name: network}".to_owned(), vec![map]),
        cpu: "50m",
        memory: PROCESS_MEMORY + network.agents.len() / 16,
        agents: String::new(),
    })
}

fn member(folder: &Path, process: &Process, members: &Members, has_volume: bool) -> anyhow::Result<Daemon> {
    let (service, models) = (process.service(pod_label), process.models(folder));
    let (input, first_model) = if has_volume {
        let claim = format!("persistentVolumeClaim: {{claimName: {service}-models, readOnly: true}}");
        ((claim, Vec::new()), models[0].0.clone())
    } else {
        let packed = models.into_iter().map(|(name, file)| {
            fitting(&file, secrets::compressed((name, files::read(&file)?))?, "give --model-volumes")
        });
        let packed: Vec<File> = packed.collect::<anyhow::Result<_>>()?;
        let Secrets { documents, sources } = Secrets::new(&format!("{service}.models"), &packed);
        ((format!("projected: {{defaultMode: 288, sources: {sources}}}"), documents), packed[0].0.clone())
    };
    let mut settings = match process.is_host {
        true => vec![("HAGGLE_MODELS", INPUT.to_owned())],
        false => {
            vec![("HAGGLE_NAME", process.name.clone()), ("HAGGLE_MODEL", format!("{INPUT}/{first_model}"))]
        }
    };
    settings.extend([
        ("HAGGLE_COORDINATOR", "coordinator:7400".to_owned()),
        ("HAGGLE_ADVERTISE", format!("{service}:7401")),
        ("HAGGLE_LEAST_MEMBERS", members.least_members.clone()),
        ("HAGGLE_METHODS", members.methods.clone()),
        ("HAGGLE_REVEAL", members.reveal.to_owned()),
    ]);
    Ok(Daemon {
        service,
        command: process.command(),
        port: 7401,
        certificates: process.certificates(),
        settings,
        input,
        // Four hosts must fit on a trial cluster of two cores. They still use whatever is idle.
        cpu: if process.is_host { "250m" } else { "50m" },
        memory: PROCESS_MEMORY + process.agents.len() / 2,
        agents: fingerprint(process.agents.join("\n").as_bytes()),
    })
}

fn fitting(source: &Path, file: File, advice: &str) -> anyhow::Result<File> {
    if file.1.len() <= MOST_BYTES {
        return Ok(file);
    }
    let source = shell_word(source);
    Err(UsageError(format!("{source} passes Kubernetes's limit of 1 MiB, even when compressed; {advice}"))
        .into())
}

impl Daemon {
    /// Its YAML documents. The last one holds the Service and the StatefulSet.
    fn objects(&self, image: &str, certs: &Path) -> anyhow::Result<Vec<String>> {
        let folder = certs.join(&self.certificates);
        files::require_key(&folder)?;
        let tls = files::certificates(&folder)?;
        let tls: Vec<File> = tls.into_iter().map(|(name, content)| (name.to_owned(), content)).collect();
        // Kubernetes expands `$(NAME)` in a value, and escapes it as Compose does.
        let setting = |(name, value): &(&str, String)| {
            format!("            - {{name: {name}, value: {}}}\n", compose_string(value))
        };
        let settings: String = self.settings.iter().map(setting).collect();
        let values = [
            ("service", &*self.service),
            ("command", self.command),
            ("port", &self.port.to_string()),
            ("image", &yaml_string(image)),
            ("pull", pull_policy(image)),
            ("settings", settings.trim_end()),
            ("input", &self.input.0),
            ("cpu", self.cpu),
            ("memory", &format!("{}Mi", self.memory)),
            ("agents", &self.agents),
        ];
        let keys = Secrets::new(&format!("{}.tls", self.service), &tls).documents;
        Ok([keys, self.input.1.clone(), vec![fill(DAEMON, &values)]].concat())
    }
}

/// Removes the files that an earlier deployment wrote for daemons that are gone.
fn remove_leavers(out: &Path, daemons: &[Daemon]) -> anyhow::Result<()> {
    let names =
        daemons.iter().map(|daemon| format!("{}.yaml", daemon.service)).chain([POLICY_FILE.to_owned()]);
    let current: std::collections::HashSet<_> = names.map(|name| out.join(name)).collect();
    for entry in fs::read_dir(out).with_context(|| format!("cannot read {}", out.display()))? {
        let file = entry?.path();
        if !current.contains(&file) && files::is_marked(&file) {
            fs::remove_file(&file).with_context(|| format!("cannot remove {}", file.display()))?;
        }
    }
    Ok(())
}
