//! The first look at the problem: its scales, and whatever settles it at once.

mod extent;

use haggle_model::Resource;
use haggle_solver::{Effort, Point};

use self::extent::{Extent, finite, is_endless};
use crate::agent::Agent;
use crate::ending::Ending;
use crate::wire::Flow;
use crate::{Reason, Status};

/// Of max(|limit|, 1): a fifth of what checkers allow.
const TOLERANCE: f64 = 2e-7;
const SURVEY_EFFORT: Effort = Effort { nodes: 50, gap: 1e-4 };

/// Apart from `cheapest` and `own_sizes`, the same for all agents.
pub(crate) struct Survey {
    /// This agent's best point when resources are free.
    pub cheapest: Point,
    /// uₛ: the mean range of an agent's use of each resource. Always positive.
    pub usage_scales: Vec<f64>,
    /// This agent's range of each resource, over the mean. Always positive.
    pub own_sizes: Vec<f64>,
    /// The mean range of an agent's cost. Always positive.
    pub cost_scale: f64,
    pub mean_degree: f64,
    /// An agent whose cost or usage has no finite range.
    pub endless_agent: Option<usize>,
}

impl Survey {
    pub async fn take(agent: &mut Agent) -> Flow<Self> {
        let (least_cost, mut cheapest) = find_cheapest(agent).await?;
        let terms = agent.terms();
        let (count, resources) = (agent.count(), &terms.resources);
        let most_cost = match resources.len() {
            0 => least_cost,
            length => -agent.set.respond(-1.0, &vec![0.0; length], Effort::nodes(1)).bound,
        };
        let cost_range = most_cost - least_cost;
        let ranges: Vec<(f64, f64)> = (0..resources.len()).map(|s| agent.set.usage_range(s)).collect();
        let is_endless = ranges.iter().map(|range| range.1 - range.0).chain([cost_range]).any(is_endless);

        let mut mine =
            vec![finite(cost_range), cheapest.cost.abs(), agent.assignment.neighbours.len() as f64];
        mine.extend(ranges.iter().copied().flat_map(Extent::terms));
        let totals = agent.sum_and_max(&mine, vec![agent.name_if(is_endless)]).await?;
        let [cost_ranges, cost_sizes, degrees] = totals.sums().first_chunk().copied().unwrap_or_default();
        let extents: Vec<Extent> =
            totals.sums()[3..].as_chunks().0.iter().copied().map(Extent::from_sums).collect();

        let mean = |sum: f64, otherwise: f64| {
            [sum, otherwise].into_iter().find(|&sum| sum > 0.0).unwrap_or(count) / count
        };
        let usage_scale = |(extent, resource): (&Extent, &Resource)| {
            let limit = resource.limit().abs();
            mean(
                extent.widths + if extent.endless_below + extent.endless_above > 0.0 { limit } else { 0.0 },
                limit,
            )
        };
        let usage_scales: Vec<f64> = extents.iter().zip(resources).map(usage_scale).collect();
        agent.tolerances = (resources.iter().zip(&usage_scales))
            .map(|(resource, scale)| {
                let tolerance = |limit: f64| TOLERANCE * finite(limit).abs().max(scale.min(1.0));
                (tolerance(resource.lower), tolerance(resource.upper))
            })
            .collect();

        let beyond_reach = |s: usize| {
            let (least, most) = extents[s].without((0.0, 0.0));
            (least > resources[s].upper && !agent.fits(s, least))
                || (most < resources[s].lower && !agent.fits(s, most))
        };
        if agent.summary.plan.is_none() && (0..resources.len()).any(beyond_reach) {
            return Err(Ending::limits_unmet(resources, beyond_reach).into());
        }
        if is_endless && !resources.is_empty() {
            // In any plan, an agent uses no more than the limit less the least that the others can.
            let implied = |s: usize| {
                let (least, most) = extents[s].without(ranges[s]);
                (resources[s].lower - most, resources[s].upper - least)
            };
            confine(
                agent,
                &(0..resources.len()).map(implied).collect::<Vec<_>>(),
                &usage_scales,
                &mut cheapest,
            );
        }

        let own_size =
            |(range, scale): (&(f64, f64), &f64)| ((range.1 - range.0) / scale).max(1e-6).min(count);
        Ok(Self {
            cheapest,
            own_sizes: ranges.iter().zip(&usage_scales).map(own_size).collect(),
            usage_scales,
            cost_scale: mean(cost_ranges, cost_sizes),
            mean_degree: (degrees / count).max(1.0),
            endless_agent: agent.named(totals.scores()[0]),
        })
    }

