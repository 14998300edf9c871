//! A master with many rows, as a HiGHS model that keeps its basis between solves.

use super::{Master, Optimum};
use crate::Halt;
use crate::formulation::{Constraint, Formulation};
use crate::highs::{Program, Setting, Verdict};

/// The first column is the overrun, and the last row says that the weights sum to 1.
pub(super) struct Live {
    program: Program,
    costs: Vec<f64>,
}

impl Live {
    pub fn new(master: &Master, halt: &Halt) -> Self {
        let mut set = Formulation::default();
        let overrun = set.add_variable(0.0, f64::INFINITY, false);
        let row = |relief: &f64| Constraint { lower: 0.0, upper: 0.0, terms: vec![(overrun, -relief)] };
        set.rows.extend(master.relief.iter().map(row));
        set.rows.push(Constraint { lower: 1.0, upper: 1.0, terms: Vec::new() });
        let mut program = Program::new(&set, false, halt);
        program.set(c"presolve", Setting::Word(c"off"));
        Self { program, costs: vec![0.0] }
    }

    pub fn solve(&mut self, master: &Master) -> Option<Optimum> {
        for (cost, usage) in &master.points[self.costs.len() - 1..] {
            self.program.add_column(*cost, &[usage.as_slice(), &[1.0]].concat())?;
            self.costs.push(*cost);
        }
        if self.costs[0] != master.fine {
            self.costs[0] = master.fine;
            self.program.set_costs(&self.costs);
        }
        for (row, &limit) in master.limits.iter().enumerate() {
            self.program.set_row_bounds(row, f64::NEG_INFINITY, limit);
        }
        if self.program.run() != Verdict::Optimal {
            return None;
        }
        let weights = self.program.values()?.into_iter().skip(1).enumerate().filter(|pair| pair.1 > 0.0);
        let prices = self.program.row_duals().into_iter().take(master.limits.len()).map(|dual| -dual);
        Some(Optimum { weights: weights.collect(), prices: prices.collect() })
    }
}
