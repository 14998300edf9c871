//! How the end of a run is recorded and spread, also when agents have given it up at different moments.

use super::Mailbox;
use crate::{Body, Reason, Stage, Status, Summary};

/// The detail of a run that was cut short with no agent to blame.
const OUT_OF_TIME: &str = "the time ran out before all agents had finished";

impl Mailbox {
    pub fn tell_end(&mut self, link: usize) {
        self.signal(link, Body::Ended(Box::new(self.record.summary.clone())));
    }

    pub fn end(&mut self, summary: Summary) {
        self.record.summary = Summary { stage: Stage::Done, ..summary };
        (self.must_store, self.summary_changed) = (true, true);
    }

    fn end_and_spread(&mut self, summary: Summary) {
        self.end(summary);
        (0..self.links.len()).for_each(|link| self.tell_end(link));
    }

    pub fn abandon(&mut self, missing: Vec<String>) {
        if !self.has_ended() || self.record.summary.reason == Some(Reason::AgentMissing) {
            let summary = self.record.summary.clone();
            let ended = without(summary, missing);
            if ended != self.record.summary {
                self.end_and_spread(ended);
            }
        }
    }

    /// Gives up because the time has run out.
    pub fn cut_short(&mut self, missing: Vec<String>) {
        if !self.has_ended() {
            let summary = Summary { detail: Some(OUT_OF_TIME.into()), ..self.record.summary.clone() };
            self.end_and_spread(without(summary, missing));
        }
    }

    /// After giving up: moves to the plan that another agent had taken as agreed, as word of its end would.
    pub fn settle_on(&mut self, number: u64, sign: f64) {
        let proposed = self.record.proposed.as_ref().filter(|plan| plan.totals.number == number);
        if let Some(plan) = proposed.filter(|_| self.record.summary.reason == Some(Reason::AgentMissing)) {
            let mut summary = self.record.summary.clone();
            summary.bound =
                summary.bound.map(|bound| sign * (sign * bound).min(sign * plan.totals.objective));
            (summary.plan, summary.least_excess) = (Some(plan.totals.clone()), None);
            self.record.agree(number);
            self.end_and_spread(without(summary, Vec::new()));
        }
    }

    /// No other agent can say the same of another plan. All have taken this one as agreed, and a later one would
    /// need this agent's part; or else the run has ended in step.
    pub fn is_plan_certain(&self) -> bool {
        let has_ended_in_step = self.has_ended() && self.record.summary.reason != Some(Reason::AgentMissing);
        has_ended_in_step
            || (self.record.proposed.is_none() && self.record.agreed_number() == self.common_plan)
    }

    /// A neighbour says that the run is over. Agents that gave up at different moments may be one
    /// plan apart; they all move to the later one, which all of them hold.
    pub fn hear_end(&mut self, link: usize, theirs: Summary, my_name: &str, sign: f64) {
        let their_number = theirs.plan.as_ref().map_or(0, |plan| plan.number);
        let (mine, my_number) = (&self.record.summary, self.record.agreed_number());
        let gave_up = |summary: &Summary| summary.reason == Some(Reason::AgentMissing);
        let mut merged = match self.has_ended() {
            _ if theirs.status == Status::Running => return,
            false => theirs,
            true if !gave_up(mine) => {
                return if gave_up(&theirs) {
                    self.tell_end(link)
                };
            }
            // All agents had done their part, so nobody was missing after all.
            true if !gave_up(&theirs) => theirs,
            // The other side of a partition misses this side, which is no news here.
            true if theirs.missing.iter().any(|name| name == my_name) => mine.clone(),
            true => without(mine.clone(), theirs.missing),
        };
        if their_number > my_number && !self.record.agree(their_number) {
            // This agent has lost its data folder, and its part of that plan with it.
            self.record.agreed = None;
        } else if let Some(plan) = &self.record.agreed
            && (gave_up(&merged) || merged.plan.is_some())
        {
            let objective = plan.totals.objective;
            merged.plan = Some(plan.totals.clone());
            merged.bound = merged.bound.map(|bound| sign * (sign * bound).min(sign * objective));
            if gave_up(&merged) {
                merged = without(merged, Vec::new());
            }
        }
        if merged != self.record.summary {
            self.end_and_spread(merged);
        } else if their_number < my_number {
            self.tell_end(link);
        }
    }
}

impl Summary {
    /// Among agents, every run that is given up has the reason `AgentMissing`. Users get the true one.
    #[doc(hidden)]
    pub fn for_users(self) -> Self {
        match self.detail.as_deref() {
            Some(OUT_OF_TIME) => Self { reason: Some(Reason::TimeLimit), ..self },
            _ => self,
        }
    }

    /// Names the agents whose search for a first point has kept the run from having a plan.
    #[doc(hidden)]
    pub fn blame_slow(&mut self, names: &[String]) {
        let is_unexplained = self.missing.is_empty() && self.reason != Some(Reason::Stalled);
        if !names.is_empty() && self.status == Status::Unknown && is_unexplained {
            self.detail =
                Some(format!("these agents found no point of their own in time: {}", names.join(", ")));
        }
    }
}

/// The result of a run that these agents, too, are missing from.
fn without(mut summary: Summary, missing: Vec<String>) -> Summary {
    summary.missing.extend(missing);
    summary.missing.sort();
    summary.missing.dedup();
    Summary {
        status: if summary.plan.is_some() { Status::Feasible } else { Status::Unknown },
        stage: Stage::Done,
        reason: Some(Reason::AgentMissing),
        detail: Some(match summary.missing.is_empty() {
            true if summary.detail.as_deref() == Some(OUT_OF_TIME) => OUT_OF_TIME.into(),
            true => {
                "ended after too many restarts: look in the agents' logs for crashes and refused messages"
                    .into()
            }
            false => format!("ended without these agents, which stayed away: {}", summary.missing.join(", ")),
        }),
        ..summary
    }
}
