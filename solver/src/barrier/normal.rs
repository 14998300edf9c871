//! A block's normal equations, (B Θ Bᵀ) y = r. Everywhere, `rows` and `columns` are B by its two sides.

use super::ldl::{Ldl, sparse_order};
use crate::lists::Lists;

/// The rows that share a variable with `row`, with repeats.
fn neighbours(row: usize, rows: &Lists, columns: &Lists) -> impl Iterator<Item = usize> {
    rows[row].iter().flat_map(|term| &columns[term.0]).map(|term| term.0)
}

/// An order of B's rows that keeps the factors sparse.
pub(super) fn row_order(rows: &Lists, columns: &Lists) -> Vec<usize> {
    let (mut pattern, mut found) = (Lists::default(), Vec::new());
    for row in 0..rows.len() {
        found.extend(neighbours(row, rows, columns));
        found.sort_unstable();
        found.dedup();
        found.drain(..).for_each(|other| pattern.push(other));
        pattern.end_list();
    }
    sparse_order(&pattern).0
}

/// Room for the factors.
pub(super) fn analysed(rows: &Lists, columns: &Lists) -> Ldl {
    Ldl::new(rows.len(), |row| neighbours(row, rows, columns))
}

/// Factorises B Θ Bᵀ, for the diagonal Θ in `weights`.
pub(super) fn factorise(factors: &mut Ldl, rows: &Lists, columns: &Lists, weights: &[f64]) {
    factors.factorise(|row, work| {
        for &(variable, factor) in &rows[row] {
            let weighted = factor * weights[variable];
            for &(other, entry) in columns[variable].iter().rev().take_while(|term| term.0 >= row) {
                work[other] += weighted * entry;
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_a_system_with_fill_and_a_repeated_row() {
        let first = vec![(0, 1.0), (1, 2.0), (2, -1.0)];
        let rows: Lists =
            [first.clone(), vec![(0, 3.0), (3, 1.0)], vec![(1, 1.0), (4, 5.0)], first].into_iter().collect();
        let (columns, weights) = (rows.transposed(5), [1.0, 4.0, 2.0, 0.5, 1.0]);
        let mut equations = analysed(&rows, &columns);
        factorise(&mut equations, &rows, &columns, &weights);
        let wanted = [1.0, -2.0, 3.0, 1.0];
        let mut duals = wanted.map(|side| [side]);
        equations.solve(&mut duals);
        let moved = |j: usize| weights[j] * columns[j].iter().map(|&(i, b)| b * duals[i][0]).sum::<f64>();
        for (row, wanted) in rows.iter().zip(wanted) {
            assert!((row.iter().map(|&(j, b)| b * moved(j)).sum::<f64>() - wanted).abs() < 1e-12);
        }
    }
}
