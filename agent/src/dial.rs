//! Opens a link whenever it is down. Both ends do, since either may have moved.

use std::{sync::Arc, time::Duration};

use haggle_proto::{Backoff, HELLO_HEADER, Identity, PROTOCOL_VERSION, connect_to_all, explain, v1};
use prost::Message;
use tokio::time::{Instant, sleep, timeout};
use tonic::{Code, Request, Status, metadata::MetadataValue};

use crate::{
    Daemon,
    batch::{Carried, MAX_PEER_BYTES},
    links::LinkState,
    peer::WHAT_IF_HEADER,
    run::Run,
};

/// How long the other end leaves it to the leading end to dial, so that most links take one connection.
const DEFERENCE: Duration = Duration::from_secs(1);
const DIAL_TIMEOUT: Duration = Duration::from_secs(30);

/// After a restart (`resumed`) nobody may know this agent's address, so it defers to nobody at first.
pub async fn keep_open(daemon: Arc<Daemon>, run: Arc<Run>, link: usize, resumed: bool) {
    if !run.links.all[link].takes_calls {
        return;
    }
    let mut state = run.links.all[link].state.subscribe();
    tokio::select! {
        biased;
        () = async { drop(state.wait_for(|state| state.retired).await) } => {}
        _ = redial(&daemon, &run, link, resumed) => {}
    }
}

async fn redial(daemon: &Daemon, run: &Run, link: usize, resumed: bool) -> Option<()> {
    let neighbour = &run.links.all[link];
    let mut state = neighbour.state.subscribe();
    let deference = if neighbour.leads { Duration::ZERO } else { run.stretched(DEFERENCE) };
    let mut pause = if resumed { Duration::ZERO } else { deference };
    let (mut backoff, mut last_failure) = (Backoff::default(), String::new());
    loop {
        let address = state.wait_for(|state| state.address.is_some()).await.ok()?.address.clone()?;
        let moved = |state: &LinkState| state.address.as_ref() != Some(&address);
        if timeout(pause, state.wait_for(|state| state.is_open() || moved(state))).await.is_err() {
            let failure = tokio::select! {
                result = open(daemon, run, link, &address) => {
                    // Losing a race with the neighbour's own call is no failure.
                    result.err().filter(|status| status.code() != Code::AlreadyExists).map(|status| explain(&status))
                }
                () = sleep(DIAL_TIMEOUT) => Some("no answer".to_owned()),
                _ = state.wait_for(moved) => None,
            };
            if let Some(reason) = failure.filter(|reason| *reason != last_failure) {
                tracing::info!(
                    neighbour = neighbour.name(),
                    address,
                    reason,
                    "cannot open a stream; retrying"
                );
                last_failure = reason;
            }
        }
        if state.borrow().is_open() {
            let opened = Instant::now();
            state.wait_for(|state| !state.is_open()).await.ok()?;
            backoff.connection_lasted(opened.elapsed());
            last_failure.clear();
        }
        pause = if moved(&state.borrow()) { deference } else { backoff.pause().max(deference) };
    }
}

async fn open(daemon: &Daemon, run: &Run, link: usize, address: &str) -> Result<(), Status> {
    let (edges, neighbours) = (&run.links.all[link].edges, run.links.all[link].neighbours());
    let expected = neighbours.into_iter().map(|name| Identity::Agent(name.to_owned())).collect();
    let channel = connect_to_all(address, daemon.tls.as_ref(), expected).await?;
    let hello = v1::Hello {
        protocol: PROTOCOL_VERSION,
        network: run.wire.network.clone(),
        run: run.wire.number,
        run_id: run.id,
        caller: edges[0].own.clone(),
        callee: edges[0].neighbour.clone(),
        address: if daemon.rules.outbound_only { String::new() } else { daemon.address.clone() },
    };
    let (incoming, outbox) = if edges.len() == 1 {
        let (outbox, frames) = v1::Frame::outgoing();
        let mut client = v1::peer_client::PeerClient::new(channel).max_decoding_message_size(MAX_PEER_BYTES);
        (Carried::incoming(client.exchange(greeting(daemon, &hello, frames)).await?.into_inner()), outbox)
    } else {
        let (outbox, batches) = v1::Batch::outgoing();
        let mut client =
            v1::trunk_client::TrunkClient::new(channel).max_decoding_message_size(MAX_PEER_BYTES);
        (Carried::incoming(client.exchange(greeting(daemon, &hello, batches)).await?.into_inner()), outbox)
    };
    run.links.attach(link, true, incoming, outbox);
    Ok(())
}

fn greeting<S>(daemon: &Daemon, hello: &v1::Hello, stream: S) -> Request<S> {
    let mut request = Request::new(stream);
    request.metadata_mut().insert_bin(HELLO_HEADER, MetadataValue::from_bytes(&hello.encode_to_vec()));
    if daemon.is_what_if() {
        request.metadata_mut().insert(WHAT_IF_HEADER, MetadataValue::from_static("1"));
    }
    request
}
