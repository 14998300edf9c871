//! The cluster of `node.sh`, whose kubelet runs pods on containerd.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::json;
use tempfile::TempDir;

use crate::cluster::{Kubectl, write_account_keys};
use crate::support::{Cleanup, docker, lacks, lacks_docker, run, source, works};

pub struct Node {
    /// The image that it has, besides the one that holds a pod's namespaces.
    pub image: String,
    script: Child,
    home: TempDir,
}

fn on_path(program: &str) -> Option<PathBuf> {
    std::env::split_paths(&std::env::var_os("PATH")?)
        .map(|folder| folder.join(program))
        .find(|at| at.exists())
}

impl Node {
    /// Builds the image in `context`. None if the test must be skipped.
    pub fn start(context: &Path) -> Option<Self> {
        let programs = "etcd kube-apiserver kube-controller-manager kube-scheduler kubelet kube-proxy kubectl \
                        coredns cni-plugins containerd ctr ip iptables";
        if lacks_docker()
            || lacks(programs, programs.split(' ').all(|program| on_path(program).is_some()))
            || lacks("root", works(&["unshare", "--net", "--mount", "true"]))
        {
            return None;
        }
        let (home, image) = (TempDir::new().unwrap(), format!("haggle-test-node-{}", std::process::id()));
        write_account_keys(home.path());
        save_images(&image, context, home.path());
        let mut command = Command::new("bash");
        command
            .arg(source("tests/deploy/node.sh"))
            .arg(on_path("cni-plugins")?)
            .arg(format!("{image}-pause"));
        command.stderr(File::create(home.path().join("node.log")).unwrap());
        let script = command.current_dir(home.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut node = Self { image, script: script.unwrap(), home };
        let first_line = BufReader::new(node.script.stdout.take().unwrap()).lines().next();
        assert_eq!(first_line.map(Result::unwrap).as_deref(), Some("ready"));
        Some(node)
    }

    /// A command in the node's network.
    fn inside(&self, program: &str) -> Command {
        let id = self.script.id();
        let child = fs::read_to_string(format!("/proc/{id}/task/{id}/children")).unwrap();
        let mut command = Command::new("nsenter");
        command.args(["--net", "--target", child.trim(), program]);
        command
    }

    /// Changes the rules for packets between pods.
    pub fn filter(&self, change: &str) {
        run(self.inside("iptables").args(["--wait", "--table", "mangle"]).args(change.split(' '))).success();
    }

    /// A volume that a claim of this class can take, as a storage class would make one. Returns its folder.
    pub fn add_volume(&self, name: &str, class: &str) -> PathBuf {
        let folder = self.home.path().join(name);
        fs::create_dir(&folder).unwrap();
        let here = json!({"key": "kubernetes.io/hostname", "operator": "Exists"});
        let spec = json!({
            "capacity": {"storage": "1Gi"},
            "accessModes": ["ReadWriteOnce"],
            "storageClassName": class,
            "local": {"path": folder},
            "nodeAffinity": {"required": {"nodeSelectorTerms": [{"matchExpressions": [here]}]}},
        });
        let volume =
            json!({"apiVersion": "v1", "kind": "PersistentVolume", "metadata": {"name": name}, "spec": spec});
        self.create("default", &volume).success();
        folder
    }
}

impl Kubectl for Node {
    fn command(&self) -> Command {
        let mut command = self.inside("kubectl");
        command.env("KUBECONFIG", self.home().join("config")).env("KUBECACHEDIR", self.home().join("cache"));
        command
    }

    fn home(&self) -> &Path {
        self.home.path()
    }
}

/// No registry is at hand, so the image that holds a pod's namespaces is made of this machine's `sleep`.
fn save_images(image: &str, context: &Path, home: &Path) {
    let (pause, folder) = (format!("{image}-pause"), home.join("pause"));
    let _images = Cleanup(|| drop(docker(&["rmi", &pause, image])));
    fs::create_dir(&folder).unwrap();
    fs::copy(on_path("sleep").unwrap(), folder.join("sleep")).unwrap();
    let recipe = format!("FROM {image}\nCOPY sleep /\nENTRYPOINT [\"/sleep\", \"infinity\"]\n");
    fs::write(folder.join("Dockerfile"), recipe).unwrap();
    for (tag, context) in [(image, context), (&pause, &folder)] {
        docker(&["build", "--quiet", "--force-rm", "--tag", tag, context.to_str().unwrap()]).success();
    }
    docker(&["save", "--output", home.join("images.tar").to_str().unwrap(), image, &pause]).success();
}

impl Drop for Node {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", fs::read_to_string(self.home().join("node.log")).unwrap_or_default());
            if self.script.try_wait().is_ok_and(|status| status.is_none()) {
                let asked = self.kubectl("default", &["get", "pods,events", "--all-namespaces"]);
                eprintln!("{}{}", asked.stdout, asked.stderr);
            }
        }
        // Waiting closes its standard input, which ends it.
        let _ = self.script.wait();
    }
}
