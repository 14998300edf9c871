//! Follows a run, for the progress log and the report.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use haggle_negotiation::Summary;

use crate::output::Progress;
use crate::report::History;

pub struct Monitor {
    started: Instant,
    seen: Mutex<Seen>,
}

struct Seen {
    latest: Summary,
    progress: Progress,
    history: History,
    /// The result has been shown, though the run may still be going on.
    is_finished: bool,
}

impl Monitor {
    pub fn new(started: Instant, quiet: bool, heading: &str) -> Self {
        let mut progress = Progress::new(quiet);
        progress.note(heading);
        Self {
            started,
            seen: Mutex::new(Seen {
                latest: Summary::default(),
                progress,
                history: History::default(),
                is_finished: false,
            }),
        }
    }

    pub fn update(&self, summary: &Summary) {
        let mut seen = self.seen();
        if seen.is_finished {
            return;
        }
        let seconds = self.started.elapsed().as_secs_f64();
        seen.history.record(summary, seconds);
        seen.progress.update(summary, seconds);
        seen.latest.clone_from(summary);
    }

    /// Keeps the log's clock going while the run has nothing to tell.
    pub fn tick(&self) {
        let Seen { latest, progress, .. } = &mut *self.seen();
        progress.update(latest, self.started.elapsed().as_secs_f64());
    }

    pub fn latest(&self) -> Summary {
        self.seen().latest.clone()
    }

    pub fn finish(&self, summary: &Summary, seconds: f64) -> History {
        let mut seen = self.seen();
        seen.is_finished = true;
        seen.progress.finish(summary, seconds);
        seen.history.record(summary, seconds);
        std::mem::take(&mut seen.history)
    }

    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
