//! Masks for agents that share a process: the process counts as one party, and they hide nothing from each other.
//!
//! Only a *border* agent, one with a neighbour elsewhere, can send words out of the process. The tree may
//! leave the process at several of them, so each shares masks with the next. What leaves is then random but
//! for its total, and the first border agent masks that total with partners in other processes.

use std::collections::HashSet;

use super::Masks;
use super::keys::derive_key;
use crate::Assignment;

/// What the agents of one process share in one run; see [`Negotiator::hosted`](crate::Negotiator::hosted).
pub struct HostKeys {
    pub(crate) secret: [u8; 32],
    agents: usize,
    /// The border agents' positions, increasing.
    border: Vec<usize>,
}

impl HostKeys {
    /// `assignments` are those of all agents in the process. `secret` is fresh randomness: make new keys
    /// whenever the process makes new negotiators.
    pub fn new<'a>(secret: [u8; 32], assignments: impl IntoIterator<Item = &'a Assignment>) -> Self {
        let assignments: Vec<_> = assignments.into_iter().collect();
        let hosted: HashSet<usize> = assignments.iter().map(|assignment| assignment.index).collect();
        let is_border = |agent: &&&Assignment| agent.neighbours.iter().any(|other| !hosted.contains(other));
        let mut border: Vec<usize> = assignments.iter().filter(is_border).map(|agent| agent.index).collect();
        border.sort_unstable();
        Self { secret, agents: hosted.len(), border }
    }

    /// None if the process holds the whole network, which leaves nobody to hide from.
    pub(super) fn secret(&self) -> Option<[u8; 32]> {
        (!self.border.is_empty()).then_some(self.secret)
    }

    /// For how many agents this one masks with partners: all of the process, or none.
    pub(super) fn represented_by(&self, agent: usize) -> usize {
        if self.border.first() == Some(&agent) { self.agents } else { 0 }
    }

    /// The masks that an agent shares with the border agents before and after it.
    pub(super) fn border_masks(&self, agent: usize, epoch: u64) -> Masks {
        let mut masks = Masks::default();
        let key = |pair: usize| {
            derive_key(&self.secret, &[b"haggle border", &(pair as u64).to_le_bytes(), &epoch.to_le_bytes()])
        };
        if let Ok(place) = self.border.binary_search(&agent) {
            if place > 0 {
                masks.add_partner(key(place - 1), false);
            }
            if place + 1 < self.border.len() {
                masks.add_partner(key(place), true);
            }
        }
        masks
    }
}
