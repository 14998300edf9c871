//! A dual simplex method for small sets, whose warm solves take microseconds where a call of HiGHS takes a
//! hundred. Nothing here is proved: its points are checked, and its duals are only hints for a bound.
//!
//! Each row has a *logical* variable s, with Ax + s = 0. Every variable has two finite bounds, so any basis
//! becomes dual feasible by putting each nonbasic variable on the right one, and no first phase is needed.

mod inverse;
mod iteration;
#[cfg(test)]
mod tests;

use self::inverse::Inverse;
use self::iteration::Scratch;
use crate::formulation::{Constraint, Formulation, HUGE, size_range};
use crate::lists::Lists;
use crate::{Halt, dot};

/// A variable without a near bound gets one this many times the set's largest number away.
const FENCE: f64 = 1e3;
/// On rows that are scaled to about 1, and on costs that are scaled likewise.
const TOLERANCE: f64 = 1e-9;
/// Each update lengthens the inverse, and after about this many a new one costs less.
const MOST_UPDATES: u32 = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Optimal,
    /// [`Simplex::ray`] shows why.
    Infeasible,
    /// The optimum costs more than the cutoff.
    CutOff,
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Basic,
    AtLower,
    AtUpper,
}

/// Vectors by variable hold the set's own variables first, and then the logical ones.
pub(crate) struct Simplex {
    rows: Lists,
    columns: Lists,
    /// The power of two that each row was multiplied by.
    row_scales: Vec<f64>,
    /// What stands in for each own variable's bounds where they are absent or huge.
    fences: Vec<(f64, f64)>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// Times `cost_scale`.
    costs: Vec<f64>,
    cost_scale: f64,
    values: Vec<f64>,
    reduced_costs: Vec<f64>,
    statuses: Vec<Status>,
    /// By row: its basic variable, and that one's Devex weight.
    basic: Vec<usize>,
    weights: Vec<f64>,
    inverse: Inverse,
    updates: u32,
    has_reduced_costs: bool,
    scratch: Scratch,
    halt: Halt,
}

impl Simplex {
    pub fn new(set: &Formulation, halt: &Halt) -> Self {
        let ((least, most), reach) = (set.implied_bounds(), (FENCE * set.magnitude()).min(HUGE));
        // Beyond what the rows imply, so that no optimum lies on it.
        let fence = |implied: f64, way: f64| match implied.abs() < HUGE {
            true => implied + way * (1.0 + 0.1 * implied.abs()),
            false => way * reach,
        };
        let fences = least.iter().zip(most).map(|(&least, &most)| (fence(least, -1.0), fence(most, 1.0)));
        let own = set.len();
        let mut simplex = Self {
            rows: Lists::default(),
            columns: Lists::default(),
            row_scales: Vec::new(),
            fences: fences.collect(),
            lower: vec![0.0; own],
            upper: vec![0.0; own],
            costs: vec![0.0; own],
            cost_scale: 1.0,
            values: vec![0.0; own],
            reduced_costs: vec![0.0; own],
            statuses: set
                .lower
                .iter()
                .map(|&lower| if lower > -HUGE { Status::AtLower } else { Status::AtUpper })
                .collect(),
            basic: Vec::new(),
            weights: Vec::new(),
            inverse: Inverse::default(),
            updates: 0,
            has_reduced_costs: false,
            scratch: Scratch::default(),
            halt: halt.clone(),
        };
        simplex.load_rows(set, &[]);
        simplex
    }

