//! Processes, proxies and problems for the tests. Each cleans up after itself when dropped.

mod cluster;
mod mock;
mod problems;
mod process;
mod proxy;

use std::{
    thread::sleep,
    time::{Duration, Instant},
};

pub use cluster::Cluster;
pub use mock::{block_on, hello, narrow_channel, open_stream};
pub use problems::{SLOW_MODEL, shops};
pub use process::{Daemon, Finished, haggle};
pub use proxy::{Proxy, Recording, Valve};

/// Far more than anything takes. It only keeps a broken build from hanging.
pub const PATIENCE: Duration = Duration::from_secs(120);

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        sleep(Duration::from_millis(20));
    }
}
