//! A run's terms, and each member's place in it.

use std::{collections::HashMap, path::Path};

use haggle_model::Network;
use haggle_negotiation::Assignment;
use haggle_proto::v1;

pub struct Run {
    pub wire: v1::Run,
    pub network: Network,
    places: HashMap<String, Assignment>,
}

impl Run {
    pub fn parse(wire: v1::Run) -> Result<Self, String> {
        let network = Network::parse(&wire.network_toml, Path::new("network.toml"))
            .map_err(|error| error.to_string())?;
        let places = network.agents.iter().cloned().zip(Assignment::for_all(&network)).collect();
        Ok(Self { wire, network, places })
    }

    pub fn has(&self, agent: &str) -> bool {
        self.places.contains_key(agent)
    }

    /// None for an agent that is no member.
    pub fn neighbours(&self, agent: &str) -> impl Iterator<Item = &String> {
        let positions = self.places.get(agent).into_iter().flat_map(|place| &place.neighbours);
        positions.map(|&position| &self.network.agents[position])
    }

    pub fn assignment(&self, agent: &str) -> Option<v1::Assignment> {
        self.places.get(agent).map(|place| v1::Assignment {
            run: Some(self.wire.clone()),
            index: place.index as u32,
            neighbours: place.neighbours.iter().map(|&position| position as u32).collect(),
            allocation: place.allocation.clone(),
        })
    }
}
