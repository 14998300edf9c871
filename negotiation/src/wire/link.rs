//! Turns lost and repeated frames into each message once, in order.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::{Body, Frame, Message, Refusal};

/// Agents move in step, so an honest neighbour is never more than a few messages ahead.
const MOST_UNREAD: usize = 16;

/// A message and its hop count.
pub(crate) type Stamped = (Arc<Message>, u64);

/// Oldest first. Kept inline, because with thousands of agents in a process cache misses are the cost.
type Queue = SmallVec<[Stamped; 2]>;

/// One edge in one epoch.
#[derive(Default)]
pub(crate) struct Link {
    sent: u64,
    /// The last messages sent, until the neighbour confirms them.
    unconfirmed: Queue,
    received: u64,
    unread: Queue,
    /// Both ends are in one process. It loses no frame, so none is kept to be sent again, and it alters none.
    pub is_lossless: bool,
}

pub(crate) enum Arrival {
    Taken,
    Repeat,
    /// An earlier message is missing.
    Early,
}

impl Link {
    pub fn begin_epoch(&mut self) {
        *self = Self { is_lossless: self.is_lossless, ..Self::default() };
    }

    pub fn frame(&self, epoch: u64, body: Body) -> Frame {
        Frame { epoch, ack: self.received, hops: 0, body }
    }

    fn data(&self, epoch: u64, sequence: u64, (message, hops): &Stamped) -> Frame {
        Frame { hops: *hops, ..self.frame(epoch, Body::Data { sequence, message: Arc::clone(message) }) }
    }

    pub fn send(&mut self, epoch: u64, stamped: Stamped) -> Frame {
        let frame = self.data(epoch, self.sent, &stamped);
        self.sent += 1;
        if !self.is_lossless {
            self.unconfirmed.push(stamped);
        }
        frame
    }

    pub fn resend(&self, epoch: u64) -> impl Iterator<Item = Frame> {
        let first = self.sent - self.unconfirmed.len() as u64;
        (first..).zip(&self.unconfirmed).map(move |(sequence, stamped)| self.data(epoch, sequence, stamped))
    }

    /// False if the neighbour confirms more than was sent: this agent has lost its past.
    pub fn confirm(&mut self, ack: u64) -> bool {
        while ack <= self.sent && self.sent - ack < self.unconfirmed.len() as u64 {
            self.unconfirmed.remove(0);
        }
        ack <= self.sent
    }

    pub fn accept(&mut self, sequence: u64, stamped: Stamped) -> Result<Arrival, Refusal> {
        if sequence != self.received {
            return Ok(if sequence < self.received { Arrival::Repeat } else { Arrival::Early });
        }
        if self.unread.len().max(self.unconfirmed.len()) >= MOST_UNREAD {
            return Err(Refusal::TooFarAhead);
        }
        self.received += 1;
        self.unread.push(stamped);
        Ok(Arrival::Taken)
    }

    pub fn read(&mut self) -> Option<Stamped> {
        (!self.unread.is_empty()).then(|| self.unread.remove(0))
    }
}
