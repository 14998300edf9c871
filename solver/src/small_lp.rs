//! A small LP that is solved once, for guidance. Nothing about its answer is proved.

use crate::Halt;
use crate::formulation::{Constraint, Formulation, typical_size};
use crate::simplex::{Outcome, Simplex};

/// Minimises over variables from zero to their upper bounds.
#[derive(Default)]
pub struct SmallLp {
    set: Formulation,
    costs: Vec<f64>,
}

pub struct Optimum {
    pub values: Vec<f64>,
    /// A positive dual presses on its row's lower limit.
    pub duals: Vec<f64>,
    pub cost: f64,
    /// The operations that it took.
    pub work: usize,
}

impl SmallLp {
    pub fn add_variable(&mut self, cost: f64, upper: f64) -> usize {
        self.costs.push(cost);
        self.set.add_variable(0.0, upper, false)
    }

    pub fn add_row(&mut self, lower: f64, terms: Vec<(usize, f64)>, upper: f64) {
        self.set.rows.push(Constraint { lower, upper, terms });
    }

    pub fn solve(&self) -> Option<Optimum> {
        let halt = Halt::default();
        let mut simplex = Simplex::new(&self.set, &halt);
        simplex.set_costs(&self.costs, typical_size(&self.costs).unwrap_or(1.0));
        (simplex.solve(f64::INFINITY) == Outcome::Optimal).then(|| Optimum {
            values: simplex.values().to_vec(),
            duals: simplex.row_duals(),
            cost: simplex.objective(),
            work: halt.take_work(),
        })
    }
}
