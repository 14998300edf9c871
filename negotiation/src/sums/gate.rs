//! Holds back the sums that a run may not take, and the digits that it need not show.

use haggle_model::{PrivateSettings, Reveal};
use rand::Rng;

use crate::Reason;
use crate::agent::Agent;
use crate::ending::Ending;
use crate::wire::{Flow, Shows, Sum};

/// A rough term keeps this many bits, which are between three and four digits.
const ROUGH_BITS: u32 = 12;

/// `value` with so many significant bits. It is rounded away from zero if the rest and the `lot`, from 0 to 1, make 1.
fn with_bits(value: f64, bits: u32, lot: f64) -> f64 {
    let dropped = 1_u64 << (f64::MANTISSA_DIGITS - bits);
    match value.is_finite() {
        true => f64::from_bits((value.to_bits() + (lot * dropped as f64) as u64) & !(dropped - 1)),
        false => value,
    }
}

impl Agent {
    /// The most that this run's sums may show. An only agent has nobody to hide from.
    pub fn reveal(&self) -> Reveal {
        if self.count() > 1.0 { self.settings().revealed() } else { Reveal::All }
    }

    /// Ends the run unless it may take such a sum. Under the private method, each exact one spends a round.
    pub(super) fn admit(&mut self, shows: Shows) -> Flow {
        let is_counted = self.settings().private.is_some() && !matches!(shows, Shows::Nothing | Shows::Noisy);
        if shows.needs() > self.reveal() || (is_counted && self.exact_sums_left() == 0) {
            tracing::error!(?shows, "held back a sum that this run may not take");
            let detail = "a sum would have shown more than the run's settings allow, and was not sent";
            return Err(Ending::explained(Reason::Stalled, detail.to_owned()).into());
        }
        if is_counted {
            self.spend_rounds(self.summary.rounds.max(self.settings().noisy_rounds()) + 1);
        }
        Ok(())
    }

    /// Under the private method.
    pub fn exact_sums_left(&self) -> u64 {
        let taken = self.summary.rounds.saturating_sub(self.settings().noisy_rounds());
        PrivateSettings::EXACT_SUMS.saturating_sub(taken)
    }

    /// The count reaches the disk before the next terms leave, so no crash lets a round be spent twice.
    pub fn spend_rounds(&mut self, up_to: u64) {
        self.summary.rounds = up_to;
        self.publish();
        self.port.mailbox().must_store = true;
    }

    /// Under `totals`, rounds by private lot the terms that only steer. Their further digits would be fingerprints.
    pub(super) fn roughen(&mut self, terms: &mut impl Sum) {
        if self.reveal() == Reveal::Totals {
            terms.each_rough(&mut |term| {
                if *term != 0.0 {
                    *term = with_bits(*term, ROUGH_BITS, self.random.random());
                }
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_by_lot_keeps_the_mean_and_leaves_short_numbers_alone() {
        let rounded = |value: f64| (0..1000).map(move |lot| with_bits(value, 5, f64::from(lot) / 1000.0));
        assert!(rounded(-4.3).all(|value| value == -4.25 || value == -4.5));
        assert!((rounded(-4.3).sum::<f64>() / 1000.0 + 4.3).abs() < 1e-3);
        for value in [0.0, 31.0, 0.375, f64::INFINITY] {
            assert!(rounded(value).all(|rounded| rounded == value));
        }
    }
}
