//! What comes down the tree at the end of a sum.

use std::ops::Deref;
use std::sync::Arc;

use super::common::{Common, derive_once};
use super::pulse::Beat;
use crate::{Message, Topic};

/// The root turns the counts and the traffic into this many reals.
pub(crate) const REALS_AFTER: usize = 6;

/// The outcome of a sweep, the same for all agents.
#[derive(Clone)]
pub(crate) struct Totals {
    message: Arc<Message>,
    scores: usize,
}

impl Totals {
    pub fn new(message: Arc<Message>, scores: usize) -> Self {
        Self { message, scores }
    }

    pub fn message(&self) -> &Arc<Message> {
        &self.message
    }

    /// The pieces of a long sum as one.
    pub fn joined(pieces: &[Self]) -> Self {
        let last = &pieces[pieces.len() - 1];
        let sums = pieces.iter().flat_map(Self::sums);
        let reals = last.scores().iter().chain(sums).copied().chain(last.trailer()).collect();
        Self { message: Message::of_reals(Topic::Down, reals), scores: last.scores }
    }

    pub fn scores(&self) -> &[f64] {
        &self.message.reals[..self.scores]
    }

    /// The scores, for a caller that gave `N` of them.
    pub fn each_score<const N: usize>(&self) -> [f64; N] {
        std::array::from_fn(|place| self.scores()[place])
    }

    pub fn sums(&self) -> &[f64] {
        &self.message.reals[self.scores..self.message.reals.len() - REALS_AFTER]
    }

    /// Every agent had all its terms. Otherwise the sums prove nothing.
    pub fn is_complete(&self) -> bool {
        self.trailer()[0] == 0.0
    }

    pub fn trailer(&self) -> [f64; REALS_AFTER] {
        self.message.reals.last_chunk().copied().unwrap_or_default()
    }
}

/// The totals of a sum, which all agents have alike.
pub(crate) struct Total<T> {
    value: Common<(T, Beat)>,
    wire: Totals,
}

impl<T> Deref for Total<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value.0
    }
}

impl<T> Total<T> {
    pub fn new(value: Common<(T, Beat)>, wire: Totals) -> Self {
        Self { value, wire }
    }

    /// Every agent's terms were finite and in range. Otherwise the totals prove nothing.
    pub fn is_complete(&self) -> bool {
        self.wire.is_complete()
    }

    /// What follows from the totals. `conclude` may use nothing else but what all agents know.
    pub fn derive<R: Send + Sync + 'static>(&self, conclude: impl FnOnce(&T) -> R) -> Common<R> {
        derive_once((self.wire.message(), 0), || conclude(self))
    }
}
