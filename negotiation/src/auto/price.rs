//! Price: rounds until the prices are as exact as a cycle needs, then a bound or a proof from them.

use haggle_model::Resource;
use haggle_solver::{Effort, dot};

use super::makeup::Makeup;
use super::market::{Market, Position};
use crate::Stage;
use crate::agent::Agent;
use crate::certificate::{excess, worth};
use crate::survey::Survey;
use crate::wire::Flow;

/// The most rounds in the first cycle; each of the next three may take twice the last.
const FIRST_ROUNDS: u32 = 60;
/// The error that the first cycle accepts, relative to the cost.
const FIRST_ERROR: f64 = 1e-3;

pub(super) async fn price(
    agent: &mut Agent,
    survey: &Survey,
    market: &mut Market,
    cycle: u32,
    Makeup { is_slow, is_warm, .. }: Makeup,
) -> Flow {
    agent.enter(Stage::Price);
    agent.port.set_quick(agent.set.is_quick()).await?;
    let terms = agent.terms();
    let effort = Effort::nodes(200 << cycle.min(8));
    let mut relaxed_bound = f64::NEG_INFINITY;
    for round in 1..=FIRST_ROUNDS << cycle.min(3) {
        // A run can have its gap and still lack its prices.
        if !agent.has_rounds_left() || agent.stop.is_some() || (agent.count() > 1.0 && agent.check().is_err())
        {
            return Ok(());
        }
        let value = market.round(agent, survey).await?;
        // Pools grow, so an earlier value can be too high; a proved one cannot.
        relaxed_bound = value.max(if is_slow { agent.best_bound() } else { relaxed_bound });
        let position = &market.position;
        let error = position.error(&terms.resources, survey, relaxed_bound);
        // From a warm start the prices are nearly right, and the error is mostly an excess that the search mends.
        let allowance = if is_warm && cycle == 0 { 2.0 } else { 1.0 };
        if error <= allowance * tolerated_error(agent, survey, position.cost, cycle) {
            break;
        }
        let is_runaway = survey.typical_worth(&position.prices) > 10.0 * survey.cost_scale;
        if round % 20 == 0 && (is_runaway || cycle > 0) {
            try_proofs(agent, survey, position, effort).await?;
        }
    }
    if is_slow {
        certify(agent, survey, market, effort).await?;
    }
    if agent.count() == 1.0 {
        agent.summary.prices.clone_from(&market.position.prices);
    }
    if cycle > 0 {
        try_proofs(agent, survey, &market.position, effort).await?;
    }
    Ok(())
}

/// It falls from cycle to cycle, but prices much finer than the gap that remains are of no use.
fn tolerated_error(agent: &Agent, survey: &Survey, cost: f64, cycle: u32) -> f64 {
    let coarsest = FIRST_ERROR * cost.abs().max(1e-3 * survey.cost_scale);
    let finest = coarsest * 0.25_f64.powi(cycle.min(20) as i32);
    let gap = agent.best_cost() - agent.best_bound();
    if gap.is_finite() { finest.max(coarsest.min(0.2 * gap) / f64::from(cycle.max(1))) } else { finest }
}

/// The rounds cut slow solves short, so the bound gets thorough ones. Where an unbounded set gives
/// no bound at the last prices, prices a little nearer zero may.
async fn certify(agent: &mut Agent, survey: &Survey, market: &mut Market, effort: Effort) -> Flow {
    let shrinks: &[f64] = if survey.endless_agent.is_some() { &[0.0, 1e-6, 1e-3, 0.03] } else { &[0.0] };
    for shrink in shrinks {
        let prices: Vec<f64> = market.position.prices.iter().map(|price| price * (1.0 - shrink)).collect();
        let (bound, point) = agent.bound_at(&prices, effort).await?;
        if let Some(point) = point {
            market.hull.add(&agent.set, point);
        }
        if bound.is_finite() {
            break;
        }
    }
    Ok(())
}

/// Where there is no plan, prices grow along the excess that remains; either may be the proof.
async fn try_proofs(agent: &mut Agent, survey: &Survey, position: &Position, effort: Effort) -> Flow {
    let excesses = agent.resources().iter().zip(&position.usage).zip(&survey.usage_scales);
    let along: Vec<f64> = excesses.map(|((r, &total), scale)| excess(r, total) / scale.powi(2)).collect();
    agent.try_proof(&along, &survey.usage_scales, effort).await?;
    agent.try_proof(&position.prices, &survey.usage_scales, effort).await
}

impl Position {
    /// How far the rounds are from the relaxation's optimum, as a cost: what the agents would gain by
    /// responding to the prices, plus some of the worth of the excess and of what is priced but unused.
    fn error(&self, resources: &[Resource], survey: &Survey, bound: f64) -> f64 {
        let prices = &self.prices;
        let lagrangian = self.cost + dot(prices, &self.usage) - worth(resources, prices);
        let typical = survey.typical_worth(prices);
        let imbalance = resources.iter().enumerate().map(|(s, resource)| {
            let pressed = worth(&resources[s..=s], &prices[s..=s]) - prices[s] * self.usage[s];
            pressed.abs().max(excess(resource, self.usage[s]).abs() * typical / survey.usage_scales[s])
        });
        (lagrangian - bound).abs() + 0.3 * imbalance.sum::<f64>()
    }
}
