//! A set's LP relaxation with convex charges on its usage.
//!
//! Each charged amount's linear pieces are columns, which add up to the amount. A resource that only one on/off
//! variable uses needs none: its charge is that variable's cost, which also makes the relaxation tighter.

use std::ops::Range;

use smallvec::SmallVec;

use super::amounts::{Amount, amounts, is_switch};
use super::{Lots, Task};
use crate::formulation::{Constraint, activity, typical_size};
use crate::simplex::Simplex;
use crate::{Halt, dot};

/// Costs are changed by lot by up to this share of a typical one, which breaks the ties on which the simplex
/// method stalls, and lets identical agents differ.
const PERTURBATION: f64 = 1e-7;

/// A price with a fine on one side has two pieces. The LP is built anew if a charge needs more.
const FIRST_PIECES: usize = 2;

/// An amount's row: amount − Σ pieces = 0.
struct UsageRow {
    amount: Amount,
    /// The columns of its pieces.
    pieces: Range<usize>,
}

pub(super) struct ChargedLp {
    pub simplex: Simplex,
    /// Of the set's own variables, with the charges that are linear in them.
    pub costs: Vec<f64>,
    /// What a gain must exceed to count as one.
    pub negligible: f64,
    /// By variable of the set.
    pub is_in_a_usage_row: Vec<bool>,
    usage_rows: Vec<UsageRow>,
    /// By piece, its cost for each unit.
    slopes: Vec<f64>,
}

impl ChargedLp {
    pub fn new(task: Task, halt: &Halt) -> Self {
        Self::with_pieces(task, FIRST_PIECES, halt)
    }

    fn with_pieces(task: Task, most_pieces: usize, halt: &Halt) -> Self {
        let (mut wide, mut usage_rows) = (task.set.clone(), Vec::new());
        let mut is_in_a_usage_row = vec![false; task.set.len()];
        for amount in amounts(task) {
            let (mut terms, pieces) = (amount.terms.clone(), wide.len()..wide.len() + most_pieces);
            terms.extend(
                pieces.clone().map(|_| (wide.add_variable(f64::NEG_INFINITY, f64::INFINITY, false), -1.0)),
            );
            wide.rows.push(Constraint { lower: 0.0, upper: 0.0, terms });
            amount.terms.iter().for_each(|term| is_in_a_usage_row[term.0] = true);
            usage_rows.push(UsageRow { amount, pieces });
        }
        let simplex = Simplex::new(&wide, halt);
        Self {
            simplex,
            costs: Vec::new(),
            negligible: 0.0,
            is_in_a_usage_row,
            usage_rows,
            slopes: Vec::new(),
        }
    }

    /// Takes the task's charges.
    pub fn load(&mut self, task: Task, from: Option<&[f64]>, lots: Lots, halt: &Halt) {
        let pieces_of = |row: &UsageRow| {
            let (least, most) = self.reach(&row.amount.terms);
            (least, row.amount.charge(task).pieces(least, most).collect::<SmallVec<[_; 4]>>())
        };
        let all_pieces: Vec<_> = self.usage_rows.iter().map(pieces_of).collect();
        let most_pieces = all_pieces.iter().map(|(_, pieces)| pieces.len()).max().unwrap_or_default();
        if self.usage_rows.first().is_some_and(|row| row.pieces.len() < most_pieces) {
            *self = Self::with_pieces(task, most_pieces, halt);
        }
        task.costs.clone_into(&mut self.costs);
        for (resource, charge) in task.charges.iter().filter(|entry| is_switch(task, &task.usage[entry.0])) {
            let terms = &task.usage[*resource];
            let when_off = activity(terms, &task.set.lower);
            for &(index, factor) in
                terms.iter().filter(|term| task.set.lower[term.0] < task.set.upper[term.0])
            {
                self.costs[index] += charge.change(when_off, when_off + factor);
            }
        }
        self.slopes.clear();
        for (row, (least, pieces)) in self.usage_rows.iter().zip(all_pieces) {
            let (mut pieces, mut start) = (pieces.into_iter(), least);
            for column in row.pieces.clone() {
                let (slope, end) = pieces.next().unwrap_or((0.0, start));
                // The first piece holds the usage up to its end, and each later one what lies beyond the last.
                let (lower, upper) =
                    if column == row.pieces.start { (least, end) } else { (0.0, end - start) };
                self.simplex.set_bounds(column, lower, upper);
                self.slopes.push(slope);
                start = end;
            }
        }
        let mut all = [self.costs.as_slice(), &self.slopes].concat();
        let typical = typical_size(&all).unwrap_or(1.0);
        let size = from.map_or(0.0, |values| values.iter().map(|value| value.abs()).sum());
        self.negligible = 10.0 * PERTURBATION * typical * (1.0 + size.min(all.len() as f64));
        all.iter_mut().for_each(|cost| *cost += PERTURBATION * typical * lots());
        self.simplex.set_costs(&all, typical);
    }

    /// The least and the most of a usage within the variables' bounds.
    fn reach(&self, terms: &[(usize, f64)]) -> (f64, f64) {
        terms.iter().fold((0.0, 0.0), |(least, most), &(index, factor)| {
            let (lower, upper) = self.simplex.bounds(index);
            (least + (factor * lower).min(factor * upper), most + (factor * lower).max(factor * upper))
        })
    }

    /// The LP's objective at a point of the set, with the pieces filled from the left.
    pub fn cost_of(&self, values: &[f64]) -> f64 {
        let mut cost = dot(&self.costs, values);
        let mut slopes = self.slopes.iter();
        for row in &self.usage_rows {
            let mut left = activity(&row.amount.terms, values);
            for (column, slope) in row.pieces.clone().zip(&mut slopes) {
                let taken = left.min(self.simplex.bounds(column).1);
                cost += slope * taken;
                left -= taken;
            }
        }
        cost
    }
}
