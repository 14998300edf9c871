//! Released items that haggle itself no longer uses. They stay for the programs that do.

use super::LocalSet;
use crate::{Answer, Effort};

/// A continuous variable that only its bounds constrain, so it can be set on its own.
#[derive(Clone, Debug)]
pub struct Dial {
    pub variable: usize,
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    /// Whether the lower, and the upper, is only the fence.
    pub endless: (bool, bool),
    /// Resource and coefficient.
    pub usage: Vec<(usize, f64)>,
}

impl LocalSet {
    pub fn dials(&self) -> Vec<Dial> {
        let mut in_a_row = vec![false; self.set.len()];
        for term in self.set.rows.iter().flat_map(|row| &row.terms) {
            in_a_row[term.0] = true;
        }
        let (lower, upper) = self.fenced(None);
        (0..self.set.len())
            .filter(|&index| !in_a_row[index] && !self.set.integer[index] && self.is_free(index))
            .map(|variable| Dial {
                variable,
                cost: self.costs[variable],
                lower: lower[variable],
                upper: upper[variable],
                endless: (self.set.lower[variable].is_infinite(), self.set.upper[variable].is_infinite()),
                usage: self.usage_of[variable].to_vec(),
            })
            .collect()
    }

    /// Rounds each integer variable up, with its fraction as the chance, or else down. `lot` draws from 0 to 1.
    pub fn round_by_lot(&self, values: &mut [f64], mut lot: impl FnMut() -> f64) {
        for (value, _) in values.iter_mut().zip(&self.set.integer).filter(|(_, integer)| **integer) {
            *value = (*value + lot()).floor();
        }
    }

    /// Minimises cost + `prices`·usage over the points with the integer part of `pattern`, rounded.
    pub fn respond_within(&mut self, pattern: &[f64], prices: &[f64]) -> Answer {
        self.minimise_weighted(
            (1.0, &self.priced_costs(1.0, prices)),
            Some(self.set.bounds_within(Some(pattern))),
            Effort::EXACT,
        )
    }
}
