//! The resources that one agent uses. Its own vectors have an entry only for each of those.

use std::sync::Arc;

use crate::agent::Agent;
use crate::wire::Sparse;

#[derive(Clone, Debug, Default)]
pub(super) struct Footprint {
    /// In order.
    used: Arc<[u32]>,
    resources: usize,
}

impl Footprint {
    pub fn of(agent: &Agent) -> Self {
        Self::new(agent.set.touched(), agent.resources().len())
    }

    pub fn new(used: impl Iterator<Item = usize>, resources: usize) -> Self {
        Self { used: used.map(|resource| resource as u32).collect(), resources }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = usize> {
        self.used.iter().map(|&resource| resource as usize)
    }

    /// The agent's own entries of a vector by resource.
    pub fn narrowed(&self, by_resource: &[f64]) -> Vec<f64> {
        self.iter().map(|resource| by_resource[resource]).collect()
    }

    /// The vector by resource with these entries, and zeros for the others.
    pub fn widened(&self, own: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; self.resources];
        self.iter().zip(own).for_each(|(resource, &entry)| all[resource] = entry);
        all
    }

    /// The same as the terms of a sum. `entry` takes the place among the agent's own resources, and the resource.
    pub fn terms(&self, entry: impl Fn(usize, usize) -> f64) -> Sparse {
        let mut terms = Sparse::zeros(self.resources);
        terms.terms.reserve(self.used.len());
        let all = self.iter().enumerate().map(|(place, resource)| (resource, entry(place, resource)));
        terms.terms.extend(all.filter(|term| term.1 != 0.0));
        terms
    }
}