    /// Takes the set's rows and bounds anew, and keeps the basis. The rows are the former ones without the
    /// `dropped`, and then any new ones.
    pub fn load_rows(&mut self, set: &Formulation, dropped: &[bool]) {
        let (own, all) = (set.len(), set.len() + set.rows.len());
        let scale = |row: &Constraint| power_of_two_near(1.0 / size_range(row.terms.iter().map(|t| t.1)).1);
        self.row_scales = set.rows.iter().map(scale).collect();
        let scaled = |(row, scale): (&Constraint, &f64)| {
            Vec::from_iter(row.terms.iter().map(|&(index, factor)| (index, factor * scale)))
        };
        self.rows = Lists::of(&Vec::from_iter(set.rows.iter().zip(&self.row_scales).map(scaled)));
        self.columns = self.rows.transposed(own);
        let mut is_dropped = std::iter::repeat_n(&false, own).chain(dropped);
        self.statuses.retain(|_| is_dropped.next() != Some(&true));
        self.statuses.resize(all, Status::Basic);
        for by_variable in
            [&mut self.lower, &mut self.upper, &mut self.costs, &mut self.values, &mut self.reduced_costs]
        {
            by_variable.resize(all, 0.0);
        }
        (0..own).for_each(|index| self.set_bounds(index, set.lower[index], set.upper[index]));
        for (index, row) in set.rows.iter().enumerate() {
            self.set_row_limits(index, row.lower, row.upper);
        }
        self.scratch = Scratch::new(set.rows.len(), all);
        self.weights = vec![1.0; set.rows.len()];
        self.invert();
    }

    fn own(&self) -> usize {
        self.fences.len()
    }

    pub fn set_bounds(&mut self, variable: usize, lower: f64, upper: f64) {
        let (least, most) = self.fences[variable];
        self.lower[variable] = if lower > -HUGE { lower } else { least.min(upper) };
        self.upper[variable] = if upper < HUGE { upper } else { most.max(self.lower[variable]) };
    }

    pub fn bounds(&self, variable: usize) -> (f64, f64) {
        (self.lower[variable], self.upper[variable])
    }

    /// An absent limit is put beyond the reach of the row's variables within their present bounds.
    pub fn set_row_limits(&mut self, row: usize, lower: f64, upper: f64) {
        let size = |&(index, factor): &(usize, f64)| {
            factor.abs() * self.lower[index].abs().max(self.upper[index].abs())
        };
        let (scale, logical) = (self.row_scales[row], self.own() + row);
        let reach = 1.0 + 1.1 * self.rows[row].iter().map(size).sum::<f64>();
        let (lower, upper) = (-upper * scale, -lower * scale);
        self.lower[logical] = lower.max(-reach).min(upper);
        self.upper[logical] = upper.min(reach).max(lower);
    }

    /// The costs are scaled so that their `typical` size is about 1.
    pub fn set_costs(&mut self, costs: &[f64], typical: f64) {
        self.cost_scale = power_of_two_near(1.0 / typical);
        self.costs.iter_mut().zip(costs).for_each(|(scaled, cost)| *scaled = cost * self.cost_scale);
        self.has_reduced_costs = false;
    }

    /// It may stop as soon as the optimum is known to cost more than `cutoff`.
    pub fn solve(&mut self, cutoff: f64) -> Outcome {
        self.refresh();
        // Far more than a solve takes, unless it cycles.
        let most_iterations = 100 + 4 * self.statuses.len();
        for _ in 0..most_iterations {
            if cutoff.is_finite() && self.objective() > cutoff {
                return Outcome::CutOff;
            }
            if let Some(outcome) = self.iterate() {
                return outcome;
            }
            if self.updates >= MOST_UPDATES {
                if self.halt.is_raised() {
                    break;
                }
                self.invert();
                self.refresh();
            }
        }
        Outcome::Failed
    }

    /// Rebuilds the inverse. Columns that depend on others give way to logical ones.
    fn invert(&mut self) {
        let own = self.own();
        let wanted = self.statuses[..own].iter().map(|&status| status == Status::Basic).collect();
        let open = self.statuses[own..].iter().map(|&status| status != Status::Basic).collect();
        let owners = self.inverse.rebuild((&self.rows, &self.columns), wanted, open);
        self.basic = owners.iter().enumerate().map(|(row, owner)| owner.unwrap_or(own + row)).collect();
        for status in self.statuses.iter_mut().filter(|status| **status == Status::Basic) {
            *status = Status::AtLower;
        }
        self.basic.iter().for_each(|&variable| self.statuses[variable] = Status::Basic);
        self.weights.fill(1.0);
        (self.updates, self.has_reduced_costs) = (0, false);
        self.halt.count_work(8 * (self.statuses.len() + self.inverse.size()));
    }

