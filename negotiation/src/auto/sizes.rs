//! How large each resource is. All workers measure usage by these sizes. They come from the limits and from what the
//! agents can move; a variable's bounds only cap them.

use crate::agent::Agent;
use crate::extent::finite;
use crate::wire::{Common, Flow, summand};

/// A row is far beyond the agents' reach if it is this many times what they can move together.
const FAR: f64 = 10.0;
/// A reach stays within two to this power either way, so that its square is still a number.
const MOST_OCTAVES: f64 = 300.0;

summand! {
    /// By resource.
    struct Reaches: Totals, rough(logs, forced, variables) {
        movers: Vec<f64>,
        /// log₂ of the most that one variable can move.
        logs: Vec<f64>,
        forced: Vec<f64>,
        variables: Vec<f64>,
    }
}

/// By resource.
pub(super) struct ResourceSizes {
    /// uₛ: how far a typical agent can move the total. Positive.
    pub reaches: Vec<f64>,
    /// The agents that can move it, at least 1; and their variables.
    pub movers: Vec<f64>,
    pub variables: Vec<f64>,
    /// Rₛ: about how large the total itself is, and at least the reach.
    pub rows: Vec<f64>,
}

impl ResourceSizes {
    /// One sum.
    pub async fn measure(agent: &mut Agent) -> Flow<Common<Self>> {
        let (census, count) = (agent.census(), agent.resources().len());
        let reaches = || (0..count).map(|s| own_reach(agent, s));
        let mine = Reaches {
            movers: reaches().map(|reach| (reach > 0.0).into()).collect(),
            logs: reaches().map(|reach| finite(libm::log2(reach))).collect(),
            forced: (0..count).map(|s| finite(agent.set.forced_usage(s) / census.units[s])).collect(),
            variables: (0..count).map(|s| agent.set.variables_in(s)).collect(),
        };
        Ok(agent.total(mine).await?.derive(|all| {
            let movers: Vec<f64> = all.movers.iter().map(|movers| movers.max(1.0)).collect();
            // A geometric mean, which one agent's huge slack hardly moves.
            let typical = |s: usize| libm::exp2((all.logs[s] / movers[s]).clamp(-MOST_OCTAVES, MOST_OCTAVES));
            let row = |s: usize| typical(s).max(limit_size(agent, s) + all.forced[s] * census.units[s]);
            Self {
                reaches: (0..count).map(typical).collect(),
                rows: (0..count).map(row).collect(),
                variables: all.variables.clone(),
                movers,
            }
        }))
    }

    /// What a row's residual is measured in: the reach, unless the row is far beyond all agents' together.
    pub fn grain(&self, s: usize) -> f64 {
        self.reaches[s].max(self.rows[s] / (FAR * self.movers[s]))
    }

    /// What the reach in the dearest resource is worth at the `prices`, or else the `least`.
    pub fn price_level(&self, prices: &[f64], least: f64) -> f64 {
        prices.iter().zip(&self.reaches).map(|(price, reach)| price.abs() * reach).fold(least, f64::max)
    }

    /// This agent's reach over the typical one's, in the resource where that is largest.
    pub fn relative_size(&self, agent: &Agent) -> f64 {
        agent.set.touched().map(|s| own_reach(agent, s) / self.reaches[s]).fold(0.0, f64::max)
    }
}

fn limit_size(agent: &Agent, s: usize) -> f64 {
    let resource = &agent.resources()[s];
    finite(resource.lower).abs().max(finite(resource.upper).abs())
}

fn own_reach(agent: &Agent, s: usize) -> f64 {
    let limit = limit_size(agent, s);
    agent.set.usage_reach(s).min(if limit > 0.0 { limit } else { f64::INFINITY })
}

#[cfg(test)]
impl ResourceSizes {
    /// So many resources, each with one agent of this reach.
    pub fn alike(count: usize, reach: f64) -> Self {
        let each = |size: f64| vec![size; count];
        Self { reaches: each(reach), movers: each(1.0), variables: each(1.0), rows: each(reach) }
    }
}
