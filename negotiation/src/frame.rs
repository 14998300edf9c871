//! Everything that crosses a link.

use std::sync::Arc;

use crate::Summary;

/// The most numbers in a message's matrix or bids. At 16 bytes each, they fill less than half of a gRPC frame.
pub(crate) const MOST_ENTRIES: usize = 90_000;
/// Beside those, a message has fewer than this many numbers for each resource.
const MOST_VECTORS: usize = 16;
/// However many resources there are, so many words fit into a gRPC frame. Longer sums take several.
const MOST_WORDS: usize = 200_000;
/// Far below the largest float, so that sums and squares of received numbers stay finite.
pub(crate) const LARGEST: f64 = 1e100;
/// No honest counter gets this far.
pub(crate) const MOST_COUNT: u64 = 1 << 48;
/// Room for the counts, scores and traffic that a sum carries beside its terms.
const BESIDE_TERMS: usize = 64;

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
    /// Terms of fixed-point sums, which wrap; or public keys, from which masks are made.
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
    #[error("its sender is adding up something else")]
    WrongSum,
    #[error("its sender is further ahead than the protocol allows")]
    TooFarAhead,
    #[error("it does not hold the keys of this agent's partners")]
    WrongKeys,
    #[error("the key of agent {agent:?} is not signed by that agent: {cause}")]
    UnprovenKey { agent: String, cause: String },
}

impl Frame {
    /// Its size as a `haggle.v1.Frame` with gRPC's prefix. A summary's own fields are not counted.
    pub fn wire_size(&self) -> usize {
        let varint = |value: u64| (value.max(1).ilog2() / 7 + 1) as usize;
        let number = |value: u64| if value == 0 { 0 } else { 1 + varint(value) };
        let nested = |length: usize| 1 + varint(length as u64) + length;
        let packed = |length: usize| if length == 0 { 0 } else { nested(length) };
        let body = match &self.body {
            Body::Data { sequence, message } => {
                number(*sequence) + 2 + packed(8 * message.reals.len()) + packed(16 * message.words.len())
            }
            Body::Resume | Body::Ended(_) => 0,
        };
        5 + number(self.epoch) + number(self.ack) + number(self.hops) + nested(body)
    }

    /// Refuses what could be part of no run with this many resources.
    pub(crate) fn check(&self, resources: usize) -> Result<(), Refusal> {
        if self.epoch.max(self.hops) > MOST_COUNT {
            return Err(Refusal::TooFarAhead);
        }
        match &self.body {
            Body::Resume => Ok(()),
            Body::Data { message, .. } => {
                let (found, most) = (message.reals.len() + message.words.len(), most_numbers(resources));
                if found > most {
                    return Err(Refusal::Oversized { found, most });
                }
                if matches!(message.topic, Topic::Prices | Topic::Remainder) {
                    message.check_lengths(resources, 0)?;
                }
                check_finite(&message.reals)
            }
            Body::Ended(summary) => {
                let usage = summary.plan.as_ref().map(|plan| &plan.usage);
                for values in usage.into_iter().chain((!summary.prices.is_empty()).then_some(&summary.prices))
                {
                    check_length(values.len(), resources)?;
                    check_finite(values)?;
                }
                let figures = [summary.objective(), summary.bound, summary.least_excess];
                check_finite(&figures.map(Option::unwrap_or_default))
            }
        }
    }
}

impl Message {
    pub(crate) fn of_reals(topic: Topic, reals: Vec<f64>) -> Arc<Self> {
        Arc::new(Self { topic, reals, words: Vec::new() })
    }

    pub(crate) fn check_lengths(&self, reals: usize, words: usize) -> Result<(), Refusal> {
        check_length(self.reals.len(), reals).and(check_length(self.words.len(), words))
    }
}

fn most_numbers(resources: usize) -> usize {
    MOST_ENTRIES + MOST_VECTORS * (resources + BESIDE_TERMS)
}

/// The most terms of a sum in one frame.
pub(crate) fn most_terms(resources: usize) -> usize {
    most_numbers(resources).min(MOST_WORDS) - BESIDE_TERMS
}

fn check_length(found: usize, expected: usize) -> Result<(), Refusal> {
    if found == expected { Ok(()) } else { Err(Refusal::WrongLength { found, expected }) }
}

fn check_finite(values: &[f64]) -> Result<(), Refusal> {
    // Folding, not stopping early, lets the compiler vectorise it.
    let finite = values.iter().fold(true, |finite, value| finite & (value.abs() <= LARGEST));
    if finite { Ok(()) } else { Err(Refusal::NotFinite) }
}

/// Whether a received number can be a count of plans, rounds, hops, messages or bytes.
pub(crate) fn is_count(value: f64) -> bool {
    (0.0..=MOST_COUNT as f64).contains(&value) && value.fract() == 0.0
}

/// Brings a number into the range that neighbours accept.
pub(crate) fn sendable(value: f64) -> f64 {
    if value.is_nan() { 0.0 } else { value.clamp(-LARGEST, LARGEST) }
}
