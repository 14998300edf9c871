//! The paper's lex-min MILP, equation (8), solved in the two steps (9) and (10):
//!
//! ```text
//! minimise ρ, then c·x   subject to   A·x ≤ y + ρ·1,  x ∈ X,  ρ ≥ 0
//! ```
//!
//! A resource with a lower limit takes part with its row negated.

mod segments;

use self::segments::Segments;
use crate::formulation::Constraint;
use crate::milp::Milp;
use crate::{Effort, LocalSet, Point};

/// Finds the points of one set that fit an allocation best.
pub struct LexMin {
    signs: Vec<f64>,
    segments: Option<Segments>,
    milp: Option<Milp>,
}

impl LexMin {
    /// `signs` is −1 for each negated row.
    pub fn new(set: &LocalSet, signs: &[f64]) -> Self {
        Self { signs: signs.to_vec(), segments: Segments::list(set), milp: None }
    }

    /// It needs no MILP solver.
    pub fn is_quick(&self) -> bool {
        self.segments.is_some()
    }

    /// The least ρ for which `point` fits `allocation`.
    pub fn overrun(&self, point: &Point, allocation: &[f64]) -> f64 {
        let rows = point.usage.iter().zip(&self.signs).zip(allocation);
        rows.map(|((used, sign), allowed)| sign * used - allowed).fold(0.0, f64::max)
    }

    /// The cheapest of the points that overrun `allocation` least. None if the solver found no point.
    pub fn solve(&mut self, set: &LocalSet, allocation: &[f64], effort: Effort) -> Option<Point> {
        if let Some(segments) = &self.segments {
            return set.member(segments.lex_min(set, &self.signs, allocation)?);
        }
        let parts = set.parts();
        let mut milp = self.milp.take().unwrap_or_else(|| self.widened(set));
        let own = parts.set.len();
        for (s, &allowed) in allocation.iter().enumerate() {
            milp.set_row_bounds(parts.set.rows.len() + s, f64::NEG_INFINITY, allowed * row_scale(set, s));
        }
        let mut minimise = |costs: &[f64], overrun_cost: f64, most_overrun: f64| {
            let (mut lower, mut upper) = parts.set.bounds_within(None);
            lower.push(0.0);
            upper.push(most_overrun);
            let costs = [costs, &[overrun_cost]].concat();
            let mut values = milp.minimise_between(&costs, (lower, upper), effort).point?;
            values.truncate(own);
            set.member(values)
        };
        let closest = minimise(&vec![0.0; own], 1.0, f64::INFINITY);
        let point = closest.map(|closest| {
            // The first point proves the second problem feasible, should rounding say otherwise.
            minimise(parts.costs, 0.0, self.overrun(&closest, allocation)).unwrap_or(closest)
        });
        // Quick sets come by the thousand, too many to keep a HiGHS model for each.
        self.milp = (!set.is_quick()).then_some(milp);
        point
    }

    /// The set with ρ as its last variable, and a row for each resource.
    fn widened(&self, set: &LocalSet) -> Milp {
        let parts = set.parts();
        let mut wide = parts.set.clone();
        let overrun = wide.add_variable(0.0, f64::INFINITY, false);
        for (s, (terms, sign)) in parts.usage.iter().zip(&self.signs).enumerate() {
            let scale = row_scale(set, s);
            let terms = terms.iter().map(|&(index, factor)| (index, sign * factor * scale));
            let terms = terms.chain([(overrun, -scale)]).collect();
            wide.rows.push(Constraint { lower: f64::NEG_INFINITY, upper: 0.0, terms });
        }
        Milp::new(wide, parts.halt)
    }
}

/// HiGHS's tolerances are absolute, so a row of small coefficients is brought up to 1.
fn row_scale(set: &LocalSet, resource: usize) -> f64 {
    let largest = set.parts().usage[resource].iter().map(|term| term.1.abs()).reduce(f64::max);
    largest.map_or(1.0, |largest| (1.0 / largest).max(1.0))
}
