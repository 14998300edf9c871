//! The problem without its integrality, by Mehrotra's predictor-corrector method. Nothing here is proved.

use haggle_model::tolerance::Sum;

use super::{Ladder, Square, Squares, size};
use crate::barrier::program::{Column, Program};
use crate::barrier::{Aim, Block, Steps};
use crate::formulation::{Bounds, Formulation};
use crate::lists::Lists;
use crate::{Charge, Halt};

/// A solve takes 10 to 20, unless there is no point.
const MOST_ITERATIONS: usize = 60;
/// The error at which it ends, as a share of the cost; and the least share of the first error that counts as cost.
const ACCURACY: f64 = 1e-11;
const LEAST_COST: f64 = 1e-9;
/// A step goes this share of the way to the nearest bound. One under the second makes no progress.
const TO_BOUNDARY: f64 = 0.995;
const SHORTEST_STEP: f64 = 1e-4;
/// An optimum lies on bounds that an interior point only nears: to this share of a variable's size.
const ON_BOUND: f64 = 1e-11;
/// For each product of slack and dual, the operations of an iteration.
const ITERATION_WORK: usize = 120;

/// Minimise `costs`·x + `weight`·squares + the `charges` on the `usage`, over the set.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub set: &'a Formulation,
    pub squares: &'a Squares,
    pub weight: f64,
    pub costs: &'a [f64],
    pub usage: &'a Lists,
    pub charges: &'a [(usize, Charge)],
    pub halt: &'a Halt,
}

impl Problem<'_> {
    /// The objective, but for a constant of the charges.
    pub fn value(&self, values: &[f64]) -> f64 {
        let mut value = Sum::of_products(self.costs.iter().copied().zip(values.iter().copied()));
        value.add(self.weight * self.squares.cost(values));
        for (resource, charge) in self.charges {
            value.add(charge.change(0.0, crate::formulation::activity(&self.usage[*resource], values)));
        }
        value.value()
    }

    /// One for each square, around these values.
    pub fn ladders(&self, values: &[f64]) -> impl Iterator<Item = Ladder> {
        let linear: f64 = self.costs.iter().zip(values).map(|(cost, value)| (cost * value).abs()).sum();
        let stake = linear + self.weight * self.squares.cost(values).abs();
        self.squares.each.iter().map(move |&Square { variable, weight }| {
            Ladder::new(self.set, Square { variable, weight: self.weight * weight }, values[variable], stake)
        })
    }

    /// The values, cleaned, if they are a point of the set.
    pub(super) fn checked(&self, mut values: Vec<f64>) -> Option<Vec<f64>> {
        values.truncate(self.set.len());
        self.squares.complete(&mut values);
        self.set.cleaned(values)
    }

    /// The best point with the integers of `point`, which is that one if no better is found.
    pub fn polished(&self, point: Vec<f64>) -> Vec<f64> {
        let found = self.checked(self.relaxed_optimum(&self.set.bounds_within(Some(&point))));
        found.filter(|found| self.value(found) < self.value(&point)).unwrap_or(point)
    }

    /// Finite values within the bounds, even where the rows cannot hold.
    pub fn relaxed_optimum(&self, bounds: &Bounds) -> Vec<f64> {
        let program = self.program(bounds);
        let reach = |c: &Column| c.size * ((c.cost + c.curvature * c.start).abs() + c.curvature * c.size);
        let free = program.columns.iter().filter(|column| column.lower < column.upper);
        let first_error = free.map(reach).sum::<f64>().max(f64::MIN_POSITIVE);
        let mut block = Block::new(program);
        if block.pairs() > 0.0 {
            block.centre(&[], first_error / block.pairs(), self.halt);
            self.iterate(&mut block, LEAST_COST * first_error);
        }
        let values = block.values_on_bounds(ON_BOUND).into_iter().zip(bounds.0.iter().zip(&bounds.1));
        values
            .map(
                |(value, (&lower, &upper))| if value.is_finite() { value } else { lower.max(0.0).min(upper) },
            )
            .collect()
    }

    fn iterate(&self, block: &mut Block, least_cost: f64) {
        // With curvature, the residuals fall by a step's length only if variables and duals take the same.
        let length = |steps: Steps, share: f64| (share * steps.primal.min(steps.dual)).min(1.0);
        let mut residual_share = 1.0;
        for _ in 0..MOST_ITERATIONS {
            let gap = block.complementarity();
            let is_solved =
                residual_share <= ACCURACY && gap <= ACCURACY * block.cost().abs().max(least_cost);
            if is_solved || self.halt.is_raised() {
                break;
            }
            self.halt.count_work(ITERATION_WORK * block.pairs() as usize);
            let barrier = gap / block.pairs();
            block.linearise(&[], barrier);
            let predictor = block.direction(Aim::PREDICTOR, &[]);
            let (step, products) = (length(block.longest_steps(&predictor), 1.0), block.products(&predictor));
            let predicted = gap + step * (products.by_primal + products.by_dual + step * products.by_both);
            let centre = (predicted / gap).clamp(0.0, 1.0).powi(3) * barrier;
            let aim = Aim { residuals: 1.0, centre, second_order: Some((&predictor, step)) };
            let direction = block.direction(aim, &[]);
            let step = length(block.longest_steps(&direction), TO_BOUNDARY);
            if step < SHORTEST_STEP {
                break;
            }
            block.advance(&direction, Steps { primal: step, dual: step });
            residual_share *= 1.0 - step;
        }
    }

    fn program(&self, (lower, upper): &Bounds) -> Program {
        let column = |index: usize| Column {
            lower: lower[index],
            upper: upper[index],
            cost: self.costs[index],
            size: size(self.set, index),
            start: lower[index].max(0.0).min(upper[index]),
            ..Column::default()
        };
        let mut program =
            Program { columns: (0..self.set.len()).map(column).collect(), rows: self.set.rows.clone() };
        for square in &self.squares.each {
            program.columns[square.variable].curvature += 2.0 * self.weight * square.weight;
        }
        for (resource, charge) in self.charges {
            let terms = &self.usage[*resource];
            terms.iter().for_each(|&(index, factor)| program.columns[index].cost += charge.slope * factor);
            let size = terms.iter().map(|&(index, factor)| factor.abs() * program.columns[index].size).sum();
            // usage − excess ≤ the kink's place.
            for kink in &charge.kinks {
                program.constrain(
                    f64::NEG_INFINITY,
                    [terms, &[(program.columns.len(), -1.0)]].concat(),
                    kink.at,
                );
                program.columns.push(Column {
                    upper: f64::INFINITY,
                    cost: kink.rise,
                    size,
                    ..Column::default()
                });
            }
        }
        program
    }
}
