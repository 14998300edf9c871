//! The set as a block of the interior-point method, and the sizes that its numbers have.

use haggle_model::tolerance;

use super::LocalSet;
use crate::barrier::program::{Column, Program};
use crate::barrier::{ALWAYS_EXACT, Block};
use crate::{Effort, Point, dot};

/// Each sweep goes down the rows and up again, which carries a size along a chain in either order.
const SIZE_SWEEPS: usize = 2;

#[doc(hidden)]
impl LocalSet {
    /// The LP relaxation; or, with a `pattern`, the LP that is left when the integers take its values.
    pub fn relaxation(&self, pattern: Option<&[f64]>, start: &[f64], sizes: &[f64]) -> Program {
        if let Some(menu) = self.menu() {
            return menu.relaxation(self.set.len(), pattern);
        }
        let (lower, upper) = self.set.bounds_within(pattern);
        let column = |index: usize| Column {
            lower: lower[index],
            upper: upper[index],
            cost: self.costs[index],
            curvature: 0.0,
            usage: self.usage_of[index].to_vec(),
            size: sizes[index],
            start: start.get(index).copied().unwrap_or_default(),
        };
        let mut columns: Vec<Column> = (0..self.set.len()).map(column).collect();
        self.each_square().for_each(|square| columns[square.variable].curvature += 2.0 * square.weight);
        Program { columns, rows: self.set.rows.clone() }
    }

    /// A bound on its least cost at the prices, where `block` is its relaxation near its optimum at about those. A
    /// set of many rows takes the block's duals if they lose no more than the block's own gap, and so needs no solve.
    pub fn bound_beside(&mut self, block: &Block, prices: &[f64]) -> f64 {
        /// Prices that differ a little from the block's lose a little more.
        const GAPS: f64 = 3.0;
        /// With more rows, a solve at new prices takes longer than all of the block's Newton steps.
        const MOST_SOLVED_ROWS: usize = 400;
        if self.set.rows.len() > MOST_SOLVED_ROWS && !self.is_quick() && self.is_linear() {
            let costs = self.priced_costs(1.0, prices);
            let bound = self.set.dual_bound(&costs, &self.set.bounds_within(None), &block.row_duals());
            if dot(&costs, &block.values()) - bound <= GAPS * (block.complementarity() + block.dual_error()) {
                return bound;
            }
        }
        self.relaxed_bound(1.0, prices)
    }

    /// A response takes longer than many rounds of small sets.
    pub fn is_large(&self) -> bool {
        self.set.is_large()
    }

    /// How far each variable may have to move: enough to fill a resource of the given size, or to match
    /// the other terms of its rows. Its bounds only cap that, so a slack's huge bound changes nothing.
    pub fn variable_sizes(&self, resource_sizes: &[f64]) -> Vec<f64> {
        let range = |index: usize| self.set.upper[index] - self.set.lower[index];
        let by_resources = |index: usize| {
            let fills = self.usage_of[index].iter().map(|&(s, factor)| resource_sizes[s] / factor.abs());
            let is_switch = self.set.integer[index] && range(index) <= 1.0;
            fills.reduce(f64::max).or(is_switch.then_some(1.0)).map(|size| size.min(range(index)))
        };
        let mut sizes: Vec<Option<f64>> = (0..self.set.len()).map(by_resources).collect();
        let rows = self.set.rows.iter().chain(self.set.rows.iter().rev());
        for row in rows.cycle().take(2 * SIZE_SWEEPS * self.set.rows.len()) {
            // An integer variable's coefficient may be a big M.
            let continuous = row.terms.iter().filter(|term| !self.set.integer[term.0]);
            let terms = continuous.filter_map(|&(index, factor)| Some(factor * sizes[index]?));
            let known = terms.chain([row.lower, row.upper]).filter(|size| size.is_finite());
            let largest = known.fold(0.0, |largest, size| size.abs().max(largest));
            for &(index, factor) in row.terms.iter().filter(|_| largest > 0.0) {
                sizes[index].get_or_insert((largest / factor.abs()).min(range(index)));
            }
        }
        let magnitude = self.set.magnitude();
        let known = |(index, size): (usize, Option<f64>)| size.unwrap_or(range(index).min(magnitude));
        sizes.into_iter().enumerate().map(known).collect()
    }

    /// About the operations of its block's part in a Newton step.
    pub fn newton_work(&self) -> f64 {
        ((240 + 2 * self.touched().count().min(ALWAYS_EXACT)) * (self.free_variables() + self.set.rows.len()))
            as f64
    }

    /// About the operations of a good response to prices. A dive takes some pivots for each row and integer.
    pub fn response_work(&self) -> f64 {
        if self.menu.is_some() {
            return crate::menu::CALL_WORK as f64;
        }
        let (rows, size) = (self.set.rows.len(), self.set.len() + self.set.rows.len());
        let integers = self.set.integer.iter().filter(|&&integer| integer).count();
        self.diagram.as_ref().map_or((30 + rows / 2 + integers) * 15 * size, |diagram| diagram.work()) as f64
    }

