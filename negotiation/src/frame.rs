//! Everything that crosses a link.

use std::sync::Arc;

use crate::Summary;

/// The unit that a driver carries. It may be lost, repeated or late.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    /// Counts the restarts within a run. Frames of an older epoch are ignored.
    pub epoch: u64,
    /// How many messages the sender has had from the receiver in this epoch.
    pub ack: u64,
    /// The longest chain of messages that led to this one.
    pub hops: u64,
    pub body: Body,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Body {
    /// The first frame on a new stream: it asks for whatever follows `ack`.
    Resume,
    /// Message number `sequence` of this link and epoch, counted from 0.
    Data { sequence: u64, message: Arc<Message> },
    /// The run is over, with this result.
    Ended(Box<Summary>),
}

/// Numbers only: no message has room for a name or a row.
#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub topic: Topic,
    /// Prices, scores or consensus values. Always finite.
    pub reals: Vec<f64>,
    /// Terms of fixed-point sums, which wrap; or the key of a mask.
    pub words: Vec<i128>,
}

/// What a message is for. The numbers are part of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    /// Builds the spanning tree and shares the keys of masks.
    Join = 1,
    /// An agent's price of each resource.
    Prices = 2,
    /// A step of max- or average-consensus.
    Consensus = 3,
    /// Masked sums and scores on their way to the root.
    Up = 4,
    /// Totals and best scores on their way from the root.
    Down = 5,
    /// The remaining excess on its way from agent to agent.
    Remainder = 6,
}

/// Why a neighbour's frame was not taken.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    #[error("it holds a number that is NaN, infinite or out of range")]
    NotFinite,
    #[error("it holds {found} numbers where {expected} belong")]
    WrongLength { found: usize, expected: usize },
    #[error("it holds {found} numbers, and no message of this run has over {most}")]
    Oversized { found: usize, most: usize },
    #[error("it is a {found:?} message where a {expected:?} message belongs")]
    WrongTopic { found: Topic, expected: Topic },
    #[error("its sender is further ahead than the protocol allows")]
    TooFarAhead,
}
