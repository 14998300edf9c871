//! Depth-first branch and bound on the charged LP, within the bounds that it has now.

use std::ops::Range;

use super::{Incumbent, Lots, Search, Task};
use crate::formulation::{Formulation, INTEGRALITY};
use crate::milp::pseudocosts::Branch;
use crate::simplex::Outcome;

/// Scores are raised by lot by up to this share, so that a second search does not repeat the first.
const SCORE_NOISE: f64 = 1.0;
/// The upper child goes first from this fraction on, since switching a thing on decides more than switching it off.
const UP_FROM: f64 = 0.4;
/// With such a fraction, the child that holds the best point goes first.
const UNDECIDED: Range<f64> = 0.3..0.7;

/// How a search went.
pub(super) struct Effort {
    pub nodes: u32,
    /// No better point lies within the bounds.
    pub is_complete: bool,
}

/// A child that is still to be searched.
struct Sibling {
    branch: Branch,
    /// The variables that it restricts, with their ranges.
    ranges: Trail,
    parent_cost: f64,
    /// The length of the trail at its parent.
    depth: usize,
}

/// The bounds that a search has changed, with their former values.
type Trail = Vec<(usize, (f64, f64))>;

impl Search {
    /// Takes each better point into `best`, and leaves the bounds as they were. A search that begins without a
    /// point ends with its first.
    pub(super) fn branch(&mut self, task: Task, best: &mut Incumbent, most_nodes: u32, lots: Lots) -> Effort {
        let (mut trail, mut open) = (Trail::new(), Vec::<Sibling>::new());
        let (mut effort, had_point) = (Effort { nodes: 0, is_complete: true }, best.values.is_some());
        let mut arrival: Option<(Branch, f64)> = None;
        loop {
            effort.nodes += 1;
            let outcome = self.lp.simplex.solve(best.cost - self.lp.negligible);
            effort.is_complete &= outcome != Outcome::Failed;
            let cost = self.lp.simplex.objective();
            if let Some((branch, parent_cost)) = arrival.filter(|_| outcome != Outcome::Failed) {
                self.pseudocosts.record(branch, cost - parent_cost);
            }
            if outcome == Outcome::Optimal
                && let Some((variable, value)) = self.fractional_or_taken(task, best, lots)
            {
                self.fix_by_reduced_costs(best.cost - cost, &mut trail);
                let children = self.children(task, variable, value, best, cost, trail.len());
                open.extend(
                    if had_point { children.map(Some) } else { self.looked_into(children, &mut trail) }
                        .into_iter()
                        .flatten(),
                );
            }
            while open.pop_if(|next| next.parent_cost > best.cost - self.lp.negligible).is_some() {}
            let Some(next) = open.pop() else { break };
            if effort.nodes >= most_nodes || self.halt.is_raised() || (!had_point && best.values.is_some()) {
                effort.is_complete = false;
                break;
            }
            self.undo(&mut trail, next.depth);
            next.ranges.iter().for_each(|&(variable, range)| self.restrict(variable, range, &mut trail));
            arrival = Some((next.branch, next.parent_cost));
        }
        self.undo(&mut trail, 0);
        effort
    }

    /// The variable to branch on, with its value. If the LP's optimum can be rounded for nothing, there is none,
    /// and that point is offered to `best`.
    fn fractional_or_taken(&mut self, task: Task, best: &mut Incumbent, lots: Lots) -> Option<(usize, f64)> {
        let mut values = self.lp.simplex.values()[..task.set.len()].to_vec();
        let is_fractional = |value: f64| (value - value.round()).abs() > 0.01 * INTEGRALITY;
        let mut fractional: Vec<usize> =
            self.choices.iter().copied().filter(|&index| is_fractional(values[index])).collect();
        // A variable with a usage row cannot move without its pieces.
        let is_costless = |index: usize, change: f64| {
            self.lp.costs[index] * change <= 0.0 && !self.lp.is_in_a_usage_row[index]
        };
        task.set.round_for_free(&mut values, &fractional, &self.rows_of, is_costless);
        fractional.retain(|&index| is_fractional(values[index]));
        self.halt.count_work(4 * values.len());
        let scored = |index: usize| {
            (index, self.pseudocosts.score(index, values[index]) * (1.0 + SCORE_NOISE * lots()))
        };
        if let Some((variable, _)) = fractional.into_iter().map(scored).max_by(|a, b| a.1.total_cmp(&b.1)) {
            return Some((variable, values[variable]));
        }
        let values = task.set.cleaned(values)?;
        let cost = self.lp.cost_of(&values);
        if cost < best.cost - self.lp.negligible {
            *best = Incumbent { values: Some(values), cost };
        }
        None
    }

