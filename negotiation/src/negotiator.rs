//! The state machine that every driver runs.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use haggle_model::AgentModel;

use crate::trace::Tracer;
use crate::wire::{HostKeys, Mailbox, Port, Signer};
use crate::{
    Assignment, Body, Frame, Interrupt, Local, Output, Plan, Record, Refusal, Summary, Terms, WarmStart,
    WorkerReport, run,
};

/// What an agent brings to a run besides its model.
#[derive(Default)]
pub struct Start {
    /// This run's record, after a restart.
    pub record: Option<Record>,
    /// What the last run has left. It copes with changed models and resources.
    pub warm: Option<WarmStart>,
    /// Fresh randomness that keys the masks. Agents that share one process need none.
    pub secret: Option<[u8; 32]>,
    pub interrupt: Interrupt,
}

enum Method {
    Running(Pin<Box<dyn Future<Output = WarmStart> + Send>>),
    Returned(Box<WarmStart>),
}

/// One agent in one run. It takes neighbours' frames and yields frames to send.
pub struct Negotiator {
    terms: Arc<Terms>,
    index: usize,
    port: Port,
    interrupt: Interrupt,
    method: Method,
    /// What may be shown: the record as of the last output.
    shown: Box<Record>,
    quick: bool,
    wants_advance: bool,
}

impl Negotiator {
    /// Does no real work before the first [`Self::advance`].
    pub fn new(assignment: Assignment, model: AgentModel, start: Start) -> Self {
        let mut record = start.record.unwrap_or_default();
        if record.local.allocation.is_empty() {
            record.local.allocation.clone_from(&assignment.allocation);
        }
        let mailbox = Mailbox::new(assignment.neighbours.len(), record);
        let (shown, ended) = (Box::new(mailbox.record.clone()), mailbox.has_ended());
        let (terms, index, port) = (Arc::clone(&assignment.terms), assignment.index, Port::new(mailbox));
        let warm = start.warm.unwrap_or_default();
        let method = match ended {
            true => Method::Returned(Box::new(warm)),
            false => Method::Running(Box::pin(run::run(
                assignment,
                model,
                port.clone(),
                warm,
                start.secret,
                start.interrupt.clone(),
            ))),
        };
        Self {
            terms,
            index,
            port,
            interrupt: start.interrupt,
            method,
            shown,
            quick: ended,
            wants_advance: true,
        }
    }

    /// Stands in for an agent that is stuck in a local solve, with its last stored record. It can only end the run.
    #[doc(hidden)]
    pub fn stand_in(terms: Arc<Terms>, index: usize, links: usize, record: Record) -> Self {
        let (shown, port) = (Box::new(record.clone()), Port::new(Mailbox::new(links, record)));
        let (interrupt, method) = (Interrupt::default(), Method::Returned(Box::default()));
        Self { terms, index, port, interrupt, method, shown, quick: true, wants_advance: true }
    }

    /// Reads the agent's record from any thread, also while it is stuck in a local solve.
    #[doc(hidden)]
    pub fn record_reader(&self) -> impl Fn() -> Record + Send + use<> {
        let port = self.port.clone();
        move || port.mailbox().record.clone()
    }

    /// Has the agent draw its lots from a secret of its own, and not from the run's public seed.
    pub fn with_lots(self, secret: [u8; 32]) -> Self {
        self.port.mailbox().lots = Some(secret);
        self
    }

    /// Signs this agent's keys, and takes only signed keys from others. Call it before the first turn.
    pub fn signed_by(self, signer: Arc<dyn Signer>) -> Self {
        self.port.keyring().signer = Some(signer);
        self
    }

    /// Masks as one of several agents in a process, which then need no [`Start::secret`]. Call it before
    /// the first turn, for each of them with the same keys.
    pub fn hosted(self, keys: Arc<HostKeys>) -> Self {
        self.port.keyring().host = Some(keys);
        self
    }

    /// Under the paper's method, hands `tracer` this agent's state in every round. Call it before the first turn.
    #[doc(hidden)]
    pub fn traced(self, tracer: Option<Tracer>) -> Self {
        self.port.mailbox().tracer = tracer;
        self
    }

    /// Gives a model that stands in for a party's own solver that solver. Call it before the first turn.
    #[doc(hidden)]
    pub fn answered_by(self, oracle: Option<Arc<dyn haggle_solver::Oracle>>) -> Self {
        self.port.mailbox().oracle = oracle;
        self
    }

    /// Promises that this link stays within the process, so that every frame arrives, in order. Sent messages are then
    /// freed at once, and sparse terms stay sparse.
    #[doc(hidden)]
    pub fn never_loses_frames(&mut self, link: usize) {
        self.port.mailbox().links[link].is_lossless = true;
    }

    /// Promises that this agent will neither be restarted nor be looked at before the end. It then saves the
    /// copies of its summary, which among thousands of agents are a large part of a round.
    #[doc(hidden)]
    pub fn fall_silent(&mut self) {
        self.port.mailbox().is_silent = true;
    }

    /// A stream to this neighbour has opened, or opened again.
    pub fn connected(&mut self, link: usize) {
        let mut mailbox = self.port.mailbox();
        if mailbox.has_ended() {
            mailbox.tell_end(link);
        } else {
            mailbox.signal(link, Body::Resume);
            mailbox.resend(link);
        }
        self.wants_advance = true;
    }

