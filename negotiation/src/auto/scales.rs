//! What the interior-point method measures costs and variables by.

use super::sizes::ResourceSizes;
use crate::agent::Agent;
use crate::wire::{Common, ENDLESS, Flow, summand};

/// The rows' barriers together weigh this many times the variables'.
const EMPHASIS: f64 = 0.75;
/// A smaller share of the cost's whole range is lost in rounding errors.
const LEAST_COST_SHARE: f64 = 1e-9;

summand! {
    struct CostReach: Totals, rough(costs) {
        costs: f64,
        variables: f64,
    }
}

/// Known to all, and all positive.
pub(super) struct Scales {
    pub sizes: Common<ResourceSizes>,
    /// The barrier on a row's limits weighs this many times a variable's. With equal weights, a few slacks among
    /// thousands of variables come so near their limits that they block most steps.
    pub emphases: Vec<f64>,
    /// How far the whole cost can move.
    pub cost: f64,
    pub variables: f64,
    pub agents: f64,
}

impl Scales {
    /// The least cost that errors are ever relative to.
    pub fn least_cost(&self) -> f64 {
        LEAST_COST_SHARE * self.cost
    }
}

#[derive(Clone)]
pub(super) struct Measures {
    pub scales: Common<Scales>,
    /// How far each of this agent's variables may have to move.
    pub variable_sizes: Vec<f64>,
}

/// One sum.
pub(super) async fn measure(agent: &mut Agent, sizes: Common<ResourceSizes>) -> Flow<Measures> {
    let (census, variable_sizes) = (agent.census(), agent.set.variable_sizes(&sizes.rows));
    let (costs, variables) = agent.set.cost_reach(&variable_sizes);
    let all = agent.total(CostReach { costs: costs.min(ENDLESS), variables }).await?;
    let scales = all.derive(|all| {
        let costs = &census.limits.costs;
        let soft: f64 = costs.soft_limits.iter().map(|limit| limit.price * sizes.rows[limit.resource]).sum();
        let cost = all.costs + soft + costs.cost(&sizes.rows);
        let by_variable = EMPHASIS * all.variables / sizes.variables.iter().sum::<f64>().max(1.0);
        Scales {
            emphases: sizes.variables.iter().map(|variables| (by_variable * variables).max(1.0)).collect(),
            cost: if cost > 0.0 { cost } else { 1.0 },
            variables: all.variables.max(1.0),
            agents: agent.count(),
            sizes,
        }
    });
    Ok(Measures { scales, variable_sizes })
}
