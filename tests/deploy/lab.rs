//! The commands of docs/lab.md, on three containers that boot a real systemd.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::containers::ONE_AT_A_TIME;
use crate::daemons::{Finished, eventually};
use crate::support::{AWKWARD_NAMES, Cleanup, Folder, docker, lacks, lacks_docker, run, source};

const HOSTS: [&str; 3] = ["lab1", "lab2", "lab3"];
const HAGGLE: &str = env!("CARGO_BIN_EXE_haggle");

/// `ssh` and `scp` for machines that are containers.
const REMOTE_SHELL: &str = r#"
ssh() { [ "$1" != -t ] || shift; docker exec "$LAB-$1" sh -c "${*:2}"; }
scp() {
    [ "$1" != -r ] || shift
    local file target=${*: -1}
    for file in "${@:1:$#-1}"; do docker cp "$file" "$LAB-${target%:}:/root/" || return; done
}
"#;

/// The name of the machines' image and network, and the start of their containers' names.
struct Lab(String);

impl Lab {
    fn boot(&self) {
        run(Command::new(source("tests/deploy/machine-image.sh")).args([&self.0, HAGGLE])).success();
        docker(&["network", "create", "--internal", &self.0]).success();
        for host in HOSTS {
            // systemd mounts and manages control groups, but only those under its container's own.
            let flags = format!(
                "run --detach --tty --name {0}-{host} --hostname {host} --network {0} --network-alias {host} \
                 --cgroupns private --cap-add SYS_ADMIN --security-opt apparmor=unconfined --tmpfs /run {0} sh -c",
                self.0
            );
            let init =
                "mount -t cgroup2 none /sys/fs/cgroup && mount --make-rshared / && exec /lib/systemd/systemd";
            run(Command::new("docker").args(flags.split(' ')).arg(init)).success();
            self.await_boot(host);
        }
    }

    fn await_boot(&self, host: &str) {
        eventually("systemd is up", || self.on(host, "systemctl is-system-running").code == Some(0));
    }

    fn remove(&self) {
        for host in HOSTS {
            if std::thread::panicking() {
                eprintln!("--- {host}\n{}", self.on(host, "journalctl --lines 30").stdout);
            }
            docker(&["rm", "--force", &format!("{}-{host}", self.0)]);
        }
        docker(&["network", "rm", &self.0]);
        docker(&["rmi", &self.0]);
    }

    fn on(&self, host: &str, script: &str) -> Finished {
        docker(&["exec", &format!("{}-{host}", self.0), "sh", "-c", script])
    }

