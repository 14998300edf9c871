//! The prices of the penalised LP by a dual subgradient method, which needs no description of conv(X):
//!
//! ```text
//! maximise q(μ) = min over x ∈ X of c·x + μ·(A·x − y)   subject to   μ ≥ 0,  Σ μₛ ≤ M
//! ```

use super::{Column, PenalisedLp, Relaxed};
use crate::{Effort, LocalSet, dot};

/// Steps in one estimate, beyond one for each resource. Few will do, as each estimate goes on from the last.
const STEPS: usize = 20;
/// The length of the first step, as a share of M. Longer ones forget the last estimate.
const FIRST_LENGTH: f64 = 0.1;

impl PenalisedLp {
    /// As [`Self::solve`], but an estimate, by projected subgradient steps from the last one. The value is
    /// the best q(μ) on the way, so with exact responses and no perturbation it is never above the LP's.
    #[doc(hidden)]
    pub fn estimate(
        &mut self,
        set: &mut LocalSet,
        allocation: &[f64],
        penalty: f64,
        effort: Effort,
    ) -> Relaxed {
        self.pose(allocation, penalty);
        let mut prices = std::mem::take(&mut self.last_estimate);
        prices.resize(self.sides.len(), 0.0);
        let (relief, fine) = (&self.master.relief.clone(), self.master.fine);
        project(&mut prices, relief, fine);
        let (mut best_dual, mut value) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        let steps = STEPS + prices.len();
        for step in 0..steps {
            let Some((cost, usage)) = self.best_column(set, &prices, effort) else { break };
            let slope: Vec<f64> =
                usage.iter().zip(&self.master.limits).map(|(used, limit)| used - limit).collect();
            let dual = cost + dot(&prices, &slope);
            if dual > best_dual {
                (best_dual, value) = (dual, dual - dot(&self.perturbation, &usage));
            }
            let Some(direction) = allowed_direction(&prices, &slope, relief, fine) else { break };
            let length = FIRST_LENGTH * fine * (1.0 - step as f64 / steps as f64).powi(2);
            prices.iter_mut().zip(direction).for_each(|(price, part)| *price += length * part);
            project(&mut prices, relief, fine);
        }
        let relaxed = self.in_own_units(&prices, value);
        self.last_estimate = prices;
        relaxed
    }

    /// The best response. A dive into a hard set can miss the points that the reviews have found.
    fn best_column(&mut self, set: &mut LocalSet, prices: &[f64], effort: Effort) -> Option<Column> {
        let found = self.respond(set, prices, effort).map(|point| self.column(&point));
        if !self.pricer.is_hard() {
            return found;
        }
        let priced = |(cost, usage): &&Column| cost + dot(usage, prices);
        found.iter().chain(&self.master.points).min_by(|a, b| priced(a).total_cmp(&priced(b))).cloned()
    }
}

/// The unit vector along the part of `slope` that the limits on the prices do not block. None if they
/// block it all, which proves the prices optimal.
fn allowed_direction(prices: &[f64], slope: &[f64], weights: &[f64], most: f64) -> Option<Vec<f64>> {
    // Short enough to meet only the limits that the prices lie on, and long enough to outweigh rounding.
    let probe = 1e-4 * most / dot(slope, slope).sqrt().max(f64::EPSILON);
    let mut way: Vec<f64> = prices.iter().zip(slope).map(|(price, slope)| price + probe * slope).collect();
    project(&mut way, weights, most);
    way.iter_mut().zip(prices).for_each(|(moved, price)| *moved -= price);
    let length = dot(&way, &way).sqrt();
    (length > 1e-10 * most).then(|| way.iter().map(|part| part / length).collect())
}

/// Moves `prices` to the nearest point with prices ≥ 0 and `weights`·prices ≤ `most`.
fn project(prices: &mut [f64], weights: &[f64], most: f64) {
    // Each pass ends on the plane, or brings one more price to zero for good.
    for _ in 0..=prices.len() {
        prices.iter_mut().for_each(|price| *price = price.max(0.0));
        let excess = dot(prices, weights) - most;
        if excess <= 1e-12 * most {
            break;
        }
        let free: f64 = prices.iter().zip(weights).filter(|pair| *pair.0 > 0.0).map(|(_, w)| w * w).sum();
        prices.iter_mut().zip(weights).for_each(|(price, weight)| *price -= excess / free * weight);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn projects_onto_the_nearest_allowed_prices() {
        for (mut prices, weights, nearest) in [
            ([0.5, -1.0, 1.0], [1.0; 3], [0.5, 0.0, 1.0]),
            ([3.0, 2.0, 0.25], [1.0; 3], [1.5, 0.5, 0.0]),
            ([2.0, 2.5, -4.0], [1.0, 2.0, 1.0], [1.0, 0.5, 0.0]),
        ] {
            project(&mut prices, &weights, 2.0);
            assert!(prices.iter().zip(nearest).all(|(a, b)| (a - b).abs() < 1e-12), "{prices:?}");
        }
    }
}
