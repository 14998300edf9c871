//! Networks of real containers, started by Compose.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::Command;

use haggle_model::{agent_file, safe_name};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::{Value, json};

use crate::daemons::{Finished, PATIENCE, eventually};
use crate::support::{AWKWARD_NAMES, Cleanup, Folder, compose_program, docker, lacks_docker, run, source};

/// A deployed folder. Its containers, volumes, network and image are removed when it is dropped.
struct Project {
    program: &'static [&'static str],
    name: String,
    folder: Folder,
}

impl Project {
    fn compose(&self, args: &[&str]) -> Finished {
        let mut command = Command::new(self.program[0]);
        command.args(&self.program[1..]).args(["--project-name", &self.name]).args(args);
        run(command.current_dir(self.folder.path("")).env("COMPOSE_HTTP_TIMEOUT", "300"))
    }

    /// What Docker knows of each agent's container, in the order of `names`.
    fn agents(&self, names: &[&str]) -> Vec<Container> {
        let ids = self.compose(&["ps", "--all", "--quiet"]).success().stdout;
        let all = docker(&[&["inspect"], &ids.lines().collect::<Vec<_>>()[..]].concat()).json();
        let named = |name| {
            let variable = json!(format!("HAGGLE_NAME={name}"));
            let is_it = |one: &&Value| one["Config"]["Env"].as_array().unwrap().contains(&variable);
            Container(all.as_array().unwrap().iter().find(is_it).expect(name).clone())
        };
        names.iter().copied().map(named).collect()
    }

    fn check_plan(&self, agents: &[Container], run: u64) -> f64 {
        self.folder.check_plan(&agents.iter().map(|agent| agent.id().to_owned()).collect::<Vec<_>>(), run)
    }
}

impl Drop for Project {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.compose(&["logs", "--no-color", "--tail", "15"]).stdout);
        }
        self.compose(&["down", "--volumes", "--rmi", "all", "--timeout", "2"]);
    }
}

struct Container(Value);

impl Container {
    fn id(&self) -> &str {
        self.0["Id"].as_str().unwrap()
    }

    fn now(&self) -> Value {
        docker(&["inspect", self.id()]).json()[0].take()
    }

    fn status(&self, flags: &[&str]) -> Finished {
        docker(&[&["exec", self.id(), "haggle", "status", "localhost:7401", "--json"], flags].concat())
    }

    /// Null while the daemon does not answer.
    fn state(&self) -> Value {
        serde_json::from_str(&self.status(&[]).stdout).unwrap_or_default()
    }

    /// Docker takes `docker kill` for a wish to stop, so only a signal from outside tries the restart policy.
    fn crash(&self) {
        let pid = self.now()["State"]["Pid"].as_i64().unwrap();
        let is_ours =
            fs::read_to_string(format!("/proc/{pid}/cgroup")).is_ok_and(|text| text.contains(self.id()));
        if is_ours && kill(Pid::from_raw(pid as i32), Signal::SIGKILL).is_ok() {
            eventually("Docker restarts the container", || self.now()["RestartCount"] == 1);
        } else {
            docker(&["kill", self.id()]).success();
            docker(&["start", self.id()]).success();
        }
    }
}

/// The containers of a test share its machine's cores, so these tests take turns.
pub static ONE_AT_A_TIME: std::sync::Mutex<()> = std::sync::Mutex::new(());

fn deployed(names: &[&str], tag: &str, gap: f64, flags: &[&str]) -> Option<Project> {
    let program = compose_program().filter(|_| !lacks_docker())?;
    let folder = Folder::new(names, |problem| {
        let settings = &mut problem.network.settings;
        (settings.gap, settings.rounds, settings.absence_limit) = (gap, Some(100), 600.0);
    });
    folder.deploy("compose", flags).success();
    Some(Project { program, name: format!("haggle-test-{tag}-{}", std::process::id()), folder })
}

#[test]
fn a_run_outlasts_a_killed_agent_and_one_cut_off() {
    let _turn = ONE_AT_A_TIME.lock();
    let names = ["a", "b", "c", "d", "e", "f"];
    let Some(project) = deployed(&names, "faults", 0.0, &[]) else { return };
    // A slow agent keeps the run going until the faults are in place.
    let slow = "services:\n  agent-a:\n    cpu_period: 100000\n    cpu_quota: 1000\n";
    fs::write(project.folder.path("compose.override.yaml"), slow).unwrap();
    project.compose(&["up", "--no-start"]).success();
    let agents = project.agents(&names);
    project.compose(&["start", "coordinator"]).success();
    // The slow one is last, so that the run begins only when this test is watching.
    for agent in agents.iter().rev() {
        docker(&["start", agent.id()]).success();
    }
    let (slow, killed, witness, cut_off) = (&agents[0], &agents[1], &agents[2], &agents[3]);

    let network = format!("{}_default", project.name);
    eventually("the run is under way", || {
        witness.state()["stage"].as_str().is_some_and(|stage| stage != "setup")
    });
    docker(&["network", "disconnect", &network, cut_off.id()]).success();
    docker(&["update", "--cpu-quota", "200000", slow.id()]).success();
    killed.crash();
    eventually("its neighbour misses the agent that is cut off", || {
        let state = witness.state();
        assert_eq!(state["status"], "running", "the faults came too late: {state}");
        state["neighbours"]
            .as_array()
            .unwrap()
            .iter()
            .any(|one| one["name"] == "d" && one["connected"] == false)
    });
    docker(&["network", "connect", "--alias", "agent-d", &network, cut_off.id()]).success();

    let objective = project.check_plan(&agents, 1);
    let result = project.compose(&["run", "--rm", "-T", "result", "--json"]).json();
    assert_eq!(result["objective"], objective);
    assert!(result["bound"].as_f64().unwrap() >= objective - 1e-9, "{result}");
    for agent in &agents {
        eventually("the container is healthy", || agent.now()["State"]["Health"]["Status"] == "healthy");
    }

    // Without a certificate nobody gets an answer, and the operator's shows no variables.
    let image = witness.0["Image"].as_str().unwrap();
    assert_eq!(
        docker(&["run", "--rm", "--network", &network, image, "status", "agent-c:7401"]).code,
        Some(1)
    );
    let asked = project.compose(&["run", "--rm", "-T", "result", "--solution", "/dev/stdout"]);
    assert!(asked.code == Some(1) && asked.stderr.contains("may not ask"), "{asked:?}");

    // A model written in place reaches the next run, and a bad one starts none.
    let (file, model) = (project.folder.path("agents/e.mps"), project.folder.read("agents/e.mps"));
    fs::write(&file, "NAME cut\n").unwrap();
    project.compose(&["run", "--rm", "-T", "operator", "run"]).assert_fails(2, "model");
    fs::write(&file, &model).unwrap();
    // One that is replaced is out of the container's sight, which must not pass unnoticed.
    fs::remove_file(&file).unwrap();
    fs::write(&file, model).unwrap();
    project.compose(&["run", "--rm", "-T", "operator", "run"]).assert_fails(2, "model");
    docker(&["restart", agents[4].id()]).success();
    project.compose(&["run", "--rm", "-T", "operator", "run"]).success();
    project.check_plan(&agents, 2);
}

