//! What an agent is told before a run.

use std::sync::Arc;

use haggle_model::{Network, Resource, Sense, Settings};

/// The part of a network that is the same for every agent.
#[derive(Clone, Debug, PartialEq)]
pub struct Terms {
    pub sense: Sense,
    pub resources: Vec<Resource>,
    pub agents: Vec<String>,
    pub settings: Settings,
}

/// One agent's place in a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    pub terms: Arc<Terms>,
    /// This agent's position in `terms.agents`.
    pub index: usize,
    /// Its neighbours' positions in `terms.agents`, increasing. A *link* is a position in this list.
    pub neighbours: Vec<usize>,
    /// Its first share of each resource's limit.
    pub allocation: Vec<f64>,
}

impl Assignment {
    /// Every agent's assignment, with equal shares.
    pub fn for_all(network: &Network) -> Vec<Self> {
        let count = network.agents.len();
        let terms = Arc::new(Terms {
            sense: network.sense,
            resources: network.resources.clone(),
            agents: network.agents.clone(),
            settings: network.settings.clone(),
        });
        let share: Vec<f64> = network.resources.iter().map(|r| r.limit() / count as f64).collect();
        (0..count)
            .map(|index| Self {
                terms: Arc::clone(&terms),
                index,
                neighbours: network.graph.neighbours(index).to_vec(),
                allocation: share.clone(),
            })
            .collect()
    }
}
