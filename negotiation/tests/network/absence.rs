//! Agents that freeze, or stay away for good.

use haggle_model::Method;
use haggle_negotiation::{Negotiator, Reason, Status};
use rand::Rng;

use crate::faults::{rough, seeds};
use crate::invariants::Watch;
use crate::problems::{Case, choices, with_topology};
use crate::support::simulator::Simulator;

/// A ring of five, stopped at a random turn of its run.
fn under_way(seed: u64) -> (Simulator, Watch) {
    let Case { problem, optimum } = choices(5, seed);
    let mut case = Case { problem: with_topology(problem, "ring"), optimum };
    let settings = &mut case.problem.network.settings;
    (settings.method, settings.rounds) = ([Method::Auto, Method::Paper][seed as usize % 2], Some(30));
    let (mut network, mut watch) = (Simulator::new(&case.problem, rough(seed)), Watch::new(&case));
    let turns = Simulator::new(&case.problem, rough(seed)).run().min(1500);
    let turns = network.random.random_range(0..turns);
    run_watched(&mut network, &mut watch, turns);
    (network, watch)
}

fn run_watched(network: &mut Simulator, watch: &mut Watch, most_turns: usize) {
    for _ in 0..most_turns {
        let Some(agent) = network.step() else { return };
        watch.check(network, agent);
    }
}

fn give_up(network: &mut Simulator, agent: usize, missing: usize) {
    network.nodes[agent].negotiator.as_mut().unwrap().abandon(vec![format!("agent{missing}")]);
    network.wake(agent);
}

fn assert_one_result(network: &Simulator, agents: &[usize]) {
    let first = network.agent(agents[0]).summary();
    for summary in agents.iter().map(|&agent| network.agent(agent).summary()) {
        assert_ne!(summary.status, Status::Running);
        assert_eq!((summary.status, &summary.plan), (first.status, &first.plan));
        assert_eq!(summary.status == Status::Unknown, summary.plan.is_none());
    }
}

#[test]
fn a_frozen_agent_makes_no_queue_grow() {
    for seed in seeds(30) {
        let (mut network, mut watch) = under_way(seed.0);
        network.freeze(2);
        run_watched(&mut network, &mut watch, 10_000);
        assert!(network.step().is_none(), "the others must come to wait");
        assert!(network.nodes[2].ends.iter().all(|end| end.queued <= 6));
        network.thaw(2);
        run_watched(&mut network, &mut watch, 1_000_000);
        watch.check_end(&network);
    }
}

#[test]
fn the_others_name_a_missing_agent_and_end_with_one_plan() {
    for seed in seeds(100) {
        let (mut network, mut watch) = under_way(seed.0);
        let missing = seed.0 as usize % 5;
        network.crash(missing);
        run_watched(&mut network, &mut watch, 10_000);
        for neighbour in network.neighbours(missing).to_vec() {
            give_up(&mut network, neighbour, missing);
        }
        run_watched(&mut network, &mut watch, 10_000);
        let others: Vec<usize> = (0..5).filter(|&agent| agent != missing).collect();
        assert_one_result(&network, &others);
        for summary in others.iter().map(|&agent| network.agent(agent).summary()) {
            // It may have gone only after its last part in the run.
            if summary.reason == Some(Reason::AgentMissing) {
                assert_eq!(summary.missing, [format!("agent{missing}")]);
                assert!(summary.detail.as_ref().unwrap().contains(&summary.missing[0]));
            } else {
                assert!(summary.plan.is_some());
            }
        }

        network.start(missing, None);
        network
            .neighbours(missing)
            .to_vec()
            .into_iter()
            .for_each(|neighbour| network.open(missing, neighbour));
        run_watched(&mut network, &mut watch, 10_000);
        assert_one_result(&network, &[0, 1, 2, 3, 4]);
    }
}

#[test]
fn the_sides_of_a_partition_that_both_gave_up_come_to_one_plan() {
    for seed in seeds(100) {
        let (mut network, mut watch) = under_way(seed.0);
        let cut = [(1, 2), (4, 0)];
        cut.into_iter().for_each(|(one, other)| network.cut(one, other));
        run_watched(&mut network, &mut watch, 10_000);
        for (one, other) in cut {
            give_up(&mut network, one, other);
            give_up(&mut network, other, one);
        }
        run_watched(&mut network, &mut watch, 10_000);
        assert_one_result(&network, &[0, 1]);
        assert_one_result(&network, &[2, 3, 4]);
        cut.into_iter().for_each(|(one, other)| network.open(one, other));
        run_watched(&mut network, &mut watch, 10_000);
        assert!(network.step().is_none(), "word of the end must not circle for ever");
        assert_one_result(&network, &[0, 1, 2, 3, 4]);
    }
}

#[test]
fn agents_that_are_cut_short_apart_can_all_settle_on_the_latest_plan() {
    for seed in seeds(100) {
        let (mut network, mut watch) = under_way(seed.0);
        (0..5).for_each(|agent| network.cut(agent, (agent + 1) % 5));
        let mut tell_all = |network: &mut Simulator, tell: &dyn Fn(&mut Negotiator)| {
            for agent in 0..5 {
                tell(network.nodes[agent].negotiator.as_mut().unwrap());
                network.wake(agent);
            }
            run_watched(network, &mut watch, 10_000);
        };
        tell_all(&mut network, &|agent| agent.cut_short(Vec::new()));
        let number = |network: &Simulator, agent| network.agent(agent).plan().map(|plan| plan.totals.number);
        let latest = (0..5).map(|agent| number(&network, agent)).max().flatten();
        tell_all(&mut network, &|agent| agent.settle_on(latest.unwrap_or_default()));
        assert!((0..5).all(|agent| number(&network, agent) == latest));
    }
}
