//! The board as callers see it, for one of the daemon's agents or for all.

use std::{collections::HashMap, ops::Range, sync::Arc, time::Duration};

use haggle_daemon::{Metric, some_names};
use haggle_model::Sense;
use haggle_negotiation::{PrivacyReport, Reason, Stage, Status, Summary, quorum::Course};
use haggle_proto::{NOT_CURRENT, WITHOUT_WORD, control, v1};

use crate::{
    Daemon,
    board::Board,
    clock::{since_1970, time_of_day},
    contact::Contact,
    run::{Run, plan_number},
};

/// A member that the coordinator has not heard from holds the run up only if frames have stopped as well.
const STANDSTILL: Duration = Duration::from_secs(1);
/// A host's other refused models are in its log.
const MOST_REFUSALS: usize = 10;
/// How long a result waits for the coordinator's word on it: after the end, and at most after the deadline.
const WAIT_FOR_WORD: Duration = Duration::from_secs(3);
const OVERTIME_SECONDS: f64 = 0.35;

pub struct View<'a> {
    daemon: &'a Daemon,
    board: &'a Board,
    contact: &'a Contact,
    /// The agents that it is about.
    slots: Range<usize>,
}

impl<'a> View<'a> {
    /// Of the agent in `slot`, or of all.
    pub fn with<T>(daemon: &Daemon, slot: Option<usize>, read: impl FnOnce(View) -> T) -> T {
        let slots = slot.map_or(0..daemon.models.len(), |slot| slot..slot + 1);
        read(View { daemon, board: &daemon.board.borrow(), contact: &daemon.contact.borrow(), slots })
    }

    /// The current run, and whether it has ended.
    pub fn milestone(&self) -> (u64, bool) {
        (self.run_number(), self.summary().status != Status::Running)
    }

    /// The milestone of the what-if track.
    fn what_if(&self) -> (u64, bool) {
        let track = self.daemon.what_if.as_deref();
        track.map(|track| View::with(track, None, |view| view.milestone())).unwrap_or_default()
    }

    pub fn last_what_if(&self) -> u64 {
        self.what_if().0.max(*self.daemon.history.last_what_if.borrow())
    }

