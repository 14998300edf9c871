//! The prices of one node, by Kelley's cutting planes within a box (Marsten, Hogan and Blankenship 1975).
//!
//! Each sum of the agents' responses is one column of a small LP that all solve alike. Its duals are the next prices,
//! and its weights blend each agent's responses. It takes some rounds for each row, so it suits few rows.

use std::sync::Arc;

use haggle_solver::{SmallLp, dot};

use super::rows::Rows;
use crate::auto::tuning::NO_EXCESS;
use crate::limits::Tariff;

/// The first box, in price levels, and its growth each time that the bound rises with the prices on its edge.
const FIRST_BOX: f64 = 0.1;
const BOX_GROWTH: f64 = 3.0;
/// Beyond this, rounding errors in the bound would hide the costs.
const LARGEST_BOX: f64 = 1e7;
/// The LP's promise has come true if the bound rises by this share of it, or comes within this share of the LP's cost.
const KEPT_PROMISE: f64 = 0.5;
const SAME_COST: f64 = 1e-9;
/// Responses are worth more effort once their own gaps make up this share of the node's.
const UNPROVED_SHARE: f64 = 0.3;
/// Weights add up to 1, so this upper bound never binds and takes no dual.
const MOST_WEIGHT: f64 = 2.0;

/// The totals of the agents' responses to some prices.
pub(super) struct Column {
    pub cost: f64,
    pub usage: Vec<f64>,
}

/// Known to all.
#[derive(Clone)]
pub(super) struct Master {
    columns: Vec<Arc<Column>>,
    /// The best bound of these rounds, and its prices.
    pub bound: f64,
    pub centre: Arc<[f64]>,
    box_size: f64,
    /// The next prices.
    pub tariff: Tariff,
    /// The LP's weight on each column, and its cost.
    pub weights: Vec<f64>,
    pub cost: f64,
    /// That blend keeps to all hard limits, so the box is not in the way.
    pub fits: bool,
    /// The last LP could not be solved, or the box is as large as it gets.
    pub has_failed: bool,
    /// What the last responses left unproved is more than [`UNPROVED_SHARE`] of the way from the bound to the LP's cost.
    pub lacks_proofs: bool,
    /// The operations of the last LP.
    pub work: usize,
}

impl Master {
    pub fn new(rows: &Rows, prices: Arc<[f64]>) -> Self {
        Self {
            columns: Vec::new(),
            bound: f64::NEG_INFINITY,
            tariff: rows.tariff(&prices),
            centre: prices,
            box_size: FIRST_BOX,
            weights: Vec::new(),
            cost: f64::INFINITY,
            fits: false,
            has_failed: false,
            lacks_proofs: false,
            work: 0,
        }
    }

    pub fn rounds(&self) -> usize {
        self.columns.len()
    }

    /// Takes the responses to the tariff, and the bound that they give.
    pub fn next(&self, rows: &Rows, column: Column, bound: f64) -> Self {
        let mut next = self.clone();
        let found = self.tariff.bound(column.cost + dot(&self.tariff.prices, &column.usage));
        next.lacks_proofs = found - bound > UNPROVED_SHARE * (self.cost - self.bound.max(bound));
        next.columns.push(Arc::new(column));
        if bound > self.bound {
            (next.bound, next.centre) = (bound, self.tariff.prices.as_slice().into());
        }
        let has_come_true = bound - self.bound >= KEPT_PROMISE * (self.cost - self.bound)
            || bound >= self.cost - SAME_COST * bound.abs();
        if !self.fits && self.rounds() > 0 && has_come_true {
            next.box_size *= BOX_GROWTH;
        }
        next.has_failed = next.box_size > LARGEST_BOX || next.solve(rows).is_none();
        next
    }

    /// Minimises the blend's cost, where each row's usage can be bought and sold at the edges of the box.
    fn solve(&mut self, rows: &Rows) -> Option<()> {
        let least = self.columns.iter().map(|column| column.cost).fold(f64::INFINITY, f64::min);
        let mut lp = SmallLp::default();
        let weights: Vec<usize> =
            self.columns.iter().map(|column| lp.add_variable(column.cost - least, MOST_WEIGHT)).collect();
        let mut trades = Vec::new();
        for (row, unit) in rows.reaches.iter().enumerate() {
            let terms = rows.limits.terms(row);
            // Measured from the first column, so that the rows' small differences are not lost in their totals.
            let origin = self.columns[0].usage[row];
            let (lower, upper) = ((terms.range.lower - origin) / unit, (terms.range.upper - origin) / unit);
            let used = self.columns.iter().map(|column| (column.usage[row] - origin) / unit);
            let sizes = used.clone().chain([lower, upper]).filter(|size| size.is_finite());
            let far = 1.0 + 2.0 * sizes.fold(0.0, |largest, size| size.abs().max(largest));
            let (centre, reach, steepest) =
                (self.centre[row] * unit, self.box_size * rows.level, terms.steepest * unit);
            let (buying, selling) = ((centre + reach).min(steepest), (centre - reach).max(-steepest));
            let (bought, sold) = (lp.add_variable(buying, far), lp.add_variable(-selling, far));
            trades.extend(
                (buying < steepest)
                    .then_some(bought)
                    .into_iter()
                    .chain((selling > -steepest).then_some(sold)),
            );
            let used = weights.iter().copied().zip(used).filter(|term| term.1 != 0.0);
            lp.add_row(lower, used.chain([(bought, -1.0), (sold, 1.0)]).collect(), upper);
        }
        lp.add_row(1.0, weights.iter().map(|&weight| (weight, 1.0)).collect(), 1.0);
        let optimum = lp.solve()?;
        let prices: Vec<f64> =
            optimum.duals.iter().zip(&rows.reaches).map(|(dual, unit)| -dual / unit).collect();
        self.tariff = rows.tariff(&prices);
        self.weights = weights.iter().map(|&weight| optimum.values[weight].max(0.0)).collect();
        self.fits = trades.iter().all(|&trade| optimum.values[trade] < NO_EXCESS);
        (self.cost, self.work) = (least + optimum.cost, optimum.work);
        Some(())
    }
}
