//! The order in which a diagram decides variables.

use crate::formulation::Formulation;
use crate::lists::Lists;

/// An order that closes rows early, and in which each continuous variable is either fixed by an
/// equality or the last of all its rows. None where no such order is found.
pub(crate) fn decision_order(set: &Formulation, rows_of: &Lists) -> Option<Vec<usize>> {
    let is_open = |index: usize| !set.integer[index] && set.lower[index] < set.upper[index];
    let mut left: Vec<usize> = set.rows.iter().map(|row| row.terms.len()).collect();
    let mut open_left: Vec<usize> =
        set.rows.iter().map(|row| row.terms.iter().filter(|term| is_open(term.0)).count()).collect();
    let is_equality = |row: usize| set.rows[row].lower == set.rows[row].upper;
    let mut order: Vec<usize> = (0..set.len()).filter(|&index| rows_of[index].is_empty()).collect();
    let mut placed: Vec<bool> = rows_of.iter().map(<[_]>::is_empty).collect();

    while order.len() < set.len() {
        let (_, next) = (0..set.rows.len())
            .filter(|&row| left[row] > 0)
            .filter_map(|row| {
                let terms = &set.rows[row].terms;
                let mut unplaced = terms.iter().map(|term| term.0).filter(|&index| !placed[index]);
                let pins_one = open_left[row] == 1 && is_equality(row);
                let next = if left[row] > open_left[row] {
                    unplaced.find(|&index| !is_open(index))?
                } else {
                    unplaced.find(|&index| pins_one || rows_of[index].iter().all(|r| left[r.0] == 1))?
                };
                Some(((left[row] > 1, !pins_one, left[row] == terms.len(), left[row]), next))
            })
            .min_by_key(|candidate| candidate.0)?;
        placed[next] = true;
        order.push(next);
        for &(row, _) in &rows_of[next] {
            left[row] -= 1;
            open_left[row] -= usize::from(is_open(next));
        }
    }
    Some(order)
}
