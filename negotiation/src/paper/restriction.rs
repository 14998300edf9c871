//! How much of each resource is held back, so that rounding to integers cannot break a limit: equation (11).

use haggle_model::Restriction;
use haggle_solver::{LexMin, LocalSet, dot};

use super::{EFFORT, largest, signed};
use crate::Reason;
use crate::agent::Agent;
use crate::ending::Ending;
use crate::survey::Survey;
use crate::wire::Flow;

/// The derived δ, as a share of the smallest of the resources' mean usage ranges.
const MARGIN_SHARE: f64 = 0.01;

/// One agent's part in the restriction and in Γ.
pub(super) struct Reach {
    /// For each resource, what this agent asks to be held back.
    asked: Vec<f64>,
    /// max c·x − min c·x.
    pub cost_range: f64,
}

impl Reach {
    /// None where a solve was broken off.
    pub fn measure(
        set: &mut LocalSet,
        recovery: &mut LexMin,
        signs: &[f64],
        kind: Restriction,
    ) -> Option<Self> {
        let count = signs.len() as f64;
        let free = vec![0.0; signs.len()];
        let cost_range = -set.respond(-1.0, &free, EFFORT).bound - set.respond(1.0, &free, EFFORT).bound;
        let asked = if let Restriction::Given(amount) = kind {
            vec![amount; signs.len()]
        } else {
            let floor = least_usage(set, signs, 1.0)?;
            let lowest_point = recovery.solve(set, &floor, EFFORT)?;
            let rise = recovery.overrun(&lowest_point, &floor);
            // Rounding errors must not pass for a restriction.
            let rise = if rise > 1e-12 * largest(floor.iter().map(|least| least.abs())) { rise } else { 0.0 };
            if kind == Restriction::Journal {
                let ranges =
                    least_usage(set, signs, -1.0)?.into_iter().zip(floor).map(|(most, least)| -most - least);
                ranges.map(|range| count * rise.min(range).max(0.0)).collect()
            } else {
                vec![(count + 1.0) * rise; signs.len()]
            }
        };
        cost_range.is_finite().then_some(Self { asked, cost_range })
    }
}

/// Lᵢ, or −Uᵢ with `way` −1.
fn least_usage(set: &mut LocalSet, signs: &[f64], way: f64) -> Option<Vec<f64>> {
    let least = |resource: usize| {
        let mut prices = vec![0.0; signs.len()];
        prices[resource] = way * signs[resource];
        let least = if set.touches(resource) { set.respond(0.0, &prices, EFFORT).bound } else { 0.0 };
        least.is_finite().then_some(least)
    };
    (0..signs.len()).map(least).collect()
}

/// The restricted limits, the same for all agents.
pub(super) struct Limits {
    /// −1 for a resource with a lower limit.
    pub signs: Vec<f64>,
    /// b.
    whole: Vec<f64>,
    /// σ.
    pub restriction: Vec<f64>,
    /// δ.
    pub margin: f64,
}

impl Limits {
    pub fn signs_of(agent: &Agent) -> Vec<f64> {
        agent.resources().iter().map(|resource| if resource.upper.is_finite() { 1.0 } else { -1.0 }).collect()
    }

    /// Agrees on σ by max-consensus.
    pub async fn agree(agent: &Agent, survey: &Survey, reach: &Reach) -> Flow<Self> {
        let restriction = agent.port.max_consensus(reach.asked.clone(), agent.tree.span).await?;
        let smallest = -largest(survey.usage_scales.iter().map(|scale| -scale));
        // An only agent's allocation is final from the start.
        let derived = if agent.count() > 1.0 { MARGIN_SHARE * smallest } else { 0.0 };
        let margin = agent.settings().paper.margin.unwrap_or(derived);
        let signs = Self::signs_of(agent);
        let limits: Vec<f64> = agent.resources().iter().map(|resource| resource.limit()).collect();
        Ok(Self { whole: signed(&signs, &limits), signs, restriction, margin })
    }

    /// σ + δ·1.
    pub fn held_back(&self) -> Vec<f64> {
        self.restriction.iter().map(|amount| amount + self.margin).collect()
    }

    /// b − σ − δ·1.
    pub fn restricted(&self) -> Vec<f64> {
        self.whole.iter().zip(self.held_back()).map(|(limit, held)| limit - held).collect()
    }

    /// The most slack that any point can have on every restricted limit at once, given that the
    /// agents use at least `least` along `direction`. Negative only beyond rounding errors.
    pub fn most_slack(&self, direction: &[f64], least: f64, size: f64) -> f64 {
        (dot(direction, &self.restricted()) - least + 1e-7 * size) / direction.iter().sum::<f64>()
    }

    pub fn unmet(&self, agent: &Agent) -> Ending {
        let held = largest(self.held_back());
        let has_plans = if agent.summary.plan.is_some() { "is not" } else { "may not be" };
        let detail = format!(
            "the restricted problem is infeasible: with up to {held:.6} of each resource held back, no room is \
             left. The problem itself {has_plans}; use --method auto, or a smaller --restriction or --margin"
        );
        Ending::explained(Reason::RestrictionInfeasible, detail)
    }
}
