//! Carries frames between the threads.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use haggle_negotiation::Frame;

/// Tree sums hand over between threads every few microseconds, and a virtual core that sleeps can take
/// milliseconds to wake. So a thread without letters looks for them this long before it sleeps.
const WATCH: Duration = Duration::from_millis(2);

/// The receiver's place among its worker's agents, its link, and the frame.
pub(super) type Letter = (u32, u32, Frame);

#[derive(Default)]
#[repr(align(128))]
struct Inbox {
    /// The letters, and whether the worker sleeps.
    state: Mutex<(Vec<Letter>, bool)>,
    has_letters: AtomicBool,
    wake: Condvar,
}

pub(super) struct Post {
    inboxes: Vec<Inbox>,
    failed: AtomicBool,
}

impl Post {
    pub fn new(workers: usize) -> Self {
        Self { inboxes: (0..workers).map(|_| Inbox::default()).collect(), failed: AtomicBool::new(false) }
    }

    /// Wakes all workers, to tell them that one has failed.
    pub fn fail(&self) {
        self.failed.store(true, Ordering::Release);
        (0..self.inboxes.len()).for_each(|worker| self.deliver(worker, &mut Vec::new()));
    }

    pub fn has_failed(&self) -> bool {
        self.failed.load(Ordering::Acquire)
    }

    pub fn deliver(&self, worker: usize, letters: &mut Vec<Letter>) {
        let inbox = &self.inboxes[worker];
        let mut state = inbox.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.0.append(letters);
        inbox.has_letters.store(true, Ordering::Release);
        if state.1 {
            inbox.wake.notify_one();
        }
    }

    pub fn collect(&self, worker: usize, letters: &mut Vec<Letter>, wait: bool) {
        let inbox = &self.inboxes[worker];
        let has_letters = || inbox.has_letters.load(Ordering::Acquire);
        if wait {
            let since = Instant::now();
            while !has_letters() && since.elapsed() < WATCH {
                std::thread::yield_now();
            }
        }
        if wait || has_letters() {
            let mut state = inbox.state.lock().unwrap_or_else(PoisonError::into_inner);
            while !has_letters() {
                state.1 = true;
                state = inbox.wake.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
            state.1 = false;
            inbox.has_letters.store(false, Ordering::Release);
            std::mem::swap(&mut state.0, letters);
        }
    }
}
