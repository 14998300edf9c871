//! Seeded schedules of a standing network: members leave, return, are cut off and change their models.

use std::collections::HashSet;

use haggle_model::regroup::{Party, graph_among};
use haggle_model::{Method, Network, Problem, Row};
use haggle_negotiation::quorum::{Course, Outage, Ruling, Standing, review, terms_without};
use haggle_negotiation::{Status, WarmStart};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::faults::{rough, seeds};
use crate::invariants::Watch;
use crate::problems::{Case, choices};
use crate::support::central;
use crate::support::simulator::Simulator;

const RUNS: usize = 2;

/// What can be wrong with a member during one run.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    NeverStarts,
    EmptySet,
    Dies,
    Freezes,
    /// All such members are on the far side of one partition.
    CutOff,
}

fn is_silent(fault: Option<Fault>) -> bool {
    matches!(fault, Some(Fault::NeverStarts | Fault::Dies | Fault::Freezes))
}

struct Story {
    problem: Problem,
    random: ChaCha8Rng,
    /// What each member has kept of its last plan.
    warm: Vec<WarmStart>,
}

impl Story {
    fn new(seed: u64) -> Self {
        let mut problem = choices(3 + seed as usize % 3, seed).problem;
        let Network { agents, resources, settings, .. } = &mut problem.network;
        settings.method = if seed % 4 == 3 { Method::Paper } else { Method::Auto };
        (settings.quorum, settings.rounds, settings.gap) = (Some(agents.len() / 2 + 1), Some(30), 0.05);
        let reserve = resources.iter().map(|resource| (resource.name.clone(), resource.limit().signum()));
        settings.reserves = agents.iter().map(|agent| (agent.clone(), reserve.clone().collect())).collect();
        Self {
            warm: vec![WarmStart::default(); agents.len()],
            problem,
            random: ChaCha8Rng::seed_from_u64(seed),
        }
    }

    /// What the coordinator hands out to the members that are `present`.
    fn among(&self, present: &[usize], faults: &[Option<Fault>]) -> Problem {
        let whole = &self.problem.network;
        let absent = (0..whole.agents.len()).filter(|member| !present.contains(member));
        let terms =
            terms_without(whole, &absent.map(|member| &*whole.agents[member]).collect::<HashSet<_>>());
        let parties: Vec<_> =
            present.iter().map(|&at| Party { members: vec![at], is_outbound_only: false }).collect();
        let graph = graph_among(&whole.graph, &whole.agents, &parties, 1).unwrap();
        let model = |&member: &usize| {
            let mut model = self.problem.models[member].clone();
            if faults[member] == Some(Fault::EmptySet) {
                model.model.rows.push(Row {
                    name: "never".into(),
                    lower: 2.0,
                    upper: 2.0,
                    terms: vec![(0, 1.0)],
                });
            }
            model
        };
        let network = Network { agents: terms.agents, resources: terms.resources, graph, ..whole.clone() };
        Problem { network, models: present.iter().map(model).collect() }
    }

    /// One attempt, until nothing more happens in it.
    fn attempt(&mut self, present: &[usize], faults: &[Option<Fault>]) -> Simulator {
        let problem = self.among(present, faults);
        let mut watch = central::optimum(&problem.to_model())
            .map(|optimum| Watch::new(&Case { problem: problem.clone(), optimum }));
        let warm = present.iter().map(|&member| self.warm[member].clone()).collect();
        let mut network = Simulator::warm(&problem, rough(self.random.random()), warm);
        let with = |fault| (0..present.len()).filter(move |&at| faults[present[at]] == Some(fault));
        with(Fault::NeverStarts).for_each(|agent| network.crash(agent));
        let strike = self.random.random_range(0..400);
        for turn in 0.. {
            if turn == strike {
                with(Fault::Dies).for_each(|agent| network.crash(agent));
                with(Fault::Freezes).for_each(|agent| network.freeze(agent));
                let far: Vec<usize> = with(Fault::CutOff).collect();
                let crossing =
                    problem.network.graph.edges().filter(|(a, b)| far.contains(a) != far.contains(b));
                crossing.for_each(|(one, other)| network.cut(one, other));
            }
            match network.step() {
                Some(agent) => watch.iter_mut().for_each(|watch| watch.check(&network, agent)),
                None if turn < strike => {}
                None => break,
            }
            assert!(turn < 1_000_000, "the attempt does not end");
        }
        network
    }

