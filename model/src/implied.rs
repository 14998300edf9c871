//! The bounds that rows give to variables which have none, for the big-M rows of ordered sets and indicators.

use std::collections::VecDeque;

use crate::parsed::OrderedSet;
use crate::tolerance::ROUNDING;
use crate::{Model, Row, Variable, number};

/// The least and the greatest value of a variable.
pub(crate) type Range = (f64, f64);

/// Which rows a variable may take a missing bound from. The bound stays even if its row is loosened later.
#[derive(Clone, Copy)]
pub(crate) enum Sources<'a> {
    /// Any row may yet become a resource. Those on one variable, or on members of one set, hardly do.
    Narrow,
    /// Any chain of the rows that this selects by their index.
    Chains(&'a dyn Fn(usize) -> bool),
}

pub(crate) fn declared(variable: &Variable) -> Range {
    match variable.kind.is_semi() {
        true => (variable.lower.min(0.0), variable.upper.max(0.0)),
        false => (variable.lower, variable.upper),
    }
}

/// Each variable's bounds. A row that `is_conditional` gives none.
pub(crate) fn ranges(
    model: &Model,
    sets: &[OrderedSet],
    sources: Sources,
    is_conditional: impl Fn(usize) -> bool,
) -> Vec<Range> {
    let mut set_of = vec![None; model.variables.len()];
    for (index, set) in sets.iter().enumerate() {
        set.members.iter().for_each(|member| set_of[member.0] = Some(index));
    }
    let is_narrow = |terms: &[(usize, f64)]| {
        let set = terms.first().and_then(|term| set_of[term.0]);
        terms.len() == 1 || (set.is_some() && terms.iter().all(|term| set_of[term.0] == set))
    };
    let is_source = |&index: &usize| match sources {
        _ if is_conditional(index) => false,
        Sources::Narrow => is_narrow(&model.rows[index].terms),
        Sources::Chains(selects) => selects(index),
    };
    let mut rows: Vec<&Row> =
        (0..model.rows.len()).filter(is_source).map(|index| &model.rows[index]).collect();
    rows.sort_by_key(|row| row.terms.len());
    let mut rows_of = vec![Vec::new(); model.variables.len()];
    for (place, row) in rows.iter().enumerate() {
        row.terms.iter().for_each(|term| rows_of[term.0].push(place));
    }

    // A row is looked at again only when one of its variables gains a bound, so this ends.
    let mut ranges: Vec<Range> = model.variables.iter().map(declared).collect();
    let (mut waiting, mut is_waiting) = (VecDeque::from_iter(0..rows.len()), vec![true; rows.len()]);
    while let Some(place) = waiting.pop_front() {
        is_waiting[place] = false;
        for (sign, limit) in sides(rows[place]) {
            let bounded =
                imply_bounds(&signed(&rows[place].terms, sign), limit, &model.variables, &mut ranges);
            let touched = bounded.into_iter().flat_map(|column| &rows_of[column]);
            waiting.extend(touched.filter(|&&other| !std::mem::replace(&mut is_waiting[other], true)));
        }
    }
    ranges
}

/// From Σ aⱼxⱼ ≤ limit: aₖxₖ ≤ limit − the least value of the other terms. Returns the variables that gain a bound.
fn imply_bounds(
    terms: &[(usize, f64)],
    limit: f64,
    variables: &[Variable],
    ranges: &mut [Range],
) -> Vec<usize> {
    let mut bounded = Vec::new();
    let least: Vec<f64> = terms.iter().map(|&(column, value)| -greatest(-value, ranges[column])).collect();
    let finite = || least.iter().filter(|least| least.is_finite());
    let (unbounded, total) = (least.len() - finite().count(), finite().sum::<f64>());
    let margin = ROUNDING * finite().map(|least| least.abs()).sum::<f64>();
    for (&(column, value), own) in terms.iter().zip(&least) {
        let others = match (unbounded, own.is_finite()) {
            (0, _) => total - own,
            (1, false) => total,
            _ => continue,
        };
        let bound = number::as_bound((limit - others + if terms.len() > 1 { margin } else { 0.0 }) / value);
        let (variable, range) = (&variables[column], &mut ranges[column]);
        if value > 0.0 && variable.upper.is_infinite() && bound.is_finite() {
            bounded.extend(range.1.is_infinite().then_some(column));
            range.1 = range.1.min(bound);
        } else if value < 0.0 && variable.lower.is_infinite() && bound.is_finite() {
            bounded.extend(range.0.is_infinite().then_some(column));
            range.0 = range.0.max(bound);
        }
    }
    bounded
}

/// Each finite side of a row as `sign · activity ≤ limit`.
pub(crate) fn sides(row: &Row) -> impl Iterator<Item = (f64, f64)> + use<> {
    [(1.0, row.upper), (-1.0, -row.lower)].into_iter().filter(|side| side.1.is_finite())
}

pub(crate) fn signed(terms: &[(usize, f64)], sign: f64) -> Vec<(usize, f64)> {
    terms.iter().map(|&(column, value)| (column, sign * value)).collect()
}

/// The greatest value of `coefficient · x`.
pub(crate) fn greatest(coefficient: f64, (lower, upper): Range) -> f64 {
    coefficient * if coefficient > 0.0 { upper } else { lower }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_bounds_its_terms() {
        let variables = ["x", "y"].map(Variable::non_negative);
        let mut ranges = [(0.0, f64::INFINITY); 2];
        imply_bounds(&[(0, 1.0), (1, -4.0)], 2.0, &variables, &mut ranges);
        assert_eq!(ranges, [(0.0, f64::INFINITY); 2]);
        imply_bounds(&[(0, 1.0), (1, 4.0)], 2.0, &variables, &mut ranges);
        assert_eq!(ranges, [(0.0, 2.0), (0.0, 0.5)]);
    }
}
