//! The cycles for networks in which every set has a diagram: price, round, and search.

use super::memory::Memory;
use super::pdhg::Pdhg;
use super::search::{Market, search};
use super::stall::Stall;
use super::tuning::{FEW_AGENTS, FIRST_ROUNDS, FIRST_TOLERANCE, PATIENCE, ROUNDS_PER_STAGE};
use crate::agent::Agent;
use crate::ending::Ending;
use crate::wire::Flow;

pub(super) async fn cycles(agent: &mut Agent, memory: &mut Memory, mut pdhg: Pdhg) -> Flow<Ending> {
    // Among few agents the gap is mostly one that no plan can close, and the first search gets what there is.
    let mut stall = if agent.count() > FEW_AGENTS { Stall::new() } else { Stall::early() };
    let mut number = 0;
    loop {
        cycle(agent, memory, &mut pdhg, number).await?;
        if let Some(ending) = stall.ending(agent) {
            return Ok(ending);
        }
        number += 1;
    }
}

pub(super) async fn cycle(agent: &mut Agent, memory: &mut Memory, pdhg: &mut Pdhg, number: u32) -> Flow {
    let tolerance = tolerance(agent, number, pdhg.is_warm);
    pdhg.converge(agent, tolerance, FIRST_ROUNDS << number.min(1)).await?;
    memory.keep(agent, &pdhg.dual.prices, Some(&pdhg.dual.steps), &pdhg.pool);
    if number > 0 {
        pdhg.try_proofs(agent).await?;
    }
    let are_many = agent.count() > FEW_AGENTS;
    let start = match agent.incumbent() {
        _ if number == 0 => pdhg.rounded(agent, tolerance).await?,
        // Among few agents a dive costs more sums than it saves the search.
        _ if agent.summary.plan.is_none() || (number % 2 == 1 && are_many) => {
            Box::pin(pdhg.clone().dive(agent, ROUNDS_PER_STAGE * number.min(4))).await?
        }
        incumbent => incumbent.unwrap_or_else(|| pdhg.pool.heaviest().0),
    };
    let market = Market::new(&agent.census(), &pdhg.dual.prices, &pdhg.reaches, 1e-3 * pdhg.dual.units.cost);
    search(agent, &market, start, PATIENCE << number.min(if are_many { 2 } else { 0 })).await?;
    Ok(())
}

/// It falls from cycle to cycle, but prices much finer than the gap that remains are of no use.
fn tolerance(agent: &Agent, cycle: u32, is_warm: bool) -> f64 {
    let gap = (agent.best_cost() - agent.best_bound()) / agent.best_cost().abs();
    let finest = FIRST_TOLERANCE * 0.25_f64.powi(cycle.min(6) as i32);
    match cycle {
        // The prices are nearly right, and the error is mostly an excess that the search mends.
        0 if is_warm => 2.0 * finest,
        1.. if gap.is_finite() => finest.max((0.1 * gap).min(10.0 * FIRST_TOLERANCE)),
        _ => finest,
    }
}