    /// What the coordinator hears once the absence limit has passed.
    fn ruling(network: &Simulator, present: &[usize], faults: &[Option<Fault>]) -> Ruling {
        let terms = &network.problem.network;
        let limit = terms.settings.absence_limit;
        let is_silent = |at: usize| is_silent(faults[present[at]]);
        let standing = |at: usize| match is_silent(at) {
            true => Standing { silence: limit, ..Standing::default() },
            false => Standing {
                objection: network.agent(at).has_empty_set().then_some("its set is empty"),
                course: Course::of(network.agent(at).summary()),
                ..Standing::default()
            },
        };
        let is_down = |&(own, other): &(usize, usize)| {
            !is_silent(own)
                && (is_silent(other) || !network.nodes[own].ends[network.link(own, other)].is_open)
        };
        let links = terms.graph.edges().flat_map(|(one, other)| [(one, other), (other, one)]);
        let outages: Vec<_> =
            links.filter(is_down).map(|(own, neighbour)| Outage { own, neighbour, seconds: limit }).collect();
        review(terms, &(0..present.len()).map(standing).collect::<Vec<_>>(), &outages, limit)
    }

    /// Returns the members of the run's last attempt, and that attempt.
    fn run(&mut self, faults: &[Option<Fault>]) -> (Vec<usize>, Simulator) {
        let mut present: Vec<usize> = (0..faults.len()).collect();
        loop {
            let network = self.attempt(&present, faults);
            for (node, &member) in network.nodes.iter().zip(&present) {
                let Some(plan) = node.disk.as_ref().and_then(|disk| disk.agreed.as_ref()) else { continue };
                self.assert_reserves_are_free(&plan.totals.usage, faults.len() - present.len());
                let names = self.problem.models[member].model.variables.iter().map(|v| v.name.clone());
                self.warm[member] = WarmStart::default().with_plan(names.collect(), plan.values.clone());
            }
            match Self::ruling(&network, &present, faults) {
                Ruling::Wait if present.iter().all(|&member| is_silent(faults[member])) => {
                    return (present, network);
                }
                Ruling::Wait => panic!("everybody waits for ever: {faults:?}"),
                Ruling::Last => return (present, network),
                Ruling::LeaveOut(out) => out.iter().rev().for_each(|&(at, _)| _ = present.remove(at)),
            }
            assert!(2 * present.len() > faults.len(), "a minority goes on");
        }
    }

    fn assert_reserves_are_free(&self, usage: &[f64], absent: usize) {
        for (resource, used) in self.problem.network.resources.iter().zip(usage) {
            let total = used + absent as f64 * resource.limit().signum();
            assert!(resource.lower - 1e-4 <= total && total <= resource.upper + 1e-4, "a reserve is in use");
        }
    }

    fn draw_faults(&mut self) -> Vec<Option<Fault>> {
        const KINDS: [Fault; 5] =
            [Fault::NeverStarts, Fault::EmptySet, Fault::Dies, Fault::Freezes, Fault::CutOff];
        let mut draw =
            |_| self.random.random_bool(0.3).then(|| KINDS[self.random.random_range(0..KINDS.len())]);
        (0..self.warm.len()).map(&mut draw).collect()
    }
}

#[test]
fn a_quorum_plans_without_the_others_and_all_plan_together_once_they_are_back() {
    for seed in seeds(150) {
        let mut story = Story::new(seed.0);
        for _ in 0..RUNS {
            let faults = story.draw_faults();
            let (present, network) = story.run(&faults);
            let sound: Vec<usize> = (0..faults.len()).filter(|&member| faults[member].is_none()).collect();
            // A partition can split the sound members too, if it takes their hub.
            if 2 * sound.len() > faults.len() && !faults.contains(&Some(Fault::CutOff)) {
                let places = sound
                    .iter()
                    .map(|member| present.binary_search(member).expect("a sound member was left out"));
                let summaries: Vec<_> = places.map(|at| network.agent(at).summary()).collect();
                assert!(
                    summaries.iter().any(|summary| summary.status != Status::Running),
                    "no end: {faults:?}"
                );
                assert!(summaries.iter().all(|summary| summary.plan.is_some()), "no plan: {faults:?}");
            }
            let changed = story.random.random_range(0..faults.len());
            story.problem.models[changed].model.variables[2].cost *= story.random.random_range(0.5..2.0);
        }
        let healed = vec![None; story.warm.len()];
        let (present, network) = story.run(&healed);
        assert!(present.len() == healed.len() && network.has_ended());
        let sign = story.problem.network.sense.sign();
        let cost = |network: &Simulator| sign * network.summary().objective().expect("a plan");
        if story.problem.network.settings.method == Method::Auto {
            let (before, after) = (cost(&network), cost(&story.run(&healed).1));
            assert!(
                after <= before + 1e-9 * before.abs(),
                "solving again lost ground: {after} after {before}"
            );
        }
    }
}
