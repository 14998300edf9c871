//! Completes the squares of a quadratic form: xᵀQx = Σₖ dₖ·(lₖ·x)², which is the factorisation Q = LDLᵀ.

use std::collections::{BTreeMap, BTreeSet};

use super::Product;
use crate::Sense;
use crate::tolerance::ROUNDING;

/// What is left of an entry counts as zero under this share of its variables' own squares. Files round the
/// coefficients of an expanded square to 12 digits or more.
const NEGLIGIBLE: f64 = 1e-9;
/// Updates of entries: some seconds, or a dense form of 670 variables.
const MOST_WORK: usize = 100_000_000;

/// `weight`·(Σ coefficient · variable)². The weight is positive, and the first coefficient is 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Square {
    pub weight: f64,
    pub terms: Vec<(usize, f64)>,
}

/// Where the factorisation broke off.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Fault {
    pub variable: usize,
    /// Otherwise the form is not convex.
    pub is_too_dense: bool,
}

/// One variable's row of what is left of Q.
#[derive(Default)]
struct Line {
    stated: f64,
    diagonal: f64,
    others: BTreeMap<usize, f64>,
}

impl Line {
    /// The lowest goes first: a pivot that has lost few digits is stable, and one with few neighbours adds few entries.
    fn turn(&self, variable: usize) -> (u32, usize, usize) {
        let lost_digits = -(self.diagonal / self.stated).max(f64::EPSILON).log10();
        (lost_digits as u32, self.others.len(), variable)
    }
}

pub(super) fn of(products: impl Iterator<Item = Product>, sense: Sense) -> Result<Vec<Square>, Fault> {
    let not_convex = |variable| Fault { variable, is_too_dense: false };
    let mut lines: BTreeMap<usize, Line> = BTreeMap::new();
    for Product { first, second, factor } in super::merged(products) {
        let cost = sense.sign() * factor;
        for (variable, other) in [(first, second), (second, first)] {
            let line = lines.entry(variable).or_default();
            match variable == other {
                true => (line.stated, line.diagonal) = (cost, cost),
                false => _ = line.others.insert(other, 0.5 * cost),
            }
        }
    }
    if let Some((&variable, _)) =
        lines.iter().find(|(_, line)| line.stated <= 0.0 || !line.stated.is_finite())
    {
        return Err(not_convex(variable));
    }
    let mut waiting: BTreeSet<_> = lines.iter().map(|(&variable, line)| line.turn(variable)).collect();
    let (mut squares, mut work) = (Vec::new(), 0);
    while let Some((.., variable)) = waiting.pop_first() {
        let Line { stated, diagonal, others } = lines.remove(&variable).unwrap_or_default();
        let is_pivot = diagonal > NEGLIGIBLE * stated;
        let counts =
            |(other, entry): (&usize, &f64)| entry.abs() > NEGLIGIBLE * (stated * lines[other].stated).sqrt();
        if !is_pivot && (diagonal.is_nan() || diagonal < -NEGLIGIBLE * stated || others.iter().any(counts)) {
            return Err(not_convex(variable));
        }
        work += others.len().pow(2) * usize::from(is_pivot);
        if work > MOST_WORK {
            return Err(Fault { variable, is_too_dense: true });
        }
        for (&neighbour, &entry) in &others {
            let Some(line) = lines.get_mut(&neighbour) else { continue };
            waiting.remove(&line.turn(neighbour));
            line.others.remove(&variable);
            for (&other, &other_entry) in others.iter().filter(|_| is_pivot) {
                let changed = if other == neighbour {
                    &mut line.diagonal
                } else {
                    line.others.entry(other).or_default()
                };
                *changed -= entry * other_entry / diagonal;
            }
            waiting.insert(line.turn(neighbour));
        }
        if is_pivot {
            let scale = |other: &usize| (diagonal * lines[other].stated).sqrt();
            let others = others
                .into_iter()
                .filter(|(other, entry)| entry.abs() > ROUNDING * scale(other))
                .map(|(other, entry)| (other, entry / diagonal));
            squares.push(Square {
                weight: diagonal,
                terms: [(variable, 1.0)].into_iter().chain(others).collect(),
            });
        }
    }
    Ok(squares)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn value(squares: &[Square], point: &[f64]) -> f64 {
        let sum = |square: &Square| square.terms.iter().map(|term| term.1 * point[term.0]).sum::<f64>();
        squares.iter().map(|square| square.weight * sum(square).powi(2)).sum()
    }

    fn expanded(squares: &[Square]) -> impl Iterator<Item = Product> {
        squares.iter().flat_map(|Square { weight, terms }| {
            terms
                .iter()
                .flat_map(move |a| terms.iter().map(move |b| Product::new(a.0, b.0, weight * a.1 * b.1)))
        })
    }

    #[test]
    fn a_sum_of_squares_of_any_rank_is_found_again_and_a_dent_in_it_is_refused() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for rank in (1..10).cycle().take(500) {
            let units: Vec<f64> = (0..7).map(|_| 10_f64.powf(random.random_range(-3.0..3.0))).collect();
            let mut draw = || Vec::from_iter((0..7).map(|j| (j, random.random_range(-1.0..1.0) / units[j])));
            let given: Vec<Square> = (0..rank).map(|_| Square { weight: 2.5, terms: draw() }).collect();
            let found = of(expanded(&given), Sense::Minimize).unwrap();
            assert_eq!(found.len(), rank.min(7));
            assert!((value(&found, &units) - value(&given, &units)).abs() < 1e-9);
            let dent = [Square { weight: -1e-4, terms: draw() }];
            assert!(rank > 5 || of(expanded(&given).chain(expanded(&dent)), Sense::Minimize).is_err());
            assert!(of(expanded(&given), Sense::Maximize).is_err());
        }
    }

    #[test]
    fn a_star_stays_sparse() {
        let spoke = |leaf| Square { weight: 1.0, terms: vec![(0, -1.0), (leaf, 1.0)] };
        let found = of(expanded(&Vec::from_iter((1..=1000).map(spoke))), Sense::Minimize).unwrap();
        assert!(found.len() == 1000 && found.iter().all(|square| square.terms.len() <= 2));
    }
}
