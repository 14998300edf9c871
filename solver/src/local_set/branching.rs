//! What branching and cutting on the shared rows ask of a set.

use super::LocalSet;
use crate::formulation::HUGE;
use crate::{Answer, Effort};

/// The range to which a branch holds an integer variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Restriction {
    pub variable: usize,
    pub lower: f64,
    pub upper: f64,
}

/// A variable's term of a row, as a multiple of its distance from its nearer bound: a·x = a·bound + `factor`·t, t ≥ 0.
#[derive(Clone, Copy, Debug)]
pub struct Distance {
    pub variable: usize,
    pub is_integer: bool,
    pub bound: f64,
    /// t = `way`·(x − bound).
    pub way: f64,
    pub factor: f64,
    /// t at the given point, and at most.
    pub now: f64,
    pub most: f64,
}

#[doc(hidden)]
impl LocalSet {
    /// As [`Self::respond`], with `further` costs on the variables and within the `restrictions`.
    pub fn respond_restricted(
        &mut self,
        (cost_weight, prices): (f64, &[f64]),
        further: impl Iterator<Item = (usize, f64)>,
        restrictions: impl Iterator<Item = Restriction>,
        effort: Effort,
    ) -> Answer {
        // Offers have no variable to branch on or to cut by.
        if let Some(answer) = self.offered(cost_weight, prices) {
            return Answer {
                bound: if further.count() > 0 { f64::NEG_INFINITY } else { answer.bound },
                ..answer
            };
        }
        let (mut costs, (mut lower, mut upper)) =
            (self.priced_costs(cost_weight, prices), self.set.bounds_within(None));
        further.for_each(|(index, cost)| costs[index] += cost);
        for Restriction { variable, lower: least, upper: most } in restrictions {
            (lower[variable], upper[variable]) = (lower[variable].max(least), upper[variable].min(most));
        }
        self.minimise_weighted((cost_weight, &costs), Some((lower, upper)), effort)
    }

    /// The integer variable that is furthest from a whole number, and further than `least`, weighed by what it costs and uses at the `prices`;
    /// and that weighed distance.
    pub fn most_fractional(&self, values: &[f64], prices: &[f64], least: f64) -> Option<(usize, f64)> {
        let score = |index: usize| {
            let distance = (values[index] - values[index].round()).abs();
            let used: f64 = self.usage_of[index].iter().map(|&(s, factor)| (factor * prices[s]).abs()).sum();
            // A switch moves the usage of others, and its cost is all that tells how much.
            let weight = self.costs[index].abs() + used;
            (self.set.integer[index] && distance > least).then_some((index, distance, weight))
        };
        let scored: Vec<(usize, f64, f64)> =
            (0..values.len().min(self.set.len())).filter_map(score).collect();
        let least_weight = scored.iter().fold(0.0, |largest, entry| entry.2.max(largest)) / 10.0;
        let weighed = scored
            .into_iter()
            .map(|(index, distance, weight)| (index, distance * weight.max(least_weight), distance));
        weighed.max_by(|a, b| a.1.total_cmp(&b.1).then(a.2.total_cmp(&b.2))).map(|best| (best.0, best.1))
    }

    /// The integer variables that are further than `least` from a whole number.
    #[doc(hidden)]
    pub fn count_fractional(&self, values: &[f64], least: f64) -> usize {
        let pairs = values.iter().zip(&self.set.integer);
        pairs.filter(|&(value, &is_integer)| is_integer && (value - value.round()).abs() > least).count()
    }

    /// The terms of Σ `weights`·usage, measured from the bounds nearest to `values`. None if a variable has no bound.
    pub fn distances(&self, weights: &[(usize, f64)], values: &[f64]) -> Option<Vec<Distance>> {
        let mut factors = vec![0.0; self.set.len()];
        for &(resource, weight) in weights {
            self.usage[resource].iter().for_each(|&(index, factor)| factors[index] += weight * factor);
        }
        let (least, most) = self.set.implied_bounds();
        let distance = |(variable, &factor): (usize, &f64)| {
            let is_integer = self.set.integer[variable];
            let (lower, upper) = match is_integer {
                true => (least[variable].ceil(), most[variable].floor()),
                false => (least[variable], most[variable]),
            };
            let value = values[variable];
            let (bound, way) = if value - lower <= upper - value { (lower, 1.0) } else { (upper, -1.0) };
            let (factor, now, most) = (way * factor, way * (value - bound), upper - lower);
            (bound.abs() < HUGE).then_some(Distance { variable, is_integer, bound, way, factor, now, most })
        };
        factors.iter().enumerate().filter(|(_, factor)| **factor != 0.0).map(distance).collect()
    }
}
