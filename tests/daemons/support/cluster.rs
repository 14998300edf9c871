//! A network folder and its daemons.

use std::{fs, ops::Range, path::PathBuf, process::Command};

use haggle_model::{
    Decomposition, Model, Network, Problem, SolutionFile, Topology, agent_file, read_model, safe_name, split,
};
use haggle_proto::Credentials;
use serde_json::Value;
use tempfile::TempDir;

use super::{Daemon, Finished, Proxy, Valve, eventually, haggle, shops};

pub struct Cluster {
    pub agents: Vec<Option<Daemon>>,
    pub coordinator: Option<Daemon>,
    /// The coordinator's address, which stays the same through its restarts.
    pub front_door: Proxy,
    /// An address at which nobody answers.
    pub nowhere: Proxy,
    /// If set, each agent advertises a proxy with this valve.
    pub valve: Option<Valve>,
    pub proxies: Vec<Option<Proxy>>,
    pub network: Network,
    /// The problem before it was split.
    pub whole: Model,
    problem: Problem,
    tls: bool,
    folder: TempDir,
}

impl Cluster {
    /// Writes the folder `net` for shops on a ring. Nothing is started.
    pub fn new(count: usize, adjust: impl FnOnce(&mut Network)) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("shops.lp"), shops(count)).unwrap();
        let whole = read_model(&folder.path().join("shops.lp")).unwrap();
        let mut problem = split(whole.clone(), &Decomposition::Coupling(vec!["stock_*".to_owned()])).unwrap();
        let network = &mut problem.network;
        network.name = "shops".to_owned();
        network.agents = (0..count).map(|shop| format!("shop{shop}")).collect();
        network.graph = "ring".parse::<Topology>().unwrap().graph(&network.agents, 0).unwrap();
        (network.settings.gap, network.settings.rounds) = (0.3, Some(20));
        adjust(network);
        let mut cluster = Self::of(problem);
        cluster.whole = whole;
        cluster
    }

    pub fn of(problem: Problem) -> Self {
        let (folder, count) = (TempDir::new().unwrap(), problem.models.len());
        problem.write_folder(&folder.path().join("net")).unwrap();
        Self {
            agents: (0..count).map(|_| None).collect(),
            coordinator: None,
            front_door: Proxy::new(None),
            nowhere: Proxy::new(None),
            valve: None,
            proxies: (0..count).map(|_| None).collect(),
            network: problem.network.clone(),
            whole: problem.to_model(),
            problem,
            tls: false,
            folder,
        }
    }

    /// A network whose first run has ended with a plan.
    pub fn solved(count: usize) -> Self {
        let mut cluster = Self::new(count, |_| {});
        cluster.start_all();
        cluster.check_joined_plan(1);
        cluster
    }

    pub fn with_tls(mut self) -> Self {
        self.run(&["certs", "net", "--out", "certs"]).success();
        self.tls = true;
        self
    }

    pub fn with_valve(mut self, valve: &Valve) -> Self {
        self.valve = Some(valve.clone());
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn name(&self, agent: usize) -> &str {
        &self.network.agents[agent]
    }

    pub fn model_file(&self, agent: usize) -> PathBuf {
        agent_file(&self.path("net"), self.name(agent))
    }

    pub fn agent(&self, agent: usize) -> &Daemon {
        self.agents[agent].as_ref().unwrap()
    }

    pub fn credentials(&self, party: &str) -> Credentials {
        Credentials::read_folder(&self.path("certs").join(party)).unwrap()
    }

    pub fn command(&self, args: &[&str]) -> Command {
        haggle(self.folder.path(), args)
    }

    pub fn run(&self, args: &[&str]) -> Finished {
        Daemon::spawn(&mut self.command(args)).finish()
    }

    /// The command with the certificate in `certs/PARTY`, if the network uses TLS.
    fn command_as(&self, party: &str, args: &[&str]) -> Command {
        let mut command = self.command(args);
        command.envs(self.tls.then(|| ("HAGGLE_TLS_DIR", format!("certs/{party}"))));
        command
    }

    fn command_as_owner(&self, agent: usize, args: &[&str]) -> Command {
        self.command_as(&format!("agents/{}", safe_name(self.name(agent))), args)
    }

    /// Its settings are variables, so that a test's flags override them.
    pub fn agent_command(&self, agent: usize) -> Command {
        let mut command = self.command_as_owner(agent, &["agent"]);
        command.env("HAGGLE_NAME", self.name(agent)).env("HAGGLE_MODEL", self.model_file(agent));
        command.env("HAGGLE_COORDINATOR", &self.front_door.address).env("HAGGLE_LISTEN", "127.0.0.1:0");
        command.env("HAGGLE_DATA_DIR", format!("data/{agent}"));
        command
    }

    pub fn coordinator_command(&self) -> Command {
        let mut command = self.command_as("coordinator", &["coordinator"]);
        command.env("HAGGLE_NETWORK", "net/network.toml").env("HAGGLE_LISTEN", "127.0.0.1:0");
        command
    }

    /// Kills the agent if it runs, and starts it at a new address.
    pub fn start_agent(&mut self, agent: usize) {
        self.start_agent_with(agent, &[]);
    }

    pub fn start_agent_with(&mut self, agent: usize, flags: &[&str]) {
        self.agents[agent] = None;
        self.proxies[agent] = self.valve.clone().map(|valve| Proxy::new(Some(valve)));
        let mut command = self.agent_command(agent);
        command.envs(self.proxies[agent].iter().map(|proxy| ("HAGGLE_ADVERTISE", &proxy.address)));
        let daemon = Daemon::start(command.args(flags));
        self.proxies[agent].iter().for_each(|proxy| proxy.point_at(Some(&daemon.address)));
        self.agents[agent] = Some(daemon);
    }

    pub fn start_agents(&mut self, agents: Range<usize>) {
        agents.for_each(|agent| self.start_agent(agent));
    }

    pub fn kill_coordinator(&mut self) {
        self.front_door.point_at(None);
        self.coordinator = None;
    }

    pub fn start_coordinator(&mut self, flags: &[&str]) {
        self.kill_coordinator();
        let daemon = Daemon::start(self.coordinator_command().args(flags));
        self.front_door.point_at(Some(&daemon.address));
        self.coordinator = Some(daemon);
    }

    pub fn start_all(&mut self) {
        self.start_coordinator(&[]);
        self.start_agents(0..self.agents.len());
    }

    /// `haggle status` as the agent's owner.
    pub fn ask(&self, agent: usize, flags: &[&str]) -> Finished {
        Daemon::spawn(self.command_as_owner(agent, &["status", &self.agent(agent).address]).args(flags))
            .finish()
    }

    /// `haggle history` as the agent's owner.
    pub fn history(&self, agent: usize, flags: &[&str]) -> Finished {
        Daemon::spawn(self.command_as_owner(agent, &["history", &self.agent(agent).address]).args(flags))
            .finish()
    }

    pub fn state(&self, agent: usize) -> Value {
        self.ask(agent, &["--json"]).json()
    }

    pub fn result(&self, agent: usize) -> Value {
        self.ask(agent, &["--json", "--wait"]).json()
    }

    /// Waits until these agents have their run and know where their neighbours are.
    pub fn await_bootstrap(&self, agents: Range<usize>) {
        for agent in agents {
            eventually("the agent knows its neighbours", || {
                let state = self.state(agent);
                state["run"] != 0
                    && state["neighbours"].as_array().unwrap().iter().all(|n| n["address"] != "")
            });
        }
    }

    /// `haggle run`, on the terms of `network` if given.
    pub fn next_run(&self, network: Option<&Network>) -> Finished {
        let Some(network) = network else { return self.order(&[]) };
        fs::write(self.path("next.toml"), network.to_toml()).unwrap();
        self.order(&["--network", "next.toml"])
    }

    pub fn order(&self, flags: &[&str]) -> Finished {
        let words = ["run", "--json", "--coordinator", &self.front_door.address];
        Daemon::spawn(self.command_as("operator", &words).args(flags)).finish()
    }

    /// The agent's state at the end of the run, and the text of its solution file.
    pub fn solution(&self, agent: usize) -> (Value, String) {
        let _ = fs::remove_file(self.path("part.sol"));
        let state = self.ask(agent, &["--json", "--wait", "--solution", "part.sol"]).json();
        let text = fs::read_to_string(self.path("part.sol")).unwrap_or_else(|_| panic!("no plan: {state}"));
        (state, text)
    }

    /// Waits for the end of `run`, and checks the agents' parts together against the whole model.
    #[track_caller]
    pub fn check_joined_plan(&self, run: u64) -> Value {
        self.check_against(&self.whole, run, &Vec::from_iter(0..self.agents.len()))
    }

    /// The same for the agents that are not `absent`, whose plan must leave the others' reserves free.
    #[track_caller]
    pub fn check_plan_without(&self, run: u64, absent: &[usize]) -> Value {
        let present: Vec<_> = (0..self.agents.len()).filter(|agent| !absent.contains(agent)).collect();
        self.check_plan_of(run, &present, absent)
    }

    /// The same, asking these daemons.
    #[track_caller]
    pub fn check_plan_of(&self, run: u64, daemons: &[usize], absent: &[usize]) -> Value {
        let mut rest = self.problem.clone();
        let mut missing: Vec<&str> = absent.iter().map(|&agent| self.name(agent)).collect();
        missing.sort_unstable();
        for &agent in absent.iter().rev() {
            rest.models.remove(agent);
            let reserves = self.network.settings.reserves.get(&rest.network.agents.remove(agent));
            for resource in &mut rest.network.resources {
                resource.upper -= reserves.and_then(|amounts| amounts.get(&resource.name)).unwrap_or(&0.0);
            }
        }
        let state = self.check_against(&rest.to_model(), run, daemons);
        assert_eq!(state["missing"], serde_json::json!(missing));
        for &daemon in daemons {
            eventually("its plan is current", || self.state(daemon)["plan_current"] == true);
        }
        state
    }

    #[track_caller]
    fn check_against(&self, whole: &Model, run: u64, daemons: &[usize]) -> Value {
        let (states, parts): (Vec<_>, Vec<_>) = daemons.iter().map(|&daemon| self.solution(daemon)).unzip();
        for state in &states {
            assert!(state["status"] == "solved" || state["status"] == "feasible", "{state}");
            assert_eq!((&state["run"], &state["last_plan"]["run"]), (&run.into(), &run.into()));
            for key in ["status", "objective", "last_plan"] {
                assert_eq!(state[key], states[0][key], "{key}");
            }
        }
        let (claimed, actual) = (states[0]["objective"].as_f64().unwrap(), check_parts(whole, &parts));
        assert!((claimed - actual).abs() <= 1e-6 * actual.abs().max(1.0), "{claimed} is not {actual}");
        assert!(
            states[0]["bound"].as_f64().is_none_or(|bound| whole.sense.sign() * (bound - actual) <= 1e-6)
        );
        states[0].clone()
    }
}

/// Checks solution files together against the whole model, and gives their objective.
#[track_caller]
pub fn check_parts(whole: &Model, parts: &[String]) -> f64 {
    let joined: String = parts.iter().map(|part| part.split_once('\n').unwrap().1).collect();
    let values = SolutionFile::parse(&joined, whole).unwrap().values;
    let values: Vec<f64> =
        values.into_iter().map(|value| value.expect("every variable has a value")).collect();
    assert_eq!(whole.violations(&values, 1e-6), []);
    whole.objective_value(&values)
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // Frees the proxies' threads.
        self.valve.iter().for_each(Valve::open);
    }
}
