//! Waiting for other processes, without waiting for ever.

use std::thread::sleep;
use std::time::{Duration, Instant};

/// Only a hang takes this long, even on a loaded machine.
pub const PATIENCE: Duration = Duration::from_secs(120);

#[track_caller]
pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        match attempt() {
            Some(value) => return value,
            None => assert!(started.elapsed() < PATIENCE, "gave up waiting: {what}"),
        }
        sleep(Duration::from_millis(20));
    }
}
