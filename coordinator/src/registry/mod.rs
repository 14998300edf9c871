//! Who has registered, and which run and attempt they are in.

mod leases;
mod orders;

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
    time::Duration,
};

use haggle_model::regroup::{both_outbound_only, has_listed_edges};
use haggle_proto::{control, v1};
use tokio::{sync::Notify, time::Instant};
use tonic::Status;

use self::leases::Leases;
use crate::{ledger::Ledger, presence::Presence, run::Run};

/// How many of the members that have not registered a directory names.
const MOST_NAMED: usize = 100;

/// One registration of one party.
pub struct Ticket {
    pub serial: u64,
    pub line: Arc<Notify>,
}

pub struct Registry {
    pub ledger: Ledger,
    /// A run whose members are checking their models.
    pub proposal: Option<Run>,
    /// A what-if run that its members are invited to. It has a registry of its own.
    pub invitation: Option<Run>,
    /// By the serial of their registration.
    pub parties: HashMap<u64, Presence>,
    /// Each registered agent's party.
    holders: HashMap<String, u64>,
    serial: u64,
    /// The current attempt's members that have not registered.
    pub awaited: BTreeSet<String>,
    /// When members were added that had not registered. Others are expected since the first registration.
    added_at: HashMap<String, Instant>,
    first_registration: Option<Instant>,
    /// When a party last turned up for which the graph must be drawn again.
    pub reshaped_at: Option<Instant>,
    /// No attempt will follow the current one.
    pub is_last_attempt: bool,
    /// Why no graph suits the parties.
    pub obstacle: Option<String>,
    /// The first few members whose pulses have stopped, with the seconds since their last.
    pub silent: HashMap<String, f64>,
    /// The first few members that have found no point of their own in time.
    pub slow: Vec<String>,
    /// When the current run was ordered, from which its deadline counts.
    pub ordered_at: Option<Instant>,
    /// When a party last registered for the first time.
    pub last_newcomer: Instant,
    leases: Leases,
    /// The seconds from the start of the attempt to its first plan.
    pub first_plan_took: Option<f64>,
    /// When the first member told of the last attempt's end, and the number of the plan that it has ended with.
    pub first_end: Option<Instant>,
    pub final_plan: Option<u64>,
}

impl Registry {
    pub fn new(ledger: Ledger) -> Self {
        Self {
            awaited: ledger.current().present.agents.iter().cloned().collect(),
            leases: Leases::new(ledger.current()),
            ledger,
            proposal: None,
            invitation: None,
            parties: HashMap::new(),
            holders: HashMap::new(),
            serial: 0,
            added_at: HashMap::new(),
            first_registration: None,
            reshaped_at: None,
            is_last_attempt: false,
            obstacle: None,
            silent: HashMap::new(),
            slow: Vec::new(),
            ordered_at: None,
            last_newcomer: Instant::now(),
            first_plan_took: None,
            first_end: None,
            final_plan: None,
        }
    }

    pub fn register(&mut self, mut enrolment: control::Enrolment) -> Result<Ticket, Status> {
        self.check_place(&enrolment)?;
        let before = self.ledger.current().attempt_id;
        let (run, attempt) = (enrolment.run.take(), enrolment.attempt.take().unwrap_or_default());
        let taken = run.as_ref().map_or((0, 0), |run| (run.number, attempt.id(run)));
        self.ledger.reconcile(&enrolment.agents, run, attempt)?;
        let control::Enrolment { agents, address, .. } = &enrolment;
        let member = self.ledger.current().has_any(agents);
        if member {
            self.ledger.skip_past(enrolment.last_what_if);
        }
        tracing::info!(agent = agents[0], agents = agents.len(), address, member, "registered");

        let (was_complete, serial) = (self.awaited.is_empty(), self.serial);
        self.serial += 1;
        let restarts =
            self.holder(&agents[0]).map(|known| known.restarts + u32::from(known.life != enrolment.life));
        if restarts.is_none() {
            self.last_newcomer = Instant::now();
        }
        for agent in agents {
            if let Some(&earlier) = self.holders.get(agent) {
                self.forget(earlier);
            }
            self.holders.insert(agent.clone(), serial);
            self.awaited.remove(agent);
        }
        self.first_registration.get_or_insert_with(Instant::now);
        let ticket = Ticket { serial, line: Arc::default() };
        let mut party = Presence::new(enrolment, taken, ticket.line.clone());
        party.restarts = restarts.unwrap_or_default();
        self.parties.insert(serial, party);
        if before != self.ledger.current().attempt_id {
            self.announce();
            // The attempt was only recovered, so those outside it have been waited for before.
            self.leases.forget_outsiders();
        }
        self.take_pulse(serial);
        let (run, party) = (self.ledger.current(), &self.parties[&serial]);
        if party.needs_new_graph(run) {
            self.reshaped_at = Some(Instant::now());
        }
        if was_complete == self.awaited.is_empty() {
            run.neighbours(&party.agents).filter_map(|name| self.holder(name)).for_each(Presence::wake);
        } else {
            self.wake_all();
        }
        Ok(ticket)
    }

