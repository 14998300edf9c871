//! A problem split among agents: what all of them know, and what each keeps.

use crate::{Model, Sense, Settings};

/// A limit on the agents' total usage. A missing side is infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Resource {
    pub name: String,
    pub lower: f64,
    pub upper: f64,
}

impl Resource {
    /// The amount that allocations sum to: the upper limit, or the lower where there is none.
    pub fn limit(&self) -> f64 {
        if self.upper.is_finite() { self.upper } else { self.lower }
    }
}

/// One agent's private model.
#[derive(Clone, Debug, PartialEq)]
pub struct AgentModel {
    /// Its costs and its own rows, without the resource rows.
    pub model: Model,
    /// For each resource of the network, in order: variable index and coefficient.
    pub usage: Vec<Vec<(usize, f64)>>,
}

/// A connected undirected graph over agent indices.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    neighbours: Vec<Vec<usize>>,
}

impl Graph {
    /// The agents next to `agent`, in increasing order.
    pub fn neighbours(&self, agent: usize) -> &[usize] {
        &self.neighbours[agent]
    }
}

/// What every party may know. It holds nothing of any agent's model.
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    /// Tells this network's daemons and data folders from another's.
    pub name: String,
    pub sense: Sense,
    pub resources: Vec<Resource>,
    pub agents: Vec<String>,
    pub graph: Graph,
    pub settings: Settings,
}

/// A network with every agent's model, in the order of `network.agents`.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub network: Network,
    pub models: Vec<AgentModel>,
}
