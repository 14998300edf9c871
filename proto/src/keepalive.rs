//! The pings on an idle connection.

use std::time::Duration;

use crate::Identity;

/// How a frozen or cut-off party is noticed.
#[derive(Clone, Copy, Debug)]
pub struct Keepalive {
    /// The silence after which a connection is pinged.
    pub interval: Duration,
    /// Long enough for a machine that is merely overloaded to answer.
    pub timeout: Duration,
}

impl Keepalive {
    /// For connections to this daemon. The coordinator has one from every agent, and no run waits on them.
    pub fn towards(daemon: Option<&Identity>) -> Self {
        let (interval, timeout) = if daemon == Some(&Identity::Coordinator) { (15, 30) } else { (4, 12) };
        Self { interval: Duration::from_secs(interval), timeout: Duration::from_secs(timeout) }
    }
}
