//! What both methods know about the agent they run in.

use std::sync::Arc;

use haggle_model::{AgentModel, Model, Resource, Settings};
use haggle_solver::{LocalSet, diagnosis};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::census::Census;
use crate::wire::{Common, Port, Tree};
use crate::{Assignment, Interrupt, Reason, Stage, Summary, Terms};

/// Inside, everything minimises. Only `summary` and what is shown are in the model's own sense.
pub(crate) struct Agent {
    pub assignment: Assignment,
    pub set: LocalSet,
    pub variable_names: Vec<String>,
    /// Kept until the set is known to have a point, to name the rows that conflict if it has none.
    unproved_model: Option<Box<Model>>,
    /// The constant of this agent's cost.
    pub offset: f64,
    pub port: Port,
    pub tree: Tree,
    pub random: ChaCha8Rng,
    /// A lot from 0 to 1 for the whole run. Where only some agents are needed, the lowest are asked.
    pub rank: f64,
    pub interrupt: Interrupt,
    /// Some agent has asked to stop, and all know.
    pub stop: Option<Reason>,
    pub summary: Summary,
    /// The highest number that any agent has given a plan.
    pub last_plan_number: u64,
    /// Taken at the start of each epoch.
    pub census: Option<Common<Census>>,
    /// The Lagrangian bound at the summary's prices.
    pub bound_of_prices: f64,
    /// An agent that can improve any plan without end.
    pub unbounded_agent: Option<usize>,
}

impl Agent {
    pub fn new(assignment: Assignment, mut model: AgentModel, port: Port, interrupt: Interrupt) -> Self {
        model.usage.resize(assignment.terms.resources.len(), Vec::new());
        // An objective of only a constant may be written in either sense.
        model.model.sense = assignment.terms.sense;
        let mut random = port.mailbox().lots.map(ChaCha8Rng::from_seed).unwrap_or_else(|| {
            let mut random = ChaCha8Rng::seed_from_u64(assignment.terms.settings.seed);
            random.set_stream(assignment.index as u64);
            random
        });
        let summary = port.mailbox().record.summary.clone();
        let (set, imprecision) = (
            LocalSet::new(&model, &interrupt.solves),
            diagnosis::imprecise_row(&model, &assignment.terms.resources),
        );
        let agent = Self {
            unproved_model: set.may_be_empty().then(|| Box::new(model.model.clone())),
            set,
            offset: assignment.terms.sense.sign() * model.model.offset,
            variable_names: model.model.variables.iter_mut().map(|v| std::mem::take(&mut v.name)).collect(),
            assignment,
            port,
            tree: Tree::default(),
            rank: random.random(),
            random,
            interrupt,
            stop: None,
            summary,
            last_plan_number: 0,
            census: None,
            bound_of_prices: f64::NEG_INFINITY,
            unbounded_agent: None,
        };
        imprecision.inspect(|fault| agent.tell_owner(fault));
        agent
    }

    /// Takes whether the set has a point, and if not tells its owner why.
    pub fn note_emptiness(&mut self, is_empty: bool) {
        if let Some(model) = self.unproved_model.take().filter(|_| is_empty) {
            self.tell_owner(&diagnosis::conflict(&model, &self.interrupt.solves));
        }
    }

    /// A fault quotes the model, so it stays out of the summary, which peers are sent.
    fn tell_owner(&self, fault: &str) {
        let notice = format!("in the model of agent {}: {fault}", self.name(self.assignment.index));
        tracing::warn!(notice, "this agent's model has a fault");
        self.port.mailbox().model_fault = Some(notice);
    }

    pub fn terms(&self) -> Arc<Terms> {
        Arc::clone(&self.assignment.terms)
    }

    pub fn census(&self) -> Common<Census> {
        self.census.clone().expect("each method begins with the census")
    }

    pub fn resources(&self) -> &[Resource] {
        &self.assignment.terms.resources
    }

    pub fn settings(&self) -> &Settings {
        &self.assignment.terms.settings
    }

    /// N.
    pub fn count(&self) -> f64 {
        self.assignment.terms.agents.len() as f64
    }

    pub fn sign(&self) -> f64 {
        self.assignment.terms.sense.sign()
    }

    /// The agreed plan's cost; +∞ without one.
    pub fn best_cost(&self) -> f64 {
        self.summary.objective().map_or(f64::INFINITY, |objective| self.sign() * objective)
    }

    /// The best lower bound; −∞ without one.
    pub fn best_bound(&self) -> f64 {
        self.summary.bound.map_or(f64::NEG_INFINITY, |bound| self.sign() * bound)
    }

    pub fn has_rounds_left(&self) -> bool {
        self.settings().rounds.is_none_or(|limit| self.summary.rounds < limit)
    }

    /// The steps that make a plan after the last round are not counted.
    pub fn count_round(&mut self) {
        self.summary.rounds += u64::from(self.has_rounds_left());
    }

    /// A score that, as a maximum, names the first agent for which `holds`; see [`Self::named`].
    pub fn name_if(&self, holds: bool) -> f64 {
        if holds { self.count() - self.assignment.index as f64 } else { 0.0 }
    }

    pub fn named(&self, score: f64) -> Option<usize> {
        (1.0..=self.count()).contains(&score).then(|| (self.count() - score) as usize)
    }

    pub fn name(&self, index: usize) -> &str {
        &self.assignment.terms.agents[index]
    }

    pub fn enter(&mut self, stage: Stage) {
        self.summary.stage = stage;
        self.publish();
    }

    /// Lets the driver see the summary.
    pub fn publish(&self) {
        let mut mailbox = self.port.mailbox();
        if !mailbox.has_ended() && !mailbox.is_silent {
            mailbox.record.summary.clone_from(&self.summary);
            mailbox.summary_changed = true;
        }
    }

    /// Lets the driver see the round, μᵢ and yᵢ.
    pub fn publish_round(&self, prices: &[f64], allocation: &[f64]) {
        let mut mailbox = self.port.mailbox();
        mailbox.record.summary.rounds = self.summary.rounds;
        let local = &mut mailbox.record.local;
        prices.clone_into(&mut local.prices);
        allocation.clone_into(&mut local.allocation);
        mailbox.local_changed = true;
    }
}
