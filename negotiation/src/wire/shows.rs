//! What each kind of sum shows.

use haggle_model::Reveal;

/// What a member learns from the totals of a sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shows {
    /// No term depends on a model, except through earlier totals.
    Nothing,
    /// Totals under the private method's noise.
    Noisy,
    /// Usage, cost and counts, added up over all agents.
    Totals,
    /// The changes of the few agents that move in one step. Under `totals`, their senders make them coarse.
    Moves,
    /// A matrix that is made of the agents' rows, or a product with it.
    Matrix,
    /// Exact numbers that are one agent's: a bid, a coefficient, or the effect of a branch.
    Singles,
}

impl Shows {
    pub fn needs(self) -> Reveal {
        match self {
            Self::Nothing | Self::Noisy | Self::Totals | Self::Moves => Reveal::Totals,
            Self::Matrix | Self::Singles => Reveal::All,
        }
    }
}
