//! Drives the crew through one attempt at a run: frames in, records to disk, frames out.

mod ending;
mod timekeeper;

use std::{collections::BTreeMap, fmt::Display, pin::pin, sync::Arc, time::Duration};

use haggle_daemon::{DaemonError, in_background};
use haggle_negotiation::{
    Frame, Plan, Stage, Status, Summary,
    quorum::{Course, best_effort},
};
use haggle_proto::{control, v1};
use tokio::{
    sync::{mpsc, oneshot},
    task::yield_now,
    time::{Instant, sleep_until},
};

use self::timekeeper::{TICK, Timekeeper};
use crate::{
    Daemon,
    batch::{Packed, pack},
    clock::since_1970,
    crew::{Crew, Output},
    links::{Arrival, Edge, INBOX_BATCHES, Lane},
    run::{Run, plan_number},
    storage::State,
};

/// Progress is copied to the board at most this often; plans and the end go there at once.
const POST_INTERVAL: Duration = Duration::from_millis(20);

pub struct Session {
    daemon: Arc<Daemon>,
    run: Arc<Run>,
    state: State,
    /// For each member of the crew.
    variables: Vec<Vec<String>>,
    outboxes: Vec<Option<mpsc::WeakSender<v1::Batch>>>,
    time: Timekeeper,
    next_tick: Instant,
    posted: Instant,
    /// Records have been stored since the last post.
    has_stored: bool,
    last_frame_at: Instant,
    /// The summary as of the last post.
    summary: Summary,
    /// This session has ended the run because it had to stop, though not all agents had.
    was_stopped: bool,
    /// The coordinator has said which plan the run ends with, so no neighbour's word changes that any more.
    is_sealed: bool,
}

/// What came of a turn on another thread.
enum Turn {
    Taken(Crew, Output),
    OutOfTime,
    Cancelled,
}

