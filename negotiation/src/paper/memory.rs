//! What outlives an epoch, and what outlives a run. The allocation itself is in the agent's record.

use std::collections::HashMap;

use super::problems::Problems;
use crate::agent::Agent;

#[derive(Clone, Debug, Default)]
pub(crate) struct WarmStart {
    /// By resource name.
    allocation: HashMap<String, f64>,
    rounds: u64,
}

#[derive(Default)]
pub(crate) struct Memory {
    pub(super) problems: Option<Box<Problems>>,
    /// The allocation is that of the last round, not one from the disk or the coordinator.
    pub(super) is_current: bool,
    /// M; zero until known.
    pub(super) penalty: f64,
    /// The rounds of earlier runs.
    pub(super) head_start: u64,
    /// The last round that brought progress.
    pub(super) progress_round: u64,
}

impl WarmStart {
    pub fn carried_into(self, agent: &Agent) -> Memory {
        let penalty = agent.summary.paper.as_ref().map_or(0.0, |report| report.penalty);
        if agent.summary.rounds == 0 {
            let allocation = &mut agent.port.mailbox().record.local.allocation;
            for (share, resource) in allocation.iter_mut().zip(agent.resources()) {
                *share = self.allocation.get(&resource.name).copied().unwrap_or(*share);
            }
        }
        Memory { penalty, head_start: self.rounds, ..Memory::default() }
    }
}

impl Memory {
    pub fn left_by(self, agent: &Agent) -> WarmStart {
        if !self.is_current {
            return WarmStart::default();
        }
        let names = agent.resources().iter().map(|resource| resource.name.clone());
        let allocation = names.zip(agent.port.mailbox().record.local.allocation.clone()).collect();
        WarmStart { allocation, rounds: self.head_start + agent.summary.rounds }
    }
}
