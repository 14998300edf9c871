//! The Cholesky factorisation of a dense symmetric matrix.

use super::ldl::DEPENDENT;
use crate::dot;

/// L with L Lᵀ = M. Both are stored as their lower triangles, row after row.
#[derive(Clone, Debug, Default)]
pub struct Cholesky {
    triangle: Vec<f64>,
    /// Zero for a row that depends on earlier ones.
    inverse_diagonal: Vec<f64>,
}

impl Cholesky {
    /// Where a row begins in a triangle; and so how many entries a triangle of that many rows has.
    pub fn start(row: usize) -> usize {
        row * (row + 1) / 2
    }

    pub fn new(mut triangle: Vec<f64>) -> Self {
        let mut inverse_diagonal: Vec<f64> = Vec::new();
        while Self::start(inverse_diagonal.len() + 1) <= triangle.len() {
            let row = inverse_diagonal.len();
            let (done, rest) = triangle.split_at_mut(Self::start(row));
            for (column, inverse) in inverse_diagonal.iter().enumerate() {
                rest[column] = (rest[column] - dot(&rest[..column], &done[Self::start(column)..])) * inverse;
            }
            let pivot = rest[row] - dot(&rest[..row], &rest[..row]);
            inverse_diagonal.push(if pivot > DEPENDENT * rest[row].abs() { 1.0 / pivot.sqrt() } else { 0.0 });
        }
        Self { triangle, inverse_diagonal }
    }

    /// Replaces `side` with M⁻¹ `side`.
    pub fn solve(&self, side: &mut [f64]) {
        let left = |row: usize| &self.triangle[Self::start(row)..][..row];
        for (row, inverse) in self.inverse_diagonal.iter().enumerate() {
            side[row] = (side[row] - dot(left(row), side)) * inverse;
        }
        for (row, inverse) in self.inverse_diagonal.iter().enumerate().rev() {
            side[row] *= inverse;
            let known = side[row];
            side.iter_mut().zip(left(row)).for_each(|(side, entry)| *side -= entry * known);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_a_small_system() {
        let mut side = [4.0 + 4.0 - 6.0, 2.0 + 20.0 + 6.0, -2.0 + 4.0 + 15.0];
        Cholesky::new(vec![4.0, 2.0, 10.0, -2.0, 2.0, 5.0]).solve(&mut side);
        assert!(side.iter().zip([1.0, 2.0, 3.0]).all(|(found, wanted)| (found - wanted).abs() < 1e-12));
    }
}
