//! Robots that pick up loads and deliver them: a vehicle routing problem with one agent for each vehicle.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Builder, at_least, at_most, check_size, exactly, names};
use crate::error::{Result, refuse};
use crate::{AgentModel, Kind, Problem, Resource, Sense};

/// The side of the square floor, in metres.
const FLOOR: f64 = 100.0;
/// The weights of loads, in kg. Every robot can carry any one load, so every problem has a plan.
const WEIGHTS: (u32, u32) = (10, 30);
const CAPACITIES: (u32, u32) = (WEIGHTS.1, 2 * WEIGHTS.1);
/// A robot has a binary for each pair of stops, so this keeps a problem within about a gigabyte.
const MOST_LEGS: usize = 2_000_000;

/// Each robot leaves its dock, takes some loads from their pickups to their deliveries within its capacity,
/// and returns. Each load is a resource, which at least one robot must carry. The cost is the energy for the way.
///
/// Big-M rows keep a tour's order and weight, so the LP relaxation is weak and a robot's own MILP is hard.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Robots {
    pub robots: usize,
    /// Default 4.
    pub loads: usize,
    pub seed: u64,
}

/// A place on a tour.
#[derive(Clone, Copy)]
struct Stop {
    position: [f64; 2],
    /// What the robot takes on there: positive at a pickup, negative at a delivery, and 0 at its dock.
    weight: f64,
}

impl Stop {
    fn random(weight: f64, random: &mut ChaCha8Rng) -> Self {
        Self { position: [0; 2].map(|_| random.random_range(0.0..FLOOR)), weight }
    }

    fn distance_to(&self, other: &Self) -> f64 {
        let [across, along] = [0, 1].map(|axis| self.position[axis] - other.position[axis]);
        (across * across + along * along).sqrt()
    }
}

impl Robots {
    pub fn new(robots: usize, seed: u64) -> Self {
        Self { robots, loads: 4, seed }
    }

    pub fn problem(&self) -> Result<Problem> {
        check_size(self.robots, self.loads)?;
        let Self { robots, loads, .. } = *self;
        if (2 * loads + 1).saturating_pow(2).saturating_mul(robots) > MOST_LEGS {
            refuse!(
                "{robots} robots with {loads} loads have over {MOST_LEGS} legs to choose from; ask for fewer"
            );
        }
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let mut stops = Vec::new();
        for _ in 0..loads {
            let weight = f64::from(random.random_range(WEIGHTS.0..=WEIGHTS.1));
            stops.extend([weight, -weight].map(|weight| Stop::random(weight, &mut random)));
        }
        let models = (1..=robots).map(|robot| self.robot(robot, &stops, &mut random)).collect();
        let carried = |name| Resource { name, lower: 1.0, upper: f64::INFINITY };
        let resources = names("load", loads).into_iter().map(carried).collect();
        Problem::new(Sense::Minimize, resources, names("robot", robots), models)
    }

    /// Stop 0 is the dock. Load k, from 1, is picked up at stop 2k − 1 and delivered at stop 2k.
    fn robot(&self, robot: usize, of_loads: &[Stop], random: &mut ChaCha8Rng) -> AgentModel {
        let stops = [&[Stop::random(0.0, random)], of_loads].concat();
        let capacity = f64::from(random.random_range(CAPACITIES.0..=CAPACITIES.1));
        let per_metre = random.random_range(0.8..1.2);
        let (last, name) = (of_loads.len() as f64, |what: &str, at: usize| format!("{what}{robot}_{at}"));

        let mut builder = Builder::new(self.loads);
        let mut binary = |name, cost| builder.variable(name, cost, (0.0, 1.0), Kind::Integer);
        let goes_out = binary(format!("out{robot}"), 0.0);
        let carries: Vec<usize> = (1..=self.loads).map(|load| binary(name("carry", load), 0.0)).collect();
        let pairs = (0..stops.len()).flat_map(|from| (0..stops.len()).map(move |to| (from, to)));
        let leg = |(from, to): (usize, usize)| {
            let energy = per_metre * stops[from].distance_to(&stops[to]);
            (from, to, binary(format!("go{robot}_{from}_{to}"), energy))
        };
        let legs: Vec<_> = pairs.filter(|(from, to)| from != to).map(leg).collect();
        // For each stop but the dock: its place in the tour, and the weight on board after it.
        let mut places = Vec::new();
        let mut weights = Vec::new();
        for (at, stop) in (1..).zip(of_loads) {
            let on_board = (stop.weight.max(0.0), capacity + stop.weight.min(0.0));
            places.push(builder.variable(name("place", at), 0.0, (1.0, last), Kind::Continuous));
            weights.push(builder.variable(name("kg", at), 0.0, on_board, Kind::Continuous));
        }

        for at in 0..stops.len() {
            let visits = [(if at == 0 { goes_out } else { carries[(at - 1) / 2] }, -1.0)];
            let leaving = legs.iter().filter(|leg| leg.0 == at).map(|leg| (leg.2, 1.0));
            let arriving = legs.iter().filter(|leg| leg.1 == at).map(|leg| (leg.2, 1.0));
            builder.row(name("leave", at), exactly(0.0), leaving.chain(visits).collect());
            builder.row(name("arrive", at), exactly(0.0), arriving.chain(visits).collect());
        }
        for &(from, to, goes) in legs.iter().filter(|leg| leg.0 > 0 && leg.1 > 0) {
            // If the robot takes this leg, `of` rises along it by at least `rise`.
            let mut rises = |what: &str, of: &[usize], rise: f64, big: f64| {
                let terms = vec![(of[from - 1], 1.0), (of[to - 1], -1.0), (goes, big)];
                builder.row(format!("{what}{robot}_{from}_{to}"), at_most(big - rise), terms);
            };
            rises("order", &places, 1.0, last);
            rises("weigh", &weights, stops[to].weight, capacity);
        }
        for (load, &carries) in carries.iter().enumerate() {
            let terms = vec![(places[2 * load + 1], 1.0), (places[2 * load], -1.0)];
            builder.row(name("first", load + 1), at_least(1.0), terms);
            builder.uses(load, carries, 1.0);
        }
        builder.0
    }
}
