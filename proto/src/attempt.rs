//! What tells one attempt at a run from another.

use std::{collections::HashSet, hash::Hasher};

use haggle_model::{Network, Settings};
use haggle_negotiation::{
    Terms,
    quorum::{Timetable, best_effort, terms_without},
};
use prost::Message;

use crate::{control, v1};

/// The request header that picks one of a host's agents. Its value is the agent's name in UTF-8.
pub const AGENT_HEADER: &str = "haggle-agent-bin";

/// Begins the notice of an agent whose plan others may no longer count on.
pub const NOT_CURRENT: &str = "this plan is not current";

/// Follows [`NOT_CURRENT`] where the next word from the coordinator or a neighbour may lift the doubt.
pub const WITHOUT_WORD: &str = "without word from the coordinator or from most members";

impl v1::Attempt {
    /// Neighbours open streams only within one attempt. A plain first attempt has its run's id.
    pub fn id(&self, run: &v1::Run) -> u64 {
        id_of(self, run)
    }

    pub fn absent_names(&self) -> HashSet<&str> {
        names_of(&self.absent)
    }
}

impl control::Attempt {
    /// As [`v1::Attempt::id`], and the same where only that message's fields are set.
    pub fn id(&self, run: &v1::Run) -> u64 {
        id_of(self, run)
    }

    pub fn absent_names(&self) -> HashSet<&str> {
        names_of(&self.absent)
    }

    pub fn is_what_if(&self) -> bool {
        self.origin.as_ref().is_some_and(|origin| origin.what_if)
    }

    /// What the members of this attempt negotiate under.
    pub fn terms(&self, network: &Network) -> Result<Terms, String> {
        let mut terms = terms_without(network, &self.absent_names());
        let settings = &mut terms.settings;
        if terms.agents.len() < settings.quorum.unwrap_or(network.agents.len()) {
            return Err("it lacks a quorum".to_owned());
        }
        settings.deadline = self.deadline.or(settings.deadline);
        settings.validate().map_err(|error| error.to_string())?;
        // The default method is more patient when it knows that its time is bounded.
        settings.time_limit = settings.time_limit.or(settings.deadline);
        if self.best_effort {
            if !best_effort::is_wanted(settings) {
                return Err("its settings allow no best effort".to_owned());
            }
            best_effort::soften(settings, &terms.resources);
        }
        Ok(terms)
    }

    /// `agents` counts the members that are present.
    pub fn timetable(&self, settings: &Settings, agents: usize) -> Timetable {
        let hosted: usize = self.parties.iter().map(|party| party.members.len().saturating_sub(1)).sum();
        Timetable::new(settings, agents.saturating_sub(hosted))
    }
}

fn id_of(attempt: &impl Message, run: &v1::Run) -> u64 {
    let mut hash = Fnv(run.id);
    hash.write(&attempt.encode_to_vec());
    hash.finish()
}

fn names_of(absent: &[v1::Absence]) -> HashSet<&str> {
    absent.iter().map(|absence| absence.agent.as_str()).collect()
}

/// FNV-1a, which is the same on every system and in every release.
struct Fnv(u64);

impl Hasher for Fnv {
    fn write(&mut self, bytes: &[u8]) {
        self.0 =
            bytes.iter().fold(self.0, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
