//! What `haggle deploy systemd` writes.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use haggle_model::{Method, Network, Topology, agent_file, safe_name};
use haggle_proto::Credentials;

use crate::daemons::haggle;
use crate::support::{AWKWARD_NAMES, Folder, lacks, run, source, works};

/// A shell reads the settings as systemd does.
fn setting(bundle: &Path, key: &str) -> String {
    let script = format!(". ./haggle.env && printf %s \"${key}\"");
    run(Command::new("sh").args(["-c", &script]).current_dir(bundle)).success().stdout
}

fn bundles(folder: &Folder) -> Vec<PathBuf> {
    fs::read_dir(folder.path("systemd/agents")).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn each_folder_holds_one_agents_name_key_and_model() {
    let folder = Folder::new(&AWKWARD_NAMES, |_| {});
    folder.deploy("systemd", &["--coordinator", "lab1:9000"]).success();
    let (mut names, mut addresses) = (BTreeSet::new(), BTreeSet::new());
    for bundle in bundles(&folder) {
        let name = setting(&bundle, "HAGGLE_NAME");
        let key = folder.path("certs/agents").join(safe_name(&name)).join("key.pem");
        for (copy, original) in [("key.pem", key), ("model.mps", agent_file(&folder.path(""), &name))] {
            assert_eq!(fs::read(bundle.join(copy)).unwrap(), fs::read(original).unwrap());
        }
        assert_eq!(bundle.metadata().unwrap().mode() & 0o777, 0o700);
        assert_eq!(bundle.join("key.pem").metadata().unwrap().mode() & 0o777, 0o600);
        assert_eq!(setting(&bundle, "HAGGLE_COORDINATOR"), "lab1:9000");
        addresses.insert(setting(&bundle, "HAGGLE_LISTEN"));
        names.insert(name);
    }
    assert_eq!(names, AWKWARD_NAMES.map(String::from).into());
    assert_eq!(addresses, (9001..=9012).map(|port| format!("0.0.0.0:{port}")).collect());
}

#[test]
fn the_units_pass_systemd_analyze() {
    if lacks("systemd-analyze", works(&["systemd-analyze", "--version"])) {
        return;
    }
    let folder = Folder::new(&AWKWARD_NAMES, |_| {});
    folder.deploy("systemd", &[]).success();
    let instance =
        |bundle: PathBuf| format!("./haggle-agent@{}.service", bundle.file_name().unwrap().display());
    let instances: Vec<_> = bundles(&folder).into_iter().map(instance).collect();
    let with_a_host = [&instances[..], &["./haggle-host@host-1.service".to_owned()]].concat();
    for (units, instances) in [(folder.path("systemd"), with_a_host), (source("deploy/systemd"), instances)] {
        let mut verify = Command::new("systemd-analyze");
        verify.args(["verify", "./haggle-coordinator.service"]).args(&instances).current_dir(units);
        // An unknown key or value is only a warning.
        let report = run(&mut verify).success();
        assert!(!(report.stdout + &report.stderr).contains("haggle"), "{}", report.stderr);
    }
}

#[test]
fn members_keep_their_ports_and_need_not_show_their_models() {
    let folder = Folder::new(&["a", "b", "c"], |_| {});
    folder.deploy("systemd", &[]).success();
    let mut network = Network::read(&folder.path("network.toml")).unwrap();
    network.agents = ["c", "private", "b"].map(String::from).into();
    network.graph = Topology::default().graph(&network.agents, 0).unwrap();
    fs::write(folder.path("network.toml"), network.to_toml()).unwrap();
    assert!(folder.deploy("systemd", &[]).success().stderr.contains("private"));
    for (agent, port) in [("private", 7401), ("b", 7402), ("c", 7403)] {
        let listen = setting(&folder.path("systemd/agents").join(agent), "HAGGLE_LISTEN");
        assert_eq!(listen, format!("127.0.0.1:{port}"));
    }
}

#[test]
fn a_coordinator_that_nobody_could_dial_is_refused() {
    let folder = Folder::new(&["a", "b"], |_| {});
    for address in ["lab1", "lab1:0", "0.0.0.0:7400", "[::]:7400", "lab1:65534"] {
        folder.deploy("systemd", &["--coordinator", address]).assert_fails(2, "--coordinator");
    }
    assert!(!folder.path("systemd").exists());
}

#[test]
fn owners_refuse_few_members_and_the_papers_method_unless_told_otherwise() {
    let consent = |folder: &Folder, flags: &[&str]| {
        folder.deploy("systemd", flags).success();
        ["HAGGLE_LEAST_MEMBERS", "HAGGLE_METHODS"].map(|key| setting(&bundles(folder)[0], key))
    };
    for (count, least) in [(1, "1"), (2, "2"), (3, "3"), (5, "3"), (12, "7")] {
        assert_eq!(consent(&Folder::new(&AWKWARD_NAMES[..count], |_| {}), &[]), [least, "auto"]);
    }
    let folder = Folder::new(&["a", "b", "c"], |problem| problem.network.settings.method = Method::Paper);
    assert_eq!(consent(&folder, &[]), ["3", "auto,paper"]);
    assert_eq!(consent(&folder, &["--least-members", "2", "--methods", "paper"]), ["2", "paper"]);
    for flags in [["--least-members", "4"], ["--methods", "auto"], ["--hosts", "4"]] {
        folder.deploy("systemd", &flags).assert_fails(2, flags[0]);
    }
}

#[test]
fn owners_allow_no_more_than_the_folders_runs_reveal() {
    let allowed = |folder: &Folder, flags: &[&str]| {
        folder.deploy("systemd", flags).success();
        setting(&bundles(folder)[0], "HAGGLE_REVEAL")
    };
    let unstated = Folder::new(&["a", "b", "c"], |_| {});
    assert_eq!(allowed(&unstated, &[]), "all");
    unstated.deploy("systemd", &["--reveal", "totals"]).assert_fails(2, "under its [settings]");
    let totals = Folder::new(&["a", "b", "c"], |problem| {
        problem.network.settings.reveal = Some(haggle_model::Reveal::Totals)
    });
    assert_eq!([allowed(&totals, &[]), allowed(&totals, &["--reveal", "all"])], ["totals", "all"]);
}

#[test]
fn each_host_gets_its_own_agents_models_and_a_certificate_for_them() {
    let folder = Folder::new(&AWKWARD_NAMES, |_| {});
    for hosts in [2, 5] {
        folder.deploy("systemd", &["--hosts", &hosts.to_string()]).success();
        let mut holders = [0; AWKWARD_NAMES.len()];
        for bundle in (1..=hosts).map(|host| folder.path(&format!("systemd/hosts/host-{host}"))) {
            let credentials = Credentials::read_folder(&bundle).unwrap();
            for (name, holders) in AWKWARD_NAMES.into_iter().zip(&mut holders) {
                let has_model = bundle.join(format!("models/{}.mps", safe_name(name))).exists();
                assert_eq!(credentials.identity().holds(name), has_model, "{name}");
                *holders += usize::from(has_model);
            }
        }
        assert_eq!(holders, [1; AWKWARD_NAMES.len()]);
    }
}

#[test]
fn an_owner_that_made_its_own_key_adds_it_to_its_folder() {
    let folder = Folder::new(&["a", "b"], |_| {});
    folder.deploy("systemd", &[]).success();
    for words in ["--request a --out own", ". --out certs --revoke a --sign a own/request.pem"] {
        run(haggle(&folder.path(""), ["certs"]).args(words.split(' '))).success();
    }
    let bundle = folder.path("systemd/agents/a");
    folder.deploy("systemd", &[]).success();
    assert!(!bundle.join("key.pem").exists());
    fs::copy(folder.path("own/key.pem"), bundle.join("key.pem")).unwrap();
    folder.deploy("systemd", &[]).success();
    assert!(Credentials::read_folder(&bundle).unwrap().identity().holds("a"));
    for platform in ["compose", "kubernetes"] {
        folder.deploy(platform, &["--image", "haggle"]).assert_fails(2, "agents/a/key.pem is missing");
    }
}