    fn run(&self) -> Option<&'a Run> {
        self.board.run.as_deref()
    }

    pub fn run_number(&self) -> u64 {
        self.left_out().map_or(self.run().map_or(0, |run| run.wire.number), |(run, _)| run)
    }

    fn names(&self) -> impl Iterator<Item = &'a String> + use<'a> {
        self.daemon.models[self.slots.clone()].iter().map(|models| &models.agent)
    }

    /// The run that goes on without these members, and why.
    fn left_out(&self) -> Option<(u64, &'a str)> {
        if let Some(exclusion) = &self.board.exclusion {
            return (!exclusion.cause.is_empty()).then_some((exclusion.run, &exclusion.cause));
        }
        let (run, name) = (self.run()?, self.names().next().filter(|_| self.slots.len() == 1)?);
        let absence = run.attempt.absent.iter().find(|absence| absence.agent == *name)?;
        Some((run.wire.number, &absence.cause))
    }

    /// The attempt has ended, but that is not yet known to be the run's result.
    pub fn is_pending(&self) -> bool {
        let Some(run) = self.run().filter(|_| self.board.exclusion.is_none()) else { return false };
        let (report, word) = (run.report.borrow(), self.contact.word(run.id));
        let since_order = report.ordered_at.map(|moment| moment.elapsed().as_secs_f64());
        let is_due = run
            .timetable
            .deadline
            .zip(since_order)
            .is_some_and(|(limit, now)| now >= limit + OVERTIME_SECONDS);
        if report.is_running() || is_due {
            return false;
        }
        let is_decided =
            word.is_some_and(|word| word.is_last && (report.is_plan_certain || word.final_plan.is_some()));
        let is_live = self.contact.is_live(Duration::from_secs_f64(run.timetable.lease()));
        let is_recent = report.ended_at.is_some_and(|moment| moment.elapsed() < WAIT_FOR_WORD);
        (report.course == Course::Failed && run.may_be_tried_again(self.contact))
            || (is_recent && is_live && !is_decided)
            || (report.plan > 0 && self.contact.is_held(run.id))
    }

    pub fn summary(&self) -> Summary {
        if let Some((_, cause)) = self.left_out() {
            return Summary {
                status: Status::Unknown,
                stage: Stage::Done,
                reason: Some(Reason::AgentMissing),
                detail: Some(format!("the run goes on without this agent, because {cause}")),
                missing: self.names().cloned().collect(),
                ..Summary::default()
            };
        }
        let mut summary = self.board.summary.clone();
        let Some(run) = self.run() else { return summary };
        if self.is_pending() {
            let stage = if summary.plan.is_some() { Stage::Settle } else { Stage::Setup };
            let bound = summary.bound.filter(|_| summary.plan.is_some());
            summary =
                Summary { status: Status::Running, stage, reason: None, detail: None, bound, ..summary };
            summary.missing.clear();
        }
        let told = self.contact.word(run.id).map(|word| &word.slow).filter(|slow| !slow.is_empty());
        summary.blame_slow(told.unwrap_or(&run.report.borrow().slow));
        summary.missing.extend(run.attempt.absent.iter().map(|absence| absence.agent.clone()));
        summary.missing.sort();
        summary.plan.iter_mut().for_each(|plan| plan.number = plan_number(&run.attempt, plan.number));
        if summary.status == Status::Running {
            summary.detail = self.wait(run);
        }
        summary
    }

    fn silent(&self) -> impl Iterator<Item = (&'a String, &'a f64)> + use<'a> {
        let stands_still = self.board.summary.status == Status::Running
            && self.run().is_none_or(|run| run.report.borrow().standstill() >= STANDSTILL);
        self.contact.silent.iter().filter(move |_| stands_still)
    }

    /// Whom the run is waiting for, and since when.
    fn wait(&self, run: &Run) -> Option<String> {
        if !self.contact.unregistered.is_empty() {
            let (names, since) = (self.contact.unregistered.join(", "), time_of_day(run.taken_at));
            return Some(format!("waiting for these agents to register: {names} (since {since})"));
        }
        let since = self.silent().map(|(_, &since)| since).reduce(f64::min)?;
        let names = some_names(self.silent().map(|(name, _)| name));
        Some(format!("waiting for {names}, silent since {}", time_of_day(since)))
    }

    fn neighbours(&self) -> Vec<v1::Neighbour> {
        let own = (self.slots.len() == 1).then(|| self.daemon.models[self.slots.start].agent.as_str());
        let run = self.run().filter(|_| self.left_out().is_none());
        let mut neighbours = run.map(|run| run.links.health(own)).unwrap_or_default();
        for (name, since) in self.silent() {
            for neighbour in
                neighbours.iter_mut().filter(|neighbour| neighbour.name == *name && neighbour.connected)
            {
                (neighbour.connected, neighbour.away_seconds) = (false, (since_1970() - since).floor());
            }
        }
        neighbours
    }

    /// The agents' parts of the latest plan that any of them has.
    pub fn parts(&self) -> Vec<(&'a String, Arc<v1::Plan>)> {
        let all = self.names().zip(&self.board.plans[self.slots.clone()]);
        let parts = all.filter_map(|(name, plan)| Some((name, plan.as_ref()?)));
        let latest = self.latest_part().map(|plan| (plan.run, plan.number));
        parts
            .filter(|(_, plan)| Some((plan.run, plan.number)) == latest)
            .map(|(name, plan)| (name, plan.clone()))
            .collect()
    }

    fn latest_part(&self) -> Option<&'a v1::Plan> {
        let parts = self.board.plans[self.slots.clone()].iter().filter_map(Option::as_deref);
        parts.max_by_key(|plan| (plan.run, plan.number))
    }

    /// Why the other members may not be counting on the plan that is shown.
    fn doubt(&self) -> Option<String> {
        let plan = self.latest_part()?;
        let left_out = self.left_out().map(|(run, _)| run);
        if let Some(run) = left_out.or(self.board.exclusion.as_ref().map(|exclusion| exclusion.run)) {
            return Some(format!("run {run} goes on without this agent"));
        }
        let run = self.run().filter(|run| run.wire.number == plan.run)?;
        let (report, contact) = (run.report.borrow(), self.contact);
        // Until it has settled, a member can be left out for its links alone.
        let is_open = match report.course {
            Course::Running => run.terms.settings.quorum.is_some(),
            Course::Failed => run.may_be_tried_again(contact),
            Course::Settled => false,
        };
        let without_word = format!("{WITHOUT_WORD}, the others may have gone on without this agent");
        let doubts = [
            (!run.has_made(plan), "it is from an earlier attempt at this run"),
            (run.attempt.best_effort, "it is a best effort, and may pass the limits"),
            (contact.has_replaced(run.id), "the others have gone on to a later run or attempt"),
            (is_open, "the run may still be tried again among fewer members"),
            (!report.is_plan_certain, "other members may hold another plan of this run"),
            (contact.is_held(run.id), "a member that is left out may not know that yet"),
            (!run.links.asides.has_lease(contact), &without_word),
        ];
        doubts.into_iter().find(|(holds, _)| *holds).map(|(_, doubt)| doubt.to_owned())
    }

    /// The totals of the best effort, once all members are known to hold it.
    pub fn best_effort(&self) -> Option<&'a Vec<f64>> {
        let is_whole = |run: &Run| run.report.borrow().is_plan_certain && self.left_out().is_none();
        self.board.best_effort.as_ref().filter(|_| self.run().is_some_and(is_whole))
    }

    pub fn standing(&self, for_owner: bool) -> control::Standing {
        let absent = self.run().into_iter().flat_map(|run| &run.attempt.absent).map(|absence| &absence.agent);
        let mut left_out: Vec<_> = match self.left_out() {
            Some(_) => self.names().cloned().collect(),
            None => absent.cloned().collect(),
        };
        left_out.sort();
        let best_effort = self.best_effort().map(|usage| control::BestEffort { usage: usage.clone() });
        let privacy = self.run().and_then(|run| PrivacyReport::of(&run.terms.settings, &self.board.summary));
        let privacy = privacy.map(|PrivacyReport { epsilon, delta, exact_sums }| control::Privacy {
            epsilon,
            delta,
            exact_sums,
        });
        let (what_if, has_ended) = self.what_if();
        control::Standing {
            state: Some(self.state(for_owner)),
            left_out,
            best_effort,
            privacy,
            what_if_under_way: if has_ended { 0 } else { what_if },
            last_what_if: self.last_what_if(),
        }
    }

    fn state(&self, for_owner: bool) -> v1::AgentState {
        let (summary, plan) = (self.summary(), self.latest_part());
        let only = self.names().next().filter(|_| self.slots.len() == 1);
        let mut state = v1::AgentState {
            name: only.unwrap_or(&self.daemon.name).clone(),
            run: self.run_number(),
            coordinator_connected: self.contact.is_connected,
            plan_run: plan.map_or(0, |plan| plan.run),
            plan_number: plan.map_or(0, |plan| plan.number),
            notices: self.notices(&summary, for_owner),
            summary: Some((&summary).into()),
            neighbours: self.neighbours(),
            network: self
                .board
                .exclusion
                .as_ref()
                .map(|exclusion| exclusion.network.clone())
                .unwrap_or_default(),
            ..v1::AgentState::default()
        };
        let Some(run) = self.run() else { return state };
        state.network.clone_from(&run.wire.network);
        state.agents = run.terms.agents.len() as u32;
        state.maximize = run.terms.sense == Sense::Maximize;
        state.resources = run.terms.resources.iter().map(Into::into).collect();
        if self.left_out().is_some() {
            return state;
        }
        state.seconds = self.board.seconds;
        let locals = run.slots.iter().zip(&self.board.locals).filter(|(slot, _)| self.slots.contains(slot));
        let mut locals = locals.map(|(_, local)| local);
        let Some(first) = locals.next() else { return state };
        state.epoch = first.epoch;
        if for_owner {
            (state.prices, state.allocation) = (first.prices.clone(), first.allocation.clone());
            for local in locals {
                state.allocation.iter_mut().zip(&local.allocation).for_each(|(sum, share)| *sum += share);
            }
        }
        state
    }

    fn notices(&self, summary: &Summary, for_owner: bool) -> Vec<String> {
        let (board, mut notices) = (self.board, Vec::new());
        if board.run.is_none() && !self.contact.is_connected {
            notices.push("waiting for the coordinator".to_owned());
        }
        notices.extend(summary.detail.clone().filter(|_| summary.status == Status::Running));
        if let Some(v1::Exclusion { run, .. }) =
            board.exclusion.as_ref().filter(|_| self.left_out().is_none())
        {
            notices.push(format!("this agent is no member of run {run}; `haggle run --network` can add it"));
        }
        for (_, cause) in board.model_refusals.range(self.slots.clone()).take(MOST_REFUSALS) {
            let cause = if for_owner { cause } else { "only its owner is told why" };
            notices.push(format!("the new model was refused: {cause}"));
        }
        for (_, row) in board.stray_rows.range(self.slots.clone()).take(MOST_REFUSALS) {
            let cause = format!(
                "its row {row:?} is no resource of that run; send one for the new resources, or rename the row"
            );
            let cause = if for_owner { &cause } else { "it was written for other resources" };
            notices.push(format!("the model is not ready for the last run on offer: {cause}"));
        }
        let faults = board.model_faults.range(self.slots.clone()).filter(|_| for_owner);
        notices.extend(faults.take(MOST_REFUSALS).map(|(_, fault)| fault.clone()));
        notices
            .extend(board.broken_rule.iter().map(|rule| format!("this agent refused a run, because {rule}")));
        if board.model_outdated {
            notices
                .push("the model has changed since this run began; `haggle run` uses the new one".to_owned());
        }
        notices.extend(self.doubt().map(|doubt| format!("{NOT_CURRENT}: {doubt}")));
        notices
    }
}

