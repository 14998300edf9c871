//! The first look at the problem: its scales, and whatever settles it at once.

use haggle_solver::{Effort, Point};

use crate::agent::Agent;
use crate::ending::Ending;
use crate::wire::Flow;
use crate::{Reason, Status};

/// Of max(|limit|, 1): a fifth of what checkers allow.
const TOLERANCE: f64 = 2e-7;
pub(crate) const SURVEY_EFFORT: Effort = Effort { nodes: 50, gap: 1e-4 };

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
        let terms = agent.terms();
        let (count, resources) = (agent.count(), &terms.resources);
        let free = vec![0.0; resources.len()];
        // With nothing to share, this is the whole solve.
        let whole = Effort { gap: terms.settings.gap, ..Effort::EXACT };
        let mut cheapest = agent.set.respond(1.0, &free, if free.is_empty() { whole } else { SURVEY_EFFORT });
        if cheapest.point.is_none() && !cheapest.is_empty() {
            cheapest.point = agent.set.respond(0.0, &free, Effort::EXACT).point;
        }
        let (empty, unsolved) = (cheapest.is_empty(), cheapest.point.is_none());
        let has_ray =
            cheapest.unbounded && cheapest.point.as_ref().is_some_and(|point| has_ray(agent, point));
        let is_whole = agent.set.has_whole_costs() && agent.offset.fract() == 0.0;
        let names = [empty, unsolved, has_ray, !is_whole].map(|holds| agent.name_if(holds)).to_vec();
        let totals = agent.sum_and_max(&[cheapest.bound + agent.offset], names).await?;
        if let Some(index) = agent.named(totals.scores()[0]) {
            let detail = format!(
                "agent {} has no feasible point: its own rows and bounds contradict each other",
                agent.name(index)
            );
            return Err(Ending::proved(Status::Infeasible, detail).into());
        }
        agent.has_whole_costs = totals.scores()[3] == 0.0;
        if totals.is_complete() {
            agent.note_bound(&free, totals.sums()[0]);
        }
        agent.unbounded_agent = agent.named(totals.scores()[2]);
        if let Some(index) = agent.named(totals.scores()[1]) {
            agent.check()?;
            let detail = format!(
                "the solver found no point of agent {}: check how its model is scaled",
                agent.name(index)
            );
            return Err(Ending::explained(Reason::Stalled, detail).into());
        }
        let (least_cost, mut cheapest) = (cheapest.bound, cheapest.point.unwrap_or_default());

        let most_cost = if free.is_empty() {
            least_cost
        } else {
            -agent.set.respond(-1.0, &free, Effort::nodes(1)).bound
        };
        let ranges: Vec<(f64, f64)> =
            (0..resources.len()).map(|resource| agent.set.usage_range(resource)).collect();
        let finite = |value: f64| if value.abs() < 1e15 { value } else { 0.0 };
        let endless = |value: f64| f64::from(value.abs() >= 1e15);
        let cost_range = most_cost - least_cost;
        let mut mine =
            vec![finite(cost_range), cheapest.cost.abs(), agent.assignment.neighbours.len() as f64];
        for &(least, most) in &ranges {
            mine.extend([finite(least), endless(least), finite(most), endless(most), finite(most - least)]);
        }
        let is_endless = endless(cost_range) + ranges.iter().map(|r| endless(r.1 - r.0)).sum::<f64>() > 0.0;
        let totals = agent.sum_and_max(&mine, vec![agent.name_if(is_endless)]).await?;
        let (head, rows) = totals.sums().split_at(3);
        let rows = rows.as_chunks::<5>().0;

        let first_positive =
            |values: [f64; 2]| values.into_iter().find(|&value| value > 0.0).unwrap_or(count) / count;
        let usage_scales: Vec<f64> = (rows.iter().zip(resources))
            .map(|(row, resource)| {
                let reach = if row[1] + row[3] > 0.0 { resource.limit().abs() } else { 0.0 };
                first_positive([row[4] + reach, resource.limit().abs()])
            })
            .collect();
        agent.tolerances = (resources.iter().zip(&usage_scales))
            .map(|(resource, scale)| {
                let tolerance = |limit: f64| TOLERANCE * finite(limit).abs().max(scale.min(1.0));
                (tolerance(resource.lower), tolerance(resource.upper))
            })
            .collect();

        let beyond_reach = |resource: usize| {
            let [least, endless_below, most, endless_above, _] = rows[resource];
            let (limits, fits) = (&resources[resource], |total| agent.fits(resource, total));
            (endless_below == 0.0 && least > limits.upper && !fits(least))
                || (endless_above == 0.0 && most < limits.lower && !fits(most))
        };
        if agent.summary.plan.is_none() && (0..resources.len()).any(beyond_reach) {
            return Err(Ending::limits_unmet(resources, beyond_reach).into());
        }

        if is_endless && !resources.is_empty() {
            // In any plan, an agent uses no more than the limit less the least that the others can.
            let implied: Vec<(f64, f64)> = (resources.iter().zip(rows).zip(&ranges))
                .map(|((resource, row), &(least, most))| {
                    let others_least =
                        if row[1] > endless(least) { f64::NEG_INFINITY } else { row[0] - finite(least) };
                    let others_most =
                        if row[3] > endless(most) { f64::INFINITY } else { row[2] - finite(most) };
                    (resource.lower - others_most, resource.upper - others_least)
                })
                .collect();
            confine(agent, &implied, &usage_scales, &mut cheapest);
        }
        let own_size =
            |(range, scale): (&(f64, f64), &f64)| ((range.1 - range.0) / scale).max(1e-6).min(count);
        Ok(Self {
            cheapest,
            own_sizes: ranges.iter().zip(&usage_scales).map(own_size).collect(),
            usage_scales,
            cost_scale: first_positive([head[0], head[1]]),
            mean_degree: (head[2] / count).max(1.0),
            endless_agent: agent.named(totals.scores()[0]),
        })
    }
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

impl Survey {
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
