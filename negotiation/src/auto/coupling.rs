//! Price steps that know how the resources move together.
//!
//! Near the optimum the agents on the move are about as many as the resources, and each shifts several
//! resources at once. Some mixes of prices then hardly move anyone, and a step for each price on its
//! own would take hundreds of rounds to settle them.

use haggle_solver::dot;

use crate::survey::Survey;

/// Each round sums a term for every pair of resources, and every agent solves for the step.
pub(super) const MOST_RESOURCES: usize = 24;
/// A step is found by at most so many sweeps of successive over-relaxation, with this factor.
const MOST_SWEEPS: usize = 16;
const RELAXATION: f64 = 1.5;
/// The share of the mean that a round leaves as it was.
const MEMORY: f64 = 0.7;
/// The estimate is this many times the average of the mean and the last round, since too low a one is unstable.
const CAUTION: f64 = 1.4;
/// Every price is taken to move this much of an agent, which limits the step where nobody moves.
const LEAST_MOVERS: f64 = 0.05;

/// Where one resource stands before a step, in the survey's scales and for an agility of 1.
pub(super) struct Standing {
    pub price: f64,
    /// The least and the greatest price allowed.
    pub range: (f64, f64),
    /// The total less the lower limit, and less the upper.
    pub above: (f64, f64),
}

/// By how much each total falls when each price rises, in the survey's scales and for an agility of 1.
#[derive(Clone, Debug)]
pub(super) struct Coupling {
    /// Row by row: the mean over the last rounds, and the cautious estimate that steps are taken by.
    mean: Vec<f64>,
    estimate: Vec<f64>,
    size: usize,
}

impl Coupling {
    /// Starts from what each price's own step assumes.
    pub fn new(movers: &[f64]) -> Self {
        let size = movers.len();
        let entry = |place: usize| if place / size == place % size { movers[place / size] } else { 0.0 };
        let mean: Vec<f64> = (0..size * size).map(entry).collect();
        Self { estimate: mean.clone(), mean, size }
    }

    /// The lower triangle of the projection on this agent's move, whose length does not matter.
    pub fn own_terms(survey: &Survey, before: &[f64], after: &[f64]) -> Vec<f64> {
        let moved: Vec<f64> =
            (0..before.len()).map(|s| (after[s] - before[s]) / survey.usage_scales[s]).collect();
        let squared: f64 =
            moved.iter().zip(&survey.own_sizes).map(|(moved, size)| moved * moved / size).sum();
        let factor = if squared > 1e-24 { 1.0 / squared } else { 0.0 };
        triangle(moved.len()).map(|(s, t)| factor * moved[s] * moved[t]).collect()
    }

    /// Takes the sums of those terms.
    pub fn observe(&mut self, sums: &[f64]) {
        for ((s, t), &seen) in triangle(self.size).zip(sums) {
            let mean = MEMORY * self.mean[s * self.size + t] + (1.0 - MEMORY) * seen;
            let estimate = CAUTION * mean.midpoint(seen) + if s == t { LEAST_MOVERS } else { 0.0 };
            for place in [s * self.size + t, t * self.size + s] {
                (self.mean[place], self.estimate[place]) = (mean, estimate);
            }
        }
    }

    /// The squared length of a change of prices, by how far it moves the agents.
    pub fn squared_length(&self, change: &[f64]) -> f64 {
        self.estimate.chunks(self.size).zip(change).map(|(row, part)| part * dot(row, change)).sum()
    }

    /// The change of prices after which each total would be within its limits, and at the one that its price presses against.
    pub fn step(&self, standings: &[Standing]) -> Vec<f64> {
        let mut change = vec![0.0; self.size];
        for _ in 0..MOST_SWEEPS {
            let (mut revised, mut length) = (0.0, 0.0);
            for (s, (row, standing)) in self.estimate.chunks(self.size).zip(standings).enumerate() {
                let Standing { price, range, above } = *standing;
                let (own, step) = (row[s] / RELAXATION, RELAXATION / row[s]);
                let shift = own * (price + change[s]) - dot(row, &change);
                let next = step * ((above.1 + shift).max(0.0) + (above.0 + shift).min(0.0));
                let before = std::mem::replace(&mut change[s], next.max(range.0).min(range.1) - price);
                (revised, length) = (revised + (change[s] - before).abs(), length + change[s].abs());
            }
            if revised <= 0.02 * length {
                break;
            }
        }
        change
    }
}

fn triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|s| (0..=s).map(move |t| (s, t)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn step(prices: [f64; 2], excesses: [f64; 2]) -> Vec<f64> {
        let coupling = Coupling { mean: Vec::new(), estimate: vec![2.0, 1.0, 1.0, 2.0], size: 2 };
        let standing = |s: usize| Standing {
            price: prices[s],
            range: (0.0, f64::MAX),
            above: (f64::INFINITY, excesses[s]),
        };
        coupling.step(&[0, 1].map(standing))
    }

    #[test]
    fn a_step_clears_both_excesses_at_once() {
        // 2·2 − 1 = 3 and 2 − 2·1 = 0.
        let change = step([5.0, 5.0], [3.0, 0.0]);
        assert!((change[0] - 2.0).abs() < 0.05 && (change[1] + 1.0).abs() < 0.05, "{change:?}");
    }

    #[test]
    fn a_price_at_zero_stays_there_and_the_other_does_the_work() {
        let change = step([5.0, 0.0], [3.0, 0.0]);
        assert!((change[0] - 1.5).abs() < 0.05 && change[1] == 0.0, "{change:?}");
    }
}
