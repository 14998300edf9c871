//! A run's terms, and each member's place in its current attempt.

use std::{collections::HashMap, path::Path, sync::Arc};

use haggle_model::{
    Network,
    regroup::{Party, graph_among},
};
use haggle_negotiation::quorum::{Timetable, graph_without};
use haggle_proto::{MAX_MESSAGE_BYTES, control, v1};

/// Leaves room in a message for a host's places beside the terms.
const MOST_TERMS_BYTES: usize = MAX_MESSAGE_BYTES / 4 * 3;

#[derive(Clone)]
pub struct Run {
    pub wire: v1::Run,
    /// With all its members.
    pub network: Arc<Network>,
    pub attempt: control::Attempt,
    pub attempt_id: u64,
    /// With the attempt's members, graph and limits.
    pub present: Arc<Network>,
    pub timetable: Timetable,
    positions: Arc<HashMap<String, usize>>,
    /// By position in `network`, the position in `present`.
    indices: Vec<Option<usize>>,
}

impl Run {
    /// The run in its plain first attempt.
    pub fn parse(wire: v1::Run) -> Result<Self, String> {
        if wire.network_toml.len() > MOST_TERMS_BYTES {
            return Err(format!(
                "the network takes {} MiB, and a standing one may take {}; \
                 give a topology such as regular:6 in place of the list of edges",
                wire.network_toml.len() >> 20,
                MOST_TERMS_BYTES >> 20
            ));
        }
        let network = Network::parse(&wire.network_toml, Path::new("network.toml"));
        let network = Arc::new(network.map_err(|error| error.to_string())?);
        Ok(Self {
            attempt: control::Attempt::default(),
            attempt_id: wire.id,
            present: network.clone(),
            timetable: Timetable::new(&network.settings, network.agents.len()),
            positions: Arc::new(network.agents.iter().cloned().zip(0..).collect()),
            indices: (0..network.agents.len()).map(Some).collect(),
            network,
            wire,
        })
    }

    pub fn with_attempt(self, attempt: control::Attempt) -> Result<Self, String> {
        let (network, absent) = (&*self.network, attempt.absent_names());
        let mut next = 0..;
        let index = |name: &String| if absent.contains(name.as_str()) { None } else { next.next() };
        let indices: Vec<_> = network.agents.iter().map(index).collect();
        if attempt.number == u32::MAX {
            return Err("the attempt's number is out of range".to_owned());
        }
        let terms = attempt.terms(network)?;
        let graph = if absent.is_empty() && attempt.parties.is_empty() {
            network.graph.clone()
        } else {
            let parties = parties_present(&attempt, &indices);
            let graph = graph_among(&network.graph, &network.agents, &parties, network.settings.seed);
            graph.map_err(|error| error.to_string())?
        };
        let timetable = attempt.timetable(&terms.settings, terms.agents.len());
        let (resources, agents, settings) = (terms.resources, terms.agents, terms.settings);
        let mut present =
            Network { name: network.name.clone(), sense: network.sense, resources, agents, graph, settings };
        let index = |position: u32| *indices.get(position as usize)?;
        let dead: Vec<_> =
            attempt.dead_links.iter().filter_map(|link| index(link.one).zip(index(link.other))).collect();
        // Without a member that has since been left out, the graph may need them again.
        if !dead.is_empty()
            && let Some(graph) = graph_without(&present, &dead)
        {
            present.graph = graph;
        }
        Ok(Self {
            attempt_id: attempt.id(&self.wire),
            attempt,
            present: Arc::new(present),
            timetable,
            indices,
            ..self
        })
    }

    /// The seconds of silence after which a party has missed two pulses, and counts as away.
    pub fn lateness(&self) -> f64 {
        3.0 * self.timetable.pulse_interval()
    }

    /// The ends of the links that the attempt does without.
    pub fn dead_links(&self) -> impl Iterator<Item = (&String, &String)> {
        let name = |position: u32| self.network.agents.get(position as usize);
        self.attempt.dead_links.iter().filter_map(move |link| name(link.one).zip(name(link.other)))
    }