#[test]
fn awkward_names_run_confined_to_their_own_files() {
    let _turn = ONE_AT_A_TIME.lock();
    let Some(project) = deployed(&AWKWARD_NAMES, "names", 0.05, &[]) else { return };
    // A folder made by hand may name a file just as its agent is named.
    let (home, by_hand) = (project.folder.path("").canonicalize().unwrap(), AWKWARD_NAMES[6]);
    fs::rename(agent_file(&home, by_hand), home.join(format!("agents/{by_hand}.mps"))).unwrap();
    project.folder.deploy("compose", &[]).success();
    project.compose(&["up", "--detach"]).success();

    let (agents, mut volumes) = (project.agents(&AWKWARD_NAMES), BTreeSet::new());
    for (agent @ Container(facts), name) in agents.iter().zip(AWKWARD_NAMES) {
        assert!(!facts["Config"]["User"].as_str().unwrap().starts_with("0:"), "{facts}");
        assert_eq!(facts["HostConfig"]["ReadonlyRootfs"], true);
        let mounts = facts["Mounts"].as_array().unwrap();
        let sources = |writable: bool| {
            let chosen = mounts.iter().filter(|mount| mount["RW"] == writable);
            chosen.map(|mount| mount["Source"].as_str().unwrap().into()).collect::<BTreeSet<_>>()
        };
        let own = [agent_file(&home, name), home.join("certs/agents").join(safe_name(name))];
        assert_eq!(sources(false), BTreeSet::from(own));
        assert!(mounts.len() == 3 && volumes.insert(sources(true)), "{mounts:?}");
        eventually("the agent answers to its name", || agent.state()["name"] == name);
    }
    project.check_plan(&agents, 1);
}

fn fetch(page: SocketAddr) -> io::Result<String> {
    let mut stream = TcpStream::connect(page)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    write!(stream, "GET / HTTP/1.1\r\nHost: {page}\r\nConnection: close\r\n\r\n")?;
    io::read_to_string(stream)
}

#[test]
fn hosts_reach_a_plan_and_refuse_what_their_owners_have_not_allowed() {
    let _turn = ONE_AT_A_TIME.lock();
    let page = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let flags = ["--hosts", "2", "--dashboard", &page.port().to_string()];
    let Some(project) = deployed(&AWKWARD_NAMES, "hosts", 0.05, &flags) else { return };
    let started = project.compose(&["up", "--detach"]).success();
    assert!(!started.stderr.contains("Pulling"), "{started:?}");
    let id = |host| project.compose(&["ps", "--quiet", host]).success().stdout.trim().to_owned();
    project.folder.check_plan(&["host-1", "host-2"].map(id), 1);

    eventually("the dashboard shows the plan", || {
        fetch(page).is_ok_and(|text| text.contains("a verified plan"))
    });
    let from_a_member = docker(&["exec", &id("host-1"), "haggle", "health", "dashboard:7480"]);
    from_a_member.assert_fails(1, "refused");

    let network = project.folder.read("network.toml");
    let with_paper = network.replace("method = \"auto\"", "method = \"paper\"");
    assert_ne!(with_paper, network);
    fs::write(project.folder.path("network.toml"), with_paper).unwrap();
    project.compose(&["run", "--rm", "-T", "operator", "run"]).assert_fails(2, "paper");
}

#[test]
fn the_example_comes_up_and_prints_its_result() {
    let _turn = ONE_AT_A_TIME.lock();
    if compose_program().is_none() || lacks_docker() {
        return;
    }
    let folder = tempfile::TempDir::with_prefix("haggle-test-").unwrap();
    let example = |word| {
        let mut command = Command::new(source("deploy/example.sh"));
        run(command
            .arg(word)
            .env("HAGGLE", env!("CARGO_BIN_EXE_haggle"))
            .env("HAGGLE_EXAMPLE", folder.path()))
    };
    let _down = Cleanup(|| drop(example("down")));
    example("result").assert_fails(1, "make up");
    example("up").success();
    let result = example("result").success().stdout;
    assert!(result.contains("8 agents") && result.contains("a verified plan"), "{result}");
}
