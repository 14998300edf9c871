//! The frames that leave for another process together, as the messages of a stream.

use haggle_proto::v1;
use prost::Message;
use tokio::sync::mpsc;
use tokio_stream::{StreamExt, wrappers::ReceiverStream};
use tonic::{Status, Streaming, codegen::BoxStream};

pub const MAX_PEER_BYTES: usize = 4 << 20;
/// A batch is full at this size, which is far enough from that limit to leave room for the fields' tags.
const BATCH_BYTES: usize = 1 << 20;
/// Batches that may wait for one process before its stream is closed. The state machines send them again.
const OUTBOX_BATCHES: usize = 4096;

pub type Outbox = mpsc::Sender<v1::Batch>;
pub type Incoming = BoxStream<v1::Batch>;

/// What a stream carries: lone frames where it serves one edge, and batches where it serves more.
pub trait Carried: Sized + Send + 'static {
    const IS_FOR_ONE_EDGE: bool;

    fn into_batch(self) -> v1::Batch;
    fn from_batch(batch: v1::Batch) -> Self;

    fn incoming(stream: Streaming<Self>) -> Incoming {
        Box::pin(stream.map(|message: Result<Self, Status>| message.map(Self::into_batch)))
    }

    /// The way into a stream, and the stream.
    fn outgoing() -> (Outbox, impl tokio_stream::Stream<Item = Self> + Send + 'static) {
        let (outbox, batches) = mpsc::channel(OUTBOX_BATCHES);
        (outbox, ReceiverStream::new(batches).map(Self::from_batch))
    }
}

impl Carried for v1::Batch {
    const IS_FOR_ONE_EDGE: bool = false;

    fn into_batch(self) -> v1::Batch {
        self
    }

    fn from_batch(batch: v1::Batch) -> Self {
        batch
    }
}

impl Carried for v1::Frame {
    const IS_FOR_ONE_EDGE: bool = true;

    fn into_batch(self) -> v1::Batch {
        v1::Batch { envelopes: vec![v1::Envelope { edge: 0, frame: Some(self) }] }
    }

    /// For one edge, [`pack`] gives each frame a batch of its own.
    fn from_batch(mut batch: v1::Batch) -> Self {
        batch.envelopes.pop().and_then(|envelope| envelope.frame).unwrap_or_default()
    }
}

/// Adds an envelope to the batches for a link with this many edges.
pub fn pack(batches: &mut Vec<Packed>, envelope: v1::Envelope, edges: usize) {
    let bytes = envelope.encoded_len();
    match batches.last_mut().filter(|last| edges > 1 && last.bytes + bytes <= BATCH_BYTES) {
        Some(last) => {
            last.batch.envelopes.push(envelope);
            last.bytes += bytes;
        }
        None => batches.push(Packed { batch: v1::Batch { envelopes: vec![envelope] }, bytes }),
    }
}

pub struct Packed {
    pub batch: v1::Batch,
    bytes: usize,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packed(kilobytes: &[usize], edges: usize) -> Vec<Vec<u32>> {
        let mut batches = Vec::new();
        for (&kilobytes, edge) in kilobytes.iter().zip(0..) {
            let data = v1::Data { words: vec![0; kilobytes << 10], ..v1::Data::default() };
            let frame = v1::Frame { body: Some(v1::frame::Body::Data(data)), ..v1::Frame::default() };
            pack(&mut batches, v1::Envelope { edge, frame: Some(frame) }, edges);
        }
        batches.iter().map(|packed| packed.batch.envelopes.iter().map(|one| one.edge).collect()).collect()
    }

    #[test]
    fn frames_keep_their_order_and_share_a_batch_until_it_is_full() {
        assert_eq!(packed(&[500, 500, 500, 2000, 1, 1], 6), [&[0, 1][..], &[2], &[3], &[4, 5]]);
        assert_eq!(packed(&[1, 1], 1), [[0], [1]]);
    }
}
