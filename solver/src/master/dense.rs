//! The revised primal simplex for a master with few rows.
//!
//! Any one point with enough overrun is a feasible basis, so there is no first phase. While the last
//! basis stays feasible, a solve is one product with its inverse.

use super::{Master, Optimum};
use crate::dot;

const TOLERANCE: f64 = 1e-9;
/// Rounding errors in the inverse grow with each pivot, so it is begun afresh after this many.
const MOST_AGE: usize = 200;

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Slack(usize),
    Overrun,
    Point(usize),
}

/// The last row says that the weights sum to 1.
#[derive(Default)]
pub(super) struct Dense {
    basis: Vec<Column>,
    /// The basis's inverse, row by row.
    inverse: Vec<f64>,
    values: Vec<f64>,
    age: usize,
}

impl Dense {
    /// None if it cycles or loses its accuracy.
    pub fn solve(&mut self, master: &Master) -> Option<Optimum> {
        let size = master.limits.len() + 1;
        self.values = self.in_basis(&master.limits, 1.0);
        if self.basis.is_empty() || self.age > MOST_AGE || self.values.iter().any(|&value| value < -1e-12) {
            self.restart(master)?;
        }
        for _ in 0..50 * size {
            let (prices, level) = self.duals(master);
            let Some(column) = entering(master, &prices, level) else {
                let weights = self.basis.iter().zip(&self.values).filter_map(|pair| match pair {
                    (&Column::Point(point), &weight) => Some((point, weight)),
                    _ => None,
                });
                return prices
                    .iter()
                    .all(|p| p.is_finite())
                    .then(|| Optimum { weights: weights.collect(), prices });
            };
            let direction = self.direction(master, column);
            self.pivot(self.leaving(&direction)?, column, &direction);
        }
        None
    }

    /// Starts from the best single point.
    fn restart(&mut self, master: &Master) -> Option<()> {
        let size = master.limits.len() + 1;
        let overrun = |usage: &[f64], row: usize| (usage[row] - master.limits[row]) / master.relief[row];
        let fined = |(cost, usage): &(f64, Vec<f64>)| {
            cost + master.fine * (0..size - 1).map(|row| overrun(usage, row)).fold(0.0, f64::max)
        };
        let (best, _) = master.points.iter().map(fined).enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
        let usage = &master.points[best].1;
        self.basis = (0..size - 1).map(Column::Slack).chain([Column::Point(best)]).collect();
        self.inverse = vec![0.0; size * size];
        for (row, entries) in self.inverse.chunks_mut(size).enumerate() {
            entries[size - 1] = -usage.get(row).unwrap_or(&0.0);
            entries[row] = 1.0;
        }
        (self.values, self.age) = (self.in_basis(&master.limits, 1.0), 0);
        let worst = (0..size - 1).max_by(|&a, &b| overrun(usage, a).total_cmp(&overrun(usage, b)));
        if let Some(row) = worst.filter(|&row| self.values[row] < 0.0) {
            self.pivot(row, Column::Overrun, &self.direction(master, Column::Overrun));
        }
        Some(())
    }

    /// The inverse times a column, given as its resource rows and its last row.
    fn in_basis(&self, head: &[f64], last: f64) -> Vec<f64> {
        self.inverse.chunks(head.len() + 1).map(|row| dot(row, head) + last * row[head.len()]).collect()
    }

    fn direction(&self, master: &Master, column: Column) -> Vec<f64> {
        match column {
            Column::Slack(row) => self.inverse.iter().skip(row).step_by(self.basis.len()).copied().collect(),
            Column::Overrun => self.in_basis(&master.relief, 0.0).into_iter().map(|entry| -entry).collect(),
            Column::Point(point) => self.in_basis(&master.points[point].1, 1.0),
        }
    }

    /// The prices, and the priced cost that the basis's points share.
    fn duals(&self, master: &Master) -> (Vec<f64>, f64) {
        let mut prices = vec![0.0; self.basis.len()];
        for (column, row) in self.basis.iter().zip(self.inverse.chunks(self.basis.len())) {
            let cost = match *column {
                Column::Slack(_) => continue,
                Column::Overrun => master.fine,
                Column::Point(point) => master.points[point].0,
            };
            prices.iter_mut().zip(row).for_each(|(price, entry)| *price -= cost * entry);
        }
        let level = -prices.pop().unwrap_or_default();
        (prices, level)
    }

    /// Of the rows that block first, give or take a rounding error, the one with the largest pivot.
    fn leaving(&self, direction: &[f64]) -> Option<usize> {
        let blocking = || (0..direction.len()).filter(|&row| direction[row] > TOLERANCE);
        let ratio = |row: usize, give: f64| (self.values[row].max(0.0) + give) / direction[row];
        let reach = blocking().map(|row| ratio(row, 1e-12)).fold(f64::INFINITY, f64::min);
        blocking()
            .filter(|&row| ratio(row, 0.0) <= reach)
            .max_by(|&a, &b| direction[a].total_cmp(&direction[b]))
    }

    fn pivot(&mut self, row: usize, column: Column, direction: &[f64]) {
        let size = direction.len();
        let scaled: Vec<f64> =
            self.inverse[row * size..][..size].iter().map(|e| e / direction[row]).collect();
        let step = (self.values[row] / direction[row]).max(0.0);
        for ((entries, value), &factor) in self.inverse.chunks_mut(size).zip(&mut self.values).zip(direction)
        {
            entries.iter_mut().zip(&scaled).for_each(|(entry, pivot)| *entry -= factor * pivot);
            *value -= factor * step;
        }
        self.inverse[row * size..][..size].copy_from_slice(&scaled);
        (self.basis[row], self.values[row]) = (column, step);
        self.age += 1;
    }
}

/// The column with the most negative reduced cost.
fn entering(master: &Master, prices: &[f64], level: f64) -> Option<Column> {
    let slacks = prices.iter().enumerate().map(|(row, &price)| (Column::Slack(row), price));
    let points = (master.points.iter().enumerate())
        .map(|(point, (cost, usage))| (Column::Point(point), cost + dot(usage, prices) - level));
    let overrun = (Column::Overrun, master.fine - dot(&master.relief, prices));
    let (column, reduced) = slacks.chain(points).fold(overrun, |a, b| if b.1 < a.1 { b } else { a });
    let size = prices.iter().fold(level.abs().max(1.0), |most, price| price.abs().max(most));
    (reduced < -TOLERANCE * size).then_some(column)
}
