//! `solve`'s time limit, which counts from the start of the command and covers all that it does.

use std::panic::resume_unwind;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

/// Stopping the agents and verifying their plan take about this share of the time that reading took.
const WINDING_DOWN: f64 = 0.25;
/// How long after the limit work that has no plan to lose is still waited for.
const GRACE_SECONDS: f64 = 1.0;
const TICK: Duration = Duration::from_millis(100);
/// That of a main thread, which readers and solvers expect.
const STACK_BYTES: usize = 16 << 20;

#[derive(Clone, Copy)]
pub struct Deadline {
    pub started: Instant,
    /// In seconds.
    pub limit: Option<f64>,
}

impl Deadline {
    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// The agents' own limit, if they start now.
    pub fn left_for_agents(&self) -> Option<f64> {
        self.limit.map(|limit| (limit - (1.0 + WINDING_DOWN) * self.seconds()).max(0.0))
    }

    /// Does `work` on another thread, and calls `may_give_up` every tenth of a second meanwhile. If that
    /// agrees when the limit has passed, the work is left behind, to end with the process.
    pub fn wait_for<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
        mut may_give_up: impl FnMut() -> bool,
    ) -> std::io::Result<Option<T>> {
        let (working, ended) = mpsc::channel::<()>();
        let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            let _working = working;
            work()
        })?;
        while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            if may_give_up() && self.limit.is_some_and(|limit| self.seconds() > limit + GRACE_SECONDS) {
                return Ok(None);
            }
        }
        Ok(Some(worker.join().unwrap_or_else(|panic| resume_unwind(panic))))
    }
}
