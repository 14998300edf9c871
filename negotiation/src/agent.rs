//! What every method knows about the agent they run in.

use std::sync::Arc;

use haggle_model::{AgentModel, Model, Resource, Settings};
use haggle_solver::{Charge, Halt, LocalSet, Point, diagnosis};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::census::Census;
use crate::ending::Ending;
use crate::wire::{Common, Port, Pulse, Tree, derive_key};
use crate::{Assignment, Interrupt, Reason, Stage, Summary, Terms};

/// Inside, everything minimises. Only `summary` and what is shown are in the model's own sense.
pub(crate) struct Agent {
    pub assignment: Assignment,
    pub set: LocalSet,
    /// The set as it was before it took on limits that the other agents imply.
    pub unconfined_set: Option<Box<LocalSet>>,
    /// Some agent's set may have taken on such limits. Known to all.
    pub are_sets_confined: bool,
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
    /// The interrupt's signal, with this agent's own count of work.
    pub halt: Halt,
    pub pulse: Pulse,
    /// The share of the time limit from which long work is cut short. Known to all.
    pub hurry_from: f64,
    /// The pulse's work at which the present turn is to end. Known to all.
    pub turn_ends_at: f64,
    /// Some agent has asked to stop, and all know.
    pub stop: Option<Reason>,
    pub summary: Summary,
    /// The highest number that any agent has given a plan.
    pub last_plan_number: u64,
    /// Taken at the start of each epoch.
    pub census: Option<Common<Census>>,
    /// The best Lagrangian bound.
    pub bound_of_prices: f64,
    /// The prices of that bound, once the summary's are to stay as they are.
    pub unreported_prices: Option<Vec<f64>>,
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
        let halt = interrupt.solves.counting_apart();
        let (set, imprecision) =
            (LocalSet::new(&model, &halt), diagnosis::imprecise_row(&model, &assignment.terms.resources));
        let set = set.answered_by(port.mailbox().oracle.clone());
        let agent = Self {
            unproved_model: set.may_be_empty().then(|| Box::new(model.model.clone())),
            set,
            unconfined_set: None,
            are_sets_confined: false,
            offset: assignment.terms.sense.sign() * model.model.offset,
            variable_names: model.model.variables.iter_mut().map(|v| std::mem::take(&mut v.name)).collect(),
            assignment,
            port,
            tree: Tree::default(),
            rank: random.random(),
            random,
            interrupt,
            halt,
            pulse: Pulse::new(),
            hurry_from: 1.0,
            turn_ends_at: f64::INFINITY,
            stop: None,
            summary,
            last_plan_number: 0,
            census: None,
            bound_of_prices: f64::NEG_INFINITY,
            unreported_prices: None,
            unbounded_agent: None,
        };
        imprecision.inspect(|fault| agent.tell_owner(fault));
        agent
    }

    /// Takes whether the set has a point, and if not tells its owner why.
    pub fn note_emptiness(&mut self, is_empty: bool) {
        {
            let mut mailbox = self.port.mailbox();
            (mailbox.has_empty_set, mailbox.has_sought) = (is_empty, true);
        }
        self.interrupt.seekers().retain(|&seeker| seeker != self.assignment.index);
        if let Some(model) = self.unproved_model.take().filter(|_| is_empty) {
            self.tell_owner(&diagnosis::conflict(&model, &self.interrupt.solves));
        }
    }

    /// Takes the end of a sum. From the census on, all agents enter each sum with the same agreed plan.
    pub fn note_common_plan(&self) {
        if let Some(plan) = self.summary.plan.as_ref().filter(|_| self.census.is_some()) {
            self.port.mailbox().common_plan = plan.number;
        }
    }

    /// A fault quotes the model, so it stays out of the summary, which peers are sent. It joins any earlier one, which
    /// may be its cause.
    pub fn tell_owner(&self, fault: &str) {
        let notice = format!("in the model of agent {}: {fault}", self.name(self.assignment.index));
        tracing::warn!(notice, "this agent's model has a fault");
        match &mut self.port.mailbox().model_fault {
            Some(earlier) if earlier.contains(fault) => {}
            Some(earlier) => *earlier = format!("{earlier}; {fault}"),
            none => *none = Some(notice),
        }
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

    /// Those of the best Lagrangian bound, or none.
    pub fn best_prices(&self) -> &[f64] {
        self.unreported_prices.as_ref().unwrap_or(&self.summary.prices)
    }

    pub fn set_best_prices(&mut self, prices: &[f64]) {
        prices.clone_into(self.unreported_prices.as_mut().unwrap_or(&mut self.summary.prices));
    }

    /// Sets that take on limits hide a part of what those are worth. So no later prices are reported.
    pub fn keep_reported_prices(&mut self) {
        if !self.summary.prices.is_empty() {
            self.unreported_prices.get_or_insert_with(|| self.summary.prices.clone());
        }
    }

    /// Until the epoch ends, since the limits that it has taken on rest on the others' models.
    pub fn confine_to(&mut self, set: LocalSet) {
        let wider = std::mem::replace(&mut self.set, set);
        self.unconfined_set.get_or_insert_with(|| Box::new(wider));
    }

    /// The end of a run in which the `involved` resources have proved that there is no plan.
    pub fn limits_unmet(&self, involved: impl Fn(usize) -> bool, growth: Option<f64>) -> Ending {
        match self.are_sets_confined {
            true => Ending::implied_limits_unmet(self.resources(), involved),
            false => Ending::limits_unmet(self.resources(), involved, growth),
        }
    }

    pub fn has_rounds_left(&self) -> bool {
        self.settings().rounds.is_none_or(|limit| self.summary.rounds < limit)
    }

    /// Whether to leave off all that can wait, and make a plan of what there is.
    pub fn must_hurry(&self) -> bool {
        self.stop.is_some() || self.pulse.time_used >= self.hurry_from
    }

    /// Whether a search that could go on is to leave the rest for another turn.
    pub fn is_turn_over(&self) -> bool {
        self.stop.is_some() || self.pulse.work >= self.turn_ends_at
    }

    /// Lots that all agents draw alike, and that differ after each sum.
    pub fn common_lots(&self) -> ChaCha8Rng {
        ChaCha8Rng::seed_from_u64(self.pulse.seed() ^ self.settings().seed)
    }

    /// A point of this agent's set that is better under the `charges` than `from`, or any without one.
    pub fn improve(
        &mut self,
        charges: &[(usize, Charge)],
        from: Option<&Point>,
        nodes: u32,
    ) -> Option<Point> {
        self.set.improve(charges, from, nodes, &mut || self.random.random())
    }

    /// After a search that no other will soon follow. Its warm LP is a third of a small agent's memory, which
    /// counts where thousands share a process.
    pub fn spare_memory(&mut self) {
        const CROWD: f64 = 1000.0;
        if self.count() > CROWD {
            self.set.forget_search();
        }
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

    /// Publishes a round in which yᵢ is the agent's own `usage` and an equal share of what the `totals` leave.
    pub fn publish_share(&self, prices: &[f64], totals: &[f64], usage: impl Iterator<Item = (usize, f64)>) {
        if self.port.mailbox().is_silent {
            return;
        }
        let share = |(resource, total): (&Resource, &f64)| (resource.limit() - total) / self.count();
        let mut allocation: Vec<f64> = self.resources().iter().zip(totals).map(share).collect();
        usage.for_each(|(s, used)| allocation[s] += used);
        self.publish_round(prices, &allocation);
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

    /// A value that is made from common values alone, and is costly among many resources. All agents must ask for it
    /// at the same step.
    pub fn common<R: Send + Sync + 'static>(&self, conclude: impl FnOnce() -> R) -> Common<R> {
        self.tree.latest.derive(conclude)
    }

    /// A key that is the same throughout a run. It is secret if the agent's lots are.
    pub fn lasting_key(&self, purpose: &[u8]) -> [u8; 32] {
        let numbers = [self.settings().seed, self.assignment.index as u64].map(u64::to_le_bytes);
        match self.port.mailbox().lots {
            Some(lots) => derive_key(&lots, &[purpose, &numbers[0]]),
            None => derive_key(numbers.as_flattened(), &[purpose]),
        }
    }

    /// A key for this epoch alone, from the fresh randomness that also keys the masks. Agents without any share one
    /// process, which sees all their terms anyway; theirs follows the seed, so that their runs repeat.
    pub fn noise_key(&self, secret: Option<[u8; 32]>) -> [u8; 32] {
        const PURPOSE: &[u8] = b"haggle noise";
        let fresh = secret.or(self.port.keyring().host.as_ref().map(|host| host.secret));
        let numbers = [self.port.mailbox().record.epoch, self.assignment.index as u64].map(u64::to_le_bytes);
        derive_key(&fresh.unwrap_or_else(|| self.lasting_key(PURPOSE)), &[PURPOSE, numbers.as_flattened()])
    }
}