    /// The price at which a resource would weigh as much as the costs.
    pub fn price_scale(&self, resource: usize) -> f64 {
        self.cost_scale / self.usage_scales[resource]
    }

    /// What a typical agent's range of a typical resource is worth at these prices. Always positive.
    pub fn typical_worth(&self, prices: &[f64]) -> f64 {
        let total: f64 =
            prices.iter().zip(&self.usage_scales).map(|(price, scale)| price.abs() * scale).sum();
        (total / prices.len() as f64).max(1e-3 * self.cost_scale / prices.len() as f64)
    }
}

/// This agent's least cost and best point when resources are free. Ends the run if any agent has no point.
async fn find_cheapest(agent: &mut Agent) -> Flow<(f64, Point)> {
    let free = vec![0.0; agent.resources().len()];
    // With nothing to share, this is the whole solve.
    let effort =
        if free.is_empty() { Effort { gap: agent.settings().gap, ..Effort::EXACT } } else { SURVEY_EFFORT };
    let mut cheapest = agent.set.respond(1.0, &free, effort);
    if cheapest.point.is_none() && !cheapest.is_empty() {
        cheapest.point = agent.set.respond(0.0, &free, Effort::EXACT).point;
    }
    let has_ray = cheapest.unbounded && cheapest.point.as_ref().is_some_and(|point| has_ray(agent, point));
    let is_whole = agent.set.has_whole_costs() && agent.offset.fract() == 0.0;
    let names =
        [cheapest.is_empty(), cheapest.point.is_none(), has_ray, !is_whole].map(|holds| agent.name_if(holds));
    let totals = agent.sum_and_max(&[cheapest.bound + agent.offset], names.to_vec()).await?;
    let [empty, unsolved, unbounded, fractional] = totals.each_score().map(|score| agent.named(score));

    if let Some(index) = empty {
        let name = agent.name(index);
        let detail =
            format!("agent {name} has no feasible point: its own rows and bounds contradict each other");
        return Err(Ending::proved(Status::Infeasible, detail).into());
    }
    (agent.has_whole_costs, agent.unbounded_agent) = (fractional.is_none(), unbounded);
    if totals.is_complete() {
        agent.note_bound(&free, totals.sums()[0]);
    }
    if let Some(index) = unsolved {
        agent.check()?;
        let name = agent.name(index);
        let detail = format!("the solver found no point of agent {name}: check how its model is scaled");
        return Err(Ending::explained(Reason::Stalled, detail).into());
    }
    Ok((cheapest.bound, cheapest.point.unwrap_or_default()))
}

/// Whether the agent can lower its cost without end and press no resource's limit.
fn has_ray(agent: &Agent, point: &Point) -> bool {
    let side = |limit: f64, used: f64| if limit.is_finite() { used } else { limit };
    let pairs = agent.resources().iter().zip(&point.usage);
    let ranges: Vec<(f64, f64)> =
        pairs.map(|(r, &used)| (side(r.lower, used), side(r.upper, used))).collect();
    agent.set.confined(&ranges).respond(1.0, &vec![0.0; ranges.len()], SURVEY_EFFORT).unbounded
}

/// Gives an unbounded set the limits that every plan obeys, and a fence for whatever stays unbounded.
fn confine(agent: &mut Agent, implied: &[(f64, f64)], usage_scales: &[f64], cheapest: &mut Point) {
    let mut confined = agent.set.confined(implied);
    if let Some(point) = confined.respond(1.0, &vec![0.0; implied.len()], SURVEY_EFFORT).point {
        (agent.set, *cheapest) = (confined, point);
    }
    let sizes: Vec<f64> = usage_scales.iter().map(|scale| scale * agent.count()).collect();
    agent.set.fence(cheapest, &sizes);
}
