//! A problem split among agents: what all of them know, and what each keeps.

use std::path::Path;

use crate::error::{Result, quoted, refuse};
use crate::{Graph, InputError, Model, Row, Sense, Settings, Topology, limits, names};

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

impl Network {
    /// The name of a network whose file gives none.
    pub(crate) const DEFAULT_NAME: &str = "haggle";

    /// Names the network after a model's file and the agents' and resources' names, which new data leaves alone.
    pub fn name_after(&mut self, model: &Path) {
        let file = model.file_name().unwrap_or_default().to_string_lossy();
        let stem: String =
            file.chars().take_while(|&c| c != '.').filter(|c| !c.is_control()).take(40).collect();
        let names = self.agents.iter().chain(self.resources.iter().map(|resource| &resource.name));
        let hash = names::hash(names.flat_map(|name| name.bytes().chain([0])));
        self.name = format!("{stem}-{:08x}", (hash >> 96) as u32 ^ hash as u32);
    }

    /// Sets the seed, and draws the graph again if a topology word gave it. Listed edges stay.
    pub fn reseed(&mut self, seed: u64) -> Result<()> {
        self.settings.seed = seed;
        if let Some(topology) = self.graph.topology() {
            self.graph = topology.graph(&self.agents, seed)?;
        }
        Ok(())
    }
}

/// A network with every agent's model, in the order of `network.agents`.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub network: Network,
    pub models: Vec<AgentModel>,
}

impl Problem {
    /// Joins the agents' models into a network with the default topology and settings.
    ///
    /// Each model takes on `sense`, and needs an entry of `usage` for every resource.
    pub fn new(
        sense: Sense,
        resources: Vec<Resource>,
        agents: Vec<String>,
        mut models: Vec<AgentModel>,
    ) -> Result<Self> {
        limits::check_size(agents.len(), resources.len())?;
        if agents.len() != models.len() {
            refuse!("there are {} agents but {} models", agents.len(), models.len());
        }
        for (name, AgentModel { model, usage }) in agents.iter().zip(&mut models) {
            model.sense = sense;
            if usage.len() != resources.len() {
                refuse!(
                    "agent {} states usage of {} resources, not {}",
                    quoted(name),
                    usage.len(),
                    resources.len()
                );
            }
            let rows = model.rows.iter_mut().map(|row| &mut row.terms);
            for terms in rows.chain(usage) {
                if terms.iter().any(|&(column, value)| column >= model.variables.len() || !value.is_finite())
                {
                    refuse!("agent {} has a term with no variable or no finite coefficient", quoted(name));
                }
                Row::tidy(terms);
            }
            model
                .squares()
                .map_err(|error| InputError::new(format!("in agent {}, {error}", quoted(name))))?;
        }
        let settings = Settings::default();
        let graph = Topology::default().graph(&agents, settings.seed)?;
        let name = Network::DEFAULT_NAME.to_owned();
        Ok(Self { network: Network { name, sense, resources, agents, graph, settings }, models })
    }
}
