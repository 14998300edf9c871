//! What the coordinator last said. It steers a run, unlike the board, which only shows one.

use std::{collections::BTreeMap, time::Duration};

use haggle_proto::control;
use tokio::time::Instant;

use crate::clock::since_1970;

/// Beyond the absence limit, how long a silent coordinator is still counted on to try a run again.
const GRACE: Duration = Duration::from_secs(3);
/// No lease is longer, whatever an echo claims.
const LONGEST_HOLD: Duration = Duration::from_secs(60);

pub struct Contact {
    pub is_connected: bool,
    /// Members that the coordinator is still waiting for.
    pub unregistered: Vec<String>,
    /// Members whose pulses have stopped, and when, in seconds since 1970.
    pub silent: BTreeMap<String, f64>,
    pub pulse_interval: Duration,
    /// Until then, this daemon's word may keep another member's plan current.
    pub pledged_until: Instant,
    /// The id of the what-if run that the daemon is invited to, or 0. None until the coordinator has said.
    pub what_if: Option<u64>,
    /// Pulses carry the time since this moment.
    origin: Instant,
    heard_at: Instant,
    /// The coordinator's current attempt, and what it has said of the attempt that this daemon is in, or is joining.
    latest: Option<u64>,
    words: Vec<Word>,
}

/// What the coordinator has said of one attempt.
#[derive(Default)]
pub struct Word {
    attempt_id: u64,
    /// Each echo is late by its way here, so the earliest moment that any gives is the nearest to the truth.
    pub ordered_at: Option<Instant>,
    /// When the last pulse left that was answered with a lease.
    pub leased_at: Option<Instant>,
    /// Until then, a member outside the attempt may call an earlier plan current.
    pub held_until: Option<Instant>,
    /// No attempt will follow.
    pub is_last: bool,
    pub final_plan: Option<u64>,
    /// Members that have found no point of their own in time.
    pub slow: Vec<String>,
}

impl Default for Contact {
    fn default() -> Self {
        let now = Instant::now();
        Self {
            is_connected: false,
            unregistered: Vec::new(),
            silent: BTreeMap::new(),
            pulse_interval: Duration::from_secs(1),
            pledged_until: now,
            what_if: None,
            origin: now,
            heard_at: now,
            latest: None,
            words: Vec::new(),
        }
    }
}

impl Contact {
    pub fn now_ms(&self) -> u64 {
        self.origin.elapsed().as_millis() as u64
    }

    /// `taken` is the attempt that the daemon is in.
    pub fn hear(&mut self, echo: control::Echo, taken: Option<u64>) {
        let (now, id) = (Instant::now(), echo.attempt_id);
        let sent_at = self.origin + Duration::from_millis(echo.sent_ms.min(self.now_ms()));
        (self.heard_at, self.latest, self.what_if) = (now, Some(id), Some(echo.what_if));
        self.pulse_interval = Duration::from_millis(echo.interval_ms.clamp(10, 60_000).into());
        let since = |(name, seconds): (String, f64)| {
            let moment = self.silent.get(&name).copied().unwrap_or_else(|| since_1970() - seconds);
            (name, moment)
        };
        self.silent = echo.silent.into_iter().map(since).collect();

        let known = self.words.iter().position(|word| word.attempt_id == id).map(|at| self.words.remove(at));
        let known = known.unwrap_or_default();
        let ordered_at = echo.since_order.and_then(|seconds| now.checked_sub(duration(seconds)?));
        self.words.retain(|word| Some(word.attempt_id) == taken);
        self.words.push(Word {
            attempt_id: id,
            ordered_at: ordered_at.into_iter().chain(known.ordered_at).min(),
            leased_at: echo.lease.then_some(sent_at).or(known.leased_at),
            held_until: duration(echo.hold).map(|hold| now + hold.min(LONGEST_HOLD)),
            is_last: echo.last || known.is_last,
            final_plan: known.final_plan.or(echo.final_plan),
            slow: echo.slow,
        });
    }

    pub fn hang_up(&mut self) {
        (self.is_connected, self.unregistered, self.silent) = (false, Vec::new(), BTreeMap::new());
    }

    pub fn word(&self, attempt_id: u64) -> Option<&Word> {
        self.words.iter().find(|word| word.attempt_id == attempt_id)
    }

    /// The coordinator has gone on to another attempt or run.
    pub fn has_replaced(&self, attempt_id: u64) -> bool {
        self.latest.is_some_and(|latest| latest != attempt_id)
    }

    pub fn is_held(&self, attempt_id: u64) -> bool {
        self.word(attempt_id).and_then(|word| word.held_until).is_some_and(|until| Instant::now() < until)
    }

    /// The coordinator is there, and has answered within this time.
    pub fn is_live(&self, within: Duration) -> bool {
        self.is_connected && self.heard_at.elapsed() < within
    }

    /// The coordinator has not called this attempt the last, and has not been silent for too long.
    pub fn may_follow(&self, attempt_id: u64, absence_limit: Duration) -> bool {
        !self.word(attempt_id).is_some_and(|word| word.is_last)
            && self.heard_at.elapsed().saturating_sub(GRACE) < absence_limit
    }
}

/// None unless that many seconds are a duration.
pub fn duration(seconds: f64) -> Option<Duration> {
    Duration::try_from_secs_f64(seconds).ok()
}
