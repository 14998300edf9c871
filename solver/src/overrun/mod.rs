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
use crate::sides::Side;
use crate::{Effort, LocalSet, Point};

/// Overruns that differ by less than this share of the allocation's size differ only by rounding.
const TIE: f64 = 1e-12;

/// Finds the points of one set that fit an allocation best.
pub struct LexMin {
    sides: Vec<Side>,
    segments: Option<Segments>,
    milp: Option<Milp>,
}

impl LexMin {
    /// `signs` is −1 for each negated row.
    pub fn new(set: &LocalSet, signs: &[f64]) -> Self {
        Self { sides: Side::firsts(signs), segments: Segments::list(set), milp: None }
    }

    /// Adds the row −A·x ≤ −y + ρ for each of these resources.
    #[doc(hidden)]
    pub fn with_equalities(mut self, resources: &[usize]) -> Self {
        for &resource in resources {
            self.sides.push(self.sides[resource].opposite());
        }
        self
    }

    /// It needs no MILP solver.
    pub fn is_quick(&self) -> bool {
        self.segments.is_some()
    }

    /// The least ρ for which `point` fits `allocation`.
    pub fn overrun(&self, point: &Point, allocation: &[f64]) -> f64 {
        self.sides.iter().map(|side| side.used(&point.usage) - side.limit(allocation)).fold(0.0, f64::max)
    }

    /// The cheapest of the points that overrun `allocation` least. None if the solver found no point.
    pub fn solve(&mut self, set: &LocalSet, allocation: &[f64], effort: Effort) -> Option<Point> {
        let closest = self.approach(set, allocation, effort)?;
        if self.is_quick() {
            return Some(closest);
        }
        let overrun = self.overrun(&closest, allocation);
        // The first point proves the second problem feasible, should rounding say otherwise.
        let cheapest = self.minimise(set, &[set.parts().costs, &[0.0]].concat(), overrun, effort);
        self.release(set);
        cheapest.or(Some(closest))
    }

    /// Equation (9): a point that overruns `allocation` least.
    #[doc(hidden)]
    pub fn closest(&mut self, set: &LocalSet, allocation: &[f64], effort: Effort) -> Option<Point> {
        let closest = self.approach(set, allocation, effort);
        self.release(set);
        closest
    }

    /// Quick sets come by the thousand, too many to keep a HiGHS model for each.
    fn release(&mut self, set: &LocalSet) {
        self.milp.take_if(|_| set.is_quick());
    }

    fn approach(&mut self, set: &LocalSet, allocation: &[f64], effort: Effort) -> Option<Point> {
        if let Some(segments) = &self.segments {
            return set.member(segments.lex_min(set, &self.sides, allocation)?);
        }
        let own = set.parts().set;
        let milp = self.milp.get_or_insert_with(|| widened(set, &self.sides));
        for (row, side) in (own.rows.len()..).zip(&self.sides) {
            milp.set_row_bounds(
                row,
                f64::NEG_INFINITY,
                side.limit(allocation) * row_scale(set, side.resource),
            );
        }
        self.minimise(set, &[vec![0.0; own.len()], vec![1.0]].concat(), f64::INFINITY, effort)
    }

    /// The lex-min among these points alone.
    #[doc(hidden)]
    pub fn best_of<'a>(&self, points: impl Iterator<Item = &'a Point>, allocation: &[f64]) -> Option<Point> {
        let rated: Vec<(f64, &Point)> =
            points.map(|point| (self.overrun(point, allocation), point)).collect();
        let least = rated.iter().map(|rated| rated.0).reduce(f64::min)?;
        let fitting = rated.into_iter().filter(|rated| rated.0 <= least + tie(least, allocation));
        fitting.map(|rated| rated.1).min_by(|a, b| a.cost.total_cmp(&b.cost)).cloned()
    }

    /// `allocation` with the nearest whole number for each resource of which `set` uses only whole numbers.
    #[doc(hidden)]
    pub fn rounded(set: &LocalSet, allocation: &[f64]) -> Vec<f64> {
        let parts = set.parts();
        let is_whole = |&(index, factor): &(usize, f64)| parts.set.integer[index] && factor.fract() == 0.0;
        let round =
            |(terms, share): (&[_], &f64)| if terms.iter().all(is_whole) { share.round() } else { *share };
        parts.usage.iter().zip(allocation).map(round).collect()
    }

    /// The last of `costs` is that of ρ.
    fn minimise(
        &mut self,
        set: &LocalSet,
        costs: &[f64],
        most_overrun: f64,
        effort: Effort,
    ) -> Option<Point> {
        let (mut lower, mut upper) = set.parts().set.bounds_within(None);
        lower.push(0.0);
        upper.push(most_overrun);
        let mut values = self.milp.as_mut()?.minimise_between(costs, (lower, upper), effort).point?;
        values.pop();
        set.member(values)
    }
}

/// By how much an overrun may pass the least one and still count as the same.
fn tie(least: f64, allocation: &[f64]) -> f64 {
    TIE * allocation.iter().fold(least, |most, allowed| allowed.abs().max(most))
}

/// The set with ρ as its last variable, and a row for each side.
fn widened(set: &LocalSet, sides: &[Side]) -> Milp {
    let parts = set.parts();
    let mut wide = parts.set.clone();
    let overrun = wide.add_variable(0.0, f64::INFINITY, false);
    for side in sides {
        let scale = row_scale(set, side.resource);
        let terms =
            parts.usage[side.resource].iter().map(|&(index, factor)| (index, side.sign * factor * scale));
        let terms = terms.chain([(overrun, -scale)]).collect();
        wide.rows.push(Constraint { lower: f64::NEG_INFINITY, upper: 0.0, terms });
    }
    Milp::new(wide, parts.halt)
}

/// HiGHS's tolerances are absolute, so a row of small coefficients is brought up to 1.
fn row_scale(set: &LocalSet, resource: usize) -> f64 {
    let largest = set.parts().usage[resource].iter().map(|term| term.1.abs()).reduce(f64::max);
    largest.map_or(1.0, |largest| (1.0 / largest).max(1.0))
}
