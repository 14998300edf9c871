//! Terms of sums are in fixed point and wrap, so order does not matter and masks cancel exactly.

/// Leaves a term some 14 digits after the point.
const ONE: f64 = (1_u64 << 48) as f64;
/// Leaves room to add 2^24 terms.
const LARGEST_TERM: f64 = (1_u64 << 55) as f64;
const FITS_I64: f64 = (1_u64 << 62) as f64 / ONE;
/// Callers treat a number this large as endless, which keeps their terms well inside that range.
pub(crate) const ENDLESS: f64 = 1e15;

/// A term of a sum; none where it is not finite or out of range.
#[inline]
pub(crate) fn fixed(value: f64) -> Option<i128> {
    let scaled = value * ONE;
    match value.abs() {
        // Going through i64 is many times quicker.
        ..FITS_I64 => Some((scaled as i64).into()),
        ..LARGEST_TERM => Some(scaled as i128),
        _ => None,
    }
}

pub(crate) fn unfixed(word: i128) -> f64 {
    word as f64 / ONE
}