/// One plan from several agents' parts. Where they share a variable's name, each becomes `AGENT.NAME`.
pub fn join(parts: &[(&String, Arc<v1::Plan>)]) -> Option<v1::Plan> {
    let mut counts = HashMap::<&str, usize>::new();
    for variable in parts.iter().flat_map(|(_, part)| &part.variables) {
        *counts.entry(&variable.name).or_default() += 1;
    }
    let mut variables = Vec::new();
    for (agent, part) in parts {
        // A solution file takes a leading `#` for a comment, and a space for the end of a name.
        let owner = agent.replace(|c: char| c.is_whitespace() || c == '#', "_");
        variables.extend(part.variables.iter().map(|v1::Variable { name, value }| v1::Variable {
            name: if counts[name.as_str()] > 1 { format!("{owner}.{name}") } else { name.clone() },
            value: *value,
        }));
    }
    let v1::Plan { run, number, objective, .. } = *parts.first()?.1;
    Some(v1::Plan { run, number, objective, variables })
}

/// Only what the operator may see, since the metrics port asks for no certificate.
pub fn metrics(daemon: &Daemon) -> Vec<Metric> {
    use Metric::{Counter, Gauge};
    View::with(daemon, None, |view| {
        let (board, summary, neighbours) = (view.board, view.summary(), view.neighbours());
        let connected = neighbours.iter().filter(|neighbour| neighbour.connected).count();
        let is_current =
            view.latest_part().is_some_and(|plan| plan.run == view.run_number()) && view.doubt().is_none();
        let flag = |value: bool| Some(f64::from(value));
        vec![
            Gauge("run", "The number of the current run", Some(view.run_number() as f64)),
            Gauge("running", "1 until the run has ended", flag(summary.status == Status::Running)),
            Gauge("run_seconds", "How long the run has taken", Some(board.seconds)),
            Gauge("rounds", "Price rounds in this run", Some(summary.rounds as f64)),
            Gauge(
                "plan",
                "The number of this run's best plan",
                summary.plan.as_ref().map(|p| p.number as f64),
            ),
            Gauge("plan_current", "1 while the others count on this agent's plan", flag(is_current)),
            Gauge("objective", "The objective of that plan", summary.objective()),
            Gauge("bound", "No plan is better than this", summary.bound),
            Gauge("gap", "The relative distance from plan to bound", summary.gap()),
            Gauge("messages", "Messages sent by all agents in this run", Some(summary.messages as f64)),
            Gauge("message_bytes", "Bytes in those messages", Some(summary.bytes as f64)),
            Gauge("hosted_agents", "Agents in this process", Some(daemon.models.len() as f64)),
            Gauge("neighbours", "Neighbours in other processes", Some(neighbours.len() as f64)),
            Gauge("neighbours_connected", "Neighbours with an open stream", Some(connected as f64)),
            Gauge("coordinator_connected", "1 while registered", flag(view.contact.is_connected)),
            Gauge(
                "model_refused",
                "1 while a latest model is refused",
                flag(!board.model_refusals.is_empty()),
            ),
            Counter("frames_refused", "Frames from neighbours that were not taken", board.refusals),
        ]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_shared_names_are_qualified() {
        let part = |names: [&str; 2]| {
            let variables = names.map(|name| v1::Variable { name: name.to_owned(), value: 1.0 }).to_vec();
            Arc::new(v1::Plan { variables, ..v1::Plan::default() })
        };
        let joined = join(&[(&"car 1".to_owned(), part(["x", "y"])), (&"van".to_owned(), part(["x", "z"]))]);
        let names: Vec<_> = joined.unwrap().variables.into_iter().map(|variable| variable.name).collect();
        assert_eq!(names, ["car_1.x", "y", "van.x", "z"]);
    }
}
