//! One agent's answers: its best response to the prices, each offset by its own *taste*.
//!
//! Tastes are drawn once. They make the totals vary smoothly with the prices, so the rounds steer the very plan that
//! is checked, and nothing is left to round. The *temperature* is their size.
//!
//! Prices and amounts here are *oriented*: a lower limit is an upper limit on the usage negated.

use haggle_model::Resource;
use haggle_solver::{Effort, Point};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::agent::Agent;

/// The mean of a Gumbel variable.
const EULER: f64 = 0.577_215_664_901_532_9;

/// 1 for an upper limit, and −1 for a lower one.
pub(super) fn orientation(resource: &Resource) -> f64 {
    if resource.upper.is_finite() { 1.0 } else { -1.0 }
}

/// Turns amounts or prices from the model's sense to the oriented one, and back.
pub(super) fn oriented(resources: &[Resource], numbers: &[f64]) -> Vec<f64> {
    resources.iter().zip(numbers).map(|(resource, number)| orientation(resource) * number + 0.0).collect()
}

pub(super) struct Responder {
    tastes: Vec<f64>,
    /// The latest answer. None if the agent has never found a point.
    pub point: Option<Point>,
}

impl Responder {
    /// Starts from the agent's cheapest point. The same `key` gives the same tastes, also after a restart.
    pub fn new(agent: &mut Agent, key: [u8; 32]) -> Self {
        let (count, mut random) = (agent.resources().len(), ChaCha8Rng::from_seed(key));
        // Under Gumbel tastes, the use of a resource falls by the factor e for each temperature that its price rises.
        let taste = |_| libm::log(-libm::log(random.random::<f64>().max(f64::MIN_POSITIVE))) + EULER;
        let mut responder = Self { tastes: (0..count).map(taste).collect(), point: None };
        responder.respond(agent, &vec![0.0; count], 0.0);
        if responder.point.is_none() {
            let any = agent.set.respond(0.0, &vec![0.0; count], Effort::EXACT);
            agent.note_emptiness(any.is_empty());
            responder.point = any.point;
        }
        responder
    }

    /// Keeps the last point where the agent finds none.
    pub fn respond(&mut self, agent: &mut Agent, prices: &[f64], temperature: f64) {
        let felt: Vec<f64> =
            prices.iter().zip(&self.tastes).map(|(price, taste)| price + temperature * taste).collect();
        let felt = oriented(agent.resources(), &felt);
        let found = agent.set.respond(1.0, &felt, Effort::nodes(0)).point;
        let known = [self.point.take(), found].into_iter().flatten();
        self.point = known.min_by(|a, b| a.priced(&felt).total_cmp(&b.priced(&felt)));
    }

    pub fn usage(&self, agent: &Agent) -> Vec<f64> {
        let used = self.point.as_ref().map(|point| oriented(agent.resources(), &point.usage));
        used.unwrap_or_else(|| vec![0.0; self.tastes.len()])
    }
}
