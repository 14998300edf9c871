//! What `haggle deploy kubernetes` writes, as a real kubelet runs it.

use std::fs;

use haggle_model::generate::Fleet;
use serde_json::{Value, json};

use crate::cluster::Kubectl;
use crate::containers::ONE_AT_A_TIME;
use crate::daemons::{Finished, eventually};
use crate::node::Node;
use crate::pods::text;
use crate::support::{AWKWARD_NAMES, Folder};

/// A network folder, deployed in a namespace that enforces `restricted`.
struct Deployment<'a> {
    node: &'a Node,
    namespace: &'a str,
    folder: Folder,
    /// The pods of its agents or hosts.
    members: Vec<String>,
}

impl<'a> Deployment<'a> {
    fn apply(node: &'a Node, namespace: &'a str, folder: Folder, flags: &[&str]) -> Self {
        folder.deploy("kubernetes", &[&["--image", &node.image], flags].concat()).success();
        node.restricted_namespace(namespace);
        node.kubectl(namespace, &["apply", "--filename", folder.path("kubernetes").to_str().unwrap()])
            .success();
        let sets = node.objects(namespace, "statefulsets");
        let mut members: Vec<_> =
            sets.iter().map(|set| format!("{}-0", text(&set["metadata"]["name"]))).collect();
        (0..members.len()).for_each(|number| _ = node.add_volume(&format!("{namespace}-{number}"), ""));
        members.retain(|pod| pod != "coordinator-0");
        Self { node, namespace, folder, members }
    }

    fn exec(&self, pod: &str, words: &[&str]) -> Finished {
        self.node.kubectl(self.namespace, &[&["exec", pod, "--"], words].concat())
    }

    fn state(&self, pod: &str) -> Value {
        let asked = self.exec(pod, &["haggle", "status", "localhost:7401", "--json"]);
        serde_json::from_str(&asked.stdout).unwrap_or_default()
    }

    /// A pod is ready once the kubelet's probes have passed.
    fn await_ready_pods(&self) {
        eventually("all pods are ready", || {
            let pods = self.node.objects(self.namespace, "pods");
            let ready = pods.iter().filter(|pod| pod["status"]["containerStatuses"][0]["ready"] == true);
            ready.count() == self.members.len() + 1
        });
    }

    fn replace(&self, pod: &str) {
        self.node.kubectl(self.namespace, &["delete", "pod", pod]).success();
        eventually("the new pod answers", || self.exec(pod, &["haggle", "health"]).code == Some(0));
    }

    fn check_plan(&self, run: u64) -> f64 {
        self.folder.check_plan_through(&self.members, run, |pod, words| self.exec(pod, words))
    }
}

#[test]
fn a_real_kubelet_runs_the_manifests() {
    let _turn = ONE_AT_A_TIME.lock();
    let folder = Folder::new(&AWKWARD_NAMES[5..8], |_| {});
    folder.deploy("kubernetes", &[]).success();
    let Some(node) = Node::start(&folder.path("image")) else { return };
    hosts_reach_a_plan_though_a_pod_is_deleted_on_the_way(&node);
    agents_keep_their_plan_in_their_volumes(&node, folder);
    a_host_reads_its_models_from_its_owners_volume(&node);
}

fn hosts_reach_a_plan_though_a_pod_is_deleted_on_the_way(node: &Node) {
    const TO_A_HOST: &str = "FORWARD --protocol tcp --dport 7401";
    let mut problem = Fleet::new(2000, 1).problem().unwrap();
    problem.network.settings.gap = 0.01;
    // The hosts get only so many bytes at a time, so that the run cannot end before the deletion.
    node.filter(&format!("--insert {TO_A_HOST} --jump DROP"));
    let night = Deployment::apply(node, "night", Folder::of(problem), &["--hosts", "4"]);
    night.await_ready_pods();
    eventually("prices are being sought", || {
        node.filter("--flush FORWARD");
        node.filter(&format!("--append {TO_A_HOST} --match quota --quota 50000 --jump ACCEPT"));
        node.filter(&format!("--append {TO_A_HOST} --jump DROP"));
        night.state("host-2-0")["rounds"].as_u64() > Some(0)
    });
    assert_eq!(night.state("host-2-0")["status"], "running");
    night.replace("host-2-0");
    node.filter("--flush FORWARD");
    night.check_plan(1);
    let state = night.state("host-1-0");
    assert!(state["status"] == "solved" && state["epoch"].as_u64() > Some(1), "{state}");
    node.kubectl("night", &["delete", "statefulsets", "--all", "--wait=false"]).success();
}

