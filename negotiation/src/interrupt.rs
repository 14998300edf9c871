//! How a driver, which owns the clock and the signals, stops a run.

use std::sync::{Arc, OnceLock};

use haggle_solver::Halt;

use crate::Reason;

/// A handle that works from any thread, also while a local solve runs.
#[derive(Clone, Debug, Default)]
pub struct Interrupt {
    reason: Arc<OnceLock<Reason>>,
    pub(crate) solves: Halt,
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

    pub(crate) fn reason(&self) -> Option<Reason> {
        self.reason.get().copied()
    }
}
