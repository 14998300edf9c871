//! A session's clocks: when its agents are asked to stop, and when the run ends without waiting for them.

use std::{sync::Arc, time::Duration};

use haggle_negotiation::Reason;
use tokio::time::Instant;

use crate::{
    clock::{Clock, since_1970},
    contact::{Contact, duration},
    crew::Seekers,
    run::Run,
    storage::State,
};

/// How often the time is looked at: at least this often, and this many times within a limit.
pub const TICK: Duration = Duration::from_millis(200);
const TICKS_IN_A_LIMIT: f64 = 32.0;
const SHORTEST_TICK: Duration = Duration::from_millis(10);
/// How long the agents may take to stop in good order.
pub const GRACE: Duration = Duration::from_secs(1);

pub struct Timekeeper {
    run: Arc<Run>,
    /// The attempt's, for the time limit.
    pub clock: Clock,
    /// For the deadline.
    pub ordered_at: Option<Instant>,
    opened_at: Instant,
    seekers: Seekers,
    /// The agents here that have found no point of their own in time.
    pub slow: Vec<String>,
    /// A process that was frozen knows nothing of its neighbours' absence meanwhile.
    pub awake_since: Instant,
    ticked_at: Instant,
}

impl Timekeeper {
    pub fn resume(run: Arc<Run>, state: &State) -> Self {
        let now = Instant::now();
        let ago = |moment: f64| duration((since_1970() - moment).max(0.0)).unwrap_or_default();
        // The monotonic clock may not reach back that far, and then every deadline has long passed.
        let ordered_at = state.ordered.and_then(|moment| {
            let deadline = run.timetable.deadline.and_then(duration);
            now.checked_sub(ago(moment)).or_else(|| now.checked_sub(deadline?))
        });
        let (clock, seekers) = (Clock::resume(state.began, state.seconds), Seekers::default());
        Self {
            run,
            clock,
            ordered_at,
            opened_at: now,
            seekers,
            slow: Vec::new(),
            awake_since: now,
            ticked_at: now,
        }
    }

    pub fn tick_interval(&self) -> Duration {
        let by_limit = self.run.timetable.stop().and_then(|stop| duration(stop / TICKS_IN_A_LIMIT));
        self.run.stretched(by_limit.unwrap_or(TICK).clamp(SHORTEST_TICK, TICK))
    }

    /// Takes the coordinator's word on when the run was ordered. True if that is the first.
    pub fn hear(&mut self, contact: &Contact) -> bool {
        let (told, known) = (contact.word(self.run.id).and_then(|word| word.ordered_at), self.ordered_at);
        self.ordered_at = told.into_iter().chain(known).min();
        known.is_none() && told.is_some()
    }

    /// When the attempt's clock shows these seconds.
    fn on_clock(&self, seconds: Option<f64>) -> Option<Instant> {
        let left = seconds.filter(|_| self.clock.is_started())? - self.clock.seconds();
        Some(duration(left).map_or(self.opened_at, |left| Instant::now() + left))
    }

    fn after_order(&self, seconds: Option<f64>) -> Option<Instant> {
        Some(self.ordered_at? + duration(seconds?)?)
    }

    fn stop_at(&self) -> Option<Instant> {
        let timetable = &self.run.timetable;
        self.on_clock(timetable.time_limit)
            .into_iter()
            .chain(self.after_order(timetable.stop_for_deadline()))
            .min()
    }

    fn end_at(&self) -> Option<Instant> {
        let (timetable, grace) = (&self.run.timetable, self.run.stretched(GRACE));
        // A daemon that restarts after its time limit still gives its neighbours the time to find it.
        let by_limit = self.on_clock(timetable.time_limit.map(|limit| limit + grace.as_secs_f64()));
        let by_limit = by_limit.map(|moment| moment.max(self.opened_at + grace));
        by_limit.into_iter().chain(self.after_order(timetable.deadline)).min()
    }

    /// The next moment that cannot wait for a tick.
    pub fn alarm(&self) -> Option<Instant> {
        self.stop_at().filter(|_| self.run.stopping.get().is_none()).or(self.end_at())
    }

    pub fn is_past_time_limit(&self) -> bool {
        self.run
            .timetable
            .time_limit
            .is_some_and(|limit| self.clock.is_started() && self.clock.seconds() >= limit)
    }

    pub fn is_out_of_time(&self) -> bool {
        self.end_at().is_some_and(|moment| moment <= Instant::now())
    }

    /// Tells the agents the time, and asks them to stop when it is up.
    pub fn tick(&mut self) {
        let (now, Run { timetable, interrupt, terms, .. }) = (Instant::now(), &*self.run);
        if now - std::mem::replace(&mut self.ticked_at, now) > self.run.stretched(GRACE) {
            self.awake_since = now;
        }
        if self.run.stopping.get().is_none() {
            let slow = self.seekers.slower_than(timetable.seeking(), interrupt);
            self.slow = slow.into_iter().map(|index| terms.agents[index].clone()).collect();
        }
        let Some(stop_at) = self.stop_at() else { return };
        let used =
            if self.clock.is_started() { self.clock.seconds() } else { (now - self.opened_at).as_secs_f64() };
        interrupt.pass_time(used / (used + (stop_at - now).as_secs_f64()).max(f64::MIN_POSITIVE));
        interrupt.expect_request(Some(stop_at.into_std()));
        if stop_at <= now {
            self.run.stop(Reason::TimeLimit);
        }
    }
}