    /// The one to search first comes last.
    fn children(
        &self,
        task: Task,
        variable: usize,
        value: f64,
        best: &Incumbent,
        cost: f64,
        depth: usize,
    ) -> [Sibling; 2] {
        let ((lower, upper), below) = (self.lp.simplex.bounds(variable), value.floor());
        let (down, up, fraction) = self.halves(task.set, variable).unwrap_or_else(|| {
            (vec![(variable, (lower, below))], vec![(variable, (below + 1.0, upper))], value - below)
        });
        let holds = |ranges: &Trail, values: &[f64]| {
            ranges.iter().all(|&(j, range)| (range.0..=range.1).contains(&values[j]))
        };
        let is_up_first = match &best.values {
            Some(values) if UNDECIDED.contains(&fraction) => holds(&up, values),
            _ => fraction > UP_FROM,
        };
        let child = |is_up: bool, ranges: Trail| {
            let branch = Branch { variable, is_up, distance: if is_up { 1.0 - fraction } else { fraction } };
            Sibling { branch, ranges, parent_cost: cost, depth }
        };
        let (down, up) = (child(false, down), child(true, up));
        if is_up_first { [down, up] } else { [up, down] }
    }

    /// The children that are not empty, with the cheaper last. A first point decides much of what later searches
    /// can reach, so it is worth both LPs at each branch.
    fn looked_into(&mut self, children: [Sibling; 2], trail: &mut Trail) -> [Option<Sibling>; 2] {
        let [second, first] = children;
        let mut look = |child: Sibling| {
            child.ranges.iter().for_each(|&(variable, range)| self.restrict(variable, range, trail));
            let (outcome, cost) = (self.lp.simplex.solve(f64::INFINITY), self.lp.simplex.objective());
            self.undo(trail, child.depth);
            (outcome != Outcome::Infeasible).then_some((cost, child))
        };
        let (second, first) = (look(second), look(first));
        let is_swapped =
            second.as_ref().zip(first.as_ref()).is_some_and(|(a, b)| a.0 < b.0 - self.lp.negligible);
        (if is_swapped { [first, second] } else { [second, first] }).map(|child| Some(child?.1))
    }

    /// Where one of many options is chosen, barring a single one gains nothing. So the options are split in their
    /// order, which is often that of time, as near the middle of the LP's weight as can be (Beale and Tomlin 1970).
    /// Returns the ranges that bar the variable's half, those that bar the other, and the weight on its half.
    fn halves(&self, set: &Formulation, variable: usize) -> Option<(Trail, Trail, f64)> {
        let (options, values) = (&set.rows[self.cliques[variable]?].terms, self.lp.simplex.values());
        let weights = options.iter().scan(0.0, |weight, term| {
            *weight += values[term.0];
            Some(*weight)
        });
        let total: f64 = options.iter().map(|term| values[term.0]).sum();
        let inner =
            weights.enumerate().filter(|&(_, weight)| weight > INTEGRALITY && weight < total - INTEGRALITY);
        let (last, weight) =
            inner.min_by(|a, b| (a.1 - 0.5 * total).abs().total_cmp(&(b.1 - 0.5 * total).abs()))?;
        let barred =
            |options: &[(usize, f64)]| Trail::from_iter(options.iter().map(|term| (term.0, (0.0, 0.0))));
        let (early, late) = options.split_at(last + 1);
        Some(match early.iter().any(|term| term.0 == variable) {
            true => (barred(early), barred(late), weight / total),
            false => (barred(late), barred(early), 1.0 - weight / total),
        })
    }

    /// A variable stays on its bound if a step from there would cost more than the `gap`.
    fn fix_by_reduced_costs(&mut self, gap: f64, trail: &mut Trail) {
        for place in 0..if gap.is_finite() { self.choices.len() } else { 0 } {
            let variable = self.choices[place];
            let (lower, upper) = self.lp.simplex.bounds(variable);
            if lower < upper && self.lp.simplex.reduced_cost(variable).abs() > gap {
                let value = self.lp.simplex.values()[variable];
                self.restrict(variable, (value, value), trail);
            }
        }
    }

    fn restrict(&mut self, variable: usize, (lower, upper): (f64, f64), trail: &mut Trail) {
        trail.push((variable, self.lp.simplex.bounds(variable)));
        self.lp.simplex.set_bounds(variable, lower, upper);
    }

    fn undo(&mut self, trail: &mut Trail, depth: usize) {
        for (variable, (lower, upper)) in trail.drain(depth..).rev() {
            self.lp.simplex.set_bounds(variable, lower, upper);
        }
    }
}

/// For each variable, the longest row that lets at most one of three or more on/off variables be on.
pub(super) fn cliques(set: &Formulation) -> Vec<Option<usize>> {
    let is_option =
        |&(index, factor): &(usize, f64)| factor == 1.0 && set.integer[index] && set.lower[index] == 0.0;
    let mut cliques: Vec<Option<usize>> = vec![None; set.len()];
    for (number, row) in set.rows.iter().enumerate() {
        if row.upper == 1.0 && row.terms.len() > 2 && row.terms.iter().all(is_option) {
            for &(index, _) in &row.terms {
                let longer = cliques[index].filter(|&other| set.rows[other].terms.len() >= row.terms.len());
                cliques[index] = longer.or(Some(number));
            }
        }
    }
    cliques
}
