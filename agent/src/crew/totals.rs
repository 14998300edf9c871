//! Makes one message of the copies of a sum's totals that enter a process over several edges.
//!
//! Agents that hold the very same message work out only once what follows from it. Otherwise a host with
//! thousands of borders would repeat each step of the search thousands of times.

use std::sync::Arc;

use haggle_negotiation::{Body, Frame, Message, Topic};

/// The latest totals, with their epoch. They count the messages sent so far, so no two sums of an epoch have the same.
#[derive(Default)]
pub(super) struct SharedTotals(Option<(u64, Arc<Message>)>);

impl SharedTotals {
    pub fn share(&mut self, frame: &mut Frame) {
        let Body::Data { message, .. } = &mut frame.body else { return };
        match &self.0 {
            _ if message.topic != Topic::Down => {}
            Some((epoch, known)) if *epoch == frame.epoch && known == message => *message = Arc::clone(known),
            _ => self.0 = Some((frame.epoch, Arc::clone(message))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_equal_totals_of_one_epoch_become_one() {
        let mut totals = SharedTotals::default();
        let arrivals = [
            (1, Topic::Down, 5.0),
            (1, Topic::Up, 5.0),
            (1, Topic::Down, 5.0),
            (2, Topic::Down, 5.0),
            (2, Topic::Down, 6.0),
        ];
        let messages = arrivals.map(|(epoch, topic, total)| {
            let message = Arc::new(Message { topic, reals: vec![total], words: Vec::new() });
            let mut frame = Frame { epoch, ack: 0, hops: 0, body: Body::Data { sequence: 0, message } };
            totals.share(&mut frame);
            let Body::Data { message, .. } = frame.body else { unreachable!() };
            message
        });
        let first_holder = |message| messages.iter().position(|other| Arc::ptr_eq(other, message)).unwrap();
        assert_eq!(messages.each_ref().map(first_holder), [0, 1, 0, 3, 4]);
    }
}
