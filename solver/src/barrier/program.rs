//! A block's problem as it is stated, and what brings it to the barrier method's form.

use haggle_model::tolerance::ROUNDING;

use crate::formulation::Constraint;

/// Each pass fixes variables or drops rows. Long chains of such steps are left to the barrier method.
const MOST_PASSES: usize = 8;
/// A variable in more rows than this would fill the factorisation, so it is split into equal copies, each in so
/// few rows that they fill little.
const MOST_ROWS: usize = 128;
const ROWS_OF_A_COPY: usize = 6;

#[derive(Clone, Debug, Default)]
pub struct Column {
    pub lower: f64,
    pub upper: f64,
    /// The variable costs `cost`·x + ½ `curvature`·x².
    pub cost: f64,
    pub curvature: f64,
    /// Resource and coefficient.
    pub usage: Vec<(usize, f64)>,
    /// How far the variable is expected to move. Positive, and no limit.
    pub size: f64,
    /// Where the search should begin.
    pub start: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub columns: Vec<Column>,
    pub(crate) rows: Vec<Constraint>,
}

impl Program {
    pub fn constrain(&mut self, lower: f64, terms: Vec<(usize, f64)>, upper: f64) {
        self.rows.push(Constraint { lower, upper, terms });
    }

    /// Leaves only equations, over variables that are not fixed. The variables keep their places. Returns the former
    /// places of the rows that stay, which come first.
    pub(super) fn standardise(&mut self) -> Vec<usize> {
        let mut kept: Vec<usize> = (0..self.rows.len()).collect();
        for _ in 0..MOST_PASSES {
            let before = kept.len();
            kept.retain(|&row| !presolve(&mut self.rows[row], &mut self.columns));
            if kept.len() == before {
                break;
            }
        }
        kept.retain(|&row| {
            substitute_fixed(&mut self.rows[row], &self.columns);
            !self.rows[row].terms.is_empty()
        });
        kept.iter().enumerate().for_each(|(place, &row)| self.rows.swap(place, row));
        self.rows.truncate(kept.len());
        self.add_slacks();
        self.split_long_columns();
        kept
    }

    fn add_slacks(&mut self) {
        for row in self.rows.iter_mut().filter(|row| row.lower < row.upper) {
            let terms = row.terms.iter().map(|&(index, factor)| (factor, &self.columns[index]));
            let size = terms.clone().map(|(factor, column)| factor.abs() * column.size).sum();
            let start = terms.map(|(factor, column)| factor * column.start).sum();
            row.terms.push((self.columns.len(), -1.0));
            self.columns.push(Column {
                lower: row.lower,
                upper: row.upper,
                size,
                start,
                ..Column::default()
            });
            (row.lower, row.upper) = (0.0, 0.0);
        }
    }

    fn split_long_columns(&mut self) {
        let mut latest_copy: Vec<usize> = (0..self.columns.len()).collect();
        let (mut uses, mut ties) = (vec![0; self.columns.len()], Vec::new());
        self.rows.iter().flat_map(|row| &row.terms).for_each(|term| uses[term.0] += 1);
        let is_long: Vec<bool> = uses.iter_mut().map(|uses| std::mem::take(uses) > MOST_ROWS).collect();
        for term in self.rows.iter_mut().flat_map(|row| &mut row.terms).filter(|term| is_long[term.0]) {
            let original = term.0;
            uses[original] += 1;
            if uses[original] > ROWS_OF_A_COPY {
                let Column { lower, upper, size, start, .. } = self.columns[original];
                ties.push(vec![(latest_copy[original], 1.0), (self.columns.len(), -1.0)]);
                (latest_copy[original], uses[original]) = (self.columns.len(), 1);
                self.columns.push(Column { lower, upper, size, start, ..Column::default() });
            }
            term.0 = latest_copy[original];
        }
        ties.into_iter().for_each(|terms| self.constrain(0.0, terms, 0.0));
    }
}

fn substitute_fixed(row: &mut Constraint, columns: &[Column]) {
    let mut fixed = 0.0;
    row.terms.retain(|&(index, factor)| {
        let column = &columns[index];
        let is_free = column.lower < column.upper && factor != 0.0;
        fixed += if is_free || factor == 0.0 { 0.0 } else { factor * column.lower };
        is_free
    });
    (row.lower, row.upper) = (row.lower - fixed, row.upper - fixed);
}

/// Moves what it can of a row into its variables' bounds, and tells whether the row can go.
fn presolve(row: &mut Constraint, columns: &mut [Column]) -> bool {
    substitute_fixed(row, columns);
    if let [(index, factor)] = row.terms[..] {
        let (one, other) = (row.lower / factor, row.upper / factor);
        let column = &mut columns[index];
        column.lower = one.min(other).clamp(column.lower, column.upper);
        column.upper = one.max(other).clamp(column.lower, column.upper);
        if column.upper - column.lower <= ROUNDING * column.size {
            column.upper = column.lower;
        }
        return true;
    }
    let end = |column: &Column, rises: bool| if rises { column.upper } else { column.lower };
    let extreme = |most: bool| -> f64 {
        row.terms.iter().map(|&(index, factor)| factor * end(&columns[index], (factor > 0.0) == most)).sum()
    };
    let (least, most) = (extreme(false), extreme(true));
    let size: f64 = row.terms.iter().map(|&(index, factor)| factor.abs() * columns[index].size).sum();
    let needs_most = most <= row.lower + ROUNDING * size;
    if needs_most || least >= row.upper - ROUNDING * size {
        // A row that holds only at one corner has no interior.
        for &(index, factor) in &row.terms {
            let value = end(&columns[index], (factor > 0.0) == needs_most);
            (columns[index].lower, columns[index].upper) = (value, value);
        }
        return true;
    }
    if least >= row.lower {
        row.lower = f64::NEG_INFINITY;
    }
    if most <= row.upper {
        row.upper = f64::INFINITY;
    }
    row.lower == f64::NEG_INFINITY && row.upper == f64::INFINITY
}