/// A plan with its variables' names.
pub fn label(plan: &Plan, run: &v1::Run, attempt: &control::Attempt, variables: &[String]) -> Arc<v1::Plan> {
    let variable = |(name, &value): (&String, &f64)| v1::Variable { name: name.clone(), value };
    let variables = variables.iter().zip(&plan.values).map(variable).collect();
    let number = plan_number(attempt, plan.totals.number);
    let objective = if attempt.best_effort { f64::NAN } else { plan.totals.objective };
    Arc::new(v1::Plan { run: run.number, number, objective, variables })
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
        daemon.board.send_modify(|board| {
            (board.run, board.exclusion, board.model_outdated) = (Some(run.clone()), None, false);
            (board.summary, board.locals, board.best_effort) = (Summary::default(), Vec::new(), None);
            (board.workers, board.course) = Default::default();
        });
        let mut session = Self {
            outboxes: vec![None; run.links.all.len()],
            time: Timekeeper::resume(run.clone(), &state),
            is_sealed: state.final_plan.is_some(),
            summary: if crew.is_level() { crew.member(0).summary().clone() } else { Summary::default() },
            daemon,
            run,
            state,
            variables,
            next_tick: Instant::now(),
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
        let (mut arrivals, mut contact) = (Vec::new(), self.daemon.contact.subscribe());
        loop {
            if crew.wants_advance() {
                let output = if crew.is_quick() {
                    crew.advance(&|_| true)
                } else {
                    let seating = crew.seating();
                    match self.advance_slowly(crew, &mut cancel).await? {
                        Turn::Taken(back, output) => {
                            crew = back;
                            output
                        }
                        Turn::OutOfTime => {
                            crew = Crew::of_stand_ins(seating, &self.run.terms, self.last_records());
                            self.cut_short(&mut crew);
                            crew.advance(&|_| false)
                        }
                        Turn::Cancelled => return Ok(None),
                    }
                };
                self.carry_out(output, &mut crew).await?;
            }
            if !self.is_running() && !crew.wants_advance() {
                self.conclude(&mut crew).await?;
            }
            tokio::select! {
                biased;
                _ = &mut cancel => return Ok(Some(crew)),
                () = sleep_until(self.next_tick), if self.is_running() => {
                    self.keep_time().await?;
                    self.post(&crew);
                    match self.is_out_of_time() {
                        true => self.cut_short(&mut crew),
                        false => self.give_up_on_absentees(&mut crew),
                    }
                }
                _ = contact.changed(), if !self.is_running() && !self.is_sealed => {}
                1.. = inbox.recv_many(&mut arrivals, INBOX_BATCHES) => {
                    self.last_frame_at = Instant::now();
                    arrivals.drain(..).for_each(|(link, arrival)| self.take(link, arrival, &mut crew));
                }
                () = yield_now(), if crew.wants_advance() => {}
            }
        }
    }

    /// Keeps time during the local solves.
    async fn advance_slowly(
        &mut self,
        mut crew: Crew,
        cancel: &mut oneshot::Receiver<()>,
    ) -> Result<Turn, DaemonError> {
        // A host that has nothing to send must still come back to store and show its progress.
        let (since, stint) = (Instant::now(), if self.variables.len() > 1 { TICK } else { Duration::ZERO });
        let mut work = pin!(in_background(move || {
            let output = crew.advance(&|_| since.elapsed() >= stint);
            (crew, output)
        }));
        // Not the session's ticks: it would miss them, and with them its look at the neighbours.
        let mut next_tick = self.next_tick;
        loop {
            tokio::select! {
                biased;
                (crew, output) = &mut work => return Ok(Turn::Taken(crew, output)),
                _ = &mut *cancel => {
                    self.run.interrupt.halt();
                    return Ok(Turn::Cancelled);
                }
                () = sleep_until(next_tick), if self.is_running() => {
                    let due = self.next_tick;
                    self.keep_time().await?;
                    next_tick = std::mem::replace(&mut self.next_tick, due);
                    if self.time.is_out_of_time() {
                        return Ok(Turn::OutOfTime);
                    }
                }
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
                        Ok(frame) if self.would_unseal(&frame) => {}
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
                if crew.member(member).has_no_point() && !self.state.pointless.contains(name) {
                    self.state.pointless.push(name.clone());
                }
                self.state.set_record(member, record);
            }
            if self.is_running() {
                self.start_clock();
                // A run that ends before it has begun took as long as it waited.
                let has_only_waited =
                    !self.time.clock.is_started() && crew.member(0).summary().status != Status::Running;
                self.state.seconds = if has_only_waited {
                    (since_1970() - self.run.taken_at).max(0.0)
                } else {
                    self.time.clock.seconds()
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

    fn seconds(&self) -> f64 {
        if self.is_running() { self.time.clock.seconds() } else { self.state.seconds }
    }

    fn plan_number(&self) -> u64 {
        self.summary.plan.as_ref().map_or(0, |plan| plan.number)
    }

    fn shown(&self) -> Summary {
        match self.run.attempt.best_effort {
            true => best_effort::result(self.run.before.as_ref(), &self.summary, &self.run.terms),
            false => self.summary.clone().for_users(),
        }
    }

    fn report(&self, crew: &Crew, was_running: bool) {
        let plan = self.plan_number();
        self.run.report.send_modify(|report| {
            if report.plan == 0 && plan > 0 {
                self.daemon.has_news.notify_one();
            }
            report.has_begun = self.time.clock.is_started() || !self.is_running();
            report.course = if self.was_stopped { Course::Settled } else { Course::of(&self.summary) };
            report.empty.clone_from(&self.state.empty);
            report.pointless.clone_from(&self.state.pointless);
            report.is_plan_certain = match self.state.final_plan {
                Some(number) => number == plan,
                None => crew.members().all(|agent| agent.is_plan_certain()),
            };
            (report.plan, report.seconds, report.ordered_at) = (plan, self.seconds(), self.time.ordered_at);
            report.last_frame_at = Some(self.last_frame_at);
            if was_running && !self.is_running() {
                report.ended_at = Some(Instant::now());
            }
        });
    }

    /// Shows nothing while a host's agents are a plan apart.
    fn post(&mut self, crew: &Crew) {
        if self.has_stored && !crew.is_level() {
            return self.run.report.send_modify(|report| report.is_plan_certain = false);
        }
        let (was_running, has_stored) = (self.is_running(), std::mem::take(&mut self.has_stored));
        self.summary.clone_from(crew.member(0).summary());
        self.posted = Instant::now();
        self.report(crew, was_running);
        let (run, summary) = (&self.run, &self.shown());
        if was_running && !self.is_running() {
            let (objective, bound, detail) = (summary.objective(), summary.bound, summary.detail.as_deref());
            let (run, reason) = (run.wire.number, summary.reason.map(tracing::field::debug));
            let missing = (!summary.missing.is_empty()).then_some(tracing::field::debug(&summary.missing));
            tracing::info!(run, status = ?summary.status, reason, objective, bound, missing, detail, "run ended");
            self.daemon.has_news.notify_one();
        }
        self.daemon.board.send_modify(|board| {
            board.summary.clone_from(summary);
            board.workers = crew.member(0).workers();
            board.seconds = self.state.earlier_seconds + self.seconds();
            board.course.follow(summary, board.seconds);
            let effort = self.summary.plan.as_ref().filter(|_| run.attempt.best_effort);
            board.best_effort = effort.map(|plan| plan.usage.clone());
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
        if self.time.clock.is_started() {
            return false;
        }
        let under_way = !matches!(self.summary.stage, Stage::Setup)
            || (!self.daemon.contact.borrow().is_connected
                && self.run.links.away_for(Duration::ZERO).is_empty());
        let moment = self.run.complete_at.get().copied().or_else(|| under_way.then(Instant::now));
        self.state.began = moment.map(|moment| self.time.clock.start(moment));
        moment.is_some()
    }

    async fn keep_time(&mut self) -> Result<(), DaemonError> {
        let has_news = self.time.hear(&self.daemon.contact.borrow());
        self.state.ordered = self.time.ordered_at.map(|moment| since_1970() - moment.elapsed().as_secs_f64());
        if (self.start_clock() || has_news) && self.run.timetable.time_limit.is_some() {
            self.store().await?;
        }
        self.time.tick();
        let next_tick = Instant::now() + self.time.tick_interval();
        self.next_tick = self.time.alarm().map_or(next_tick, |alarm| alarm.min(next_tick));
        let seconds = self.time.clock.seconds();
        self.run.report.send_modify(|report| {
            if report.slow != self.time.slow {
                report.slow.clone_from(&self.time.slow);
                self.daemon.has_news.notify_one();
            }
            (report.seconds, report.ordered_at) = (seconds, self.time.ordered_at);
        });
        self.daemon.board.send_modify(|board| board.seconds = self.state.earlier_seconds + seconds);
        Ok(())
    }
}