    /// Logs those of the attempt's absences that follow the `known` ones.
    pub fn log_absences(&self, known: usize) {
        for v1::Absence { agent, cause } in &self.attempt.absent[known..] {
            tracing::warn!(run = self.wire.number, agent, cause, "left an agent out");
        }
    }

    pub fn position(&self, agent: &str) -> Option<usize> {
        self.positions.get(agent).copied()
    }

    /// Its position among the attempt's members.
    pub fn index(&self, agent: &str) -> Option<usize> {
        self.indices[self.position(agent)?]
    }

    pub fn has_any(&self, agents: &[String]) -> bool {
        agents.iter().any(|agent| self.position(agent).is_some())
    }

    pub fn neighbours<'a>(&'a self, agents: &'a [String]) -> impl Iterator<Item = &'a String> {
        let indices = agents.iter().filter_map(|agent| self.index(agent));
        indices
            .flat_map(|index| self.present.graph.neighbours(index))
            .map(|&other| &self.present.agents[other])
    }

    /// None if none of these agents takes part.
    pub fn seats(&self, agents: &[String]) -> Option<control::Seats> {
        let Network { graph, resources, agents: present, .. } = &*self.present;
        let place = |index: usize| v1::Place {
            index: index as u32,
            neighbours: graph.neighbours(index).iter().map(|&other| other as u32).collect(),
        };
        let mut places: Vec<_> = agents.iter().filter_map(|agent| self.index(agent)).map(place).collect();
        places.sort_by_key(|place| place.index);
        (!places.is_empty()).then(|| control::Seats {
            run: Some(self.wire.clone()),
            attempt: Some(self.attempt.clone()),
            places,
            allocation: resources.iter().map(|resource| resource.limit() / present.len() as f64).collect(),
        })
    }
}

/// Every member that is present, in exactly one party.
fn parties_present(attempt: &control::Attempt, indices: &[Option<usize>]) -> Vec<Party> {
    let mut is_free: Vec<bool> = indices.iter().map(Option::is_some).collect();
    let mut parties = Vec::new();
    for party in &attempt.parties {
        let members = party.members.iter().map(|&member| member as usize);
        let members = members.filter(|&member| is_free.get_mut(member).is_some_and(std::mem::take)).collect();
        parties.push(Party { members, is_outbound_only: party.outbound_only });
    }
    let single = |member| Party { members: vec![member], is_outbound_only: false };
    parties.extend((0..indices.len()).filter(|&member| is_free[member]).map(single));
    parties.retain(|party| !party.members.is_empty());
    parties.sort_by_key(|party| party.members[0]);
    parties
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run() -> Run {
        let network_toml = "version = 1\nagents = ['a', 'b', 'c']\ntopology = 'star'\n\
            [[resources]]\nname = 'grid'\nsense = '<='\nlimit = 10\n\
            [settings]\nquorum = 2\n[reserves.a]\ngrid = 4\n";
        Run::parse(v1::Run { id: 7, network_toml: network_toml.to_owned(), ..v1::Run::default() }).unwrap()
    }

    fn without(names: &[&str]) -> Result<Run, String> {
        let absence = |name: &&str| v1::Absence { agent: name.to_string(), cause: String::new() };
        run().with_attempt(control::Attempt {
            number: 1,
            absent: names.iter().map(absence).collect(),
            ..control::Attempt::default()
        })
    }

    #[test]
    fn an_attempt_without_the_hub_has_a_new_root_and_keeps_its_reserve_free() {
        let run = without(&["a"]).unwrap();
        let seats = run.seats(&["b".to_owned()]).unwrap();
        assert_eq!(
            (seats.places, seats.allocation),
            (vec![v1::Place { index: 0, neighbours: vec![1] }], vec![3.0])
        );
        assert!(run.seats(&["a".to_owned()]).is_none() && run.attempt_id != 7);
    }

    #[test]
    fn no_attempt_lacks_a_quorum() {
        assert!(without(&["a", "b"]).is_err());
    }

    #[test]
    fn terms_that_no_message_holds_are_refused() {
        let wire = v1::Run { network_toml: " ".repeat(MAX_MESSAGE_BYTES), ..v1::Run::default() };
        assert!(Run::parse(wire).is_err_and(|cause| cause.contains("list of edges")));
    }
}
