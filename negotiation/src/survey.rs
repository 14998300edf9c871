//! The paper's method's first look at the problem: the ranges of the agents' costs and usage.

use haggle_solver::Point;

use crate::agent::Agent;
use crate::census::{Census, RAY_EFFORT};
use crate::ending::Ending;
use crate::extent::{Extents, finite, is_endless};
use crate::frame::is_count;
use crate::wire::Flow;
use crate::{Reason, Refusal};

/// Apart from `cheapest`, the same for all agents.
pub(crate) struct Survey {
    /// This agent's best point when resources are free.
    pub cheapest: Point,
    /// uₛ: the mean range of an agent's use of each resource. Always positive.
    pub usage_scales: Vec<f64>,
    /// The mean range of an agent's cost. Always positive.
    pub cost_scale: f64,
    pub mean_degree: f64,
    /// An agent whose cost or usage has no finite range.
    pub endless_agent: Option<usize>,
}

impl Survey {
    pub async fn take(agent: &mut Agent) -> Flow<Self> {
        let terms = agent.terms();
        let (count, resources) = (agent.count(), &terms.resources);
        let free = vec![0.0; resources.len()];
        let least = agent.set.respond(1.0, &free, RAY_EFFORT);
        let mut cheapest = Census::take(agent, least.bound, least.point).await?;
        let cost_range = -agent.set.respond(-1.0, &free, haggle_solver::Effort::nodes(1)).bound - least.bound;
        let ranges: Vec<(f64, f64)> = (0..resources.len()).map(|s| agent.set.usage_range(s)).collect();
        let is_endless = ranges.iter().map(|range| range.1 - range.0).chain([cost_range]).any(is_endless);

        let mine = [finite(cost_range), cheapest.cost.abs(), agent.assignment.neighbours.len() as f64];
        let scores =
            vec![agent.name_if(is_endless), agent.tree.depth as f64, agent.name_if(!agent.set.is_linear())];
        let totals = agent.sum_and_max(&mine, scores).await?;
        let [cost_ranges, cost_sizes, degrees] = totals.sums().first_chunk().copied().unwrap_or_default();
        let [endless_agent, height, other_agent] = totals.each_score();
        if let Some(name) = agent.named(other_agent).map(|index| agent.name(index)) {
            let detail = format!(
                "the paper's method takes only linear models, but agent {name} has a quadratic cost or a solver of \
                 its own; use the default method"
            );
            return Err(Ending::explained(Reason::Unsupported, detail).into());
        }
        if !is_count(height) {
            return Err(agent.port.mailbox().refuse(agent.tree.parent, Refusal::NotFinite));
        }
        agent.tree.span = (2.0 * height).min(count) as usize;
        let extents = Extents::take(agent, &ranges).await?;

        let mean = |sum: f64, otherwise: f64| {
            [sum, otherwise].into_iter().find(|&sum| sum > 0.0).unwrap_or(count) / count
        };
        let usage_scale = |s: usize| {
            let limit = resources[s].limit().abs();
            let has_no_end = extents.endless_below[s] + extents.endless_above[s] > 0.0;
            mean(extents.widths[s] + if has_no_end { limit } else { 0.0 }, limit)
        };
        let usage_scales: Vec<f64> = (0..resources.len()).map(usage_scale).collect();
        agent.are_sets_confined |= extents.is_any_endless();
        if is_endless {
            cheapest = extents.confine(agent, &ranges).unwrap_or(cheapest);
            let sizes: Vec<f64> = usage_scales.iter().map(|scale| scale * count).collect();
            agent.set.fence(&cheapest, &sizes);
        }
        Ok(Self {
            cheapest,
            usage_scales,
            cost_scale: mean(cost_ranges, cost_sizes),
            mean_degree: (degrees / count).max(1.0),
            endless_agent: agent.named(endless_agent),
        })
    }

    /// The price at which a resource would weigh as much as the costs.
    pub fn price_scale(&self, resource: usize) -> f64 {
        self.cost_scale / self.usage_scales[resource]
    }
}
