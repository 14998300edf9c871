//! Numbers as model files spell them.

use std::fmt;

use crate::error::{Result, quoted, refuse};

/// Solvers take a bound of this size or more as no bound.
const INFINITE: f64 = 1e20;

/// Any number but NaN, also with Fortran's `D` exponent.
pub(crate) fn parse(word: &str) -> Result<f64> {
    match word.parse::<f64>().or_else(|_| word.replace(['d', 'D'], "e").parse()) {
        Ok(value) if !value.is_nan() => Ok(value),
        _ if word.contains(',') => {
            refuse!("{} is not a number; write a decimal point and no thousands separator", quoted(word))
        }
        _ => refuse!("{} is not a number", quoted(word)),
    }
}

pub(crate) fn as_bound(value: f64) -> f64 {
    if value.abs() >= INFINITE { f64::INFINITY.copysign(value) } else { value }
}

/// `value`, if it may be a coefficient or constant of `owner`.
pub(crate) fn coefficient(value: f64, owner: &str) -> Result<f64> {
    if value.abs() < INFINITE {
        return Ok(value);
    }
    refuse!("{} has the coefficient {value:e}; 1e20 or more is infinite, so rescale it", quoted(owner))
}

/// Refuses bounds that no number can meet because they are infinite on the wrong side.
pub(crate) fn check_bounds(name: &str, lower: f64, upper: f64) -> Result<()> {
    if lower < f64::INFINITY && upper > f64::NEG_INFINITY {
        return Ok(());
    }
    refuse!("{} would have to be infinite: a bound of 1e20 or more counts as infinity", quoted(name))
}

/// Shows the shortest text that reads back as the same number.
pub(crate) struct Exact(pub f64);

impl fmt::Display for Exact {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.abs() {
            0.0 => out.write_str("0"),
            1e-5..1e16 => write!(out, "{}", self.0),
            _ => write!(out, "{:e}", self.0),
        }
    }
}
