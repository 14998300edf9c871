//! What the workers share within one agent. They make their terms from it, and it never decides which sum comes next.

use haggle_solver::Point;

use super::memory::Memory;
use super::pool::Pool;
use super::relaxation::Relaxation;
use super::scales::{self, Measures};
use super::sizes::ResourceSizes;
use crate::agent::Agent;
use crate::wire::{Common, Flow};

pub(super) struct Own {
    /// The agent's points, with the weights that the latest prices gave them.
    pub pool: Pool,
    /// Its part of the latest points that were meant for a plan, whether they made one or not.
    pub draft: Point,
    /// Its part of the last run's plan, continued to fit its present model.
    pub last_plan: Option<Point>,
    /// All agents have one, or none. Boxed, since many networks never need it.
    pub relaxation: Option<Box<Relaxation>>,
    sizes: Option<Common<ResourceSizes>>,
    measures: Option<Box<Measures>>,
}

impl Own {
    /// `first` is any point of the agent's set.
    pub fn new(agent: &mut Agent, memory: &Memory, first: Point) -> Self {
        Self {
            pool: memory.pool(agent, &first),
            draft: first,
            last_plan: memory.last_plan(agent),
            relaxation: None,
            sizes: None,
            measures: None,
        }
    }

    /// After the agent's set has lost points. `first` is one that it still has.
    pub fn start_from(&mut self, agent: &Agent, first: Point) {
        let kept = self
            .pool
            .entries
            .iter()
            .filter_map(|entry| Some((agent.set.member(entry.values().to_vec())?, 0.0)));
        self.pool = Pool::new(kept.chain([(first.clone(), 1.0)]).collect(), self.pool.footprint.clone());
        self.draft = first;
    }

    /// The first call takes a sum.
    pub async fn resource_sizes(&mut self, agent: &mut Agent) -> Flow<Common<ResourceSizes>> {
        if let Some(sizes) = &self.sizes {
            return Ok(sizes.clone());
        }
        Ok(self.sizes.insert(Box::pin(ResourceSizes::measure(agent)).await?).clone())
    }

    /// The first call takes up to two sums.
    pub async fn measures(&mut self, agent: &mut Agent) -> Flow<Measures> {
        if let Some(measures) = &self.measures {
            return Ok(Measures::clone(measures));
        }
        let sizes = self.resource_sizes(agent).await?;
        let measures = Box::pin(scales::measure(agent, sizes)).await?;
        self.measures = Some(Box::new(measures.clone()));
        Ok(measures)
    }
}
