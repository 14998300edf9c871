//! The attempt at a run that the daemon has taken.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use haggle_negotiation::{
    Interrupt, Reason, Summary, Terms,
    quorum::{Course, Timetable},
};
use haggle_proto::{control, v1};
use tokio::{sync::watch, time::Instant};

use crate::{contact::Contact, links::Links};

/// Each attempt counts its plans from another million, so that parts of different attempts are never joined.
const PLANS_PER_ATTEMPT: u64 = 1_000_000;

/// An attempt's facts and controls, shared by its session and the services.
pub struct Run {
    pub wire: v1::Run,
    pub attempt: control::Attempt,
    /// The attempt's.
    pub id: u64,
    /// All the run's, present or not.
    pub members: Vec<String>,
    pub terms: Arc<Terms>,
    pub timetable: Timetable,
    /// Where this attempt is a best effort: how the one before had ended.
    pub before: Option<Summary>,
    /// The slot of each member of the crew.
    pub slots: Vec<usize>,
    pub links: Arc<Links>,
    pub interrupt: Interrupt,
    /// When the daemon took or resumed it, in seconds since 1970.
    pub taken_at: f64,
    /// When the coordinator said that every member had registered.
    pub complete_at: OnceLock<Instant>,
    /// When and why the run was first asked to stop.
    pub stopping: OnceLock<(Instant, Reason)>,
    pub report: watch::Sender<Report>,
}

/// What the session lets the rest of the daemon, and the coordinator, know.
#[derive(Default)]
pub struct Report {
    /// The run's clock has started.
    pub has_begun: bool,
    pub course: Course,
    /// Agents whose own rows contradict each other.
    pub empty: Vec<String>,
    /// Agents whose solver has given up its search for a first point, and those whose search takes too long.
    pub pointless: Vec<String>,
    pub slow: Vec<String>,
    /// The number of the agreed plan, or 0.
    pub plan: u64,
    /// No other member can say this of another plan of the attempt.
    pub is_plan_certain: bool,
    pub ordered_at: Option<Instant>,
    /// The attempt's clock.
    pub seconds: f64,
    /// When a frame last came from another process.
    pub last_frame_at: Option<Instant>,
    /// When the attempt ended, unless that was before the daemon started.
    pub ended_at: Option<Instant>,
}

impl Report {
    pub fn is_running(&self) -> bool {
        self.course == Course::Running
    }

    pub fn standstill(&self) -> Duration {
        self.last_frame_at.map_or(Duration::ZERO, |moment| moment.elapsed())
    }
}

impl Run {
    /// Stretches a routine pause up to fivefold in a large network, whose agents may all share one machine.
    pub fn stretched(&self, pause: Duration) -> Duration {
        pause * self.terms.agents.len().clamp(50, 250) as u32 / 50
    }

    pub fn absence_limit(&self) -> Duration {
        Duration::try_from_secs_f64(self.terms.settings.absence_limit).unwrap_or(Duration::MAX)
    }

    /// If this attempt fails, the coordinator may still hand out another.
    pub fn may_be_tried_again(&self, contact: &Contact) -> bool {
        self.terms.settings.quorum.is_some() && contact.may_follow(self.id, self.absence_limit())
    }

    /// Asks all agents to end with the best plan.
    pub fn stop(&self, reason: Reason) {
        if self.stopping.set((Instant::now(), reason)).is_ok() {
            self.interrupt.request(reason);
        }
    }

    /// Whether the plan was agreed in this very attempt.
    pub fn has_made(&self, plan: &v1::Plan) -> bool {
        (plan.run, plan.number / PLANS_PER_ATTEMPT) == (self.wire.number, self.attempt.number.into())
    }
}

/// The number under which an attempt's plan is shown.
pub fn plan_number(attempt: &control::Attempt, number: u64) -> u64 {
    (u64::from(attempt.number) * PLANS_PER_ATTEMPT).saturating_add(number)
}
