//! The direction in which an allocation moves: equation (7), or its parallel form.

use haggle_model::Update;

use super::steps::Scales;
use crate::Topic;
use crate::agent::Agent;
use crate::wire::{Flow, summand};

summand! {
    struct Prices: Totals {
        /// wₛ·μₛ/M, which lies between −1 and 1 in any units, so that fixed-point sums keep its digits.
        shares: Vec<f64>,
    }
}

/// Over all agents the pulls add up to zero, so the allocations keep their sum.
pub(super) async fn pull(agent: &mut Agent, prices: &[f64], penalty: f64, scales: &Scales) -> Flow<Vec<f64>> {
    match agent.settings().paper.update {
        Update::Parallel => from_mean(agent, prices, penalty, scales).await,
        _ => from_neighbours(agent, prices).await,
    }
}

/// Σⱼ (μᵢ − μⱼ), over the neighbours j.
async fn from_neighbours(agent: &Agent, prices: &[f64]) -> Flow<Vec<f64>> {
    let mut pull = vec![0.0; prices.len()];
    let add = |_, theirs: &[f64]| (0..pull.len()).for_each(|s| pull[s] += prices[s] - theirs[s]);
    agent.port.exchange(Topic::Prices, prices, add).await?;
    Ok(pull)
}

/// μᵢ − μ̄: the master problem's negative subgradient, projected onto the allocations with the right sum.
async fn from_mean(agent: &mut Agent, prices: &[f64], penalty: f64, scales: &Scales) -> Flow<Vec<f64>> {
    let unit = |s: usize| penalty / scales.weights[s];
    let totals =
        agent.total(Prices { shares: (0..prices.len()).map(|s| prices[s] / unit(s)).collect() }).await?;
    let pull = |s: usize| prices[s] - unit(s) * totals.shares[s] / agent.count();
    Ok((0..prices.len()).map(|s| if totals.is_complete() { pull(s) } else { 0.0 }).collect())
}

/// How many differences of prices a pull adds up. A hub adds those of all its neighbours.
pub(super) fn degree(update: Update, mean_degree: f64, most_degree: f64) -> f64 {
    match update {
        Update::Parallel => 1.0,
        _ => (mean_degree * most_degree.max(1.0)).sqrt(),
    }
}
