//! A large LP on its own. The simplex method needs a pivot for about each row, and the barrier method some twenty steps
//! however many there are.

use super::program::{Column, Program};
use super::{Aim, Block};
use crate::formulation::{Bounds, Formulation};
use crate::{Answer, Halt, dot};

/// It takes 10 to 40 unless the LP is empty or unbounded, which the simplex method is then left to prove.
const MOST_ITERATIONS: usize = 60;
/// A step stops at this share of the way to the nearest bound.
const TO_BOUNDARY: f64 = 0.995;
/// The operations of an iteration, for each product.
const ITERATION_WORK: usize = 100;

impl Formulation {
    /// A point, and a bound within the relative `gap` of its cost. None if the method does not get there.
    pub(crate) fn minimise_by_barrier(
        &self,
        costs: &[f64],
        bounds: &Bounds,
        gap: f64,
        halt: &Halt,
    ) -> Option<Answer<Vec<f64>>> {
        let magnitude = self.magnitude();
        let column = |index: usize| {
            let (lower, upper) = (bounds.0[index], bounds.1[index]);
            Column {
                lower,
                upper,
                cost: costs[index],
                size: magnitude.min(upper - lower),
                ..Column::default()
            }
        };
        let columns: Vec<Column> = (0..self.len()).map(column).collect();
        let reach: f64 = columns.iter().map(|column| column.cost.abs() * column.size).sum();
        let mut block = Block::new(Program { columns, rows: self.rows.clone() });
        block.centre(&[], if reach > 0.0 { reach } else { 1.0 } / block.pairs(), halt);
        for _ in (0..MOST_ITERATIONS).take_while(|_| !halt.is_raised()) {
            halt.count_work(ITERATION_WORK * block.pairs() as usize);
            // Where the costs cancel, the gap is relative to a share of what they could be.
            let allowed = gap * block.cost().abs().max(1e-3 * reach);
            if (block.complementarity() <= allowed || reach == 0.0)
                && let Some(point) = self.cleaned(block.values())
            {
                let bound =
                    self.dual_bound(costs, bounds, &if reach > 0.0 { block.row_duals() } else { Vec::new() });
                if dot(costs, &point) - bound <= allowed {
                    return Some(Answer::new(Some(point), bound));
                }
            }
            block.step_alone();
        }
        None
    }
}

impl Block {
    /// A predictor and a corrector (Mehrotra 1992).
    fn step_alone(&mut self) {
        let gap = self.complementarity();
        self.linearise(&[], gap / self.pairs());
        let predictor = self.direction(Aim::PREDICTOR, &[]);
        let steps = self.longest_steps(&predictor).shortened(1.0);
        let share = ((gap + self.products(&predictor).change(steps)) / gap).clamp(0.01, 1.0).powi(3);
        let second_order = Some((&predictor, steps.second_order_share()));
        let direction =
            self.direction(Aim { residuals: 1.0, centre: share * gap / self.pairs(), second_order }, &[]);
        self.advance(&direction, self.longest_steps(&direction).shortened(TO_BOUNDARY));
    }
}
