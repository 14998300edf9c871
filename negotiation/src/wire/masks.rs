//! Random numbers that hide an agent's terms of a sum and cancel in the total.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha12Rng;

/// Masks are drawn this many at a time, which keeps them in the nearest cache.
const BATCH: usize = 256;

/// What an agent shares with one partner: both draw the same masks, and one adds what the other subtracts.
struct Stream {
    random: ChaCha12Rng,
    adds: bool,
}

/// One stream for each partner. Agents without secrets have none.
#[derive(Default)]
pub(crate) struct Masks(Vec<Stream>);

impl Masks {
    pub(super) fn add_partner(&mut self, shared_key: [u8; 32], adds: bool) {
        self.0.push(Stream { random: ChaCha12Rng::from_seed(shared_key), adds });
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Masks the terms of one sum. All agents must call it equally often, with equally many words.
    pub fn apply(&mut self, words: &mut [i128]) {
        if self.is_empty() {
            return;
        }
        let mut masks = [0_i128; BATCH];
        for words in words.chunks_mut(BATCH) {
            let masks = &mut masks[..words.len()];
            for stream in &mut self.0 {
                stream.random.fill(masks);
                let pairs = words.iter_mut().zip(&*masks);
                if stream.adds {
                    pairs.for_each(|(word, mask)| *word = word.wrapping_add(*mask));
                } else {
                    pairs.for_each(|(word, mask)| *word = word.wrapping_sub(*mask));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn partners_masks_cancel_and_never_repeat() {
        let mut ends = [true, false].map(|adds| {
            let mut masks = Masks::default();
            masks.add_partner([7; 32], adds);
            masks
        });
        let mut seen = HashSet::new();
        for length in [1, 0, BATCH, 2 * BATCH + 3, 1] {
            let [one, other] = ends.each_mut().map(|masks| {
                let mut words = vec![5; length];
                masks.apply(&mut words);
                words
            });
            assert!(one.iter().zip(other).all(|(one, other)| one.wrapping_add(other) == 10));
            assert!(one.into_iter().all(|word| seen.insert(word)));
        }
    }
}
