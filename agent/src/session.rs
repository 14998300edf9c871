//! Drives the crew through one attempt at a run: frames in, records to disk, frames out.

use std::{collections::BTreeMap, fmt::Display, pin::pin, sync::Arc, time::Duration};

use haggle_daemon::{DaemonError, in_background};
use haggle_negotiation::{Frame, Plan, Reason, Stage, Status, Summary, quorum::Course};
use haggle_proto::v1;
use tokio::{
    sync::{mpsc, oneshot},
    task::yield_now,
    time::{Instant, Interval, MissedTickBehavior, interval},
};

use crate::{
    Daemon,
    batch::{Packed, pack},
    clock::{Clock, since_1970},
    crew::{Crew, Output},
    links::{Arrival, Edge, INBOX_BATCHES, Lane},
    run::{Run, plan_number},
    storage::State,
};

/// How often deadlines are checked.
const TICK: Duration = Duration::from_millis(200);
/// Progress is copied to the board at most this often; plans and the end go there at once.
const POST_INTERVAL: Duration = Duration::from_millis(20);
/// How long a run that should stop waits for a neighbour to come back.
const GRACE: Duration = Duration::from_secs(3);

pub struct Session {
    daemon: Arc<Daemon>,
    run: Arc<Run>,
    state: State,
    /// For each member of the crew.
    variables: Vec<Vec<String>>,
    outboxes: Vec<Option<mpsc::WeakSender<v1::Batch>>>,
    clock: Clock,
    ticks: Interval,
    posted: Instant,
    /// Records have been stored since the last post.
    has_stored: bool,
    last_frame_at: Instant,
    /// The summary as of the last post.
    summary: Summary,
    /// This session has ended the run because it was told to stop, though a neighbour was away.
    was_stopped: bool,
}

/// A plan with its variables' names.
pub fn label(plan: &Plan, run: &v1::Run, attempt: &v1::Attempt, variables: &[String]) -> Arc<v1::Plan> {
    let variable = |(name, &value): (&String, &f64)| v1::Variable { name: name.clone(), value };
    let variables = variables.iter().zip(&plan.values).map(variable).collect();
    let number = plan_number(attempt, plan.totals.number);
    Arc::new(v1::Plan { run: run.number, number, objective: plan.totals.objective, variables })
}

impl Session {
    /// Puts the run on the board.
    pub fn open(
        daemon: Arc<Daemon>,
        run: Arc<Run>,
        state: State,
        variables: Vec<Vec<String>>,
        crew: &Crew,
    ) -> Self {
        let mut ticks = interval(run.stretched(TICK));
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        daemon.board.send_modify(|board| {
            (board.run, board.exclusion, board.model_outdated) = (Some(run.clone()), None, false);
            (board.summary, board.locals) = (Summary::default(), Vec::new());
        });
        let mut session = Self {
            outboxes: vec![None; run.links.all.len()],
            clock: Clock::resume(state.began, state.seconds),
            summary: if crew.is_level() { crew.member(0).summary().clone() } else { Summary::default() },
            daemon,
            run,
            state,
            variables,
            ticks,
            posted: Instant::now(),
            has_stored: true,
            last_frame_at: Instant::now(),
            was_stopped: false,
        };
        session.post(crew);
        session.daemon.has_news.notify_one();
        session
    }

    fn is_running(&self) -> bool {
        self.summary.status == Status::Running
    }

    /// Goes on after the run's end, to tell neighbours that restart, until the sender of `cancel` is dropped.
    pub async fn drive(
        mut self,
        mut crew: Crew,
        mut inbox: mpsc::Receiver<(usize, Arrival)>,
        mut cancel: oneshot::Receiver<()>,
    ) -> Result<Option<Crew>, DaemonError> {
        let mut arrivals = Vec::new();
        loop {
            if crew.wants_advance() {
                let output = if crew.is_quick() {
                    crew.advance(&|_| true)
                } else {
                    let Some((back, output)) = self.advance_slowly(crew, &mut cancel).await? else {
                        return Ok(None);
                    };
                    crew = back;
                    output
                };
                self.carry_out(output, &mut crew).await?;
            }
            tokio::select! {
                biased;
                _ = &mut cancel => return Ok(Some(crew)),
                _ = self.ticks.tick(), if self.is_running() => {
                    self.keep_time().await?;
                    self.post(&crew);
                    self.give_up_on_absentees(&mut crew);
                }
                1.. = inbox.recv_many(&mut arrivals, INBOX_BATCHES) => {
                    self.last_frame_at = Instant::now();
                    arrivals.drain(..).for_each(|(link, arrival)| self.take(link, arrival, &mut crew));
                }
                () = yield_now(), if crew.wants_advance() => {}
            }
        }
    }