    /// Σ |cⱼ|·sizeⱼ, and the number of variables that can move.
    pub fn cost_reach(&self, sizes: &[f64]) -> (f64, f64) {
        if let Some(menu) = self.menu() {
            return (menu.reach(|offer| offer.cost), 1.0);
        }
        let slopes = self.squares.as_ref().map(|squares| squares.middle_slopes(&self.set, &self.costs));
        let linear =
            slopes.as_ref().unwrap_or(&self.costs).iter().zip(sizes).map(|(cost, size)| cost.abs() * size);
        let curved = self.each_square().map(|square| square.weight * sizes[square.variable].powi(2));
        (linear.chain(curved).sum(), sizes.iter().filter(|&&size| size > 0.0).count() as f64)
    }

    /// The most that one variable can change the use of a resource by. The model's largest number stands
    /// in for a range without an end.
    pub fn usage_reach(&self, resource: usize) -> f64 {
        if let Some(menu) = self.menu() {
            return menu.reach(|offer| offer.usage[resource]);
        }
        let reach = |&(index, factor): &(usize, f64)| match self.set.upper[index] - self.set.lower[index] {
            range if range.is_finite() => factor.abs() * range,
            _ => factor.abs() * self.set.magnitude(),
        };
        self.usage[resource].iter().map(reach).fold(0.0, f64::max)
    }

    /// About how far the use of a resource can vary. Only a sum of several variables is worth two solves.
    pub fn usage_width(&mut self, resource: usize) -> f64 {
        if self.usage[resource].len() <= 1 {
            return self.usage_reach(resource);
        }
        let (least, most) = self.usage_range(resource);
        most - least
    }

    /// The variables that use a resource, where each is shared out among all that it uses.
    pub fn variables_in(&self, resource: usize) -> f64 {
        let free = self.usage[resource].iter().filter(|term| self.is_free(term.0));
        free.map(|term| 1.0 / self.usage_of[term.0].len() as f64).sum()
    }

    /// The size of the usage that the variables' bounds force, whatever else happens.
    pub fn forced_usage(&self, resource: usize) -> f64 {
        let nearest_zero = |index: usize| self.set.lower[index].max(0.0).min(self.set.upper[index]);
        self.usage[resource].iter().map(|&(index, factor)| (factor * nearest_zero(index)).abs()).sum()
    }

    /// What the tolerance on this agent's part of a resource's row is relative to.
    pub fn usage_unit(&self, resource: usize) -> f64 {
        tolerance::unit(&self.usage[resource])
    }

    /// The point at the values of the model's own variables, if it is in the set.
    pub fn completed(&self, mut values: Vec<f64>) -> Option<Point> {
        let given = values.len();
        values.resize(self.set.len(), 0.0);
        // A plan that was stored before a restart holds an offer of this run.
        if let Some(mut menu) = self.menu() {
            let usage = self.usage.iter().map(|terms| tolerance::activity(terms, &values)).collect();
            menu.add(Point { cost: self.costs[0].abs() * values[0], usage, values: values.clone() });
        }
        // Beside the sums of squares, the solver adds only counts k, each with a row |x| − reach·k ≤ 0.
        for row in self.set.rows.iter().filter(|row| row.upper == 0.0 && row.lower < 0.0) {
            if let [(own, sign), (count, factor)] = row.terms[..]
                && count >= given
            {
                values[count] = (-sign * values[own] / factor - tolerance::FEASIBILITY).ceil();
            }
        }
        self.member(values)
    }

    /// The point of the set that follows on from the `known` values of the model's own variables, some of which may
    /// be NaN: the very same if it can be, and else the cheapest at `prices` that keeps the known integers, or most.
    pub fn continued(&mut self, known: &[f64], prices: &[f64]) -> Option<Point> {
        // An offer holds for its own run alone.
        if self.menu.is_some() {
            return None;
        }
        if let Some(point) = self.completed(known.to_vec()) {
            return Some(point);
        }
        let mut costs = self.priced_costs(1.0, prices);
        // Leaving a bound costs more than any one variable can gain.
        let deterrent = 1.0 + 10.0 * costs.iter().fold(0.0, |largest, cost| cost.abs().max(largest));
        for (index, &value) in known.iter().enumerate().filter(|&(index, _)| self.set.integer[index]) {
            let (is_down, is_up) = (value <= self.set.lower[index], value >= self.set.upper[index]);
            costs[index] += deterrent * (f64::from(is_down) - f64::from(is_up));
        }
        self.minimise_weighted((1.0, &costs), None, Effort::nodes(0)).point
    }

    /// Every integer variable is as near a whole number as an interior point comes to a bound that holds it,
    /// and rounding them shifts no row by much beside its continuous terms, as it would with a big M.
    pub fn is_nearly_whole(&self, values: &[f64], sizes: &[f64]) -> bool {
        const NEAR: f64 = 0.02;
        if self.menu.is_some() {
            return values.iter().skip(self.set.len()).any(|&weight| weight > 1.0 - NEAR);
        }
        let rounding =
            |index: usize| if self.set.integer[index] { values[index].round() - values[index] } else { 0.0 };
        let is_steady = |terms: &[(usize, f64)]| {
            let shift: f64 = terms.iter().map(|&(index, factor)| factor * rounding(index)).sum();
            let continuous = terms.iter().filter(|term| !self.set.integer[term.0]);
            continuous
                .map(|&(index, factor)| factor.abs() * sizes[index])
                .reduce(f64::max)
                .is_none_or(|size| shift.abs() <= 2.0 * NEAR * size)
        };
        (0..values.len()).all(|index| rounding(index).abs() < NEAR)
            && self.set.rows.iter().all(|row| is_steady(&row.terms))
    }
}
