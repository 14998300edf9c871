//! Seeded schedules of faults. `HAGGLE_SEED=N` replays one, and `HAGGLE_SCHEDULES=N` runs more.

use haggle_model::Method;
use haggle_negotiation::{Body, Frame, Output, Reason};
use rand::Rng;

use crate::invariants::Watch;
use crate::problems::{Case, mixed};
use crate::support::simulator::{Conditions, Simulator};

/// Each problem meets this many schedules.
const SCHEDULES_A_PROBLEM: u64 = 5;
/// No agent has more messages unconfirmed on one link.
const MOST_UNCONFIRMED: u64 = 16;

/// Names the seed of a schedule that fails.
pub struct Seed(pub u64);

impl Drop for Seed {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the seed was {0}; replay it with HAGGLE_SEED={0}", self.0);
        }
    }
}

pub fn seeds(count: u64) -> impl Iterator<Item = Seed> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().expect("a number"));
    let all = 0..number("HAGGLE_SCHEDULES").unwrap_or(count);
    number("HAGGLE_SEED").map_or(all, |seed| seed..seed + 1).map(Seed)
}

pub fn rough(seed: u64) -> Conditions {
    Conditions {
        seed,
        latency: (100, 200 << (seed % 8)),
        sloth: 300 * (seed % 3),
        secrets: true,
        counts_work: false,
    }
}

/// A network under attack by chance.
struct Storm {
    network: Simulator,
    watch: Watch,
    /// The chance of a fault in each turn.
    rate: f64,
    has_crashes: bool,
    /// Frames of the past, with their receiver and its link.
    archive: Vec<(usize, usize, Frame)>,
    /// Links that have lost a frame, which a driver would notice and open again.
    lossy: Vec<(usize, usize)>,
}

impl Storm {
    fn pick(&mut self, count: usize) -> usize {
        self.network.random.random_range(0..count)
    }

    fn chance(&mut self, chance: f64) -> bool {
        self.network.random.random_bool(chance.min(1.0))
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        self.network.problem.network.graph.edges().collect()
    }

    /// One turn, which may go wrong. False if nothing is left to happen.
    fn turn(&mut self) -> bool {
        let Some((agent, mut output)) = self.network.next_turn() else { return false };
        self.check_queues(agent, &output);
        for (link, frame) in &output.send {
            if self.rate > 0.0 && self.chance(0.05) {
                let receiver = self.network.neighbours(agent)[*link];
                self.archive.push((receiver, self.network.link(receiver, agent), frame.clone()));
            }
        }
        // Turns that write to the disk are rare, and the ones that matter.
        let odds = if output.store.is_some() { (self.rate * 8.0).min(0.02) } else { self.rate / 8.0 };
        let crashes = self.has_crashes && self.chance(odds);
        if crashes {
            let sent = self.pick(output.send.len() + 1);
            output.send.truncate(sent);
            if self.chance(0.3) {
                output = Output::default();
            }
        } else if !output.send.is_empty() && self.chance(self.rate / 4.0) {
            let lost = self.pick(output.send.len());
            self.lossy.push((agent, self.network.neighbours(agent)[output.send.remove(lost).0]));
        }
        self.network.carry_out(agent, output);
        if crashes {
            self.network.crash(agent);
        }
        self.watch.check(&self.network, agent);
        true
    }

    fn check_queues(&self, agent: usize, output: &Output) {
        for link in 0..self.network.neighbours(agent).len() {
            let newest = output.send.iter().map(|(_, frame)| frame.epoch).max();
            let sequences = output.send.iter().filter_map(|(on, frame)| match frame.body {
                Body::Data { sequence, .. } if *on == link && Some(frame.epoch) == newest => Some(sequence),
                _ => None,
            });
            let spread = sequences.clone().max().unwrap_or(0) - sequences.min().unwrap_or(0);
            assert!(spread < MOST_UNCONFIRMED, "agent {agent} keeps {spread} messages for one neighbour");
            let queued = self.network.nodes[agent].ends[link].queued;
            assert!(queued < 200, "{queued} frames wait for agent {agent}");
        }
    }

    fn strike(&mut self) {
        let count = self.network.nodes.len();
        let agent = self.pick(count);
        match self.pick(10) {
            0 | 1 if self.has_crashes => self.network.crash(agent),
            2 if self.has_crashes && self.chance(0.5) => {
                (0..count).for_each(|agent| self.network.crash(agent))
            }
            3 => self.network.freeze(agent),
            4 | 5 => {
                let sides: Vec<bool> = (0..count).map(|_| self.chance(0.5)).collect();
                for (one, other) in self.edges().into_iter().filter(|edge| sides[edge.0] != sides[edge.1]) {
                    self.network.cut(one, other);
                }
            }
            _ if !self.archive.is_empty() => {
                let recent = if self.chance(0.5) { self.archive.len().min(3) } else { self.archive.len() };
                let age = self.pick(recent);
                let (receiver, link, frame) = self.archive[self.archive.len() - 1 - age].clone();
                self.network.deliver(receiver, link, frame);
            }
            _ => {}
        }
    }

