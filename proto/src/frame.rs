//! Frames to and from the wire.

use std::sync::Arc;

use haggle_negotiation::{Body, Frame, Message, Topic};

use crate::v1;

/// The request header that carries a peer stream's `Hello`.
pub const HELLO_HEADER: &str = "haggle-hello-bin";

/// Why a message that protobuf accepts still means nothing.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub(crate) &'static str);

const TOPICS: [Topic; 6] =
    [Topic::Join, Topic::Prices, Topic::Consensus, Topic::Up, Topic::Down, Topic::Remainder];

impl From<Frame> for v1::Frame {
    fn from(Frame { epoch, ack, hops, body }: Frame) -> Self {
        let body = match body {
            Body::Resume => v1::frame::Body::Resume(v1::Resume {}),
            Body::Ended(summary) => v1::frame::Body::Ended(Box::new(summary.as_ref().into())),
            Body::Data { sequence, message } => v1::frame::Body::Data(v1::Data {
                sequence,
                topic: message.topic as i32,
                reals: message.reals.clone(),
                words: message.words.iter().flat_map(|word| word.to_le_bytes()).collect(),
            }),
        };
        Self { epoch, ack, hops, body: Some(body) }
    }
}

impl TryFrom<v1::Frame> for Frame {
    type Error = Malformed;

    fn try_from(v1::Frame { epoch, ack, hops, body }: v1::Frame) -> Result<Self, Malformed> {
        let body = match body.ok_or(Malformed("it has no body"))? {
            v1::frame::Body::Resume(_) => Body::Resume,
            v1::frame::Body::Ended(summary) => Body::Ended(Box::new((*summary).try_into()?)),
            v1::frame::Body::Data(data) => {
                let topic = TOPICS.into_iter().find(|topic| *topic as i32 == data.topic);
                let (words, []) = data.words.as_chunks() else {
                    return Err(Malformed("its words are not 16 bytes each"));
                };
                let message = Message {
                    topic: topic.ok_or(Malformed("its topic is unknown"))?,
                    reals: data.reals,
                    words: words.iter().copied().map(i128::from_le_bytes).collect(),
                };
                Body::Data { sequence: data.sequence, message: Arc::new(message) }
            }
        };
        Ok(Self { epoch, ack, hops, body })
    }
}

#[cfg(test)]
mod tests {
    use prost::Message as _;

    use super::*;

    #[test]
    fn frames_cross_the_wire_unchanged_and_at_the_size_that_is_counted() {
        let data = TOPICS.into_iter().zip(0..).map(|(topic, n)| {
            let message = Message { topic, reals: vec![-0.1; n * 9], words: vec![i128::MIN + 5; n % 3 * 5] };
            Body::Data { sequence: n as u64 * 100, message: Arc::new(message) }
        });
        for (body, n) in data.chain([Body::Resume]).zip(0..) {
            let frame = Frame { epoch: n, ack: n * 70, hops: n << 20, body };
            let bytes = v1::Frame::from(frame.clone()).encode_to_vec();
            assert_eq!(bytes.len() as u64 + 5, frame.wire_size() as u64);
            assert_eq!(v1::Frame::decode(&bytes[..]).unwrap().try_into(), Ok(frame));
        }
    }
}