fn agents_keep_their_plan_in_their_volumes(node: &Node, folder: Folder) {
    let shops = Deployment::apply(node, "shops", folder, &[]);
    shops.await_ready_pods();
    let objective = shops.check_plan(1);
    shops.replace(&shops.members[1]);
    assert_eq!(shops.check_plan(1), objective);
    shops.exec("coordinator-0", &["haggle", "run"]).success();
    shops.check_plan(2);
    metrics_are_served_and_grpc_keeps_its_tls(&shops);
    an_earlier_deployment_is_taken_over(&shops);
    a_corrected_manifest_replaces_a_pod_that_is_not_ready(&shops);
}

fn metrics_are_served_and_grpc_keeps_its_tls(shops: &Deployment) {
    let path = format!("/api/v1/namespaces/shops/pods/{}:9400/proxy/metrics", shops.members[0]);
    let page = shops.node.kubectl("shops", &["get", "--raw", &path]).success().stdout;
    assert!(page.contains("haggle_certificate_expiry_timestamp_seconds"), "{page}");
    if std::net::TcpListener::bind("[::1]:0").is_ok() {
        shops.exec(&shops.members[0], &["haggle", "health", "[::1]:7401"]).success();
    }
}

/// The first releases left `podManagementPolicy` out, and Kubernetes lets nobody edit it.
fn an_earlier_deployment_is_taken_over(shops: &Deployment) {
    let (node, file) = (shops.node, shops.folder.path("kubernetes/coordinator.yaml"));
    fs::write(&file, fs::read_to_string(&file).unwrap().replace("podManagementPolicy: Parallel", ""))
        .unwrap();
    node.kubectl("shops", &["delete", "statefulset", "coordinator", "--cascade=orphan"]).success();
    node.kubectl("shops", &["apply", "--filename", file.to_str().unwrap()]).success();
    let printed = shops.folder.deploy("kubernetes", &["--image", &node.image]).success().stdout;
    // The image is the same, so no pod needs a restart.
    node.follow("shops", &shops.folder.path(""), &printed.replace("kubectl rollout", ""));
    assert!(
        node.objects("shops", "statefulsets")
            .iter()
            .all(|set| set["spec"]["podManagementPolicy"] == "Parallel")
    );
    shops.check_plan(2);
}

fn a_corrected_manifest_replaces_a_pod_that_is_not_ready(shops: &Deployment) {
    let (pod, file) = ("coordinator-0", shops.folder.path("kubernetes/coordinator.yaml"));
    let correct = fs::read_to_string(&file).unwrap();
    let image = || shops.node.kubectl("shops", &["get", "pod", pod, "--output", "jsonpath={..image}"]).stdout;
    let apply = |manifest: &str| {
        fs::write(&file, manifest).unwrap();
        shops.node.kubectl("shops", &["apply", "--filename", file.to_str().unwrap()]).success();
    };
    apply(&correct.replace(&shops.node.image, "mistyped").replace("IfNotPresent", "Never"));
    eventually("the pod lacks its image", || image().contains("mistyped"));
    apply(&correct);
    eventually("the corrected pod answers", || shops.exec(pod, &["haggle", "health"]).code == Some(0));
}

fn a_host_reads_its_models_from_its_owners_volume(node: &Node) {
    let flags = ["--hosts", "1", "--model-volumes"];
    let depot = Deployment::apply(node, "depot", Folder::new(&AWKWARD_NAMES, |_| {}), &flags);
    let volume = node.add_volume("models", "owners");
    for model in fs::read_dir(depot.folder.path("models/host-1")).unwrap().map(Result::unwrap) {
        fs::copy(model.path(), volume.join(model.file_name())).unwrap();
    }
    let spec = json!({
        "accessModes": ["ReadWriteOnce"],
        "storageClassName": "owners",
        "resources": {"requests": {"storage": "1Gi"}},
    });
    let name = json!({"name": "host-1-models"});
    let claim = json!({"apiVersion": "v1", "kind": "PersistentVolumeClaim", "metadata": name, "spec": spec});
    node.create("depot", &claim).success();
    depot.await_ready_pods();
    depot.check_plan(1);
}
