//! The services `haggle.v1.Peer` and `haggle.v1.Trunk`: who may open a stream.

use std::{sync::Arc, time::Duration};

use haggle_daemon::refuse;
use haggle_proto::{HELLO_HEADER, Identity, PROTOCOL_VERSION, reachable_address, v1};
use prost::Message;
use tokio::time::timeout;
use tokio_stream::StreamExt;
use tonic::{Request, Response, Status, Streaming, codegen::BoxStream};

use crate::{Daemon, batch::Carried, links::Link, run::Run};

/// A neighbour may hear of a run a moment before this agent does. Holding its call saves a backoff.
const WAIT_FOR_RUN: Duration = Duration::from_secs(20);
const WAIT_FOR_ATTEMPT: Duration = Duration::from_secs(1);

/// Marks a call that is for the what-if track.
pub const WHAT_IF_HEADER: &str = "haggle-what-if";

pub struct Door(pub Arc<Daemon>);

impl Door {
    /// The checks that need no run.
    fn read_hello<T>(&self, request: &Request<T>, holder: Option<&Identity>) -> Result<v1::Hello, Status> {
        let header = request.metadata().get_bin(HELLO_HEADER).and_then(|header| header.to_bytes().ok());
        let hello = header.and_then(|bytes| v1::Hello::decode(bytes).ok()).ok_or_else(|| {
            Status::invalid_argument(format!("the {HELLO_HEADER} header is missing or unreadable"))
        })?;
        let v1::Hello { protocol, caller, callee, .. } = &hello;
        check_holder(holder, [caller.as_str()])?;
        if *protocol != PROTOCOL_VERSION {
            return Err(Status::failed_precondition(format!(
                "agent {caller:?} speaks protocol version {protocol}, not {PROTOCOL_VERSION}; upgrade the older one"
            )));
        }
        if self.0.slot(callee).is_none() {
            return Err(Status::not_found(format!("this is agent {:?}, not {callee:?}", self.0.name)));
        }
        Ok(hello)
    }

    /// The run that the caller belongs to.
    async fn run_of(track: &Daemon, hello: &v1::Hello) -> Result<Arc<Run>, Status> {
        let v1::Hello { network, caller, .. } = hello;
        let can_judge = |run: &Option<Arc<Run>>| {
            run.as_ref().is_some_and(|run| {
                run.id == hello.run_id || run.wire.number > hello.run || run.wire.network != *network
            })
        };
        // Of two attempts at one run, the caller's may be the older.
        let is_same_run = track.run.borrow().as_ref().is_some_and(|run| run.wire.number == hello.run);
        let patience = if is_same_run { WAIT_FOR_ATTEMPT } else { WAIT_FOR_RUN };
        let _ = timeout(patience, track.run.subscribe().wait_for(can_judge)).await;
        let run = track.run.borrow().clone();
        let run = run.ok_or_else(|| Status::unavailable("this agent has no run yet"))?;
        if run.wire.network != *network {
            let denial = format!("agent {caller:?} belongs to another network, {network:?}");
            return Err(Status::failed_precondition(denial));
        }
        if hello.run == run.wire.number && hello.run_id != run.id {
            let denial =
                format!("agent {caller:?} is in another run {}, or another attempt at it", hello.run);
            return Err(Status::unavailable(denial));
        }
        if hello.run != run.wire.number {
            let denial =
                format!("agent {caller:?} is in another run ({}, not {})", hello.run, run.wire.number);
            return Err(Status::unavailable(denial));
        }
        Ok(run)
    }

    /// Makes the call's stream that of the caller's link.
    async fn admit<M: Carried>(
        &self,
        request: Request<Streaming<M>>,
    ) -> Result<Response<BoxStream<M>>, Status> {
        let source = request.remote_addr();
        let refused = |status| refuse("a peer stream", source, status);
        let holder = Identity::of_caller(&request).map_err(refused)?;
        let hello = self.read_hello(&request, holder.as_ref()).map_err(refused)?;
        let what_if = self.0.what_if.as_ref().filter(|_| request.metadata().contains_key(WHAT_IF_HEADER));
        let track = what_if.unwrap_or(&self.0);
        let run = Self::run_of(track, &hello).await.map_err(refused)?;
        let link = link_of::<M>(&run, &hello, holder.as_ref()).map_err(refused)?;
        // An outbound-only caller gives no address.
        if !hello.address.is_empty() {
            let address = reachable_address(&hello.address, source);
            let address = address.map_err(|cause| refused(Status::invalid_argument(cause)))?;
            run.links.locate(track, |name| (name == hello.caller).then_some(&address));
        }
        let (outbox, outgoing) = M::outgoing();
        if !run.links.attach(link, false, M::incoming(request.into_inner()), outbox) {
            return Err(Status::already_exists("the link has a stream already, or is no longer in use"));
        }
        Ok(Response::new(Box::pin(outgoing.map(Ok))))
    }
}

fn link_of<M: Carried>(run: &Run, hello: &v1::Hello, holder: Option<&Identity>) -> Result<usize, Status> {
    let v1::Hello { caller, callee, .. } = hello;
    let is_meant = |link: &Link| {
        link.name() == caller && link.edges[0].own == *callee && (link.edges.len() == 1) == M::IS_FOR_ONE_EDGE
    };
    let link = run.links.all.iter().position(is_meant);
    let link =
        link.ok_or_else(|| Status::permission_denied(format!("agent {caller:?} is not a neighbour")))?;
    check_holder(holder, run.links.all[link].neighbours())?;
    Ok(link)
}

/// Under TLS, the holder of a stream must hold each agent whose frames it carries.
fn check_holder<'a>(
    holder: Option<&Identity>,
    agents: impl IntoIterator<Item = &'a str>,
) -> Result<(), Status> {
    let Some(holder) = holder else { return Ok(()) };
    match agents.into_iter().find(|agent| !holder.holds(agent)) {
        Some(agent) => Err(Status::permission_denied(format!("{holder} may not speak as agent {agent:?}"))),
        None => Ok(()),
    }
}

#[tonic::async_trait]
impl v1::peer_server::Peer for Door {
    type ExchangeStream = BoxStream<v1::Frame>;

    async fn exchange(
        &self,
        request: Request<Streaming<v1::Frame>>,
    ) -> Result<Response<Self::ExchangeStream>, Status> {
        self.admit(request).await
    }
}

#[tonic::async_trait]
impl v1::trunk_server::Trunk for Door {
    type ExchangeStream = BoxStream<v1::Batch>;

    async fn exchange(
        &self,
        request: Request<Streaming<v1::Batch>>,
    ) -> Result<Response<Self::ExchangeStream>, Status> {
        self.admit(request).await
    }
}
