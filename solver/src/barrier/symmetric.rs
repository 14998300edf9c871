//! Factors of a sparse matrix near a given one, to precondition conjugate gradients.

use super::ldl::{Ldl, sparse_order};
use crate::lists::Lists;

/// While the factors would cost too much, this share of the entries is kept.
const KEPT_SHARE: f64 = 0.7;
/// What is added to the diagonal, as a share of it, in turn until the matrix is positive definite.
const SHIFTS: [f64; 7] = [1e-14, 1e-10, 1e-7, 1e-5, 1e-3, 1e-1, 1e1];

/// An entry of a symmetric matrix, on or below its diagonal.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Entry {
    pub row: usize,
    pub column: usize,
    pub value: f64,
}

pub struct SparseCholesky {
    /// The matrix's rows in the order of the factors.
    order: Vec<usize>,
    factors: Ldl,
    /// The multiplications that it took.
    pub work: f64,
}

impl SparseCholesky {
    /// The `entries` lie below the diagonal, which should be about 1, and may repeat. Where the factors would take
    /// more than `most_work` multiplications, the smallest are moved onto the diagonal, which keeps the matrix positive
    /// definite (Ajiz and Jennings 1984).
    pub fn new(mut diagonal: Vec<f64>, mut entries: Vec<Entry>, most_work: f64) -> Self {
        let count = diagonal.len();
        let (order, work) = loop {
            let (order, work) = sparse_order(&pattern(&entries, count));
            if work <= most_work {
                break (order, work);
            }
            entries.sort_by(|a, b| b.value.abs().total_cmp(&a.value.abs()));
            for Entry { row, column, value } in entries.drain((KEPT_SHARE * entries.len() as f64) as usize..)
            {
                diagonal[row] += value.abs();
                diagonal[column] += value.abs();
            }
        };
        let mut places = vec![0; count];
        order.iter().enumerate().for_each(|(place, &row)| places[row] = place);
        let in_order = |entry: &Entry| {
            let (one, other) = (places[entry.row], places[entry.column]);
            (one.min(other), (one.max(other), entry.value))
        };
        let columns = Lists::grouped(count, entries.iter().map(in_order));
        let rows = columns.transposed(count);
        let mut factors = Ldl::new(count, |row| rows[row].iter().map(|term| term.0));
        let mut is_definite = |shift: &f64| {
            let least = factors.factorise(|column, work| {
                work[column] += (1.0 + shift) * diagonal[order[column]];
                columns[column].iter().for_each(|&(row, value)| work[row] += value);
            });
            least > 0.1 * shift
        };
        let tries = SHIFTS.iter().take_while(|shift| !is_definite(shift)).count() + 1;
        Self { order, factors, work: tries as f64 * work }
    }

    /// Replaces `side` with the solution.
    pub fn solve(&self, side: &mut [f64]) {
        let mut ordered: Vec<[f64; 1]> = self.order.iter().map(|&row| [side[row]]).collect();
        self.factors.solve(&mut ordered);
        self.order.iter().zip(ordered).for_each(|(&row, [value])| side[row] = value);
    }
}

/// For each row, its diagonal and its columns left of it, in order.
fn pattern(entries: &[Entry], count: usize) -> Lists<usize> {
    let places =
        entries.iter().map(|entry| (entry.row, entry.column)).chain((0..count).map(|row| (row, row)));
    Lists::grouped(count, places.map(|(row, column)| (column, row))).mirrored(count)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A ring of springs, each also tied to the ground.
    fn ring(count: usize, spring: f64) -> Vec<Entry> {
        let tie = |row: usize| Entry {
            row: row.max((row + 1) % count),
            column: row.min((row + 1) % count),
            value: -spring,
        };
        (0..count).map(tie).collect()
    }

    #[test]
    fn a_matrix_within_the_work_is_solved_exactly_though_its_entries_repeat() {
        let wanted: Vec<f64> = (0..50).map(|row| f64::from(row % 7)).collect();
        let mut side: Vec<f64> = (0..50)
            .map(|row| wanted[row] - 0.4 * (wanted[(row + 1) % 50] + wanted[(row + 49) % 50]))
            .collect();
        SparseCholesky::new(vec![1.0; 50], [ring(50, 0.1), ring(50, 0.3)].concat(), 1e6).solve(&mut side);
        assert!(side.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-10));
    }

    #[test]
    fn too_much_work_or_an_indefinite_matrix_still_gives_positive_definite_factors() {
        for (spring, most_work) in [(0.49, 10.0), (0.52, 1e6)] {
            let (factors, mut side) =
                (SparseCholesky::new(vec![1.0; 50], ring(50, spring), most_work), [1.0; 50]);
            factors.solve(&mut side);
            assert!(factors.work <= most_work && side.iter().all(|&value| value > 0.0), "{side:?}");
        }
    }
}
