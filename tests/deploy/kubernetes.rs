//! What `haggle deploy kubernetes` writes, as a real API server takes it.

use std::collections::BTreeSet;
use std::fs;
use std::io::Read;
use std::os::unix::fs::MetadataExt;

use haggle_model::{agent_file, safe_name};
use rand::{Rng, SeedableRng, distr::Alphanumeric};
use serde_json::{Value, json};

use crate::cluster::{ApiServer, Kubectl};
use crate::containers::ONE_AT_A_TIME;
use crate::daemons::haggle;
use crate::pods::{files, list, pod_of, setting, text};
use crate::support::{AWKWARD_NAMES, Folder, run, source};

const IMAGE: [&str; 2] = ["--image", "haggle"];

/// Applies the manifests, and has the server admit each StatefulSet's pod. Returns those pods, the
/// coordinator's last, and the stored Secrets and ConfigMaps.
fn apply(server: &ApiServer, namespace: &str, folder: &Folder, flags: &[&str]) -> (Vec<Value>, Vec<Value>) {
    server.restricted_namespace(namespace);
    let manifests = folder.path("kubernetes");
    let apply =
        ["apply", "--validate=strict", "--warnings-as-errors", "--filename", manifests.to_str().unwrap()];
    server.kubectl(namespace, &[&apply, flags].concat()).success();
    let mut pods: Vec<_> = server.objects(namespace, "statefulsets").iter().map(pod_of).collect();
    pods.sort_by_key(|pod| pod["metadata"]["name"] == "coordinator-0");
    server.create(namespace, &json!({"apiVersion": "v1", "kind": "List", "items": pods})).success();
    (pods, server.objects(namespace, "secrets,configmaps"))
}

fn unpacked(bytes: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    flate2::read::GzDecoder::new(bytes).read_to_end(&mut plain).unwrap();
    plain
}

/// Adds comments that gzip can shrink only by a quarter.
fn pad(folder: &Folder, file: &str, mark: char, kilobytes: usize) {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut line = |_| {
        format!("{mark} {}\n", String::from_iter((0..97).map(|_| char::from(random.sample(Alphanumeric)))))
    };
    let comments: String = (0..10 * kilobytes).map(&mut line).collect();
    fs::write(folder.path(file), comments + &folder.read(file)).unwrap();
}

#[test]
fn a_real_api_server_takes_the_manifests() {
    let _turn = ONE_AT_A_TIME.lock();
    let Some(server) = ApiServer::start() else { return };
    each_pod_has_its_own_name_model_and_key(&server);
    large_files_are_spread_over_secrets(&server);
    the_guides_example_is_taken(&server);
}

fn the_guides_example_is_taken(server: &ApiServer) {
    let (guide, home) =
        (fs::read_to_string(source("docs/kubernetes.md")).unwrap(), tempfile::tempdir().unwrap());
    let commands = guide.split("```sh\n").nth(1).unwrap().split("```").next().unwrap();
    for line in commands.lines() {
        let words: Vec<&str> = line.split(' ').collect();
        match words[0] {
            "haggle" => run(&mut haggle(home.path(), &words[1..])).success(),
            _ => run(server.command().args(&words[1..]).current_dir(home.path())).success(),
        };
    }
    fs::write(
        server.home().join("scraper.yaml"),
        guide.split("```yaml\n").nth(1).unwrap().split("```").next().unwrap(),
    )
    .unwrap();
    server.kubectl("night", &["apply", "--validate=strict", "--filename", "scraper.yaml"]).success();
    let (sets, stored) = (server.objects("night", "statefulsets"), server.objects("night", "secrets"));
    let hosts = sets.iter().map(pod_of).filter(|pod| setting(pod, "HAGGLE_MODELS").is_some());
    assert_eq!(Vec::from_iter(hosts.map(|pod| files(&pod, "input", &stored).len())), [500; 4]);
}

fn each_pod_has_its_own_name_model_and_key(server: &ApiServer) {
    let folder = Folder::new(&AWKWARD_NAMES, |_| {});
    folder.deploy("kubernetes", &IMAGE).success();
    let (pods, stored) = apply(server, "names", &folder, &[]);
    let (coordinator, agents) = pods.split_last().unwrap();
    assert_eq!(files(coordinator, "input", &stored)["network.toml"], folder.read("network.toml").as_bytes());
    let mut names = BTreeSet::new();
    for pod in agents {
        let name = setting(pod, "HAGGLE_NAME").unwrap();
        let models: Vec<_> = files(pod, "input", &stored).values().map(|model| unpacked(model)).collect();
        assert_eq!(models, [fs::read(agent_file(&folder.path(""), &name)).unwrap()]);
        let key = folder.read(&format!("certs/agents/{}/key.pem", safe_name(&name)));
        assert_eq!(files(pod, "tls", &stored)["key.pem"], key.as_bytes());
        assert_eq!(list(&pod["spec"]["volumes"]).len(), 3);
        names.insert(name);
    }
    assert_eq!(names, AWKWARD_NAMES.map(String::from).into());

    // Each Service leads to one pod, and the policy covers them all.
    let selects = |selector: &Value, pod: &&Value| {
        selector.as_object().unwrap().iter().all(|(label, value)| pod["metadata"]["labels"][label] == *value)
    };
    let services = server.objects("names", "services");
    assert_eq!(services.len(), pods.len());
    for service in services {
        let chosen: Vec<_> = pods.iter().filter(|pod| selects(&service["spec"]["selector"], pod)).collect();
        let address =
            format!("{}:{}", text(&service["metadata"]["name"]), service["spec"]["ports"][0]["port"]);
        assert_eq!(chosen.len(), 1);
        assert_eq!(setting(chosen[0], "HAGGLE_ADVERTISE").unwrap_or("coordinator:7400".into()), address);
    }
    let policy = &server.objects("names", "networkpolicies")[0];
    assert!(pods.iter().all(|pod| selects(&policy["spec"]["podSelector"]["matchLabels"], &pod)));

    assert!(list(&policy["spec"]["egress"]).iter().all(|rule| !list(&rule["to"]).is_empty()));

    // The server does enforce the level.
    let mut lax = coordinator.clone();
    lax["metadata"]["name"] = json!("lax");
    lax["spec"]["containers"][0]["securityContext"].take();
    server.create("names", &lax).assert_fails(1, "violates PodSecurity");

    folder.deploy("kubernetes", &[&IMAGE[..], &["--hosts", "2"]].concat()).success();
    let (manifests, ours) = (folder.path("kubernetes"), "app.kubernetes.io/part-of=haggle");
    let prune = ["apply", "--filename", manifests.to_str().unwrap(), "--prune", "--selector", ours];
    server.kubectl("names", &prune).success();
    let left = server.objects("names", "statefulsets,services,secrets");
    assert!(left.iter().all(|object| !text(&object["metadata"]["name"]).starts_with("agent-")));
    assert_eq!(left.len(), 3 + 3 + 5);
}

