//! The state machine that every driver runs.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use haggle_model::AgentModel;

use crate::wire::{HostKeys, Mailbox, Port, Signer};
use crate::{
    Assignment, Body, Frame, Interrupt, Local, Plan, Record, Refusal, Summary, Terms, WarmStart, run,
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

/// What a driver must do: store first, and only then send or show anything.
#[derive(Debug, Default)]
pub struct Output {
    pub store: Option<Record>,
    /// Link and frame. Drop those whose link is down: [`Negotiator::connected`] repairs that.
    pub send: Vec<(usize, Frame)>,
    /// Messages that turned out to be wrong when their turn came.
    pub refusals: Vec<(usize, Refusal)>,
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
                start.interrupt,
            ))),
        };
        Self { terms, index, port, method, shown, quick: ended, wants_advance: true }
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

    /// Promises that every frame on this link arrives, in order. Sent messages are then freed at once.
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
        frame.check(self.terms.resources.len())?;
        self.wants_advance = true;
        let mut mailbox = self.port.mailbox();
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

    /// Works until it needs a neighbour's message. Unless [`Self::is_quick`], that can take long.
    pub fn advance(&mut self) -> Output {
        self.poll();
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

    pub fn summary(&self) -> &Summary {
        &self.shown.summary
    }

    /// Rows of this agent's model that conflict, or are beyond double precision. For its owner alone.
    pub fn model_fault(&self) -> Option<String> {
        self.port.mailbox().model_fault.clone()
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
