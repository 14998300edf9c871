//! A stand-in for an agent's neighbour.

use haggle_proto::{HELLO_HEADER, PROTOCOL_VERSION, v1};
use prost::Message;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{
    Request, Status, Streaming,
    metadata::MetadataValue,
    transport::{Channel, Endpoint},
};

use super::{Cluster, PATIENCE};

pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
    runtime.block_on(async { tokio::time::timeout(PATIENCE, future).await.expect("gave up waiting") })
}

/// What agent `caller` would say to agent `callee` in the first run.
pub fn hello(cluster: &Cluster, caller: usize, callee: usize) -> v1::Hello {
    v1::Hello {
        protocol: PROTOCOL_VERSION,
        network: cluster.network.name.clone(),
        run: 1,
        run_id: haggle_daemon::digest(cluster.network.to_toml().as_bytes()),
        caller: cluster.name(caller).to_owned(),
        callee: cluster.name(callee).to_owned(),
        address: cluster.nowhere.address.clone(),
    }
}

/// A connection on which a few unread bytes are enough to hold up the daemon's answers.
pub async fn narrow_channel(address: &str) -> Channel {
    let endpoint = Endpoint::from_shared(format!("http://{address}")).unwrap();
    endpoint.initial_stream_window_size(16).connect().await.unwrap()
}

pub async fn open_stream(
    channel: Channel,
    hello: &v1::Hello,
) -> Result<(mpsc::Sender<v1::Frame>, Streaming<v1::Frame>), Status> {
    let (frames, outgoing) = mpsc::channel(1);
    let mut client = v1::peer_client::PeerClient::new(channel);
    Ok((frames, client.exchange(call(hello, outgoing)).await?.into_inner()))
}

/// The stream of a process that several edges join to the daemon.
pub async fn open_trunk(
    channel: Channel,
    hello: &v1::Hello,
) -> Result<(mpsc::Sender<v1::Batch>, Streaming<v1::Batch>), Status> {
    let (batches, outgoing) = mpsc::channel(1);
    let mut client = v1::trunk_client::TrunkClient::new(channel);
    Ok((batches, client.exchange(call(hello, outgoing)).await?.into_inner()))
}

fn call<T>(hello: &v1::Hello, outgoing: mpsc::Receiver<T>) -> Request<ReceiverStream<T>> {
    let mut request = Request::new(ReceiverStream::new(outgoing));
    request.metadata_mut().insert_bin(HELLO_HEADER, MetadataValue::from_bytes(&hello.encode_to_vec()));
    request
}