    /// Mends each thing that is broken with this chance.
    fn mend(&mut self, chance: f64) {
        for agent in 0..self.network.nodes.len() {
            if self.chance(chance) {
                self.network.thaw(agent);
                self.network.start(agent, None);
            }
        }
        if self.chance(chance) {
            std::mem::take(&mut self.lossy).into_iter().for_each(|(one, other)| self.network.cut(one, other));
        }
        for (one, other) in self.edges() {
            if self.chance(chance) {
                self.network.open(one, other);
            }
        }
    }
}

/// Runs one schedule on a problem that takes `turns` without faults, heals, and demands a plan.
fn weather(case: &Case, turns: usize, seed: u64, has_crashes: bool) -> Simulator {
    let (network, watch) = (Simulator::new(&case.problem, rough(seed)), Watch::new(case));
    let mut storm = Storm { network, watch, rate: 0.0, has_crashes, archive: Vec::new(), lossy: Vec::new() };
    let (faults, calm) = (2 + storm.pick(25), storm.pick(2) * storm.pick(turns));
    for turn in 0..calm + 1 + storm.pick(3 * turns) {
        storm.rate = if turn < calm { 0.0 } else { (faults as f64 / turns as f64).min(0.1) };
        let is_stuck = !storm.turn();
        if storm.chance(storm.rate) {
            storm.strike();
        }
        if is_stuck || storm.chance(0.02) {
            storm.mend(0.5);
        }
    }
    storm.rate = 0.0;
    storm.mend(1.0);
    if has_crashes && seed % 10 == 9 {
        let agent = storm.pick(case.problem.models.len());
        // Whoever is asked to stop has a plan to show, so the run must still end with one.
        if storm.network.agent(agent).plan().is_some() {
            storm.network.nodes[agent].interrupt.request(Reason::TimeLimit);
        }
    }
    assert!((0..100 * turns + 100_000).any(|_| !storm.turn()), "the healed network never ends");
    storm.watch.check_end(&storm.network);
    assert_eq!(storm.network.refusals, [], "an honest frame was refused");
    storm.network
}

/// Calls `check` with the network after each schedule, and with the one that had no faults.
fn each_schedule(method: Method, count: u64, has_crashes: bool, check: impl Fn(&Simulator, &Simulator)) {
    let mut known: Option<(u64, Case, Simulator, usize)> = None;
    for seed in seeds(count) {
        let number = seed.0 / SCHEDULES_A_PROBLEM;
        let (_, case, calm, turns) = known.take_if(|known| known.0 == number).unwrap_or_else(|| {
            let case = mixed(number, method);
            let mut calm = Simulator::new(&case.problem, Conditions::STEADY);
            let turns = calm.run();
            (number, case, calm, turns)
        });
        check(&weather(&case, turns, seed.0, has_crashes), &calm);
        known = Some((number, case, calm, turns));
    }
}

fn survives_crashes(method: Method) {
    let restarted = std::cell::Cell::new(0);
    each_schedule(method, 600, true, |network, _| {
        restarted.set(restarted.get() + u32::from(network.agent(0).local().epoch > 1));
    });
    let is_whole_suite = seeds(600).count() >= 600;
    assert!(!is_whole_suite || restarted.get() > 300, "only {} schedules restarted a run", restarted.get());
}

#[test]
fn the_default_method_survives_crashes() {
    survives_crashes(Method::Auto);
}

#[test]
fn the_papers_method_survives_crashes() {
    survives_crashes(Method::Paper);
}

#[test]
fn without_crashes_faults_do_not_change_the_plan() {
    for method in [Method::Auto, Method::Paper] {
        each_schedule(method, 100, false, |network, calm| {
            assert_eq!(network.joined_plan(), calm.joined_plan());
            let (summary, expected) = (network.summary(), calm.summary());
            assert_eq!((summary.bound, summary.rounds), (expected.bound, expected.rounds));
        });
    }
}

#[test]
fn a_member_that_keeps_crashing_ends_the_run_and_does_not_hold_it_for_ever() {
    let mut network =
        Simulator::new(&haggle_model::generate::Fleet::new(2, 1).problem().unwrap(), Conditions::STEADY);
    let has_ended = (0..5000).any(|_| {
        (0..6).for_each(|_| _ = network.step());
        network.crash(1);
        network.start(1, None);
        network.open(0, 1);
        network.summary().status != haggle_negotiation::Status::Running
    });
    assert!(
        has_ended && network.summary().detail.as_ref().unwrap().contains("too many restarts"),
        "{:?}",
        network.summary()
    );
}
