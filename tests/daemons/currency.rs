//! Plans that are called current are parts of one plan.

use std::{collections::BTreeSet, fs, process::Command, thread::sleep, time::Duration};

use haggle_model::Topology;
use haggle_proto::AgentClient;
use nix::sys::signal::Signal;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Cluster, Daemon, block_on, eventually};

/// Longer than any word from the coordinator lasts.
const LEASE: Duration = Duration::from_secs(3);

/// The run and number of the member's plan, if that is current.
fn current_plan(cluster: &Cluster, agent: usize) -> Option<(u64, u64)> {
    let state =
        block_on(async { AgentClient::connect(&cluster.agent(agent).address, None).await?.state().await });
    state.ok().filter(|state| state.is_plan_current())?.last_plan
}

fn await_current(cluster: &Cluster, agents: std::ops::Range<usize>, run: u64) {
    for agent in agents {
        eventually("its plan is current", || current_plan(cluster, agent).is_some_and(|plan| plan.0 == run));
    }
}

#[test]
fn an_outage_of_the_coordinator_withdraws_no_plan_and_brings_back_none_from_a_backup() {
    for quorum in [None, Some(3)] {
        let mut cluster = Cluster::new(5, |network| network.settings.quorum = quorum);
        cluster.start_all();
        await_current(&cluster, 0..5, 1);
        cluster.result(0);
        let copy =
            Command::new("cp").arg("-R").args(["data/0", "backup"].map(|name| cluster.path(name))).status();
        assert!(copy.unwrap().success());
        cluster.next_run(None).success();
        cluster.check_plan_without(2, &[]);

        cluster.kill_coordinator();
        cluster.agents[0] = None;
        fs::remove_dir_all(cluster.path("data/0")).unwrap();
        fs::rename(cluster.path("backup"), cluster.path("data/0")).unwrap();
        cluster.start_agent(0);
        assert_eq!(current_plan(&cluster, 0), None);
        cluster.start_agent(2);
        sleep(LEASE);
        await_current(&cluster, 1..5, 2);
        let restored = cluster.state(0);
        assert!(restored["last_plan"]["run"] == 1 && restored["plan_current"] == false, "{restored}");
    }
}

#[test]
fn a_member_that_was_removed_behind_its_back_is_not_current_while_the_coordinator_is_down() {
    let mut cluster = Cluster::solved(4);
    let mut three = cluster.network.clone();
    three.agents.pop();
    three.graph = Topology::default().graph(&three.agents, 0).unwrap();
    cluster.agent(3).signal(Signal::SIGSTOP);
    cluster.next_run(Some(&three)).success();
    await_current(&cluster, 0..3, 2);
    cluster.kill_coordinator();
    cluster.agent(3).signal(Signal::SIGCONT);
    assert_eq!(current_plan(&cluster, 3), None);
    cluster.start_agent(3);
    sleep(LEASE);
    assert_eq!(current_plan(&cluster, 3), None);
    await_current(&cluster, 0..3, 2);
}

#[test]
fn the_current_plans_are_one_plan_whatever_freezes_dies_and_is_ordered() {
    const AGENTS: usize = 5;
    let mut cluster = Cluster::new(AGENTS, |network| {
        (network.settings.quorum, network.settings.deadline) = (Some(3), Some(1.0));
    });
    cluster.start_all();
    let (mut random, mut frozen, mut orders) = (ChaCha8Rng::seed_from_u64(3), None, Vec::new());
    let order = |cluster: &Cluster| {
        Daemon::spawn(&mut cluster.command(&["run", "--coordinator", &cluster.front_door.address]))
    };
    for _ in 0..30 {
        let agent = random.random_range(0..AGENTS);
        match random.random_range(0..8) {
            0..=2 => orders.push(order(&cluster)),
            3 | 4 => match frozen.take() {
                Some(agent) => cluster.agent(agent).signal(Signal::SIGCONT),
                None => cluster.agent(*frozen.insert(agent)).signal(Signal::SIGSTOP),
            },
            5 if frozen != Some(agent) => cluster.start_agent(agent),
            6 if cluster.coordinator.is_some() => cluster.kill_coordinator(),
            _ if cluster.coordinator.is_none() => cluster.start_coordinator(&[]),
            _ => {}
        }
        // Members cannot be asked at one instant. Those that give one answer twice gave it between the two rounds.
        let ask_all = || {
            Vec::from_iter((0..AGENTS).filter(|&at| frozen != Some(at)).map(|at| current_plan(&cluster, at)))
        };
        for _ in 0..random.random_range(1..12) {
            let steady = ask_all().into_iter().zip(ask_all()).filter(|(first, second)| first == second);
            let plans: BTreeSet<_> = steady.filter_map(|(plan, _)| plan).collect();
            assert!(plans.len() <= 1, "{plans:?} are current together");
            sleep(Duration::from_millis(30));
        }
    }
    drop(orders);
    frozen.into_iter().for_each(|agent| cluster.agent(agent).signal(Signal::SIGCONT));
    cluster.start_coordinator(&[]);
    for agent in 0..AGENTS {
        let roster = || cluster.run(&["status", &cluster.front_door.address, "--json"]).json();
        eventually("it is back", || roster()["members"][agent]["connected"] == true);
    }
    let mut healed = cluster.network.clone();
    healed.settings.deadline = None;
    let run = cluster.next_run(Some(&healed)).json()["run"].as_u64().unwrap();
    await_current(&cluster, 0..AGENTS, run);
    cluster.check_plan_without(run, &[]);
}
