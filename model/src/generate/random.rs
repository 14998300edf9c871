//! The random family of Camisa, Notarnicola and Notarstefano (CDC 2018).

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Builder, at_most, check_size, names};
use crate::error::{Result, refuse};
use crate::{AgentModel, Kind, Problem, Resource, Sense, number};

/// How the paper's description is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reading {
    /// Costs and usage are both non-negative, so every agent's lowest point is optimal and no limit binds.
    Printed,
    /// Costs are negated, so that limits bind.
    Negated,
    /// Costs are negated, and usage lies in [-1, 1], so that the restriction is positive too.
    Signed,
}

/// Each agent has one integer and one continuous variable in [-60, 60], and six rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Random {
    pub reading: Reading,
    pub agents: usize,
    /// Default 10.
    pub resources: usize,
    /// The range of each resource's limit. Default -6 to -5 for each agent.
    pub limits: (f64, f64),
    pub seed: u64,
}

impl Random {
    pub fn new(reading: Reading, agents: usize, seed: u64) -> Self {
        Self { reading, agents, resources: 10, limits: (-6.0 * agents as f64, -5.0 * agents as f64), seed }
    }

    pub fn problem(&self) -> Result<Problem> {
        check_size(self.agents, self.resources)?;
        let (least, most) = self.limits;
        if least > most || [least, most].iter().any(|&limit| !number::as_bound(limit).is_finite()) {
            refuse!("the limits range from {least} to {most}; give two finite numbers, the smaller first");
        }
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let models = (1..=self.agents).map(|agent| self.agent(agent, &mut random)).collect();
        let resource =
            |name| Resource { name, lower: f64::NEG_INFINITY, upper: random.random_range(least..=most) };
        let resources = names("resource", self.resources).into_iter().map(resource).collect();
        Problem::new(Sense::Minimize, resources, names("agent", self.agents), models)
    }

    fn agent(&self, agent: usize, random: &mut ChaCha8Rng) -> AgentModel {
        let sign = if self.reading == Reading::Printed { 1.0 } else { -1.0 };
        let least_usage = if self.reading == Reading::Signed { -1.0 } else { 0.0 };
        let mut builder = Builder::new(self.resources);
        let mut costs = [0.0; 2];
        for row in 1..=6 {
            let entries: [f64; 2] = random.random();
            let (limit, weight) = (random.random_range(0.0..40.0), random.random_range(0.0..5.0));
            costs = [0, 1].map(|column| costs[column] + sign * weight * entries[column]);
            builder.row(format!("own{agent}_{row}"), at_most(limit), (0..).zip(entries).collect());
        }
        for (letter, cost, kind) in [("z", costs[0], Kind::Integer), ("x", costs[1], Kind::Continuous)] {
            let column = builder.variable(format!("{letter}{agent}"), cost, (-60.0, 60.0), kind);
            for resource in 0..self.resources {
                builder.uses(resource, column, random.random_range(least_usage..1.0));
            }
        }
        builder.0
    }
}
