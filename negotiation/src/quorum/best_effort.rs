//! The problem of passing the limits least, for an attempt that follows one without a plan.
//!
//! Every limit becomes soft at a price of 1, so that the objective is the summed excess. The agents' own costs
//! shrink until they only break ties.

use haggle_model::{AgentModel, CostSettings, Method, Resource, Settings, Variable};

use crate::{Reason, Stage, Status, Summary, Terms};

/// The ranges of all agents' costs together weigh as much as an excess of this share of the smallest limit, or of 1.
const TIE_BREAK: f64 = 1e-4;
/// How large a variable without a bound is taken to get.
const UNBOUNDED_REACH: f64 = 1e3;

/// Whether the settings ask for such an attempt, and allow it. Its exact sums would spend no budget of privacy.
pub fn is_wanted(settings: &Settings) -> bool {
    settings.best_effort && settings.private.is_none()
}

/// Whether an attempt that has ended like this leaves room for one.
pub fn may_follow(status: Status, reason: Option<Reason>) -> bool {
    use Reason::{Interrupted, Unsupported};
    matches!(status, Status::Infeasible | Status::Unknown)
        && !matches!(reason, Some(Interrupted | Unsupported))
}

/// Limits that were soft already cost nothing, since passing them breaks no rule.
pub fn soften(settings: &mut Settings, resources: &[Resource]) {
    let mut costs = CostSettings::default();
    let price = |name: &String| if settings.costs.excess.contains_key(name) { 0.0 } else { 1.0 };
    costs.excess = resources.iter().map(|resource| (resource.name.clone(), price(&resource.name))).collect();
    (settings.costs, settings.method) = (costs, Method::Auto);
    (settings.gap, settings.absolute_gap) = (settings.gap.min(Settings::default().gap), None);
}

/// What the range of one agent's cost may come to.
pub fn tie_break(resources: &[Resource], agents: usize) -> f64 {
    let limits = resources.iter().map(|resource| resource.limit().abs()).filter(|&limit| limit > 0.0);
    TIE_BREAK * limits.fold(1.0, f64::min) / agents as f64
}

/// Scales the objective so that no point's cost is further from 0 than about `range`.
pub fn shrink_costs(AgentModel { model, .. }: &mut AgentModel, range: f64) {
    let reach = |variable: usize| {
        let Variable { lower, upper, .. } = model.variables[variable];
        Some(lower.abs().max(upper.abs())).filter(|reach| reach.is_finite()).unwrap_or(UNBOUNDED_REACH)
    };
    let linear = model.variables.iter().enumerate().map(|(at, variable)| variable.cost.abs() * reach(at));
    let products =
        model.products().map(|product| product.factor.abs() * reach(product.first) * reach(product.second));
    let size: f64 = linear.chain(products).sum();
    model.scale_objective(range / size.max(range));
    model.offset = 0.0;
}

/// The run's result: that of the attempt `before`, with the excess that the `effort` came to under its terms.
pub fn result(before: Option<&Summary>, effort: &Summary, terms: &Terms) -> Summary {
    let excess = |(resource, &total): (&Resource, &f64)| {
        let price = terms.settings.costs.excess.get(&resource.name).unwrap_or(&1.0);
        price * (total - resource.upper).max(resource.lower - total).max(0.0)
    };
    let least_excess =
        effort.plan.as_ref().map(|plan| terms.resources.iter().zip(&plan.usage).map(excess).sum());
    let Summary { rounds, hops, messages, bytes, .. } = *effort;
    let so_far =
        Summary { rounds, hops, messages, bytes, missing: effort.missing.clone(), ..Summary::default() };
    if effort.status == Status::Running {
        return Summary { stage: effort.stage, least_excess, ..so_far };
    }
    let before = before.filter(|before| may_follow(before.status, before.reason));
    Summary {
        status: before.map_or(Status::Unknown, |before| before.status),
        stage: Stage::Done,
        reason: before.map_or(Some(Reason::TimeLimit), |before| before.reason),
        detail: before.and_then(|before| before.detail.clone()),
        least_excess: least_excess.or(before.and_then(|before| before.least_excess)),
        ..so_far
    }
}
