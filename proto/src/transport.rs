//! Connections, and the pace at which they are tried again.

use std::{
    error::Error,
    hash::{BuildHasher, RandomState},
    time::Duration,
};

use tonic::{
    Status,
    transport::{Channel, Endpoint},
};

use crate::{Credentials, Identity, Keepalive, check_address};

/// The largest network, model or plan that a call may carry.
pub const MAX_MESSAGE_BYTES: usize = 64 << 20;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// Opens a connection. Under TLS the other end must be `expected`, or any daemon of the authority if none.
pub async fn connect(
    address: &str,
    tls: Option<&Credentials>,
    expected: Option<Identity>,
) -> Result<Channel, Status> {
    connect_to_all(address, tls, Vec::from_iter(expected)).await
}

/// As [`connect`], where the other end must stand for each of `expected`.
pub async fn connect_to_all(
    address: &str,
    tls: Option<&Credentials>,
    expected: Vec<Identity>,
) -> Result<Channel, Status> {
    check_address(address).map_err(Status::invalid_argument)?;
    let unreachable = |error: tonic::transport::Error| Status::unavailable(root_cause(&error));
    let keepalive = Keepalive::towards(expected.first());
    let scheme = if tls.is_some() { "https" } else { "http" };
    let endpoint = Endpoint::from_shared(format!("{scheme}://{address}"))
        .map_err(unreachable)?
        .tcp_nodelay(true)
        .connect_timeout(CONNECT_TIMEOUT)
        .http2_keep_alive_interval(keepalive.interval)
        .keep_alive_timeout(keepalive.timeout)
        .keep_alive_while_idle(true);
    match tls {
        Some(tls) => tls.connect(endpoint, expected, keepalive.timeout).await,
        None => endpoint.connect().await,
    }
    .map_err(unreachable)
}

/// What the other end said, or else what broke.
pub fn explain(status: &Status) -> String {
    status.source().map_or_else(|| status.message().to_owned(), root_cause)
}

fn root_cause(mut error: &(dyn Error + 'static)) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}

/// Pauses that double from 10 ms to 2 s.
#[derive(Debug, Default)]
pub struct Backoff {
    failures: u32,
}

impl Backoff {
    pub const LONGEST: Duration = Duration::from_secs(2);

    /// The next pause, shortened at random so that agents that failed together do not retry together.
    pub fn pause(&mut self) -> Duration {
        let full = Duration::from_millis(10 << self.failures.min(8)).min(Self::LONGEST);
        self.failures = self.failures.saturating_add(1);
        full * (50 + (RandomState::new().hash_one(()) % 51) as u32) / 100
    }

    /// Starts again from the shortest pause, unless the connection broke at once and would do so again.
    pub fn connection_lasted(&mut self, time: Duration) {
        if time > Duration::from_secs(1) {
            self.failures = 0;
        }
    }
}
