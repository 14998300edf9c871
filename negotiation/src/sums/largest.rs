//! Maxima from sums alone: a histogram for each digit, from the most significant down.

use crate::agent::Agent;
use crate::wire::{Flow, Shows, summand};

/// Eight sums then find a 64-bit number.
const DIGIT_BITS: u32 = 8;
const DIGITS: usize = 1 << DIGIT_BITS;

summand! {
    struct Digits {
        /// For each number, how many of the agents that are still level have each next digit.
        counts: Vec<f64>,
    }
}

impl Agent {
    /// The largest in each place of numbers that depend on no model. No number has more than `bits` bits.
    pub async fn largest<const N: usize>(&mut self, mine: [u64; N], bits: u32) -> Flow<[u64; N]> {
        self.largest_showing(Shows::Nothing, mine, bits).await
    }

    async fn largest_showing<const N: usize>(
        &mut self,
        shows: Shows,
        mine: [u64; N],
        bits: u32,
    ) -> Flow<[u64; N]> {
        let mut found = [0; N];
        for shift in (0..bits.div_ceil(DIGIT_BITS)).rev().map(|place| place * DIGIT_BITS) {
            let mut counts = vec![0.0; N * DIGITS];
            for ((counts, mine), found) in counts.chunks_mut(DIGITS).zip(mine).zip(found) {
                counts[(mine >> shift) as usize % DIGITS] = f64::from((mine >> shift) >> DIGIT_BITS == found);
            }
            let total = self.total_showing(shows, Digits { counts }).await?;
            for (found, counts) in found.iter_mut().zip(total.counts.chunks(DIGITS)) {
                *found =
                    *found << DIGIT_BITS | counts.iter().rposition(|&count| count > 0.0).unwrap_or(0) as u64;
            }
        }
        Ok(found)
    }

    /// The first agent for which `holds`. This is the one sum that depends on who an agent is.
    pub async fn first_that(&mut self, holds: bool) -> Flow<Option<usize>> {
        let bits = u64::BITS - (self.count() as u64).leading_zeros();
        let [score] = self.largest_showing(Shows::Totals, [self.name_if(holds) as u64], bits).await?;
        Ok(self.named(score as f64))
    }
}
