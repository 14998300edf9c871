//! The discrete Gaussian, sampled exactly (Canonne, Kamath and Steinke 2020). It uses whole numbers alone, since the
//! gaps between floating-point numbers can give away what noise is meant to hide.

use rand::RngCore;

/// A whole number y, with a chance in proportion to exp(−y²/2σ²).
pub(super) fn gaussian(sigma: u16, random: &mut impl RngCore) -> i64 {
    let sigma = u64::from(sigma);
    loop {
        let proposal = laplace(sigma, random);
        // The ratio of the two densities, which is highest at |y| = σ.
        let distance = u128::from(proposal.unsigned_abs().abs_diff(sigma));
        if survives(distance * distance, 2 * sigma * sigma, random) {
            return proposal;
        }
    }
}

/// A whole number y, with a chance in proportion to exp(−|y|/`scale`).
fn laplace(scale: u64, random: &mut impl RngCore) -> i64 {
    loop {
        let signed = below(2 * scale, random);
        let (mut size, is_negative) = (signed / 2, signed % 2 == 1);
        if !survives_part(size, scale, random) {
            continue;
        }
        while survives_part(1, 1, random) {
            size += scale;
        }
        // Zero would otherwise come up with both signs.
        if size > 0 || !is_negative {
            return if is_negative { -(size as i64) } else { size as i64 };
        }
    }
}

/// True with the chance exp(−`numerator`/`denominator`).
fn survives(mut numerator: u128, denominator: u64, random: &mut impl RngCore) -> bool {
    while numerator > denominator.into() {
        if !survives_part(1, 1, random) {
            return false;
        }
        numerator -= u128::from(denominator);
    }
    survives_part(numerator as u64, denominator, random)
}

/// The same for a fraction γ of at most 1. Trial k succeeds with the chance γ/k. The chance that the first failure is
/// at an odd k is then the series of exp(−γ).
fn survives_part(numerator: u64, denominator: u64, random: &mut impl RngCore) -> bool {
    let mut trial = 1;
    while below(denominator * trial, random) < numerator {
        trial += 1;
    }
    trial % 2 == 1
}

/// Uniform from 0 to `end` − 1, without the slight bias that `rand` allows itself (Lemire 2019).
fn below(end: u64, random: &mut impl RngCore) -> u64 {
    loop {
        let product = u128::from(random.next_u64()) * u128::from(end);
        if product as u64 >= end || product as u64 >= end.wrapping_neg() % end {
            return (product >> u64::BITS) as u64;
        }
    }
}
