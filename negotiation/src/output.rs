//! What a negotiator asks of its driver.

use crate::{Frame, Record, Refusal};

/// What a driver must do: store first, and only then send or show anything.
#[derive(Debug, Default)]
pub struct Output {
    pub store: Option<Record>,
    /// Link and frame. Drop those whose link is down: [`Negotiator::connected`](crate::Negotiator::connected) repairs that.
    pub send: Vec<(usize, Frame)>,
    /// Messages that turned out to be wrong when their turn came.
    pub refusals: Vec<(usize, Refusal)>,
}
