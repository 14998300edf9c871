//! What an agent can tell about a run. Objectives, bounds and prices are in the model's own sense.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    #[default]
    Running,
    /// A verified plan within the gap asked for.
    Solved,
    /// A verified plan, stopped by a limit or a stall.
    Feasible,
    /// Proved to have no plan.
    Infeasible,
    /// Proved to have ever better plans.
    Unbounded,
    /// No plan, and no proof that there is none.
    Unknown,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reason {
    GapReached,
    TimeLimit,
    RoundLimit,
    Stalled,
    Interrupted,
    /// Infeasibility or unboundedness was proved.
    Proof,
    /// The paper's restriction leaves no room, though the problem itself may have plans.
    RestrictionInfeasible,
    /// The method cannot take this problem. Commands treat this as bad input.
    Unsupported,
    /// An agent stayed away past the deadline.
    AgentMissing,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stage {
    /// Finding the tree, the scales and, after a restart, the agreed plan.
    #[default]
    Setup,
    Price,
    Choose,
    Settle,
    Done,
}

/// The network-wide facts of an agreed plan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlanTotals {
    /// Parts of plans fit together only if they have the same run and number.
    pub number: u64,
    pub objective: f64,
    /// The total use of each resource.
    pub usage: Vec<f64>,
}

/// What all agents agree on. Every number in it is finite.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub status: Status,
    pub stage: Stage,
    pub reason: Option<Reason>,
    /// A sentence on the end of the run, where the reason alone says too little.
    pub detail: Option<String>,
    /// The best agreed plan.
    pub plan: Option<PlanTotals>,
    pub bound: Option<f64>,
    /// By how much one more unit of each resource's limit improves the objective. Empty until known.
    pub prices: Vec<f64>,
    /// While there is no plan: the smallest excess reached, summed over the resources.
    pub least_excess: Option<f64>,
    /// The agents that stayed away.
    pub missing: Vec<String>,
    /// Price rounds.
    pub rounds: u64,
    /// The longest chain of messages, each of which waited for the one before.
    pub hops: u64,
    /// Messages sent by all agents.
    pub messages: u64,
    /// Bytes in those messages.
    pub bytes: u64,
    pub paper: Option<PaperReport>,
}

impl Summary {
    /// For whoever holds all models: adds the first few of their faults to the detail, unless the run is solved.
    #[doc(hidden)]
    pub fn add_model_faults(&mut self, faults: impl IntoIterator<Item = String>) {
        const MOST_SHOWN: usize = 3;
        if self.status != Status::Solved {
            let parts = self.detail.take().into_iter().chain(faults.into_iter().take(MOST_SHOWN));
            self.detail = parts.reduce(|detail, fault| format!("{detail}; {fault}"));
        }
    }

    pub fn objective(&self) -> Option<f64> {
        self.plan.as_ref().map(|plan| plan.objective)
    }

    /// |objective − bound| / |objective|; none where that is unknown or infinite.
    pub fn gap(&self) -> Option<f64> {
        let (objective, bound) = (self.objective()?, self.bound?);
        let gap = if objective == bound { 0.0 } else { (objective - bound).abs() / objective.abs() };
        gap.is_finite().then_some(gap)
    }
}

/// The quantities of the paper's method.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PaperReport {
    /// σ for each resource.
    pub restriction: Vec<f64>,
    /// δ.
    pub margin: f64,
    /// M.
    pub penalty: f64,
    /// The first step size.
    pub step: f64,
    /// Σρᵢ at the last recovery of a plan.
    pub violation: Option<f64>,
    /// The total use of each resource at that recovery, feasible or not.
    pub usage: Vec<f64>,
    /// The summed cost of the agents' penalised LPs.
    pub relaxed_objective: Option<f64>,
    /// ζ; none where no Slater point was found, and then the paper gives no bound.
    pub slater_slack: Option<f64>,
    /// The paper's bounds on the distance from the optimum.
    pub asymptotic_bound: Option<f64>,
    pub finite_time_bound: Option<f64>,
}

/// What differs from agent to agent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Local {
    /// μᵢ, with the sign of [`Summary::prices`].
    pub prices: Vec<f64>,
    /// yᵢ.
    pub allocation: Vec<f64>,
    pub epoch: u64,
}

/// What one worker of the default method has done in a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WorkerReport {
    pub name: String,
    pub turns: u64,
    pub hops: u64,
    /// The better plans that it found.
    pub plans: u64,
    /// Its share of all the narrowing of the gap, where each turn counts by the part of the gap that it closed.
    pub gap_closed: f64,
    /// Its share of all the operations.
    pub work: f64,
}

impl WorkerReport {
    /// Turns the running sums into shares.
    pub(crate) fn as_shares(reports: &[Self]) -> Vec<Self> {
        let total = |part: fn(&Self) -> f64| reports.iter().map(part).sum::<f64>().max(f64::MIN_POSITIVE);
        let (closed, work) = (total(|report| report.gap_closed), total(|report| report.work));
        let shared = |report: &Self| Self {
            gap_closed: report.gap_closed / closed,
            work: report.work / work,
            ..report.clone()
        };
        reports.iter().map(shared).collect()
    }
}
