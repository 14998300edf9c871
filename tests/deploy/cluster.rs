//! `kubectl`, and a real Kubernetes API server and etcd on loopback, which need no root since they have no node.

use std::fs::{self, File};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::daemons::{Finished, eventually};
use crate::support::{lacks, run, works};

const TOKEN: &str = "test-token";

/// A cluster that a test has started.
pub trait Kubectl {
    /// `kubectl` for this cluster, whatever the user's own configuration says.
    fn command(&self) -> Command;
    /// A folder for its files.
    fn home(&self) -> &Path;

    fn kubectl(&self, namespace: &str, args: &[&str]) -> Finished {
        run(self.command().args(["--namespace", namespace]).args(args).current_dir(self.home()))
    }

    /// Runs the steps that `haggle deploy` has printed in `folder`, but for those inside a pod.
    fn follow(&self, namespace: &str, folder: &Path, printed: &str) {
        let steps = printed.lines().flat_map(|line| line.split("    #").next().unwrap().split(" && "));
        let steps = steps.filter_map(|step| step.trim().strip_prefix("kubectl "));
        for step in steps.filter(|step| !step.starts_with("exec")) {
            let words = step.split(' ').map(|word| word.trim_matches('\''));
            run(self.command().args(["--namespace", namespace]).args(words).current_dir(folder)).success();
        }
    }

    /// Has the server take an object, or a list of them.
    fn create(&self, namespace: &str, object: &Value) -> Finished {
        fs::write(self.home().join("object.json"), object.to_string()).unwrap();
        self.kubectl(namespace, &["create", "--validate=strict", "--filename", "object.json"])
    }

    /// A namespace that admits only pods of the Pod Security level `restricted`.
    fn restricted_namespace(&self, name: &str) {
        let labels = json!({
            "pod-security.kubernetes.io/enforce": "restricted",
            "pod-security.kubernetes.io/warn": "restricted",
        });
        let namespace =
            json!({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": name, "labels": labels}});
        self.create(name, &namespace).success();
    }

    /// The stored objects of these kinds.
    fn objects(&self, namespace: &str, kinds: &str) -> Vec<Value> {
        let mut list = self.kubectl(namespace, &["get", kinds, "--output", "json"]).json();
        std::mem::take(list["items"].as_array_mut().unwrap())
    }
}

/// An API server signs service accounts' tokens with these.
pub fn write_account_keys(home: &Path) {
    let key = rcgen::KeyPair::generate().unwrap();
    fs::write(home.join("accounts.key"), key.serialize_pem()).unwrap();
    fs::write(home.join("accounts.pub"), key.public_key_pem()).unwrap();
}

pub struct ApiServer {
    servers: Vec<Child>,
    port: u16,
    home: TempDir,
}

impl ApiServer {
    /// None if the test must be skipped.
    pub fn start() -> Option<Self> {
        let tools: [&[&str]; 3] =
            [&["etcd", "--version"], &["kube-apiserver", "--version"], &["kubectl", "version", "--client"]];
        if lacks("etcd, kube-apiserver and kubectl", tools.into_iter().all(works)) {
            return None;
        }
        let sockets = [(); 3].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [store, peer, port] = sockets.map(|socket| socket.local_addr().unwrap().port());
        let mut cluster = Self { servers: Vec::new(), port, home: TempDir::new().unwrap() };
        let write = |name, text: &str| fs::write(cluster.home.path().join(name), text).unwrap();
        write_account_keys(cluster.home());
        write("tokens.csv", &format!("{TOKEN},admin,1,system:masters\n"));
        write("config", "");
        cluster.spawn(&format!(
            "etcd --data-dir etcd --listen-client-urls http://127.0.0.1:{store} \
             --advertise-client-urls http://127.0.0.1:{store} --listen-peer-urls http://127.0.0.1:{peer}"
        ));
        // No controller runs that would make a namespace's service account.
        cluster.spawn(&format!(
            "kube-apiserver --etcd-servers http://127.0.0.1:{store} --bind-address 127.0.0.1 --secure-port {port} \
             --advertise-address 127.0.0.1 --endpoint-reconciler-type none --cert-dir certs \
             --token-auth-file tokens.csv --authorization-mode RBAC --service-cluster-ip-range 10.96.0.0/16 \
             --service-account-key-file accounts.pub --service-account-signing-key-file accounts.key \
             --service-account-issuer test --disable-admission-plugins ServiceAccount"
        ));
        eventually("the API server is ready", || {
            cluster.kubectl("default", &["get", "--raw", "/readyz"]).code == Some(0)
        });
        Some(cluster)
    }

    fn spawn(&mut self, line: &str) {
        let words: Vec<&str> = line.split(' ').collect();
        let log = File::create(self.home.path().join(format!("{}.log", words[0]))).unwrap();
        let mut command = Command::new(words[0]);
        command.args(&words[1..]).current_dir(self.home.path()).stdout(Stdio::null()).stderr(log);
        self.servers.push(command.spawn().unwrap());
    }
}

impl Kubectl for ApiServer {
    fn command(&self) -> Command {
        let mut command = Command::new("kubectl");
        command.args(["--server", &format!("https://127.0.0.1:{}", self.port), "--token", TOKEN]);
        let files = [
            ("--kubeconfig", "config"),
            ("--cache-dir", "cache"),
            ("--certificate-authority", "certs/apiserver.crt"),
        ];
        for (flag, file) in files {
            command.arg(flag).arg(self.home.path().join(file));
        }
        command
    }

    fn home(&self) -> &Path {
        self.home.path()
    }
}

impl Drop for ApiServer {
    fn drop(&mut self) {
        for server in self.servers.iter_mut().rev() {
            let _ = server.kill();
            let _ = server.wait();
        }
        if std::thread::panicking() {
            let log = fs::read_to_string(self.home.path().join("kube-apiserver.log")).unwrap_or_default();
            log.lines().rev().take(5).for_each(|line| eprintln!("{line}"));
        }
    }
}
