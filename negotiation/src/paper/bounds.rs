//! The asymptotic and finite-time bounds on a plan's distance from the optimum: equations (14) and (15), in the
//! forms that hold in any round. `docs/paper.md` says how they differ from the printed ones.

use super::largest;
use super::restriction::Limits;
use crate::agent::Agent;
use crate::wire::Flow;

/// The averages are bracketed to this share. The bounds are far coarser, so more digits would only cost hops.
const TOLERANCE: f64 = 1e-3;
/// A long ring mixes too slowly to wait for. The bounds then come out wider, but still hold.
const MOST_STEPS: usize = 3000;
const MOST_STEPS_WHEN_STOPPED: usize = 40;

/// The last recovery that gave a plan.
#[derive(Clone, Copy)]
pub(super) struct Recovered {
    /// cᵢ·xᵢ.
    pub own_cost: f64,
    /// Jᵢ, the value of this agent's penalised LP.
    pub own_value: f64,
    /// Σ Jᵢ.
    pub total_value: f64,
}

/// What the bounds are made of.
pub(super) struct Ingredients {
    pub recovered: Recovered,
    /// A lower bound on the restricted LP's optimum.
    pub restricted_bound: f64,
    /// ζ.
    pub slack: f64,
    /// cᵢ·ẑᵢ.
    pub slater_cost: f64,
    /// This agent's term of Γ·ζ.
    pub cost_range: f64,
}

impl Ingredients {
    /// The asymptotic bound, then the finite-time one, by average-consensus.
    pub async fn bounds(&self, agent: &Agent, limits: &Limits) -> Flow<[f64; 2]> {
        let Recovered { own_cost, own_value, total_value } = self.recovered;
        // The theorems take the allocations to be within ε of their limit, which no agent can see.
        // What they need of ε is that Σ‖μᵢ‖₁·εᵢ covers this distance, which the agents can prove.
        let unconverged = (total_value - self.restricted_bound).max(0.0);
        let limit_value = own_value - unconverged / agent.count();
        let leverage = largest(limits.held_back()) / self.slack;
        let rounding = own_cost - limit_value;
        let terms = vec![
            rounding + leverage * (self.slater_cost - limit_value),
            rounding + leverage * self.cost_range,
        ];
        let most_steps = if agent.stop.is_some() { MOST_STEPS_WHEN_STOPPED } else { MOST_STEPS };
        let averages = agent.port.average_consensus(terms, agent.tree.span, TOLERANCE, most_steps).await?;
        Ok([0, 1].map(|bound| (agent.count() * averages[bound].most).max(0.0)))
    }
}
