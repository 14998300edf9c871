//! A set's LP relaxation, warm from one solve to the next. Nothing here is proved.
//!
//! A small and evenly scaled set goes to our own simplex method. HiGHS takes all others, and takes over
//! whenever an answer is in doubt.

use super::highs_lp::HighsLp;
use crate::formulation::{Bounds, Formulation, MOST_SIMPLEX_ROWS, typical_size};
use crate::highs::Verdict;
use crate::simplex::{Outcome, Simplex};
use crate::{Halt, dot};

pub(super) struct Lp {
    simplex: Option<Box<Simplex>>,
    highs: HighsLp,
    /// HiGHS has the present objective, and does all further solves for it.
    has_taken_over: bool,
    costs: Vec<f64>,
    /// From the last solve, if it was optimal.
    values: Option<Vec<f64>>,
    halt: Halt,
}

impl Lp {
    pub fn new(set: &Formulation, halt: &Halt) -> Self {
        let suits_simplex = set.rows.len() <= MOST_SIMPLEX_ROWS && set.has_even_rows();
        Self {
            simplex: suits_simplex.then(|| Box::new(Simplex::new(set, halt))),
            highs: HighsLp::new(halt),
            has_taken_over: false,
            costs: Vec::new(),
            values: None,
            halt: halt.clone(),
        }
    }

    /// Comes before the solves for an objective.
    pub fn begin(&mut self, costs: &[f64]) {
        costs.clone_into(&mut self.costs);
        self.has_taken_over = false;
        if let Some(simplex) = &mut self.simplex {
            simplex.set_costs(costs, typical_size(costs).unwrap_or(1.0));
        }
    }

    /// Comes after them.
    pub fn end(&mut self) {
        self.highs.end();
    }

    /// Hands the present objective over to HiGHS.
    pub fn highs(&mut self, set: &Formulation) -> &mut HighsLp {
        if !std::mem::replace(&mut self.has_taken_over, true) {
            self.highs.begin(set, &self.costs);
        }
        &mut self.highs
    }

    fn simplex(&self) -> Option<&Simplex> {
        self.simplex.as_deref().filter(|_| !self.has_taken_over)
    }

    /// The set's row must have these limits too.
    pub fn set_row_limits(&mut self, row: usize, (lower, upper): (f64, f64)) {
        self.simplex.iter_mut().for_each(|simplex| simplex.set_row_limits(row, lower, upper));
        self.highs.set_row_limits(row, (lower, upper));
    }

    /// The set's rows are now the former ones without the `dropped`, and then any new ones.
    pub fn load_rows(&mut self, set: &Formulation, dropped: &[bool]) {
        self.simplex.iter_mut().for_each(|simplex| simplex.load_rows(set, dropped));
        (self.highs, self.has_taken_over) = (HighsLp::new(&self.halt), false);
    }

    /// If the variable is basic, the weights on the rows that give its row of the tableau.
    pub fn tableau_weights(&self, variable: usize) -> Option<Vec<f64>> {
        self.simplex()?.tableau_weights(variable)
    }

    pub fn solve(&mut self, set: &Formulation, bounds: &Bounds) -> Verdict {
        let verdict = self.solve_by_simplex(bounds).unwrap_or_else(|| self.highs(set).solve(bounds));
        self.values = match self.simplex() {
            Some(simplex) => (verdict == Verdict::Optimal).then(|| simplex.values().to_vec()),
            None => self.highs.values(),
        };
        for (index, value) in self.values.iter_mut().flatten().enumerate() {
            *value = value.max(bounds.0[index]).min(bounds.1[index]);
        }
        verdict
    }

    fn solve_by_simplex(&mut self, (lower, upper): &Bounds) -> Option<Verdict> {
        let simplex = self.simplex.as_mut().filter(|_| !self.has_taken_over)?;
        (0..lower.len()).for_each(|index| simplex.set_bounds(index, lower[index], upper[index]));
        let outcome = simplex.solve(f64::INFINITY);
        let is_on_a_fence = |(index, &value): (usize, &f64)| {
            let (least, most) = simplex.bounds(index);
            (value <= least && least != lower[index]) || (value >= most && most != upper[index])
        };
        match outcome {
            Outcome::Optimal if !simplex.values().iter().enumerate().any(is_on_a_fence) => {
                Some(Verdict::Optimal)
            }
            Outcome::Infeasible => Some(Verdict::Infeasible),
            _ => None,
        }
    }

    /// The last solve's optimum, within its bounds.
    pub fn values(&self) -> Option<Vec<f64>> {
        self.values.clone()
    }

    pub fn objective(&self) -> f64 {
        self.values.as_ref().map_or(f64::INFINITY, |values| dot(&self.costs, values))
    }

    pub fn row_duals(&mut self) -> Vec<f64> {
        self.simplex().map(Simplex::row_duals).unwrap_or_else(|| self.highs.row_duals())
    }

    pub fn dual_ray(&mut self) -> Option<Vec<f64>> {
        self.simplex().map(Simplex::ray).or_else(|| self.highs.dual_ray())
    }
}
