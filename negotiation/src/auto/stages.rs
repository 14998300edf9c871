//! Who acts when: by private lots, with only their histogram known.

use rand::Rng;

use crate::agent::Agent;
use crate::wire::{Flow, summand};

/// Each bin holds a 2^(1/8)th of the lots in the one before, which tells the last few of a million apart.
const BINS_PER_HALVING: f64 = 8.0;
const BINS: usize = 256;
/// An agent's size counts for at most this factor either way.
const MOST_PRECEDENCE: f64 = 32.0;

summand! {
    struct Lots: Totals {
        counts: Vec<f64>,
        fractional: f64,
    }
}

/// Known to all, but for `is_mine`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Batch {
    pub agents: f64,
    /// Those still undecided after it.
    pub remaining: f64,
    pub is_mine: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// From 0 to 1.
    pub lot: f64,
    pub is_fractional: bool,
}

/// The lots of all agents that take part.
pub(super) struct Drawn {
    pub agents: f64,
    /// Those among them whose integers are fractional in the relaxation.
    pub fractional: f64,
    /// From the highest lots to the lowest.
    counts: Vec<f64>,
    own_bin: Option<usize>,
}

/// From 0 to 1. Large agents tend to draw high and go first, while many others can still make up for them.
pub(super) fn lot(agent: &mut Agent, size: f64) -> f64 {
    agent.random.random::<f64>() * size.clamp(1.0 / MOST_PRECEDENCE, MOST_PRECEDENCE) / MOST_PRECEDENCE
}

/// An agent without an `entry` takes no part.
pub(super) async fn draw(agent: &mut Agent, entry: Option<Entry>) -> Flow<Drawn> {
    let own_bin = entry.map(|entry| ((-BINS_PER_HALVING * entry.lot.log2()) as usize).min(BINS - 1));
    let mut mine = Lots { counts: vec![0.0; BINS], fractional: 0.0 };
    if let Some((entry, bin)) = entry.zip(own_bin) {
        (mine.counts[bin], mine.fractional) = (1.0, entry.is_fractional.into());
    }
    let all = agent.total(mine).await?;
    Ok(Drawn {
        agents: all.counts.iter().sum(),
        fractional: all.fractional,
        counts: all.counts.clone(),
        own_bin,
    })
}

impl Drawn {
    /// At least one and about `wanted` agents, as far as there are any: those with the highest lots.
    pub fn highest(&self, wanted: f64) -> Batch {
        let mut batch = Batch::default();
        for bin in 0..BINS {
            batch.agents += self.counts[bin];
            batch.is_mine |= self.own_bin == Some(bin);
            if batch.agents >= wanted.floor().max(1.0) {
                break;
            }
        }
        Batch { remaining: self.agents - batch.agents, ..batch }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_takes_whole_bins_and_skips_empty_ones() {
        let mut counts = vec![0.0, 3.0, 2.0, 0.0, 2.0, 1.0];
        counts.resize(BINS, 0.0);
        let drawn = Drawn { agents: 8.0, fractional: 0.0, counts, own_bin: Some(2) };
        let batch = |agents, remaining, is_mine| Batch { agents, remaining, is_mine };
        assert_eq!([drawn.highest(0.2), drawn.highest(4.0)], [batch(3.0, 5.0, false), batch(5.0, 3.0, true)]);
        assert_eq!(drawn.highest(20.0), batch(8.0, 0.0, true));
    }
}
