//! How far a set reaches, and how an unbounded one is held in.

use super::LocalSet;
use crate::formulation::{Bounds, Formulation};
use crate::{Effort, Point};

impl LocalSet {
    /// The points whose use of each resource lies in its range.
    pub fn confined(&self, ranges: &[(f64, f64)]) -> Self {
        let mut set = self.set.clone();
        for (terms, &(lower, upper)) in self.usage.iter().zip(ranges) {
            set.constrain(lower, upper, terms);
        }
        let confined =
            Self::from_parts(set, self.costs.clone(), self.usage.clone(), self.squares.clone(), &self.halt);
        Self {
            menu: self.menu.clone(),
            diagram: confined.diagram.filter(|_| self.menu.is_none()),
            ..confined
        }
    }

    /// The set without the choices that the `limits` on its usage rule out, and a cheap point of it. None if they rule
    /// out none. `ranges` hold its usage now.
    #[doc(hidden)]
    pub fn narrowed(&self, ranges: &[(f64, f64)], limits: &[(f64, f64)]) -> Option<(Self, Point)> {
        let has_integers =
            |s: usize| self.usage[s].iter().any(|t| self.set.integer[t.0] && self.is_free(t.0));
        let cuts = |&s: &usize| limits[s].0 > ranges[s].0 || limits[s].1 < ranges[s].1;
        let cutting: Vec<usize> = self.touched().filter(cuts).collect();
        if cutting.is_empty() || !self.has_choice() || self.menu.is_some() {
            return None;
        }
        let with_rows = |mut set: Formulation, rows: &[usize]| {
            rows.iter().for_each(|&s| set.constrain(limits[s].0, limits[s].1, &self.usage[s]));
            set
        };
        let ends = with_rows(self.set.clone(), &cutting).integer_bounds()?;
        let (mut bounded, own) = (self.set.clone(), self.set.integer_bounds()?);
        for index in (0..self.set.len()).filter(|&index| self.set.integer[index]) {
            bounded.constrain(ends.0[index], ends.1[index], &[(index, 1.0)]);
        }
        let rows: Vec<usize> = cutting
            .into_iter()
            .filter(|&s| has_integers(s) && !bounded.holds(limits[s], &self.usage[s]))
            .collect();
        let of = |set| {
            Self::from_parts(set, self.costs.clone(), self.usage.clone(), self.squares.clone(), &self.halt)
        };
        // More rows are not worth the loss of a diagram.
        let whole = (!rows.is_empty()).then(|| of(with_rows(bounded.clone(), &rows)));
        let whole = whole.filter(|whole| whole.is_quick() || !self.is_quick());
        let mut narrowed = whole.or_else(|| (ends != own).then(|| of(bounded)))?;
        let point = narrowed.respond(1.0, &vec![0.0; limits.len()], Effort::nodes(0)).point?;
        Some((narrowed, point))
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

    pub(super) fn fenced(&self, bounds: Option<Bounds>) -> Bounds {
        let (mut lower, mut upper) = bounds.unwrap_or_else(|| self.set.bounds_within(None));
        for ((lower, upper), &reach) in lower.iter_mut().zip(&mut upper).zip(&self.reach) {
            (*lower, *upper) = (lower.max(-reach), upper.min(reach));
        }
        (lower, upper)
    }

    /// A range that holds every point's use of a resource: exact for a quick set, and otherwise
    /// from the variables' bounds where they suffice.
    pub fn usage_range(&mut self, resource: usize) -> (f64, f64) {
        if self.menu.is_some() && self.touches(resource) {
            return (f64::NEG_INFINITY, f64::INFINITY);
        }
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
