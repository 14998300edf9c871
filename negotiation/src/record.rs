//! What an agent must find again after a crash.

use serde::{Deserialize, Serialize};

use crate::{Local, PlanTotals, Summary};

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
    #[serde(default)]
    pub local: Local,
}

impl Record {
    pub(crate) fn agreed_number(&self) -> u64 {
        self.agreed.as_ref().map_or(0, |plan| plan.totals.number)
    }

    pub(crate) fn highest_number(&self) -> u64 {
        self.proposed.as_ref().map_or(0, |plan| plan.totals.number).max(self.agreed_number())
    }

    pub(crate) fn holds(&self, number: u64) -> bool {
        self.agreed.iter().chain(&self.proposed).any(|plan| plan.totals.number == number)
    }

    /// Takes plan `number` as agreed, if this agent holds it.
    pub(crate) fn agree(&mut self, number: u64) -> bool {
        if let Some(plan) = self.proposed.take_if(|plan| plan.totals.number == number) {
            self.agreed = Some(plan);
        }
        self.agreed_number() == number
    }
}

/// This agent's part of the last agreed plan. The model may have changed since, so it goes by name.
#[derive(Clone, Debug)]
pub(crate) struct LastPlan {
    pub names: Vec<String>,
    pub values: Vec<f64>,
}
