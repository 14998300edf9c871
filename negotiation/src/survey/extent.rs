//! How much of one resource all agents can use together, though some of their ranges have no end.

use crate::wire::ENDLESS;

pub(super) fn is_endless(value: f64) -> bool {
    value.abs() >= ENDLESS
}

/// `value`, or zero if it is endless.
pub(super) fn finite(value: f64) -> f64 {
    if value.abs() < ENDLESS { value } else { 0.0 }
}

/// The sums of the agents' ranges. Endless sides are counted, not added.
pub(super) struct Extent {
    least: f64,
    pub endless_below: f64,
    most: f64,
    pub endless_above: f64,
    pub widths: f64,
}

impl Extent {
    /// One agent's terms of the sums.
    pub fn terms((least, most): (f64, f64)) -> [f64; 5] {
        [finite(least), is_endless(least).into(), finite(most), is_endless(most).into(), finite(most - least)]
    }

    pub fn from_sums([least, endless_below, most, endless_above, widths]: [f64; 5]) -> Self {
        Self { least, endless_below, most, endless_above, widths }
    }

    /// The least and the most that the agents use, apart from one with this range.
    pub fn without(&self, range: (f64, f64)) -> (f64, f64) {
        let own = Self::from_sums(Self::terms(range));
        (
            if self.endless_below > own.endless_below { f64::NEG_INFINITY } else { self.least - own.least },
            if self.endless_above > own.endless_above { f64::INFINITY } else { self.most - own.most },
        )
    }
}