fn leavers_are_removed_beside_a_large_model(server: &ApiServer, folder: &Folder) {
    let printed = folder.deploy("kubernetes", &IMAGE).success().stdout;
    assert!(printed.contains("--server-side"), "{printed}");
    server.follow("larger", &folder.path(""), &printed);
    let left = server.objects("larger", "statefulsets,services,secrets");
    assert!(left.iter().all(|object| !text(&object["metadata"]["name"]).starts_with("host-")));
    assert_eq!(left.len(), 5 + 5 + 9);
}

fn large_files_are_spread_over_secrets(server: &ApiServer) {
    let folder = Folder::new(&["a", "B", "c", "d"], |_| {});
    for file in ["agents/a.mps", "agents/B@1.mps", "agents/c.mps"] {
        pad(&folder, file, '*', 150);
    }
    pad(&folder, "network.toml", '#', 150);
    let flags = [&IMAGE[..], &["--hosts", "1"]].concat();
    assert!(!folder.deploy("kubernetes", &flags).success().stdout.contains("--server-side"));
    let (pods, stored) = apply(server, "large", &folder, &[]);
    let models = files(&pods[0], "input", &stored);
    assert_eq!(Vec::from_iter(models.keys()), ["B@1.mps.gz", "a.mps.gz", "c.mps.gz", "d.mps.gz"]);
    assert_eq!(unpacked(&models["c.mps.gz"]), folder.read("agents/c.mps").as_bytes());
    fs::write(folder.path("packed.toml"), &files(&pods[1], "input", &stored)["network.toml"]).unwrap();
    assert_eq!(haggle_model::Network::read(&folder.path("packed.toml")).unwrap().agents.len(), 4);

    pad(&folder, "agents/d.mps", '*', 1200);
    assert!(folder.deploy("kubernetes", &flags).success().stdout.contains("--server-side"));
    apply(server, "larger", &folder, &["--server-side"]);
    leavers_are_removed_beside_a_large_model(server, &folder);

    pad(&folder, "agents/d.mps", '*', 400);
    folder.deploy("kubernetes", &flags).assert_fails(2, "--model-volumes");
    folder.deploy("kubernetes", &[&flags[..], &["--model-volumes"]].concat()).success();
    let (pods, _) = apply(server, "largest", &folder, &[]);
    assert_eq!(pods[0]["spec"]["volumes"][1]["persistentVolumeClaim"]["claimName"], "host-1-models");
    assert_eq!(folder.read("models/host-1/d.mps"), folder.read("agents/d.mps"));
}

#[test]
fn a_second_deployment_removes_only_its_own_files_of_members_that_left() {
    let folder = Folder::new(&["a", "b"], |_| {});
    folder.deploy("kubernetes", &IMAGE).success();
    fs::write(folder.path("kubernetes/mine.yaml"), "kind: ConfigMap").unwrap();
    folder.deploy("kubernetes", &[&IMAGE[..], &["--hosts", "1"]].concat()).success();
    let entries = fs::read_dir(folder.path("kubernetes")).unwrap().map(|entry| entry.unwrap().file_name());
    let expected = ["coordinator.yaml", "host-1.yaml", "mine.yaml", "policy.yaml"];
    assert_eq!(entries.collect::<BTreeSet<_>>(), expected.map(Into::into).into());
    assert_eq!(folder.path("kubernetes/host-1.yaml").metadata().unwrap().mode() & 0o777, 0o600);

    fs::remove_file(folder.path("agents/b.mps")).unwrap();
    folder.deploy("kubernetes", &IMAGE).assert_fails(2, "--model-volumes");
}

#[test]
fn an_image_whose_name_moves_is_pulled_at_each_start() {
    let folder = Folder::new(&["a", "b"], |_| {});
    for (image, policy, moves) in [
        ("registry.example:5000/haggle", "Always", true),
        ("registry.example/haggle:latest", "Always", true),
        ("registry.example/haggle:1.2", "IfNotPresent", false),
        ("registry.example/haggle@sha256:0123", "IfNotPresent", false),
        ("haggle", "IfNotPresent", true),
    ] {
        let printed = folder.deploy("kubernetes", &["--image", image]).success().stdout;
        assert!(
            folder.read("kubernetes/agent-a.yaml").contains(&format!("imagePullPolicy: {policy}\n")),
            "{image}"
        );
        assert_eq!(printed.contains("rollout restart"), moves, "{image}");
    }
}
