//! Outer approximation (Duran and Grossmann 1986). A MILP with tangents for the squares gives a bound and a choice of
//! the integers. Tangents at the best point with those integers make it exact for that choice, so few rounds do.

use haggle_model::tolerance::ROUNDING;

use super::tangents::Tangents;
use super::{Ladder, Problem};
use crate::formulation::Bounds;
use crate::milp::Milp;
use crate::{Answer, Effort};

/// Even an exact solve ends after so many MILPs, with the bound that it has. Any other has one for each doubling of
/// its nodes.
const MOST_ROUNDS: u32 = 100;
/// A point counts as the best within this share of its cost.
const OPTIMALITY: f64 = 3e-10;
/// More tangents are of no use if they explain less than this share of the gap. The rest is the MILP's own.
const WORTH_REFINING: f64 = 0.25;
/// Where the estimate falls without end and the cost does not, tangents go this many times further out, this often.
const WIDENING: f64 = 100.0;
const MOST_WIDENINGS: i32 = 4;

impl Problem<'_> {
    /// Without the charges. `bounds` may narrow those of the integer variables.
    pub fn minimise(&self, bounds: &Bounds, effort: Effort) -> Answer<Vec<f64>> {
        if self.set.contradictory || bounds.0.iter().zip(&bounds.1).any(|(lower, upper)| lower > upper) {
            return Answer::EMPTY;
        }
        if self.halt.is_raised() || self.weight < 0.0 || self.costs.iter().any(|cost| !cost.is_finite()) {
            return Answer::UNKNOWN;
        }
        let relaxed = self.relaxed_optimum(bounds);
        let has_choice = (0..relaxed.len()).any(|j| self.set.integer[j] && bounds.0[j] < bounds.1[j]);
        let mut tangents = self.first_tangents(&relaxed, has_choice && effort != Effort::RELAXED);
        let mut best = Answer::new((!has_choice).then(|| self.checked(relaxed)).flatten(), f64::NEG_INFINITY);
        let mut rounds_left =
            if effort.nodes == Effort::EXACT.nodes { MOST_ROUNDS } else { 1 + effort.nodes.max(1).ilog2() };
        let mut widenings = 0;
        while rounds_left > 0 && !self.halt.is_raised() {
            let estimate = self.minimise_estimate(&tangents, bounds, effort);
            if estimate.is_empty() && best.point.is_none() {
                return Answer::EMPTY;
            }
            if estimate.bound == f64::NEG_INFINITY && self.has_flat_ray(bounds) {
                return Answer { unbounded: estimate.unbounded && self.squares.is_convex, ..estimate };
            }
            if estimate.bound == f64::NEG_INFINITY && widenings < MOST_WIDENINGS {
                widenings += 1;
                tangents.iter_mut().for_each(|tangents| tangents.widen(WIDENING.powi(widenings)));
                continue;
            }
            rounds_left -= 1;
            best.bound = best.bound.max(if estimate.is_empty() { f64::NEG_INFINITY } else { estimate.bound });
            let Some(point) = estimate.point else { break };
            let shortfall: f64 =
                tangents.iter().map(|each| each.shortfall(point[each.square.variable])).sum();
            let polished = if has_choice { self.polished(point.clone()) } else { point.clone() };
            for each in &mut tangents {
                [&point, &polished].iter().for_each(|values| each.touch(values[each.square.variable]));
            }
            let found = best
                .point
                .take()
                .filter(|best| self.value(best) <= self.value(&polished))
                .unwrap_or(polished);
            let (gap, allowed) = (self.value(&found) - best.bound, self.allowed_gap(&found, effort));
            best.point = Some(found);
            if gap <= allowed || shortfall < WORTH_REFINING * gap {
                break;
            }
        }
        let cost = best.point.as_ref().map_or(f64::INFINITY, |point| self.value(point));
        Answer::new(best.point, if self.squares.is_convex { best.bound.min(cost) } else { f64::NEG_INFINITY })
    }

    /// Integers lead away from the relaxation's optimum, so a search needs tangents around it too.
    fn first_tangents(&self, relaxed: &[f64], is_for_a_search: bool) -> Vec<Tangents> {
        let around = |ladder: Ladder| {
            let mut tangents = Tangents::new(ladder);
            if is_for_a_search {
                ladder.points().into_iter().for_each(|point| tangents.touch(point));
            }
            tangents
        };
        self.ladders(relaxed).map(around).collect()
    }

    fn allowed_gap(&self, point: &[f64], effort: Effort) -> f64 {
        let whole = self.value(point) + self.weight * self.squares.offset;
        effort.gap.max(OPTIMALITY) * whole.abs() + 10.0 * ROUNDING * self.weight * self.squares.cost(point)
    }

    fn minimise_estimate(
        &self,
        tangents: &[Tangents],
        (lower, upper): &Bounds,
        effort: Effort,
    ) -> Answer<Vec<f64>> {
        let (mut set, mut costs) = (self.set.clone(), self.costs.to_vec());
        (set.lower, set.upper) = (lower.clone(), upper.clone());
        let ((least, most), offset) = (self.set.implied_bounds(), self.weight * self.squares.offset);
        let (mut constant, mut size) = (offset, offset.abs());
        for each in tangents {
            let variable = each.square.variable;
            let range = (least[variable].max(lower[variable]), most[variable].min(upper[variable]));
            let at_centre = each.state(&mut set, &mut costs, range);
            (constant, size) = (constant + at_centre, size + at_centre.abs());
        }
        // The MILP's relative gap is then that of the whole objective. Tangents may take the other half of it.
        set.add_variable(1.0, 1.0, false);
        costs.push(constant);
        let answer =
            Milp::new(set, self.halt).minimise(&costs, None, Effort { gap: 0.5 * effort.gap, ..effort });
        let rounding = (4 + tangents.len()) as f64 * f64::EPSILON * size;
        let point = answer.point.and_then(|values| self.checked(values));
        Answer { point, bound: answer.bound - offset - rounding, unbounded: answer.unbounded }
    }

    /// Whether the cost falls without end in a direction that changes no square.
    fn has_flat_ray(&self, bounds: &Bounds) -> bool {
        let (mut lower, mut upper) = bounds.clone();
        self.squares
            .each
            .iter()
            .for_each(|square| (lower[square.variable], upper[square.variable]) = (0.0, 0.0));
        self.set.has_falling_ray(self.costs, &(lower, upper), self.halt)
    }
}
