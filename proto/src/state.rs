//! What an agent answers, in the types that the other crates use.

use haggle_model::{Resource, Sense};
use haggle_negotiation::{PrivacyReport, Summary, WorkerReport};

use crate::{Malformed, NOT_CURRENT, control, v1};

/// One agent's view of the current run. The fields are those of [`v1::AgentState`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AgentState {
    pub name: String,
    pub network: String,
    /// 0 before the first.
    pub run: u64,
    pub summary: Summary,
    pub seconds: f64,
    pub agents: usize,
    pub sense: Sense,
    pub resources: Vec<Resource>,
    pub prices: Vec<f64>,
    pub allocation: Vec<f64>,
    pub neighbours: Vec<v1::Neighbour>,
    pub coordinator_connected: bool,
    pub epoch: u64,
    /// The run and number of the last agreed plan, which may be an earlier run's.
    pub last_plan: Option<(u64, u64)>,
    pub notices: Vec<String>,
    /// Those of the summary's missing members that the plan does without. It still counts on the others.
    pub left_out: Vec<String>,
    /// The total use of each resource, if the last agreed plan is this run's best effort.
    pub best_effort: Option<Vec<f64>>,
    #[doc(hidden)]
    pub privacy: Option<PrivacyReport>,
    /// The number of a what-if run that goes on beside the current one.
    #[doc(hidden)]
    pub what_if_under_way: Option<u64>,
    /// No what-if run that the daemon knows of has a higher number.
    #[doc(hidden)]
    pub last_what_if: u64,
}

/// One agent's part of a verified plan.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OwnPlan {
    pub run: u64,
    pub number: u64,
    /// Of the whole plan.
    pub objective: f64,
    pub values: Vec<(String, f64)>,
}

impl AgentState {
    /// The last agreed plan is the current run's, and the other members count on this agent to follow it.
    pub fn is_plan_current(&self) -> bool {
        self.last_plan.is_some_and(|(run, _)| run == self.run)
            && !self.notices.iter().any(|notice| notice.starts_with(NOT_CURRENT))
    }
}

impl From<WorkerReport> for v1::Worker {
    fn from(WorkerReport { name, turns, hops, plans, gap_closed, work, .. }: WorkerReport) -> Self {
        Self { name, turns, hops, plans, gap_closed, work }
    }
}

impl From<v1::Worker> for WorkerReport {
    fn from(wire: v1::Worker) -> Self {
        let mut report = Self::default();
        (report.name, report.turns, report.hops, report.plans) =
            (wire.name, wire.turns, wire.hops, wire.plans);
        (report.gap_closed, report.work) = (wire.gap_closed, wire.work);
        report
    }
}

impl TryFrom<v1::AgentState> for AgentState {
    type Error = Malformed;

    fn try_from(wire: v1::AgentState) -> Result<Self, Malformed> {
        let resource = |resource: v1::Resource| Resource {
            name: resource.name,
            lower: resource.lower.unwrap_or(f64::NEG_INFINITY),
            upper: resource.upper.unwrap_or(f64::INFINITY),
        };
        Ok(Self {
            name: wire.name,
            network: wire.network,
            run: wire.run,
            summary: wire.summary.ok_or(Malformed("it has no summary"))?.try_into()?,
            seconds: wire.seconds,
            agents: wire.agents as usize,
            sense: if wire.maximize { Sense::Maximize } else { Sense::Minimize },
            resources: wire.resources.into_iter().map(resource).collect(),
            prices: wire.prices,
            allocation: wire.allocation,
            neighbours: wire.neighbours,
            coordinator_connected: wire.coordinator_connected,
            epoch: wire.epoch,
            last_plan: (wire.plan_run > 0).then_some((wire.plan_run, wire.plan_number)),
            notices: wire.notices,
            left_out: Vec::new(),
            best_effort: None,
            privacy: None,
            what_if_under_way: None,
            last_what_if: 0,
        })
    }
}

impl TryFrom<control::Standing> for AgentState {
    type Error = Malformed;

    fn try_from(wire: control::Standing) -> Result<Self, Malformed> {
        let state = wire.state.ok_or(Malformed("it has no state"))?.try_into()?;
        let privacy = wire.privacy.map(|control::Privacy { epsilon, delta, exact_sums }| PrivacyReport {
            epsilon,
            delta,
            exact_sums,
        });
        Ok(Self {
            privacy,
            what_if_under_way: Some(wire.what_if_under_way).filter(|&run| run > 0),
            last_what_if: wire.last_what_if,
            left_out: wire.left_out,
            best_effort: wire.best_effort.map(|effort| effort.usage),
            ..state
        })
    }
}

impl From<&Resource> for v1::Resource {
    fn from(resource: &Resource) -> Self {
        let finite = |side: f64| side.is_finite().then_some(side);
        Self { name: resource.name.clone(), lower: finite(resource.lower), upper: finite(resource.upper) }
    }
}

impl From<v1::Plan> for OwnPlan {
    fn from(v1::Plan { run, number, objective, variables }: v1::Plan) -> Self {
        Self { run, number, objective, values: variables.into_iter().map(|v| (v.name, v.value)).collect() }
    }
}
