//! The signal that breaks off a solve, and the count of the work done so far.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

/// Once raised, from any thread, solves return soon with what they have.
#[derive(Clone, Debug, Default)]
pub struct Halt {
    is_raised: Arc<AtomicBool>,
    expected: Arc<Mutex<Option<Instant>>>,
    work: Arc<AtomicUsize>,
}

impl Halt {
    pub fn raise(&self) {
        self.is_raised.store(true, Ordering::SeqCst);
    }

    pub fn is_raised(&self) -> bool {
        self.is_raised.load(Ordering::SeqCst)
    }

    /// Tells when the signal will be raised at the latest.
    #[doc(hidden)]
    pub fn expect(&self, moment: Option<Instant>) {
        *self.expected.lock().unwrap_or_else(PoisonError::into_inner) = moment;
    }

    pub(crate) fn seconds_left(&self) -> Option<f64> {
        let expected = *self.expected.lock().unwrap_or_else(PoisonError::into_inner);
        expected.map(|moment| moment.saturating_duration_since(Instant::now()).as_secs_f64())
    }

    /// The same signal, with a count of work of its own.
    #[doc(hidden)]
    pub fn counting_apart(&self) -> Self {
        Self { work: Arc::default(), ..self.clone() }
    }

    /// Work is counted in operations of about a nanosecond. Unlike time, it is the same in every run.
    #[doc(hidden)]
    pub fn count_work(&self, operations: usize) {
        self.work.fetch_add(operations, Ordering::Relaxed);
    }

    /// What [`Self::take_work`] would return.
    pub(crate) fn work(&self) -> usize {
        self.work.load(Ordering::Relaxed)
    }

    /// The work since the last call.
    #[doc(hidden)]
    pub fn take_work(&self) -> usize {
        self.work.swap(0, Ordering::Relaxed)
    }
}
