//! What the coordinator offers a daemon: a run's terms, and its agents' places in an attempt.

use std::{collections::HashMap, path::Path, sync::Arc};

use haggle_model::Network;
use haggle_negotiation::{Assignment, Terms, quorum::Timetable};
use haggle_proto::{control, v1};

/// Seats that have been checked.
pub struct Offer {
    pub wire: v1::Run,
    pub attempt: control::Attempt,
    /// All the run's, present or not.
    pub members: Vec<String>,
    pub terms: Arc<Terms>,
    /// For each member of the crew.
    pub assignments: Vec<Assignment>,
    /// By index, for the agents of hosts and for outbound-only ones.
    pub parties: HashMap<usize, Party>,
}

#[derive(Clone, Copy)]
pub struct Party {
    /// The index of its first agent, which tells it from the other parties.
    pub first: usize,
    pub is_outbound_only: bool,
}

fn read_network(run: &v1::Run) -> Result<Network, String> {
    Network::parse(&run.network_toml, Path::new("network.toml")).map_err(|error| error.to_string())
}

/// With all members present.
pub fn read_terms(run: &v1::Run) -> Result<Terms, String> {
    let Network { sense, resources, agents, settings, .. } = read_network(run)?;
    Ok(Terms { sense, resources, agents, settings })
}

impl Offer {
    /// Checks all that the state machine takes for granted.
    pub fn read(seats: &control::Seats) -> Result<Self, String> {
        let wire = seats.run.clone().filter(|run| run.number > 0).ok_or("it names no run")?;
        let (network, attempt) = (read_network(&wire)?, seats.attempt.clone().unwrap_or_default());
        let terms = Arc::new(attempt.terms(&network)?);
        let allocation = &seats.allocation;
        if allocation.len() != terms.resources.len() || !allocation.iter().all(|share| share.is_finite()) {
            return Err("its allocation is not one finite number for each resource".to_owned());
        }
        let assignment = |place: &v1::Place| Assignment {
            terms: terms.clone(),
            index: place.index as usize,
            neighbours: place.neighbours.iter().map(|&position| position as usize).collect(),
            allocation: allocation.clone(),
        };
        let assignments: Vec<_> = seats.places.iter().map(assignment).collect();
        check_places(&assignments, terms.agents.len())?;

        let indices: HashMap<&String, usize> = terms.agents.iter().zip(0..).collect();
        let mut parties = HashMap::new();
        for v1::Party { members, outbound_only } in &attempt.parties {
            let present =
                members.iter().filter_map(|&at| indices.get(network.agents.get(at as usize)?).copied());
            let party = Party { first: present.clone().min().unwrap_or(0), is_outbound_only: *outbound_only };
            parties.extend(present.map(|index| (index, party)));
        }
        Ok(Self { wire, attempt, members: network.agents, terms, assignments, parties })
    }

    pub fn timetable(&self) -> Timetable {
        self.attempt.timetable(&self.terms.settings, self.terms.agents.len())
    }

    pub fn party_of(&self, index: usize) -> Party {
        self.parties.get(&index).copied().unwrap_or(Party { first: index, is_outbound_only: false })
    }

    /// The crew's names.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.assignments.iter().map(|assignment| &self.terms.agents[assignment.index])
    }
}

fn check_places(places: &[Assignment], agents: usize) -> Result<(), &'static str> {
    if !places.is_sorted_by(|a, b| a.index < b.index) || places.last().is_none_or(|last| last.index >= agents)
    {
        return Err("its places are not agents of the network, in order");
    }
    for Assignment { index, neighbours, .. } in places {
        let leads_back = |other: usize| match places.binary_search_by_key(&other, |place| place.index) {
            Ok(member) => places[member].neighbours.contains(index),
            Err(_) => true,
        };
        let is_other = |&other: &usize| other != *index && other < agents && leads_back(other);
        if !neighbours.is_sorted_by(|a, b| a < b) || !neighbours.iter().all(is_other) {
            return Err("its neighbours are not other agents of the network, in order");
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(absent: &[&str], places: &[(u32, &[u32])]) -> Result<Offer, String> {
        let network_toml =
            "version = 1\nagents = ['a', 'b', 'c']\nresources = []\n[settings]\nquorum = 2\n".into();
        let absence = |name: &&str| v1::Absence { agent: name.to_string(), cause: String::new() };
        let place =
            |&(index, neighbours): &(u32, &[u32])| v1::Place { index, neighbours: neighbours.to_vec() };
        Offer::read(&control::Seats {
            run: Some(v1::Run { number: 1, network_toml, ..v1::Run::default() }),
            attempt: Some(control::Attempt {
                absent: absent.iter().map(absence).collect(),
                ..control::Attempt::default()
            }),
            places: places.iter().map(place).collect(),
            allocation: Vec::new(),
        })
    }

    #[test]
    fn places_count_only_those_present() {
        assert_eq!(read(&["a"], &[(0, &[1])]).unwrap().names().collect::<Vec<_>>(), ["b"]);
    }

    #[test]
    fn seats_without_a_quorum_or_with_a_broken_graph_are_refused() {
        assert!(read(&["a", "b"], &[(0, &[])]).is_err());
        let broken: [&[(u32, &[u32])]; 5] =
            [&[], &[(3, &[0])], &[(0, &[0])], &[(0, &[2, 1])], &[(0, &[1]), (1, &[2])]];
        assert!(broken.iter().all(|places| read(&[], places).is_err()));
    }
}