    fn check_place(&self, enrolment: &control::Enrolment) -> Result<(), Status> {
        let run = self.ledger.current();
        let other = |name: &str| self.connected(name).filter(|known| known.instance != enrolment.instance);
        for name in &enrolment.agents {
            if let Some(twin) = other(name) {
                return Err(Status::already_exists(format!(
                    "an agent named {name:?} is connected already, from {}; stop one of the two",
                    twin.address
                )));
            }
            if enrolment.outbound_only && has_listed_edges(&run.network.graph) {
                let neighbours =
                    run.position(name).into_iter().flat_map(|at| run.network.graph.neighbours(at));
                let mut neighbours = neighbours.map(|&at| &run.network.agents[at]);
                if let Some(clash) = neighbours.find(|name| other(name).is_some_and(|p| p.is_outbound_only)) {
                    return Err(Status::failed_precondition(both_outbound_only(name, clash)));
                }
            }
        }
        Ok(())
    }

    /// Its line, if that is still open, finds out that it was replaced.
    fn forget(&mut self, serial: u64) {
        let Some(party) = self.parties.remove(&serial) else { return };
        party.wake();
        self.leases.take_over(&party);
        for agent in party.agents {
            self.holders.remove(&agent);
            if self.ledger.current().index(&agent).is_some() {
                self.added_at.insert(agent.clone(), Instant::now());
                self.awaited.insert(agent);
            }
        }
    }

    pub fn hang_up(&mut self, serial: u64) {
        let Some(party) = self.parties.get_mut(&serial) else { return };
        tracing::info!(agent = party.agents[0], agents = party.agents.len(), "disconnected");
        party.line = None;
        if !self.ledger.current().has_any(&party.agents) {
            self.forget(serial);
        }
    }

    /// True if the word may end the run, so that a review should follow at once.
    pub fn hear(&mut self, serial: u64, word: control::party_word::Body) -> bool {
        let Some(party) = self.parties.get_mut(&serial) else { return false };
        party.heard_at = Instant::now();
        party.wake();
        match word {
            control::party_word::Body::Answer(answer) => party.hear_answer(answer, self.ledger.current()),
            control::party_word::Body::Pulse(pulse) => {
                let has_just_settled =
                    pulse.course() == v1::Course::Settled && party.pulse.course != pulse.course;
                party.pulse = pulse;
                self.take_pulse(serial);
                return has_just_settled && !self.is_last_attempt;
            }
            control::party_word::Body::Enrolment(_) => {}
        }
        false
    }

    fn take_pulse(&mut self, serial: u64) {
        let (run, now) = (self.ledger.current(), Instant::now());
        let Some(party) = self.parties.get_mut(&serial) else { return };
        party.renew_lease(run, self.is_last_attempt);
        self.leases.hear_pledge(party.pulse.pledge);
        let Some(pulse) = party.pulse_in(run) else { return };
        if pulse.plan > 0 {
            self.first_plan_took.get_or_insert_with(|| self.leases.announced_at.elapsed().as_secs_f64());
        }
        // After a restart, only the parties know.
        let told = || now.checked_sub(Duration::try_from_secs_f64(pulse.since_order?).ok()?);
        self.ordered_at = self.ordered_at.or_else(told);
    }