    /// Keeps time during the local solves. None if the session was cancelled meanwhile.
    async fn advance_slowly(
        &mut self,
        mut crew: Crew,
        cancel: &mut oneshot::Receiver<()>,
    ) -> Result<Option<(Crew, Output)>, DaemonError> {
        // A host that has nothing to send must still come back to store and show its progress.
        let (since, stint) = (Instant::now(), if self.variables.len() > 1 { TICK } else { Duration::ZERO });
        let mut work = pin!(in_background(move || {
            let output = crew.advance(&|_| since.elapsed() >= stint);
            (crew, output)
        }));
        loop {
            tokio::select! {
                biased;
                done = &mut work => return Ok(Some(done)),
                _ = &mut *cancel => {
                    self.run.interrupt.halt();
                    return Ok(None);
                }
                // Not the session's ticks: it would miss them, and with them its look at the neighbours.
                () = tokio::time::sleep(TICK), if self.is_running() => self.keep_time().await?,
            }
        }
    }

    fn take(&mut self, link: usize, arrival: Arrival, crew: &mut Crew) {
        let run = self.run.clone();
        let edges = &run.links.all[link].edges;
        match arrival {
            Arrival::Opened(outbox) => {
                self.outboxes[link] = Some(outbox);
                edges.iter().for_each(|edge| crew.connected(edge.border));
            }
            Arrival::Batch(batch) => {
                for v1::Envelope { edge, frame } in batch.envelopes {
                    let Some(&Edge { border, .. }) = edges.get(edge as usize) else {
                        return self.refuse(Some(edges[0].border), "its edge is unknown");
                    };
                    match Frame::try_from(frame.unwrap_or_default()) {
                        Ok(frame) => crew
                            .receive(border, frame)
                            .unwrap_or_else(|refusal| self.refuse(Some(border), refusal)),
                        Err(malformed) => self.refuse(Some(border), malformed),
                    }
                }
            }
        }
    }

    fn refuse(&self, border: Option<usize>, reason: impl Display) {
        let lane = border.map(|border| self.run.links.lanes[border]);
        let neighbour =
            lane.map(|Lane { link, edge }| self.run.links.all[link].edges[edge].neighbour.as_str());
        tracing::warn!(neighbour, %reason, "refused a frame");
        self.daemon.board.send_modify(|board| board.refusals += 1);
    }

    async fn carry_out(&mut self, output: Output, crew: &mut Crew) -> Result<(), DaemonError> {
        if !output.store.is_empty() {
            for (member, record) in output.store {
                let name = &self.daemon.models[self.run.slots[member]].agent;
                if crew.member(member).has_empty_set() && !self.state.empty.contains(name) {
                    self.state.empty.push(name.clone());
                }
                self.state.set_record(member, record);
            }
            if self.is_running() {
                self.start_clock();
                // A run that ends before it has begun took as long as it waited.
                let has_only_waited =
                    !self.clock.is_started() && crew.member(0).summary().status != Status::Running;
                self.state.seconds = if has_only_waited {
                    (since_1970() - self.run.taken_at).max(0.0)
                } else {
                    self.clock.seconds()
                };
            }
            self.store().await?;
            self.has_stored = true;
        }
        self.send(output.send);
        output.refusals.into_iter().for_each(|(border, refusal)| self.refuse(border, refusal));
        if self.has_stored || self.posted.elapsed() >= POST_INTERVAL {
            self.post(crew);
        }
        Ok(())
    }

    async fn store(&mut self) -> Result<(), DaemonError> {
        let (daemon, state) = (self.daemon.clone(), std::mem::take(&mut self.state));
        self.state = in_background(move || state.store(&daemon.folder).map(|()| state)).await?;
        Ok(())
    }

    fn send(&mut self, frames: Vec<(usize, Frame)>) {
        let mut batches = BTreeMap::<usize, Vec<Packed>>::new();
        for (border, frame) in frames {
            let Lane { link, edge } = self.run.links.lanes[border];
            let envelope = v1::Envelope { edge: edge as u32, frame: Some(frame.into()) };
            pack(batches.entry(link).or_default(), envelope, self.run.links.all[link].edges.len());
        }
        for (link, batches) in batches {
            batches.into_iter().for_each(|packed| self.send_batch(link, packed.batch));
        }
    }

    fn send_batch(&mut self, link: usize, batch: v1::Batch) {
        let Some(outbox) = self.outboxes[link].as_ref().and_then(mpsc::WeakSender::upgrade) else { return };
        if let Err(mpsc::error::TrySendError::Full(_)) = outbox.try_send(batch) {
            tracing::warn!(neighbour = self.run.links.all[link].name(), "closing a stream that nobody reads");
            self.outboxes[link] = None;
            self.run.links.close(link);
        }
    }

