//! The run that an agent has taken.

use std::{
    path::Path,
    sync::{Arc, OnceLock},
    time::Duration,
};

use haggle_model::Network;
use haggle_negotiation::{Assignment, Interrupt, Reason, Terms};
use haggle_proto::v1;
use tokio::time::Instant;

use crate::links::Links;

/// A run's facts and controls, shared by its session and the services.
pub struct Run {
    pub wire: v1::Run,
    pub terms: Arc<Terms>,
    pub links: Arc<Links>,
    pub interrupt: Interrupt,
    /// When the coordinator said that every member had registered.
    pub complete_at: OnceLock<Instant>,
    /// When the run was first asked to stop.
    pub stopping_since: OnceLock<Instant>,
}

impl Run {
    /// Stretches a routine pause up to fivefold in a large network, whose agents may all share one machine.
    pub fn stretched(&self, pause: Duration) -> Duration {
        pause * self.terms.agents.len().clamp(50, 250) as u32 / 50
    }

    /// Asks all agents to end with the best plan.
    pub fn stop(&self, reason: Reason) {
        if self.stopping_since.set(Instant::now()).is_ok() {
            self.interrupt.request(reason);
        }
    }
}

pub fn read_terms(run: &v1::Run) -> Result<Terms, String> {
    let Network { sense, resources, agents, settings, .. } =
        Network::parse(&run.network_toml, Path::new("network.toml")).map_err(|error| error.to_string())?;
    Ok(Terms { sense, resources, agents, settings })
}

/// Checks all that the state machine takes for granted.
pub fn read_assignment(wire: &v1::Assignment, agent: &str) -> Result<(v1::Run, Assignment), String> {
    let run = wire.run.clone().filter(|run| run.number > 0).ok_or("it names no run")?;
    let terms = read_terms(&run)?;
    let index = wire.index as usize;
    let neighbours: Vec<usize> = wire.neighbours.iter().map(|&position| position as usize).collect();
    if terms.agents.get(index).is_none_or(|name| name != agent) {
        return Err("it is meant for another agent".to_owned());
    }
    let is_other = |&position: &usize| position != index && position < terms.agents.len();
    if !neighbours.is_sorted_by(|a, b| a < b) || !neighbours.iter().all(is_other) {
        return Err("its neighbours are not other agents of the network, in order".to_owned());
    }
    if wire.allocation.len() != terms.resources.len()
        || !wire.allocation.iter().all(|share| share.is_finite())
    {
        return Err("its allocation is not one finite number for each resource".to_owned());
    }
    Ok((run, Assignment { terms: Arc::new(terms), index, neighbours, allocation: wire.allocation.clone() }))
}
