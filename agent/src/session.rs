//! Drives the state machine through one run: frames in, records to disk, frames out.

use std::{fmt::Display, pin::pin, sync::Arc, time::Duration};

use haggle_daemon::{DaemonError, in_background};
use haggle_negotiation::{Frame, Negotiator, Output, Plan, Reason, Stage, Status, WarmStart};
use haggle_proto::v1;
use tokio::{
    sync::{mpsc, oneshot},
    task::yield_now,
    time::{Instant, Interval, MissedTickBehavior, interval},
};

use crate::{
    Agent,
    clock::Clock,
    links::{Arrival, INBOX_FRAMES},
    run::Run,
    storage::State,
};

/// How often deadlines are checked.
const TICK: Duration = Duration::from_millis(200);
/// Progress is copied to the board at most this often; plans and the end go there at once.
const POST_INTERVAL: Duration = Duration::from_millis(20);
/// How long a run that should stop waits for a neighbour to come back.
const GRACE: Duration = Duration::from_secs(3);

pub struct Session {
    agent: Arc<Agent>,
    run: Arc<Run>,
    state: State,
    variables: Vec<String>,
    outboxes: Vec<Option<mpsc::WeakSender<v1::Frame>>>,
    clock: Clock,
    ticks: Interval,
    posted: Instant,
    running: bool,
}

/// A plan with its variables' names.
pub fn label(plan: &Plan, run: u64, variables: &[String]) -> Arc<v1::Plan> {
    let variable = |(name, &value): (&String, &f64)| v1::Variable { name: name.clone(), value };
    let variables = variables.iter().zip(&plan.values).map(variable).collect();
    Arc::new(v1::Plan { run, number: plan.totals.number, objective: plan.totals.objective, variables })
}

impl Session {
    pub fn new(agent: Arc<Agent>, run: Arc<Run>, state: State, variables: Vec<String>) -> Self {
        let mut ticks = interval(run.stretched(TICK));
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let running = agent.board.borrow().is_running();
        let outboxes = vec![None; run.links.all.len()];
        let clock = Clock::resume(state.began, state.seconds);
        Self { agent, run, state, variables, outboxes, clock, ticks, posted: Instant::now(), running }
    }

    /// Goes on after the run's end, to tell neighbours that restart, until the sender of `cancel` is dropped.
    pub async fn drive(
        mut self,
        mut negotiator: Box<Negotiator>,
        mut inbox: mpsc::Receiver<(usize, Arrival)>,
        mut cancel: oneshot::Receiver<()>,
    ) -> Result<Option<WarmStart>, DaemonError> {
        let mut arrivals = Vec::new();
        let mut due = true;
        loop {
            if due {
                let output = if negotiator.is_quick() {
                    negotiator.advance()
                } else {
                    let Some((back, output)) = self.advance_slowly(negotiator, &mut cancel).await? else {
                        return Ok(None);
                    };
                    negotiator = back;
                    output
                };
                self.carry_out(output, &mut negotiator).await?;
            }
            due = true;
            tokio::select! {
                biased;
                _ = &mut cancel => return Ok(Some(negotiator.into_warm_start())),
                _ = self.ticks.tick(), if self.running => {
                    self.keep_time().await?;
                    self.post(&negotiator);
                    let missing = self.missing();
                    due = !missing.is_empty() || self.run.stopping_since.get().is_some();
                    if !missing.is_empty() {
                        tracing::warn!(?missing, "ending the run without agents that stayed away");
                        negotiator.abandon(missing);
                    }
                }
                1.. = inbox.recv_many(&mut arrivals, INBOX_FRAMES) => {
                    arrivals.drain(..).for_each(|(link, arrival)| self.take(link, arrival, &mut negotiator));
                }
                () = yield_now(), if negotiator.wants_advance() => {}
            }
        }
    }

