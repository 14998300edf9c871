//! How much of each resource is held back, so that rounding to integers cannot break a limit: equation (11).

use haggle_model::Restriction;
use haggle_solver::dot;

use super::reach::Reach;
use super::{is_equality, largest, signed};
use crate::Reason;
use crate::agent::Agent;
use crate::certificate::SOLVER_ERROR;
use crate::ending::Ending;
use crate::survey::Survey;
use crate::wire::Flow;

/// The derived δ, as a share of the smallest of the resources' mean usage ranges.
const MARGIN_SHARE: f64 = 0.01;

/// The restricted limits, the same for all agents.
pub(super) struct Limits {
    /// −1 for a resource with a lower limit.
    pub signs: Vec<f64>,
    /// Then σ and δ are zero, and there is no Slater point.
    pub has_equality: bool,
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
        let has_equality = agent.resources().iter().any(is_equality);
        // An only agent's allocation is final from the start.
        let derived = if agent.count() > 1.0 && !has_equality { MARGIN_SHARE * smallest } else { 0.0 };
        let margin = agent.settings().paper.margin.unwrap_or(derived);
        let signs = Self::signs_of(agent);
        let limits: Vec<f64> = agent.resources().iter().map(|resource| resource.limit()).collect();
        Ok(Self { whole: signed(&signs, &limits), signs, has_equality, restriction, margin })
    }

    /// Whether the user has asked for no restriction, and so given up the paper's promise of a plan.
    pub fn are_unrestricted(agent: &Agent) -> bool {
        agent.settings().paper.restriction == Restriction::Given(0.0)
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
        (dot(direction, &self.restricted()) - least + SOLVER_ERROR * size) / direction.iter().sum::<f64>()
    }

    pub fn unmet(&self, agent: &Agent) -> Ending {
        let held = largest(self.held_back());
        let has_plans = if agent.summary.plan.is_some() { "is not" } else { "may not be" };
        let detail = format!(
            "the restricted problem is infeasible: with up to {held:.6} of each resource held back, no room is \
             left. The problem itself {has_plans}; use --method auto, or a smaller --restriction or --margin. For task \
             assignment, give --restriction 0"
        );
        Ending::explained(Reason::RestrictionInfeasible, detail)
    }
}