    /// Repeated and stale frames change nothing, and neither does a refused one.
    pub fn receive(&mut self, link: usize, frame: Frame) -> Result<(), Refusal> {
        let mut mailbox = self.port.mailbox();
        if !mailbox.links[link].is_lossless {
            frame.check(self.terms.resources.len())?;
        }
        self.wants_advance = true;
        match frame.body {
            Body::Ended(theirs) => {
                mailbox.hear_end(link, *theirs, &self.terms.agents[self.index], self.terms.sense.sign());
            }
            _ if !mailbox.has_ended() => mailbox.accept(link, frame)?,
            _ if frame.epoch > mailbox.record.epoch || frame.body == Body::Resume => mailbox.tell_end(link),
            _ => {}
        }
        Ok(())
    }

    /// Ends the run with the last agreed plan, here and for all who can be reached.
    pub fn abandon(&mut self, missing: Vec<String>) {
        self.port.mailbox().abandon(missing);
        self.wants_advance = true;
    }

    /// As [`Self::abandon`], because the time has run out.
    #[doc(hidden)]
    pub fn cut_short(&mut self, missing: Vec<String>) {
        self.port.mailbox().cut_short(missing);
        self.wants_advance = true;
    }

    /// After giving up: takes the plan with this number, which another agent has taken as agreed.
    #[doc(hidden)]
    pub fn settle_on(&mut self, number: u64) {
        self.port.mailbox().settle_on(number, self.terms.sense.sign());
        self.wants_advance = true;
    }

    /// Any other agent that says this has a part of the same plan. Ask right after [`Self::advance`].
    #[doc(hidden)]
    pub fn is_plan_certain(&self) -> bool {
        self.plan().is_some() && self.port.mailbox().is_plan_certain()
    }

    /// Works until it needs a neighbour's message. Unless [`Self::is_quick`], that can take long.
    pub fn advance(&mut self) -> Output {
        // With nothing to share, an agent's first solve is also its last, and may well take all the time.
        let is_seeking = !self.port.mailbox().has_sought && !self.terms.resources.is_empty();
        if is_seeking {
            self.interrupt.seekers().push(self.index);
        }
        self.poll();
        if is_seeking {
            self.interrupt.seekers().retain(|&seeker| seeker != self.index);
        }
        let mut mailbox = self.port.mailbox();
        let mut output = std::mem::take(&mut mailbox.output);
        self.quick = mailbox.quick || mailbox.has_ended();
        self.wants_advance = std::mem::take(&mut mailbox.paused);
        if mailbox.is_silent && !mailbox.has_ended() {
            return output;
        }
        if std::mem::take(&mut mailbox.must_store) {
            Record::clone_from(&mut self.shown, &mailbox.record);
            output.store = (!mailbox.is_silent).then(|| mailbox.record.clone());
        } else if std::mem::take(&mut mailbox.summary_changed) {
            self.shown.summary.clone_from(&mailbox.record.summary);
        }
        if std::mem::take(&mut mailbox.local_changed) {
            self.shown.summary.rounds = mailbox.record.summary.rounds;
            self.shown.local.prices.clone_from(&mailbox.record.local.prices);
            self.shown.local.allocation.clone_from(&mailbox.record.local.allocation);
        }
        output
    }

    fn poll(&mut self) {
        if let Method::Running(method) = &mut self.method
            && let Poll::Ready(warm) = method.as_mut().poll(&mut Context::from_waker(Waker::noop()))
        {
            self.method = Method::Returned(Box::new(warm));
        }
    }

    /// Call [`Self::advance`] again without waiting for a frame.
    pub fn wants_advance(&self) -> bool {
        self.wants_advance
    }

    /// The next [`Self::advance`] calls no MILP solver.
    pub fn is_quick(&self) -> bool {
        self.quick
    }

    /// This agent has found that its own rows and bounds contradict each other.
    pub fn has_empty_set(&self) -> bool {
        self.port.mailbox().has_empty_set
    }

    /// This agent's solver has given up its search for a first point.
    #[doc(hidden)]
    pub fn has_no_point(&self) -> bool {
        self.port.mailbox().has_no_point
    }

    pub fn summary(&self) -> &Summary {
        &self.shown.summary
    }

    /// Rows of this agent's model that conflict, or are beyond double precision. For its owner alone.
    pub fn model_fault(&self) -> Option<String> {
        let mailbox = self.port.mailbox();
        mailbox.oracle.as_ref().and_then(|oracle| oracle.fault()).or_else(|| mailbox.model_fault.clone())
    }

    /// What each worker of the default method has done since this agent last started. Empty under the paper's.
    pub fn workers(&self) -> Vec<WorkerReport> {
        WorkerReport::as_shares(&self.port.mailbox().workers)
    }

    /// How many bounds a verified plan has shown to be wrong. Any is a fault of haggle's, which tests look for.
    #[doc(hidden)]
    pub fn discarded_bounds(&self) -> u32 {
        self.port.mailbox().discarded_bounds
    }

    pub fn local(&self) -> &Local {
        &self.shown.local
    }

    /// This agent's part of the best agreed plan.
    pub fn plan(&self) -> Option<&Plan> {
        self.shown.agreed.as_ref().filter(|_| self.shown.summary.plan.is_some())
    }

    /// The last prices and points, for the next run.
    pub fn into_warm_start(mut self) -> WarmStart {
        self.port.mailbox().closed = true;
        self.poll();
        match self.method {
            Method::Returned(warm) => *warm,
            Method::Running(_) => WarmStart::default(),
        }
    }
}