    /// Shows nothing while a host's agents are a plan apart.
    fn post(&mut self, crew: &Crew) {
        if self.has_stored && !crew.is_level() {
            return;
        }
        let (was_running, has_stored) = (self.is_running(), std::mem::take(&mut self.has_stored));
        self.summary.clone_from(crew.member(0).summary());
        self.posted = Instant::now();
        self.run.report.send_modify(|report| {
            report.has_begun = self.clock.is_started() || !self.is_running();
            report.course = if self.was_stopped { Course::Settled } else { Course::of(&self.summary) };
            report.empty.clone_from(&self.state.empty);
        });
        let (run, summary) = (&self.run, &self.summary);
        if was_running && !self.is_running() {
            let (objective, bound, detail) = (summary.objective(), summary.bound, summary.detail.as_deref());
            let (run, reason) = (run.wire.number, summary.reason.map(tracing::field::debug));
            let missing = (!summary.missing.is_empty()).then_some(tracing::field::debug(&summary.missing));
            tracing::info!(run, status = ?summary.status, reason, objective, bound, missing, detail, "run ended");
            self.daemon.has_news.notify_one();
        }
        self.daemon.board.send_modify(|board| {
            board.summary.clone_from(summary);
            let seconds = if self.is_running() { self.clock.seconds() } else { self.state.seconds };
            (board.seconds, board.last_frame_at) =
                (self.state.earlier_seconds + seconds, Some(self.last_frame_at));
            if has_stored || run.slots.len() == 1 {
                board.locals = crew.members().map(|agent| agent.local().clone()).collect();
            }
            let faults = run.slots.iter().zip(crew.members());
            board.model_faults =
                faults.filter_map(|(&slot, agent)| Some((slot, agent.model_fault()?))).collect();
            let Some(totals) = crew.member(0).plan().map(|plan| &plan.totals) else { return };
            let shown = board.plans[run.slots[0]].as_ref().map(|plan| (plan.run, plan.number));
            if shown != Some((run.wire.number, plan_number(&run.attempt, totals.number))) {
                tracing::debug!(
                    run = run.wire.number,
                    plan = totals.number,
                    objective = totals.objective,
                    "plan agreed"
                );
                for ((agent, &slot), variables) in crew.members().zip(&run.slots).zip(&self.variables) {
                    board.plans[slot] =
                        agent.plan().map(|plan| label(plan, &run.wire, &run.attempt, variables));
                }
            }
        });
    }

    /// Starts the clock if all members have registered. Without the coordinator's word, other signs must do.
    fn start_clock(&mut self) -> bool {
        if self.clock.is_started() {
            return false;
        }
        let under_way = !matches!(self.summary.stage, Stage::Setup)
            || (!self.daemon.contact.borrow().is_connected
                && self.run.links.away_for(Duration::ZERO).is_empty());
        let moment = self.run.complete_at.get().copied().or_else(|| under_way.then(Instant::now));
        self.state.began = moment.map(|moment| self.clock.start(moment));
        moment.is_some()
    }

    async fn keep_time(&mut self) -> Result<(), DaemonError> {
        let limit = self.run.terms.settings.time_limit;
        if self.start_clock() && limit.is_some() {
            self.store().await?;
        }
        let seconds = self.clock.seconds();
        if self.clock.is_started() && limit.is_some_and(|limit| seconds >= limit) {
            self.run.stop(Reason::TimeLimit);
        }
        self.daemon.board.send_modify(|board| board.seconds = self.state.earlier_seconds + seconds);
        Ok(())
    }

    /// Ends the run if it cannot wait for a neighbour any longer, and no other attempt is to be expected.
    fn give_up_on_absentees(&mut self, crew: &mut Crew) {
        let (limit, contact) = (self.run.absence_limit(), self.daemon.contact.borrow());
        let overdue = self.run.stopping.get().filter(|(since, _)| since.elapsed() >= GRACE);
        let mut missing = self.run.links.away_for(if overdue.is_some() { limit.min(GRACE) } else { limit });
        // At the time limit, a plan in hand is better than another attempt; but none is not.
        let must_stop =
            overdue.is_some_and(|&(_, reason)| reason != Reason::TimeLimit || self.summary.plan.is_some());
        if !self.is_running() || missing.is_empty() || (contact.may_try_again(&self.run) && !must_stop) {
            return;
        }
        if !self.clock.is_started() {
            // One whose neighbours are all missing too would be named by nobody else.
            missing.extend_from_slice(&contact.unregistered);
        }
        missing.sort();
        missing.dedup();
        tracing::warn!(?missing, "ending the run without agents that stayed away");
        self.was_stopped = must_stop;
        crew.abandon(&missing);
    }
}
