//! What an agent must find again after a crash.

use serde::{Deserialize, Serialize};

use crate::{PlanTotals, Summary};

/// One agent's part of a verified plan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub totals: PlanTotals,
    /// A value for each of the agent's variables, in its model's order.
    pub values: Vec<f64>,
}

/// The durable state of one run. Every number in it is finite.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// The last epoch that the agent has spoken in.
    pub epoch: u64,
    /// A plan that every agent is known to have stored.
    pub agreed: Option<Plan>,
    /// A better one that others may not have stored yet. It is never shown.
    pub proposed: Option<Plan>,
    /// The run as of this write; its result, once the status is no longer `running`.
    pub summary: Summary,
}