    fn at_the_workstation(&self, folder: &Path, script: &str) -> Finished {
        let path =
            format!("{}:{}", Path::new(HAGGLE).parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("bash");
        shell.args(["-exc", &[REMOTE_SHELL, script].concat()]).current_dir(folder);
        run(shell.env("LAB", &self.0).env("PATH", path))
    }

    fn kiln(&self, property: &str) -> String {
        self.on("lab2", &format!("systemctl show --value -p {property} haggle-agent@kiln"))
            .stdout
            .trim()
            .into()
    }

    /// How many different users a machine's agents run as.
    fn users_of_agents(&self, host: &str) -> usize {
        let script =
            "for id in $(systemctl show --value -p MainPID 'haggle-agent@*'); do cat /proc/$id/status; done";
        let statuses = self.on(host, script).stdout;
        statuses.lines().filter(|line| line.starts_with("Uid:")).collect::<BTreeSet<_>>().len()
    }

    /// Checks the three parts of a run's plan against the guide's figures.
    fn check_plan(&self, run: u64, limits: [f64; 2]) {
        let parties = [
            ("mill", [40.0, 30.0], 4.0, 3.0),
            ("kiln", [75.0, 70.0], 7.0, 2.0),
            ("press", [22.0, 12.0], 2.0, 4.0),
        ];
        let (mut used, mut profit, mut state) = ([0.0; 2], 0.0, Value::Null);
        for ((host, port), (name, profits, power, most)) in HOSTS.iter().zip(7401..).zip(parties) {
            let status =
                format!("haggle status localhost:{port} --tls-dir {name} --run {run} --json --solution plan");
            state = self.on(host, &status).json();
            assert_eq!(state["last_plan"]["run"], run, "{state}");
            let plan = self.on(host, "cat plan").success().stdout;
            let value =
                |variable| plan.lines().find_map(|line| line.strip_prefix(variable)?.parse::<f64>().ok());
            let batches = ["day ", "night "].map(|variable| value(variable).unwrap());
            assert!(batches.iter().all(|n| n.fract() == 0.0 && *n >= 0.0) && batches[0] + batches[1] <= most);
            used = [0, 1].map(|shift| used[shift] + power * batches[shift]);
            profit += profits[0] * batches[0] + profits[1] * batches[1];
        }
        assert!(used[0] <= limits[0] && used[1] <= limits[1] && profit > 0.0, "{used:?}");
        assert!((state["objective"].as_f64().unwrap() - profit).abs() < 1e-6, "{state}");
    }
}

#[test]
fn the_guide_leads_to_a_plan_under_systemd() {
    let _turn = ONE_AT_A_TIME.lock();
    if lacks_docker() || lacks("systemd's files", Path::new("/usr/lib/systemd/systemd").exists()) {
        return;
    }
    let lab = Lab(format!("haggle-test-lab-{}", std::process::id()));
    let _remove = Cleanup(|| lab.remove());
    lab.boot();

    let guide = fs::read_to_string(source("docs/lab.md")).unwrap();
    let commands: String =
        guide.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    let workstation = tempfile::tempdir().unwrap();
    let shown = lab.at_the_workstation(workstation.path(), &commands).success().stdout;
    assert!(shown.contains("=obj= ") && shown.contains("Started run 2"), "{shown}");
    lab.check_plan(2, [15.0, 18.0]);

    the_sandbox_hides_other_daemons(&lab);
    crashed_and_frozen_agents_come_back(&lab);
    docker(&["restart", "--time", "0", &format!("{}-lab1", lab.0)]).success();
    lab.await_boot("lab1");
    lab.check_plan(2, [15.0, 18.0]);
    awkward_names_reach_their_daemons(&lab);
    agents_that_shared_a_user_keep_their_data(&lab);
    hosts_reach_a_plan_and_hand_agents_over(&lab);
}

fn the_sandbox_hides_other_daemons(lab: &Lab) {
    let pid = lab.on("lab1", "systemctl show --value -p MainPID haggle-agent@mill").success().stdout;
    let status = lab.on("lab1", &format!("cat /proc/{}/status", pid.trim())).success().stdout;
    for line in ["NoNewPrivs:\t1", "CapBnd:\t0000000000000000"] {
        assert!(status.contains(line) && !status.contains("Uid:\t0"), "{status}");
    }
    // A second instance of the template, with a shell in the daemon's place, sees what a daemon sees.
    let probe = r#"
        install -D /etc/haggle/agents/mill/haggle.env /etc/haggle/agents/mill/key.pem -t /etc/haggle/agents/probe
        install -d /run/systemd/system/haggle-agent@probe.service.d
        printf '%s\n' [Service] Type=oneshot Restart=no WatchdogSec=0 ExecStart= \
            'ExecStart=sh -c "echo /etc/haggle/* /etc/haggle/*/* > $$STATE_DIRECTORY/seen"' \
            > /run/systemd/system/haggle-agent@probe.service.d/shell.conf
        systemctl start haggle-agent@probe && cat /var/lib/haggle/agents/probe/seen"#;
    assert_eq!(lab.on("lab1", probe).success().stdout, "/etc/haggle/agents /etc/haggle/agents/probe\n");
}

fn crashed_and_frozen_agents_come_back(lab: &Lab) {
    let impatient = r"
        install -d /etc/systemd/system/haggle-agent@.service.d
        printf '[Service]\nWatchdogSec=5\nLimitCORE=0\n' > /etc/systemd/system/haggle-agent@.service.d/test.conf
        systemctl daemon-reload";
    lab.on("lab2", impatient).success();
    for (signal, restarts) in [("KILL", "1"), ("STOP", "2")] {
        lab.on("lab2", &format!("systemctl kill --kill-who main --signal {signal} haggle-agent@kiln"))
            .success();
        eventually("systemd restarts the agent", || {
            lab.kiln("NRestarts") == restarts && lab.kiln("ActiveState") == "active"
        });
    }
    let journal = lab.on("lab2", "journalctl --unit haggle-agent@kiln").success().stdout;
    assert_eq!(journal.matches("Watchdog timeout").count(), 1, "{journal}");
    lab.on("lab2", "systemctl stop haggle-agent@kiln").success();
    assert_eq!(lab.kiln("Result"), "success");
    lab.on("lab2", "kiln/install.sh").success();
}

/// A daemon starts only if its name is, letter for letter, the one in its certificate.
fn awkward_names_reach_their_daemons(lab: &Lab) {
    let folder = Folder::new(&AWKWARD_NAMES, |_| {});
    folder.deploy("systemd", &["--coordinator", "127.0.0.1:8400"]).success();
    let install = "scp -r systemd lab3: && ssh lab3 'for bundle in systemd/agents/*; do $bundle/install.sh || exit; done'";
    let started = lab.at_the_workstation(&folder.path(""), install).success().stdout;
    assert_eq!(started.matches("Started haggle-agent@").count(), AWKWARD_NAMES.len());
    assert_eq!(lab.users_of_agents("lab3"), AWKWARD_NAMES.len() + 1);
}

/// The first releases installed no user for an instance.
fn agents_that_shared_a_user_keep_their_data(lab: &Lab) {
    let earlier = "for user in /etc/systemd/system/haggle-agent@*.d/user.conf; do : > $user; done
        systemctl daemon-reload && systemctl stop 'haggle-agent@*' && systemctl start multi-user.target";
    lab.on("lab3", earlier).success();
    eventually("all have started as one user", || {
        lab.on("lab3", "systemctl list-jobs --no-legend").stdout.is_empty()
            && lab.users_of_agents("lab3") == 1
    });
    lab.on("lab3", "for bundle in press systemd/agents/car*; do $bundle/install.sh || exit; done").success();
    assert_eq!(lab.users_of_agents("lab3"), 5);
    lab.check_plan(2, [15.0, 18.0]);
}

fn hosts_reach_a_plan_and_hand_agents_over(lab: &Lab) {
    let folder = Folder::new(&["a", "b", "c", "d"], |_| {});
    let install = |hosts: &str, bundles: &str| {
        folder.deploy("systemd", &["--coordinator", "127.0.0.1:9400", "--hosts", hosts]).success();
        let script = format!(
            "scp -r systemd lab2: && ssh lab2 'for bundle in {bundles}; do $bundle/install.sh || exit; done'"
        );
        lab.at_the_workstation(&folder.path(""), &script).success();
    };
    install("1", "systemd/hosts/*");
    lab.on("lab2", "mv systemd earlier").success();
    install("2", "systemd/hosts/* systemd/coordinator");
    assert_eq!(lab.on("lab2", "ls /etc/haggle/hosts/host-1/models").stdout, "a.mps\nb.mps\n");
    let state =
        lab.on("lab2", "haggle status localhost:9402 --tls-dir systemd/hosts/host-2 --wait --json").json();
    assert!(state["objective"].as_f64() > Some(0.0), "{state}");
}
