//! `solve`'s time limit and deadline, which count from the start of the command and cover all that it does.

use std::panic::resume_unwind;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use haggle_model::Settings;

/// Stopping the agents and verifying their plan take about this share of the time that reading took.
const WINDING_DOWN: f64 = 0.25;
/// How long after the time limit, and after the deadline, work that has no plan to lose is still waited for.
const GRACE_SECONDS: f64 = 1.0;
const OVERTIME_SECONDS: f64 = 0.25;
const TICK: Duration = Duration::from_millis(100);
/// That of a main thread, which readers and solvers expect.
const STACK_BYTES: usize = 16 << 20;

#[derive(Clone, Copy)]
pub struct Deadline {
    pub started: Instant,
    /// The two settings, in seconds.
    pub time_limit: Option<f64>,
    pub deadline: Option<f64>,
}

impl Deadline {
    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Sets the agents' own limits, if they start now.
    pub fn leave_for_agents(&self, settings: &mut Settings) {
        let left = |limit: f64| limit - (1.0 + WINDING_DOWN) * self.seconds();
        settings.time_limit = self.time_limit.map(|limit| left(limit).max(0.0));
        settings.deadline = self.deadline.map(|limit| left(limit).max(f64::EPSILON));
    }

    fn has_passed(&self) -> bool {
        let is_past =
            |limit: Option<f64>, grace: f64| limit.is_some_and(|limit| self.seconds() > limit + grace);
        is_past(self.time_limit, GRACE_SECONDS) || is_past(self.deadline, OVERTIME_SECONDS)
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
            if may_give_up() && self.has_passed() {
                return Ok(None);
            }
        }
        Ok(Some(worker.join().unwrap_or_else(|panic| resume_unwind(panic))))
    }
}
