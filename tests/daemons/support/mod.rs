//! Processes, proxies and problems for the tests. Each cleans up after itself when dropped.

mod cluster;
#[path = "../../market_split/mod.rs"]
mod market_split;
mod mock;
mod problems;
mod process;
mod proxy;
#[path = "../../waiting/mod.rs"]
mod waiting;

pub use cluster::{Cluster, check_parts};
pub use mock::{block_on, hello, narrow_channel, open_stream, open_trunk};
pub use problems::{shops, slow_model};
pub use process::{Daemon, Finished, haggle};
pub use proxy::{Proxy, Recording, Valve};

pub use waiting::PATIENCE;

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    waiting::wait_for(what, || holds().then_some(()));
}
