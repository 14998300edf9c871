//! The inverse of a basis in product form: B⁻¹ = Eₖ⋯E₁, where each E differs from the identity in one column.

use crate::lists::Lists;

/// Entries this small are rounding errors, since rows are scaled to about 1.
pub(super) const TINY: f64 = 1e-13;
/// A column whose largest possible pivot is smaller than this depends on the others.
const LEAST_PIVOT: f64 = 1e-9;

#[derive(Clone, Copy)]
struct Eta {
    row: usize,
    pivot: f64,
    /// Where its other entries end.
    end: usize,
}

#[derive(Clone, Default)]
pub(super) struct Inverse {
    etas: Vec<Eta>,
    entries: Vec<(usize, f64)>,
}

impl Inverse {
    /// The operations in a solve, at most.
    pub fn size(&self) -> usize {
        self.etas.len() + self.entries.len()
    }

    /// Replaces the basis's column for `row` by one whose solve gave `column`.
    pub fn pivot(&mut self, row: usize, column: impl Iterator<Item = (usize, f64)>) {
        let mut pivot = 1.0;
        for (index, value) in column.filter(|entry| entry.1.abs() > TINY) {
            if index == row { pivot = value } else { self.entries.push((index, value)) }
        }
        self.etas.push(Eta { row, pivot, end: self.entries.len() });
    }

    /// x ← B⁻¹x.
    pub fn solve(&self, vector: &mut [f64]) {
        let mut start = 0;
        for eta in &self.etas {
            if vector[eta.row].abs() > TINY {
                let value = vector[eta.row] / eta.pivot;
                vector[eta.row] = value;
                self.entries[start..eta.end]
                    .iter()
                    .for_each(|&(index, entry)| vector[index] -= entry * value);
            }
            start = eta.end;
        }
    }

    /// y ← B⁻ᵀy.
    pub fn solve_transposed(&self, vector: &mut [f64]) {
        for (place, eta) in self.etas.iter().enumerate().rev() {
            let start = if place == 0 { 0 } else { self.etas[place - 1].end };
            let others = self.entries[start..eta.end].iter();
            let rest = others.fold(vector[eta.row], |rest, &(index, entry)| rest - entry * vector[index]);
            vector[eta.row] = if rest == 0.0 { 0.0 } else { rest / eta.pivot };
        }
    }

    /// Inverts the basis of the `wanted` columns and the identity's columns for the rows that are not `open`.
    /// Returns the column that each row got. Where columns depend on each other, some open rows get none.
    ///
    /// Singletons are taken off first, since a triangle needs no elimination. Most bases are nearly one.
    pub fn rebuild(
        &mut self,
        (rows, columns): (&Lists, &Lists),
        mut wanted: Vec<bool>,
        mut open: Vec<bool>,
    ) -> Vec<Option<usize>> {
        self.etas.clear();
        self.entries.clear();
        let mut owners = vec![None; open.len()];
        let last = singletons((columns, &mut wanted), (rows, &mut open));
        for (row, column) in singletons((rows, &mut open), (columns, &mut wanted)) {
            self.pivot(row, columns[column].iter().copied());
            owners[row] = Some(column);
        }
        let mut rest: Vec<usize> = (0..wanted.len()).filter(|&column| wanted[column]).collect();
        rest.sort_by_cached_key(|&column| columns[column].iter().filter(|term| open[term.0]).count());
        let mut solved = vec![0.0; open.len()];
        for column in rest {
            solved.fill(0.0);
            columns[column].iter().for_each(|&(row, factor)| solved[row] = factor);
            self.solve(&mut solved);
            let candidates = (0..open.len()).filter(|&row| open[row] && solved[row].abs() > LEAST_PIVOT);
            if let Some(row) = candidates.max_by(|&a, &b| solved[a].abs().total_cmp(&solved[b].abs())) {
                self.pivot(row, solved.iter().copied().enumerate());
                (owners[row], open[row]) = (Some(column), false);
            }
        }
        for &(column, row) in last.iter().rev() {
            self.pivot(row, columns[column].iter().copied());
            owners[row] = Some(column);
        }
        owners
    }
}

/// Takes off each line that has one entry in the crossing lines that are left, together with that crossing
/// line, until there is none. Returns those pairs in order.
fn singletons(
    (lines, is_left): (&Lists, &mut [bool]),
    (crossing, crossing_is_left): (&Lists, &mut [bool]),
) -> Vec<(usize, usize)> {
    let count = |line: usize| lines[line].iter().filter(|term| crossing_is_left[term.0]).count();
    let mut counts: Vec<usize> =
        (0..is_left.len()).map(|line| if is_left[line] { count(line) } else { 0 }).collect();
    let mut waiting: Vec<usize> = (0..counts.len()).filter(|&line| counts[line] == 1).collect();
    let mut pairs = Vec::new();
    while let Some(line) = waiting.pop() {
        let only = lines[line].iter().find(|term| crossing_is_left[term.0]);
        let Some(&(other, _)) = only.filter(|term| term.1.abs() > LEAST_PIVOT) else { continue };
        (is_left[line], crossing_is_left[other]) = (false, false);
        pairs.push((line, other));
        for &(neighbour, _) in crossing[other].iter().filter(|term| is_left[term.0]) {
            counts[neighbour] -= 1;
            if counts[neighbour] == 1 {
                waiting.push(neighbour);
            }
        }
    }
    pairs
}