    /// Keeps time during the local solves. None if the session was cancelled meanwhile.
    async fn advance_slowly(
        &mut self,
        mut negotiator: Box<Negotiator>,
        cancel: &mut oneshot::Receiver<()>,
    ) -> Result<Option<(Box<Negotiator>, Output)>, DaemonError> {
        let mut work = pin!(in_background(move || {
            let output = negotiator.advance();
            (negotiator, output)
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
                () = tokio::time::sleep(TICK), if self.running => self.keep_time().await?,
            }
        }
    }

    fn take(&mut self, link: usize, arrival: Arrival, negotiator: &mut Negotiator) {
        match arrival {
            Arrival::Opened(outbox) => {
                self.outboxes[link] = Some(outbox);
                negotiator.connected(link);
            }
            Arrival::Frame(Ok(frame)) => {
                negotiator.receive(link, frame).unwrap_or_else(|refusal| self.refuse(link, refusal));
            }
            Arrival::Frame(Err(malformed)) => self.refuse(link, malformed),
        }
    }

    fn refuse(&self, link: usize, reason: impl Display) {
        tracing::warn!(neighbour = self.run.links.all[link].name, %reason, "refused a frame");
        self.agent.board.send_modify(|board| board.refusals += 1);
    }

    async fn carry_out(&mut self, output: Output, negotiator: &mut Negotiator) -> Result<(), DaemonError> {
        let stored = output.store.is_some();
        if stored {
            self.state.record = output.store;
            if self.running {
                self.start_clock();
                self.state.seconds = self.clock.seconds();
            }
            self.store().await?;
        }
        output.send.into_iter().for_each(|(link, frame)| self.send(link, frame));
        output.refusals.into_iter().for_each(|(link, refusal)| self.refuse(link, refusal));
        let ended = self.running && negotiator.summary().status != Status::Running;
        if stored || ended || self.posted.elapsed() >= POST_INTERVAL {
            self.post(negotiator);
        }
        Ok(())
    }

    async fn store(&mut self) -> Result<(), DaemonError> {
        let (agent, state) = (self.agent.clone(), self.state.clone());
        in_background(move || state.store(&agent.folder)).await
    }

    fn send(&mut self, link: usize, frame: Frame) {
        let Some(outbox) = self.outboxes[link].as_ref().and_then(mpsc::WeakSender::upgrade) else { return };
        if let Err(mpsc::error::TrySendError::Full(_)) = outbox.try_send(frame.into()) {
            tracing::warn!(neighbour = self.run.links.all[link].name, "closing a stream that nobody reads");
            self.outboxes[link] = None;
            self.run.links.close(link);
        }
    }

    fn post(&mut self, negotiator: &Negotiator) {
        let (summary, run) = (negotiator.summary(), self.run.wire.number);
        let running = summary.status == Status::Running;
        if self.running && !running {
            let (objective, bound, detail) = (summary.objective(), summary.bound, summary.detail.as_deref());
            let reason = summary.reason.map(tracing::field::debug);
            let missing = (!summary.missing.is_empty()).then_some(tracing::field::debug(&summary.missing));
            tracing::info!(run, status = ?summary.status, reason, objective, bound, missing, detail, "run ended");
        }
        (self.running, self.posted) = (running, Instant::now());
        self.agent.board.send_modify(|board| {
            board.summary.clone_from(summary);
            board.local.clone_from(negotiator.local());
            board.seconds = if running { self.clock.seconds() } else { self.state.seconds };
            let shown = board.plan.as_ref().map(|plan| (plan.run, plan.number));
            if let Some(plan) = negotiator.plan().filter(|plan| shown != Some((run, plan.totals.number))) {
                tracing::debug!(
                    run,
                    plan = plan.totals.number,
                    objective = plan.totals.objective,
                    "plan agreed"
                );
                board.plan = Some(label(plan, run, &self.variables));
            }
        });
    }

    /// Starts the clock if all members have registered. Without the coordinator's word, other signs must do.
    fn start_clock(&mut self) -> bool {
        if self.clock.is_started() {
            return false;
        }
        let board = self.agent.board.borrow();
        let under_way = board.summary.stage != Stage::Setup
            || (!board.coordinator_connected && self.run.links.away_for(Duration::ZERO).is_empty());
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
        self.agent.board.send_modify(|board| board.seconds = seconds);
        Ok(())
    }

    /// Whom the run cannot wait for any longer.
    fn missing(&self) -> Vec<String> {
        let limit =
            Duration::try_from_secs_f64(self.run.terms.settings.absence_limit).unwrap_or(Duration::MAX);
        let overdue = self.run.stopping_since.get().is_some_and(|since| since.elapsed() >= GRACE);
        let mut missing = self.run.links.away_for(if overdue { limit.min(GRACE) } else { limit });
        if !missing.is_empty() && !self.clock.is_started() {
            // One whose neighbours are all missing too would be named by nobody else.
            missing.extend_from_slice(&self.agent.board.borrow().unregistered);
            missing.sort();
            missing.dedup();
        }
        missing
    }
}
