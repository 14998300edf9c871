//! Until when members outside the current attempt may still call an earlier plan current.

use std::{sync::Arc, time::Duration};

use haggle_model::Network;
use tokio::time::Instant;

use super::Registry;
use crate::{presence::Presence, run::Run};

pub struct Leases {
    /// The attempt that the parties were last told of: its run, its members, and when.
    run_id: u64,
    present: Arc<Network>,
    pub announced_at: Instant,
    /// In seconds: the length of that attempt's leases, and the longest of those before it, back to the last run's.
    pub length: f64,
    earlier_length: f64,
    /// Members of earlier attempts that are not in this one.
    outsiders: Vec<String>,
    /// Until then, a party may hold a lease that this process has no record of: from before its start, or from
    /// other members.
    unrecorded_until: Instant,
}

impl Leases {
    pub fn new(run: &Run) -> Self {
        let (length, now) = (run.timetable.lease(), Instant::now());
        Self {
            run_id: run.wire.id,
            present: run.present.clone(),
            announced_at: now,
            length,
            earlier_length: length,
            outsiders: Vec::new(),
            unrecorded_until: now + Duration::from_secs_f64(length),
        }
    }

    pub fn is_of(&self, run: &Run) -> bool {
        self.run_id == run.wire.id
    }

    /// Moves on to the current attempt of `run`.
    pub fn enter(&mut self, run: &Run) {
        self.outsiders.extend(self.present.agents.iter().filter(|name| run.index(name).is_none()).cloned());
        self.outsiders.retain(|name| run.index(name).is_none());
        self.earlier_length = if self.is_of(run) { self.longest() } else { self.length };
        (self.run_id, self.present) = (run.wire.id, run.present.clone());
        (self.announced_at, self.length) = (Instant::now(), run.timetable.lease());
    }

    pub fn forget_outsiders(&mut self) {
        self.outsiders.clear();
    }

    pub fn longest(&self) -> f64 {
        self.length.max(self.earlier_length)
    }

    /// Takes a party's word that its testimony may keep another's plan current for these seconds.
    pub fn hear_pledge(&mut self, seconds: f64) {
        let pledge = Duration::try_from_secs_f64(seconds.min(self.longest())).unwrap_or_default();
        self.unrecorded_until = self.unrecorded_until.max(Instant::now() + pledge);
    }

    /// A party's lease outlasts its registration.
    pub fn take_over(&mut self, party: &Presence) {
        self.unrecorded_until = self.until_for(party);
    }

    fn until_for(&self, party: &Presence) -> Instant {
        party.lease.map_or(self.unrecorded_until, |(_, until)| until.max(self.unrecorded_until))
    }
}

impl Registry {
    /// For how many more seconds the members of the current attempt must not call its plan current.
    pub fn hold(&self) -> f64 {
        let leases = &self.leases;
        let has_let_go =
            |party: &Presence| party.pulse.attempt_id == 0 || party.pulse_in(self.ledger.current()).is_some();
        let until = |name: &String| match self.holder(name) {
            Some(party) => (!has_let_go(party)).then(|| leases.until_for(party)),
            None => Some(leases.unrecorded_until),
        };
        // Members hear of the attempt within one lease, and then pledge nothing more for an earlier one.
        let latest = leases.announced_at + Duration::from_secs_f64(2.0 * leases.earlier_length);
        let until = leases.outsiders.iter().filter_map(until).max();
        until.map_or(0.0, |until| until.min(latest).saturating_duration_since(Instant::now()).as_secs_f64())
    }
}
