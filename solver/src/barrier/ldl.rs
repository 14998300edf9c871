//! The factorisation L D Lᵀ of a sparse symmetric matrix. It uses no instruction that differs between processors, so
//! all agents get the same digits.

use crate::lists::Lists;

/// A pivot under this share of its diagonal is rounding error: its row depends on earlier ones, and is dropped.
pub(super) const DEPENDENT: f64 = 1e-15;

/// An order of the rows that keeps L sparse, and the multiplications of a factorisation in that order. `pattern` lists
/// each row's columns, in order.
pub(super) fn sparse_order(pattern: &Lists<usize>) -> (Vec<usize>, f64) {
    let count = pattern.len();
    let starts: Vec<usize> = (0..=count).map(|row| pattern.start(row)).collect();
    let order = (count > 2).then(|| amd::order(count, &starts, pattern.entries(), &amd::Control::default()));
    match order.and_then(Result::ok) {
        Some((order, _, info)) => (order, info.n_mult_subs_ldl as f64),
        None => ((0..count).collect(), 0.0),
    }
}

#[derive(Clone)]
pub(super) struct Ldl {
    /// For each column of L, the rows below its diagonal.
    below: Lists<usize>,
    /// For each row of L, the columns left of its diagonal.
    left: Lists<usize>,
    /// L's entries, in the order of `below`.
    values: Vec<f64>,
    pivots: Vec<f64>,
    /// Zero for a dropped row.
    inverse_pivots: Vec<f64>,
}

impl Ldl {
    /// `columns_of` lists where a row of the matrix has entries, in any order and with repeats.
    pub fn new<C: Iterator<Item = usize>>(count: usize, columns_of: impl Fn(usize) -> C) -> Self {
        // Row i of L is what its neighbours reach in the elimination tree (Liu 1990).
        let (mut parent, mut seen_by) = (vec![usize::MAX; count], vec![usize::MAX; count]);
        let mut left = Lists::default();
        for row in 0..count {
            for mut node in columns_of(row) {
                while node < row && seen_by[node] != row {
                    seen_by[node] = row;
                    left.push(node);
                    parent[node] = parent[node].min(row);
                    node = parent[node];
                }
            }
            left.end_list();
        }
        let values = vec![0.0; left.entries().len()];
        let (pivots, inverse_pivots) = (vec![0.0; count], vec![0.0; count]);
        Self { below: left.mirrored(count), left, values, pivots, inverse_pivots }
    }

    /// `add_column` adds a column's entries from the diagonal down to a vector. Returns the least pivot, as a share of
    /// its diagonal: negative unless the matrix is positive semidefinite.
    pub fn factorise(&mut self, add_column: impl Fn(usize, &mut [f64])) -> f64 {
        let count = self.pivots.len();
        let (mut work, mut least) = (vec![0.0; count], 1.0);
        let mut next: Vec<usize> = (0..count).map(|column| self.below.start(column)).collect();
        for row in 0..count {
            add_column(row, &mut work);
            let diagonal = work[row];
            for &column in &self.left[row] {
                let rest = next[column]..self.below.start(column + 1);
                let (others, values) = (&self.below.entries()[rest.clone()], &self.values[rest]);
                let multiple = values[0] * self.pivots[column];
                // Most of the work is in columns without gaps, whose updates vectorise.
                if others[others.len() - 1] - row < others.len() {
                    work[row..].iter_mut().zip(values).for_each(|(entry, value)| *entry -= multiple * value);
                } else {
                    others.iter().zip(values).for_each(|(&other, value)| work[other] -= multiple * value);
                }
                next[column] += 1;
            }
            let pivot = std::mem::take(&mut work[row]);
            if pivot < least * diagonal {
                least = pivot / diagonal;
            }
            (self.pivots[row], self.inverse_pivots[row]) =
                if pivot > DEPENDENT * diagonal { (pivot, 1.0 / pivot) } else { (0.0, 0.0) };
            for (&other, value) in self.below[row].iter().zip(&mut self.values[self.below.start(row)..]) {
                *value = std::mem::take(&mut work[other]) * self.inverse_pivots[row];
            }
        }
        least
    }

    /// Solves in place, for `WIDTH` right-hand sides at once.
    pub fn solve<const WIDTH: usize>(&self, sides: &mut [[f64; WIDTH]]) {
        let column = |row: usize| self.below[row].iter().zip(&self.values[self.below.start(row)..]);
        for row in 0..sides.len() {
            let known = sides[row];
            for (&other, value) in column(row) {
                sides[other].iter_mut().zip(known).for_each(|(side, known)| *side -= value * known);
            }
        }
        for row in (0..sides.len()).rev() {
            let mut unknown = sides[row].map(|side| side * self.inverse_pivots[row]);
            for (&other, value) in column(row) {
                unknown.iter_mut().zip(sides[other]).for_each(|(unknown, known)| *unknown -= value * known);
            }
            sides[row] = unknown;
        }
    }
}
