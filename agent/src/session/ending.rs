//! How a session ends a run that its agents cannot finish in step.

use std::time::Duration;

use haggle_daemon::DaemonError;
use haggle_negotiation::{Body, Frame, Reason, Record, Status, Summary};
use tokio::time::Instant;

use super::{Session, timekeeper::GRACE};
use crate::crew::Crew;

impl Session {
    /// How long a neighbour must have been away to be named when the time is up.
    fn least_absence(&self) -> Duration {
        Duration::from_secs_f64(self.run.timetable.patience()).min(self.run.stretched(GRACE)) / 2
    }

    /// The grace after the time limit is for agents that are finishing, and not for one that is away.
    pub(super) fn is_out_of_time(&self) -> bool {
        let is_stuck = || {
            self.last_frame_at.elapsed() >= self.least_absence()
                && !self.absentees(self.least_absence()).is_empty()
        };
        self.time.is_out_of_time() || (self.time.is_past_time_limit() && is_stuck())
    }

    /// Those that this process has waited for, for at least this long.
    fn absentees(&self, time: Duration) -> Vec<String> {
        let mut missing = self.run.links.away_for(time);
        if self.time.awake_since.elapsed() < time {
            missing.clear();
        }
        missing
    }

    /// Adds those that the coordinator misses. One whose neighbours are all missing too would be named by nobody else.
    fn with_others(&self, mut missing: Vec<String>) -> Vec<String> {
        if !self.time.clock.is_started() {
            missing.extend_from_slice(&self.daemon.contact.borrow().unregistered);
        }
        missing.sort();
        missing.dedup();
        missing
    }

    /// Ends the run if it stands still for a neighbour too long, and no other attempt is to be expected.
    pub(super) fn give_up_on_absentees(&mut self, crew: &mut Crew) {
        let (limit, grace) = (self.run.absence_limit(), self.run.stretched(GRACE));
        let must_stop = self.run.stopping.get();
        let must_stop =
            must_stop.is_some_and(|&(since, why)| why != Reason::TimeLimit && since.elapsed() >= grace);
        let limit = if must_stop { limit.min(grace) } else { limit };
        let missing = self.absentees(limit);
        // Frames that keep coming show that the run does not need the link.
        let is_waiting =
            self.is_running() && !missing.is_empty() && self.last_frame_at.elapsed() >= limit / 2;
        if !is_waiting || (self.run.may_be_tried_again(&self.daemon.contact.borrow()) && !must_stop) {
            return;
        }
        let missing = self.with_others(missing);
        tracing::warn!(?missing, "ending the run without agents that stayed away");
        self.was_stopped = must_stop;
        crew.tell_all(|agent| agent.abandon(missing.clone()));
    }

    /// Ends the run with the last agreed plan, whoever has not finished.
    pub(super) fn cut_short(&mut self, crew: &mut Crew) {
        let mut missing = self.absentees(self.least_absence());
        let is_awake = self.time.awake_since.elapsed() >= self.least_absence();
        let is_other = |name: &&String| is_awake && self.daemon.slot(name).is_none();
        missing.extend(self.daemon.contact.borrow().silent.keys().filter(is_other).cloned());
        let missing = self.with_others(missing);
        tracing::warn!(?missing, "ending the run because its time is up");
        // A plan in hand is better than another attempt; but none is not.
        self.was_stopped = self.summary.plan.is_some();
        if self.run.report.borrow().is_plan_certain {
            self.state.final_plan = Some(self.plan_number());
        }
        self.next_tick = Instant::now() + self.time.tick_interval();
        crew.tell_all(|agent| agent.cut_short(missing.clone()));
    }

    /// For each member of the crew, with the latest figures.
    pub(super) fn last_records(&self) -> Vec<Record> {
        let record = |member| {
            let mut record = self.state.record(member).cloned().unwrap_or_default();
            if record.summary.status == Status::Running && record.summary.plan == self.summary.plan {
                record.summary.clone_from(&self.summary);
            }
            record
        };
        (0..self.variables.len()).map(record).collect()
    }

    /// After the end: moves to the plan that the coordinator names, and stores that the plan is final.
    pub(super) async fn conclude(&mut self, crew: &mut Crew) -> Result<(), DaemonError> {
        if self.is_sealed {
            return Ok(());
        }
        let ruled = self.daemon.contact.borrow().word(self.run.id).and_then(|word| word.final_plan);
        let own = self.run.report.borrow().is_plan_certain.then(|| self.plan_number());
        if let Some(number) = ruled {
            self.is_sealed = true;
            if own.is_none() && number > self.plan_number() {
                crew.tell_all(|agent| agent.settle_on(number));
            }
        }
        // The reason of a run that has ended in step says as much.
        let final_plan = own.or(ruled).filter(|_| self.summary.reason == Some(Reason::AgentMissing));
        if final_plan.is_some() && self.state.final_plan.is_none() {
            self.state.final_plan = final_plan;
            self.store().await?;
            self.post(crew);
        }
        Ok(())
    }

    /// A member that was away may come back with a later plan, when the owner has acted on this one.
    pub(super) fn would_unseal(&self, frame: &Frame) -> bool {
        let number = |summary: &Summary| summary.plan.as_ref().map(|plan| plan.number);
        self.is_sealed
            && matches!(&frame.body, Body::Ended(theirs) if number(theirs) != number(&self.summary))
    }
}
