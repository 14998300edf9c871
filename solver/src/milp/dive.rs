//! A quick point from the warm LP: fix one fractional variable after another, each the cheaper way.

use super::Milp;
use crate::formulation::Bounds;
use crate::highs::Verdict;

/// A set that needs more fixings than this is better left to a whole MILP solve.
const MOST_FIXINGS: usize = 2000;

impl Milp {
    /// The relaxation must be solved, within `bounds`.
    pub(super) fn dive(&mut self, costs: &[f64], mut bounds: Bounds) -> Option<Vec<f64>> {
        let columns = self.set.columns();
        let (mut values, mut cost) = (self.relaxation.values()?, self.relaxation.objective());
        for _ in 0..MOST_FIXINGS {
            let fractional: Vec<usize> = self.fractional(&values).collect();
            self.set.round_for_free(&mut values, &fractional, &columns, |index, change| {
                costs[index] * change <= 0.0
            });
            let Some(index) = self.most_fractional(&values) else { return self.polished(values) };
            let (mut down, mut up) = (bounds.clone(), bounds);
            (down.1[index], up.0[index]) = (values[index].floor(), values[index].ceil());
            let branches = if values[index].rem_euclid(1.0) >= 0.5 { [up, down] } else { [down, up] };
            let mut best: Option<(f64, Bounds, Vec<f64>)> = None;
            for branch in branches {
                let is_free = best.as_ref().is_some_and(|best| best.0 <= cost + 1e-9 * cost.abs());
                if !is_free
                    && self.relax(&branch) == Verdict::Optimal
                    && best.as_ref().is_none_or(|best| self.relaxation.objective() < best.0)
                {
                    best = Some((self.relaxation.objective(), branch, self.relaxation.values()?));
                }
            }
            (cost, bounds, values) = best.filter(|_| !self.halt.is_raised())?;
        }
        None
    }
}
