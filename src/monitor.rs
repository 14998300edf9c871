//! Follows a run, for the progress log and the report.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use haggle_negotiation::Summary;

use crate::output::Progress;
use crate::report::History;

const TICK: Duration = Duration::from_millis(100);

pub struct Monitor {
    started: Instant,
    seen: Mutex<Seen>,
}

struct Seen {
    latest: Summary,
    progress: Progress,
    history: History,
}

impl Monitor {
    pub fn new(started: Instant, quiet: bool, heading: &str) -> Self {
        let mut progress = Progress::new(quiet);
        progress.note(heading);
        Self {
            started,
            seen: Mutex::new(Seen { latest: Summary::default(), progress, history: History::default() }),
        }
    }

    pub fn update(&self, summary: &Summary) {
        let mut seen = self.seen();
        let seconds = self.started.elapsed().as_secs_f64();
        seen.history.record(summary, seconds);
        seen.progress.update(summary, seconds);
        seen.latest.clone_from(summary);
    }

    /// Runs `work`, and keeps the log's clock going while that has nothing to tell.
    pub fn ticking<T>(&self, work: impl FnOnce() -> T) -> T {
        std::thread::scope(|scope| {
            let (_working, ended) = mpsc::channel::<()>();
            scope.spawn(move || {
                while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    let Seen { latest, progress, .. } = &mut *self.seen();
                    progress.update(latest, self.started.elapsed().as_secs_f64());
                }
            });
            work()
        })
    }

    pub fn finish(self, summary: &Summary, seconds: f64) -> History {
        let mut seen = self.seen();
        seen.progress.finish(summary, seconds);
        seen.history.record(summary, seconds);
        std::mem::take(&mut seen.history)
    }

    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