    /// Those that tell of the current attempt.
    pub fn pulses(&self) -> impl Iterator<Item = (&Presence, &control::Pulse)> {
        self.parties.values().filter_map(|party| Some((party, party.pulse_in(self.ledger.current())?)))
    }

    pub fn pulse_interval(&self) -> f64 {
        let runs = self.proposal.iter().chain([self.ledger.current()]);
        runs.map(|run| run.timetable.pulse_interval()).fold(f64::INFINITY, f64::min)
    }

    pub fn since_order(&self) -> Option<f64> {
        self.ordered_at.map(|moment| moment.elapsed().as_secs_f64())
    }

    /// A party that was alive by the slower pulses before an order is silent only from that order on.
    pub fn silence_of(&self, party: &Presence, ordered_at: Option<Instant>) -> f64 {
        match ordered_at.filter(|_| party.silence() < self.leases.longest() && party.line.is_some()) {
            Some(moment) => party.silence().min(moment.elapsed().as_secs_f64()),
            None => party.silence(),
        }
    }

    /// Starts afresh with the ledger's current attempt, and tells everybody of it.
    pub fn announce(&mut self) {
        let run = self.ledger.current();
        let unregistered = run.present.agents.iter().filter(|name| !self.holders.contains_key(*name));
        self.awaited = unregistered.cloned().collect();
        self.reshaped_at = self.parties.values().any(|party| party.needs_new_graph(run)).then(Instant::now);
        (self.is_last_attempt, self.obstacle) = (false, None);
        (self.first_plan_took, self.first_end, self.final_plan) = (None, None, None);
        (self.silent, self.slow) = (HashMap::new(), Vec::new());
        if self.hold() == 0.0 {
            self.leases.forget_outsiders();
        }
        if !self.leases.is_of(run) {
            self.ordered_at = None;
            self.parties.values_mut().for_each(|party| party.restarts = 0);
        }
        self.leases.enter(run);
        self.wake_all();
    }

    pub fn wake_all(&self) {
        self.parties.values().for_each(Presence::wake);
    }

    /// The hosts and outbound-only agents among the members of `run`.
    pub fn shapes(&self, run: &Run) -> Vec<v1::Party> {
        let mut shapes: Vec<_> = self.parties.values().filter_map(|party| party.shape(run)).collect();
        shapes.sort_by_key(|shape| shape.members[0]);
        shapes
    }

    /// Enough members have registered with this process for it to know the latest run and attempt.
    pub fn has_heard_enough(&self) -> bool {
        let run = self.ledger.current();
        let needed = run.network.settings.quorum.unwrap_or(run.network.agents.len());
        run.present.agents.len() - self.awaited.len() >= needed
    }

    /// For how long a member that has not registered has been expected.
    pub fn expected_for(&self, name: &str) -> f64 {
        let since =
            self.first_registration.map(|first| self.added_at.get(name).map_or(first, |&at| at.max(first)));
        since.map_or(0.0, |since| since.elapsed().as_secs_f64())
    }

    pub fn directory(&self, party: &Presence) -> v1::Directory {
        // The address of one that has gone may be older than what its neighbours know.
        let address = |name: &String| {
            let other = self.connected(name).filter(|other| !std::ptr::eq(*other, party))?;
            (!other.is_outbound_only).then(|| (name.clone(), other.address.clone()))
        };
        v1::Directory {
            addresses: self.ledger.current().neighbours(&party.agents).filter_map(address).collect(),
            complete: self.awaited.is_empty(),
            unregistered: self.awaited.iter().take(MOST_NAMED).cloned().collect(),
        }
    }

    pub fn holder(&self, name: &str) -> Option<&Presence> {
        self.parties.get(self.holders.get(name)?)
    }

    fn connected(&self, name: &str) -> Option<&Presence> {
        self.holder(name).filter(|party| party.line.is_some())
    }
}
