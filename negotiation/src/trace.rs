//! What an agent can record of every round of the paper's method.

use std::sync::Arc;

/// One agent after `round` rounds, in the model's own sense and signs.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub round: u64,
    /// The agent's position in the network.
    pub agent: usize,
    /// μᵢ, the dual solution at this allocation, which moves it in the next round.
    pub prices: Vec<f64>,
    /// yᵢ.
    pub allocation: Vec<f64>,
    /// None if the solver found no point, as after a request to stop.
    pub recovery: Option<Recovery>,
}

/// The point xᵢ that an agent recovers from its allocation.
#[derive(Clone, Debug, PartialEq)]
pub struct Recovery {
    /// Aᵢxᵢ.
    pub usage: Vec<f64>,
    /// cᵢ·xᵢ, with the objective's constant.
    pub cost: f64,
    /// ρᵢ.
    pub violation: f64,
}

/// Takes an agent's entries, in the order of their rounds.
pub type Tracer = Arc<dyn Fn(Entry) + Send + Sync>;
