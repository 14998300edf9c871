//! One run as the data folder keeps it, and what each caller is shown of that.

use std::sync::Arc;

use haggle_proto::{control, v1};
use prost::Message;

use crate::view::join;

#[derive(Message)]
pub struct Entry {
    /// As the owner of all the daemon's agents sees it, but without the plan.
    #[prost(message, required, tag = 1)]
    pub record: control::RunRecord,
    #[prost(message, repeated, tag = 2)]
    pub parts: Vec<Part>,
}

/// One agent's part of the run's plan.
#[derive(Message)]
pub struct Part {
    #[prost(string, tag = 1)]
    pub agent: String,
    #[prost(message, required, tag = 2)]
    pub plan: v1::Plan,
}

/// Who asks, and about whom.
#[derive(Clone)]
pub struct Reader {
    /// One of a host's agents. None stands for all the daemon's.
    pub agent: Option<String>,
    pub is_owner: bool,
}

impl Entry {
    pub fn state(&self) -> Option<&v1::AgentState> {
        self.record.standing.as_ref()?.state.as_ref()
    }

    pub fn state_mut(&mut self) -> &mut v1::AgentState {
        self.record.standing.get_or_insert_default().state.get_or_insert_default()
    }

    pub fn summary(&self) -> Option<&v1::Summary> {
        self.state()?.summary.as_ref()
    }

    pub fn is_running(&self) -> bool {
        self.summary().is_none_or(|summary| summary.status() == v1::Status::Running)
    }

    /// The use of each resource by the plan or the best effort.
    pub fn totals(&self) -> Option<&[f64]> {
        let effort = self.record.standing.as_ref()?.best_effort.as_ref().map(|effort| &effort.usage[..]);
        self.summary()?.plan.as_ref().map(|plan| &plan.usage[..]).or(effort)
    }

    pub fn has_result_of(&self, other: &Self) -> bool {
        (self.summary(), self.totals()) == (other.summary(), other.totals())
    }

    /// What a list of runs shows.
    pub fn in_brief(self) -> Self {
        let (network_toml, members, course) = Default::default();
        Self {
            record: control::RunRecord { network_toml, members, course, ..self.record },
            parts: Vec::new(),
        }
    }

    pub fn shown_to(mut self, reader: &Reader) -> control::RunRecord {
        let is_theirs =
            |agent: &String| reader.is_owner && reader.agent.as_ref().is_none_or(|one| one == agent);
        let state = self.state_mut();
        if let Some(agent) = &reader.agent {
            // A host records these for all its agents together.
            (state.name, state.neighbours) = (agent.clone(), Vec::new());
        }
        if !reader.is_owner || reader.agent.is_some() {
            (state.prices, state.allocation) = (Vec::new(), Vec::new());
        }
        self.record.bills.retain(|bill| is_theirs(&bill.agent));
        let own = self.parts.into_iter().filter(|part| is_theirs(&part.agent));
        let (agents, plans): (Vec<_>, Vec<_>) = own.map(|part| (part.agent, Arc::new(part.plan))).unzip();
        control::RunRecord { plan: join(&Vec::from_iter(agents.iter().zip(plans))), ..self.record }
    }
}
