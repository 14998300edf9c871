//! How far a set reaches, and how an unbounded one is held in.

use super::LocalSet;
use crate::formulation::Bounds;
use crate::{Effort, Point};

impl LocalSet {
    /// The points whose use of each resource lies in its range.
    pub fn confined(&self, ranges: &[(f64, f64)]) -> Self {
        let mut set = self.set.clone();
        for (terms, &(lower, upper)) in self.usage.iter().zip(ranges) {
            set.constrain(lower, upper, terms);
        }
        Self::from_parts(set, self.costs.clone(), self.usage.clone(), &self.halt)
    }

    /// From now on, where a minimum is unbounded, answers hold the best point within a wide fence
    /// around `centre`. Its width comes from the model's own numbers and the resources' `sizes`.
    pub fn fence(&mut self, centre: &Point, sizes: &[f64]) {
        let magnitude = self.set.magnitude();
        let reach = self.usage_of.iter().zip(&centre.values).map(|(usage, value)| {
            value.abs()
                + 10.0 * usage.iter().map(|&(s, factor)| sizes[s] / factor.abs()).fold(magnitude, f64::max)
        });
        self.reach = reach.map(f64::ceil).collect();
    }

    pub(super) fn fenced(&self, pattern: Option<&[f64]>) -> Bounds {
        let (mut lower, mut upper) = self.set.bounds_within(pattern);
        for ((lower, upper), &reach) in lower.iter_mut().zip(&mut upper).zip(&self.reach) {
            (*lower, *upper) = (lower.max(-reach), upper.min(reach));
        }
        (lower, upper)
    }

    /// A range that holds every point's use of a resource: exact for a quick set, and otherwise
    /// from the variables' bounds where they suffice.
    pub fn usage_range(&mut self, resource: usize) -> (f64, f64) {
        let mut least = |sign: f64| {
            let ends = self.usage[resource].iter().map(|&(index, factor)| {
                (sign * factor * self.set.lower[index]).min(sign * factor * self.set.upper[index])
            });
            let by_bounds: f64 = ends.sum();
            if self.halt.is_raised()
                || (by_bounds.is_finite() && (!self.is_quick() || !self.touches(resource)))
            {
                return by_bounds;
            }
            let mut costs = vec![0.0; self.set.len()];
            for &(index, factor) in &self.usage[resource] {
                costs[index] = sign * factor;
            }
            self.minimise_values(&costs, None, Effort::nodes(1)).bound
        };
        (least(1.0), -least(-1.0))
    }
}
