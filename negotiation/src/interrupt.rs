//! How a driver, which owns the clock and the signals, stops a run.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use haggle_solver::Halt;

use crate::Reason;

/// A handle that works from any thread, also while a local solve runs.
#[derive(Clone, Debug, Default)]
pub struct Interrupt {
    reason: Arc<OnceLock<Reason>>,
    /// The bits of the share of the time limit that has passed.
    time_used: Arc<AtomicU64>,
    pub(crate) solves: Halt,
    /// The agents that are at work, and have no point of their own yet. There is at most one for each thread.
    seekers: Arc<Mutex<Vec<usize>>>,
}

impl Interrupt {
    /// Has the whole network end with its best plan. `reason` is `TimeLimit` or `Interrupted`.
    pub fn request(&self, reason: Reason) {
        self.reason.get_or_init(|| reason);
        self.solves.raise();
    }

    /// Only breaks off local solves, for a shutdown. Drop the negotiator and its last output afterwards.
    pub fn halt(&self) {
        self.solves.raise();
    }

    /// Tells the share of the time limit that has passed, so that the method can keep time for a last plan.
    #[doc(hidden)]
    pub fn pass_time(&self, share: f64) {
        self.time_used.store(share.clamp(0.0, 1.0).max(0.0).to_bits(), Ordering::Relaxed);
    }

    /// Tells when the request to stop will come, since a solver may not hear it in all its phases.
    #[doc(hidden)]
    pub fn expect_request(&self, moment: Option<Instant>) {
        /// A solve that ended before the request would look like a failure.
        const LEEWAY: Duration = Duration::from_millis(50);
        self.solves.expect(moment.and_then(|moment| moment.checked_add(LEEWAY)));
    }

    #[doc(hidden)]
    pub fn seekers(&self) -> MutexGuard<'_, Vec<usize>> {
        self.seekers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn time_used(&self) -> f64 {
        f64::from_bits(self.time_used.load(Ordering::Relaxed))
    }

    #[doc(hidden)]
    pub fn reason(&self) -> Option<Reason> {
        self.reason.get().copied()
    }
}
