//! What the agent shows. Readers copy from here, so none of them can hold up a run.

use std::sync::Arc;

use haggle_daemon::Metric;
use haggle_model::Sense;
use haggle_negotiation::{Local, Status, Summary};
use haggle_proto::v1;

use crate::run::Run;

#[derive(Default)]
pub struct Board {
    pub run: Option<Arc<Run>>,
    pub summary: Summary,
    pub local: Local,
    pub seconds: f64,
    /// The last agreed plan, which is an earlier run's until the current one has its own.
    pub plan: Option<Arc<v1::Plan>>,
    pub coordinator_connected: bool,
    /// Members that the coordinator is still waiting for.
    pub unregistered: Vec<String>,
    /// The number of a later run that goes on without this agent.
    pub left_out: Option<u64>,
    /// Why the model was refused. It may quote the model, so it is for the owner alone.
    pub model_refusal: Option<String>,
    /// The run was resumed with its stored model, which is no longer the latest.
    pub model_outdated: bool,
    /// Frames from neighbours that were not taken.
    pub refusals: u64,
}

impl Board {
    pub fn run_number(&self) -> u64 {
        self.run.as_ref().map_or(0, |run| run.wire.number)
    }

    pub fn is_running(&self) -> bool {
        self.summary.status == Status::Running
    }

    pub fn state(&self, name: &str, for_owner: bool) -> v1::AgentState {
        let mut state = v1::AgentState {
            name: name.to_owned(),
            run: self.run_number(),
            summary: Some((&self.summary).into()),
            seconds: self.seconds,
            coordinator_connected: self.coordinator_connected,
            epoch: self.local.epoch,
            plan_run: self.plan.as_ref().map_or(0, |plan| plan.run),
            plan_number: self.plan.as_ref().map_or(0, |plan| plan.number),
            notices: self.notices(for_owner),
            ..v1::AgentState::default()
        };
        if let Some(run) = &self.run {
            state.network = run.wire.network.clone();
            state.agents = run.terms.agents.len() as u32;
            state.maximize = run.terms.sense == Sense::Maximize;
            state.resources = run.terms.resources.iter().map(Into::into).collect();
            state.neighbours = run.links.health();
        }
        if for_owner {
            (state.prices, state.allocation) = (self.local.prices.clone(), self.local.allocation.clone());
        }
        state
    }

    fn notices(&self, for_owner: bool) -> Vec<String> {
        let mut notices = Vec::new();
        if self.run.is_none() && !self.coordinator_connected {
            notices.push("waiting for the coordinator".to_owned());
        }
        if self.is_running() && !self.unregistered.is_empty() {
            notices.push(format!("waiting for these agents to register: {}", self.unregistered.join(", ")));
        }
        if let Some(number) = self.left_out {
            notices
                .push(format!("this agent is no member of run {number}; `haggle run --network` can add it"));
        }
        if let Some(cause) = &self.model_refusal {
            let cause = if for_owner { cause } else { "only its owner is told why" };
            notices.push(format!("the new model was refused: {cause}"));
        }
        if self.model_outdated {
            notices
                .push("the model has changed since this run began; `haggle run` uses the new one".to_owned());
        }
        notices
    }

    /// Only what the operator may see, since the metrics port asks for no certificate.
    pub fn metrics(&self) -> Vec<Metric> {
        use Metric::{Counter, Gauge};
        let summary = &self.summary;
        let neighbours = self.run.as_ref().map(|run| run.links.health()).unwrap_or_default();
        let connected = neighbours.iter().filter(|neighbour| neighbour.connected).count();
        let flag = |value: bool| Some(f64::from(value));
        vec![
            Gauge("run", "The number of the current run", Some(self.run_number() as f64)),
            Gauge("running", "1 until the run has ended", flag(self.is_running())),
            Gauge("run_seconds", "How long the run has taken", Some(self.seconds)),
            Gauge("rounds", "Price rounds in this run", Some(summary.rounds as f64)),
            Gauge(
                "plan",
                "The number of this run's best plan",
                summary.plan.as_ref().map(|p| p.number as f64),
            ),
            Gauge("objective", "The objective of that plan", summary.objective()),
            Gauge("bound", "No plan is better than this", summary.bound),
            Gauge("gap", "The relative distance from plan to bound", summary.gap()),
            Gauge("messages", "Messages sent by all agents in this run", Some(summary.messages as f64)),
            Gauge("message_bytes", "Bytes in those messages", Some(summary.bytes as f64)),
            Gauge("neighbours", "This agent's neighbours", Some(neighbours.len() as f64)),
            Gauge("neighbours_connected", "Neighbours with an open stream", Some(connected as f64)),
            Gauge("coordinator_connected", "1 while registered", flag(self.coordinator_connected)),
            Gauge("model_refused", "1 while the latest model is refused", flag(self.model_refusal.is_some())),
            Counter("frames_refused", "Frames from neighbours that were not taken", self.refusals),
        ]
    }
}
