//! The state that the driver's side and the method's side of a negotiator share.

use std::sync::Arc;

use super::Break;
use super::link::{Arrival, Link};
use crate::frame::MOST_COUNT;
use crate::trace::Tracer;
use crate::{Body, Frame, Message, Output, Record, Refusal, Status, WorkerReport};

/// A larger leap could use up the epochs, and leave none for the next restart.
const MOST_EPOCHS_AHEAD: u64 = 1 << 24;

pub(crate) struct Mailbox {
    pub links: Vec<Link>,
    pub record: Record,
    /// The record must be stored before anything else leaves.
    pub must_store: bool,
    pub summary_changed: bool,
    pub local_changed: bool,
    /// The method must start again, in the record's epoch.
    pub restart: bool,
    /// The method must return, though the run has not ended.
    pub closed: bool,
    /// The method waits for the driver, not for a message.
    pub paused: bool,
    pub quick: bool,
    /// Nothing is stored or shown before the run has ended.
    pub is_silent: bool,
    pub output: Output,
    pub hops: u64,
    pub messages: u64,
    pub bytes: u64,
    /// The secret that this agent draws its lots from. Without one, they come from the run's seed.
    pub lots: Option<[u8; 32]>,
    /// This agent's own rows contradict each other.
    pub has_empty_set: bool,
    /// The search for a first point of this agent's set is over.
    pub has_sought: bool,
    /// It has failed, though nobody broke it off and the set may have points.
    pub has_no_point: bool,
    /// The latest plan that all agents are known to have taken as agreed.
    pub common_plan: u64,
    /// For the agent's owner alone.
    pub model_fault: Option<String>,
    pub oracle: Option<std::sync::Arc<dyn haggle_solver::Oracle>>,
    /// The default method's running sums for each worker.
    pub workers: Vec<WorkerReport>,
    /// Bounds that a verified plan has shown to be wrong.
    pub discarded_bounds: u32,
    pub tracer: Option<Tracer>,
}

impl Mailbox {
    /// An agent never speaks twice in one epoch, so every start takes a new one.
    pub fn new(links: usize, record: Record) -> Self {
        let mut mailbox = Self {
            links: (0..links).map(|_| Link::default()).collect(),
            hops: record.summary.hops,
            record,
            must_store: false,
            summary_changed: false,
            local_changed: false,
            restart: false,
            closed: false,
            paused: false,
            quick: false,
            is_silent: false,
            output: Output::default(),
            messages: 0,
            bytes: 0,
            lots: None,
            has_empty_set: false,
            has_sought: false,
            has_no_point: false,
            common_plan: 0,
            model_fault: None,
            oracle: None,
            workers: Vec::new(),
            discarded_bounds: 0,
            tracer: None,
        };
        if !mailbox.has_ended() {
            mailbox.next_epoch();
        }
        mailbox
    }

    pub fn has_ended(&self) -> bool {
        self.record.summary.status != Status::Running
    }

    pub fn next_epoch(&mut self) {
        self.enter_epoch(self.record.epoch.saturating_add(1));
    }

    /// Refuses a message whose turn had come. The two ends then disagree on where they are, which
    /// only a new epoch mends.
    pub fn refuse(&mut self, link: Option<usize>, refusal: Refusal) -> Break {
        self.output.refusals.extend(link.map(|link| (link, refusal)));
        self.next_epoch();
        Break::Restart
    }

    fn enter_epoch(&mut self, epoch: u64) {
        (self.record.epoch, self.record.local.epoch) = (epoch, epoch);
        self.links.iter_mut().for_each(Link::begin_epoch);
        (self.must_store, self.local_changed, self.restart) = (true, true, true);
    }

    pub fn send(&mut self, link: usize, message: Arc<Message>) {
        let frame = self.links[link].send(self.record.epoch, (message, self.hops.min(MOST_COUNT - 1) + 1));
        self.messages += 1;
        self.bytes += frame.wire_size() as u64;
        self.output.send.push((link, frame));
    }

    pub fn signal(&mut self, link: usize, body: Body) {
        self.output.send.push((link, self.links[link].frame(self.record.epoch, body)));
    }

    pub fn resend(&mut self, link: usize) {
        self.output.send.extend(self.links[link].resend(self.record.epoch).map(|frame| (link, frame)));
    }

    /// Takes a frame of a run that goes on.
    pub fn accept(&mut self, link: usize, frame: Frame) -> Result<(), Refusal> {
        if frame.epoch < self.record.epoch {
            return Ok(());
        }
        if frame.epoch - self.record.epoch > MOST_EPOCHS_AHEAD {
            return Err(Refusal::TooFarAhead);
        }
        if frame.epoch > self.record.epoch {
            self.enter_epoch(frame.epoch);
        }
        if !self.links[link].confirm(frame.ack) {
            self.next_epoch();
            return Ok(());
        }
        match frame.body {
            Body::Data { sequence, message } => {
                if let Arrival::Early = self.links[link].accept(sequence, (message, frame.hops))? {
                    self.signal(link, Body::Resume);
                }
            }
            _ => self.resend(link),
        }
        Ok(())
    }
}