    /// Puts each nonbasic variable on the bound that its reduced cost asks for, and solves for the basic ones.
    fn refresh(&mut self) {
        if !std::mem::replace(&mut self.has_reduced_costs, true) {
            let (duals, own) = (self.scaled_duals(), self.own());
            for (index, terms) in self.columns.iter().enumerate() {
                let paid: f64 = terms.iter().map(|&(row, factor)| factor * duals[row]).sum();
                self.reduced_costs[index] = self.costs[index] - paid;
            }
            self.reduced_costs[own..].iter_mut().zip(duals).for_each(|(reduced, dual)| *reduced = -dual);
        }
        let mut side = std::mem::take(&mut self.scratch.column);
        side.fill(0.0);
        for variable in 0..self.statuses.len() {
            let (lower, upper, reduced) =
                (self.lower[variable], self.upper[variable], self.reduced_costs[variable]);
            let is_up = match self.statuses[variable] {
                Status::Basic => continue,
                _ if reduced.abs() > TOLERANCE => reduced < 0.0,
                status => status == Status::AtUpper,
            };
            self.statuses[variable] = if is_up { Status::AtUpper } else { Status::AtLower };
            self.values[variable] = if is_up { upper } else { lower };
            if self.values[variable] != 0.0 {
                self.add_column(variable, -self.values[variable], &mut side);
            }
        }
        self.inverse.solve(&mut side);
        self.basic.iter().zip(&side).for_each(|(&variable, &value)| self.values[variable] = value);
        self.scratch.column = side;
        self.halt.count_work(3 * self.statuses.len() + self.inverse.size());
    }

    fn add_column(&self, variable: usize, multiple: f64, to: &mut [f64]) {
        match variable.checked_sub(self.own()) {
            Some(row) => to[row] += multiple,
            None => self.columns[variable].iter().for_each(|&(row, factor)| to[row] += multiple * factor),
        }
    }

    fn scaled_duals(&self) -> Vec<f64> {
        let mut duals: Vec<f64> = self.basic.iter().map(|&variable| self.costs[variable]).collect();
        self.inverse.solve_transposed(&mut duals);
        duals
    }

    pub fn values(&self) -> &[f64] {
        &self.values[..self.own()]
    }

    pub fn objective(&self) -> f64 {
        dot(&self.costs, self.values()) / self.cost_scale
    }

    /// What moving a nonbasic variable up by 1 costs at least. Zero for a basic one.
    pub fn reduced_cost(&self, variable: usize) -> f64 {
        if self.statuses[variable] == Status::Basic {
            0.0
        } else {
            self.reduced_costs[variable] / self.cost_scale
        }
    }

    /// A positive dual presses on its row's lower limit.
    pub fn row_duals(&self) -> Vec<f64> {
        self.unscaled(self.scaled_duals(), 1.0 / self.cost_scale)
    }

    /// After [`Outcome::Infeasible`]: weights on the rows whose sum cannot hold.
    pub fn ray(&self) -> Vec<f64> {
        self.unscaled(self.scratch.row_weights.clone(), self.scratch.way)
    }

    /// If the variable is basic, the weights on the rows that give its row of the tableau.
    pub fn tableau_weights(&self, variable: usize) -> Option<Vec<f64>> {
        let mut weights = vec![0.0; self.basic.len()];
        weights[self.basic.iter().position(|&basic| basic == variable)?] = 1.0;
        self.inverse.solve_transposed(&mut weights);
        Some(self.unscaled(weights, 1.0))
    }

    fn unscaled(&self, mut by_row: Vec<f64>, factor: f64) -> Vec<f64> {
        for (value, scale) in by_row.iter_mut().zip(&self.row_scales) {
            *value = if value.abs() > inverse::TINY { *value * scale * factor } else { 0.0 };
        }
        by_row
    }
}

fn power_of_two_near(size: f64) -> f64 {
    if size.is_finite() { size.clamp(1e-250, 1e250).log2().round().exp2() } else { 1.0 }
}
