//! The default method: price, choose and settle, in cycles that try ever harder.

mod absorb;
mod beam;
mod choose;
mod coupling;
mod dive;
mod fines;
mod hull;
mod makeup;
mod market;
mod memory;
mod merit;
mod moves;
mod pace;
mod price;
mod price_range;
mod repair;
mod rounding;
mod settle;

use haggle_solver::Effort;
pub(crate) use memory::{Memory, WarmStart};

use self::makeup::Makeup;
use self::market::Market;
use self::settle::settle;
use crate::Reason;
use crate::agent::Agent;
use crate::ending::Ending;
use crate::survey::Survey;
use crate::wire::Flow;

/// A cycle is idle if it narrows the gap by less than this share.
const PROGRESS: f64 = 0.02;
/// A run has stalled after this many idle cycles in a row: with a plan, and without one.
const PATIENCE: (u32, u32) = (3, 6);

pub(crate) async fn negotiate(agent: &mut Agent, survey: &Survey, memory: &mut Memory) -> Flow<Ending> {
    // Where no resource is scarce, this is the optimum.
    agent.offer(Some(&survey.cheapest)).await?;
    agent.check()?;

    let makeup = Makeup::ask(agent, memory).await?;
    if agent.count() == 1.0 {
        solve_alone(agent).await?;
    }
    loop {
        let (cycle, cost, bound) = (memory.cycle, agent.best_cost(), agent.best_bound());
        let mut market = memory.reopen(agent, survey).await?;
        if makeup.couples(agent, cycle) {
            market.couple();
        }
        price::price(agent, survey, &mut market, cycle, makeup).await?;
        memory.keep(&market);
        agent.check()?;
        find_plans(agent, survey, &market, makeup, cycle).await?;
        agent.check()?;
        if !agent.has_rounds_left() {
            return Ok(Ending::because(Reason::RoundLimit));
        }
        let narrowed = (cost - agent.best_cost()).max(0.0) + (agent.best_bound() - bound).max(0.0);
        let gap = agent.best_cost() - if agent.summary.bound.is_some() { agent.best_bound() } else { 0.0 };
        let is_idle = narrowed.is_finite() && narrowed <= PROGRESS * gap.abs();
        memory.idle_cycles = if is_idle { memory.idle_cycles.saturating_add(1) } else { 0 };
        memory.cycle = cycle.saturating_add(1);
        if memory.idle_cycles >= if agent.summary.plan.is_some() { PATIENCE.0 } else { PATIENCE.1 } {
            return Ok(stalled(agent, survey));
        }
    }
}

fn stalled(agent: &Agent, survey: &Survey) -> Ending {
    match survey.endless_agent.filter(|_| agent.summary.bound.is_none()) {
        Some(index) => {
            let name = agent.name(index);
            let detail =
                format!("the problem may be unbounded: the set of agent {name} is, so bound its variables");
            Ending::explained(Reason::Stalled, detail)
        }
        None => Ending::because(Reason::Stalled),
    }
}

/// An only agent has nobody to haggle with: the resource rows are simply its own.
async fn solve_alone(agent: &mut Agent) -> Flow {
    agent.port.set_quick(false).await?;
    let terms = agent.terms();
    let limits: Vec<(f64, f64)> = terms.resources.iter().map(|r| (r.lower, r.upper)).collect();
    let effort = Effort { gap: terms.settings.gap, ..Effort::EXACT };
    let answer = agent.set.confined(&limits).respond(1.0, &vec![0.0; limits.len()], effort);
    if answer.is_empty() {
        return Err(Ending::limits_unmet(&terms.resources, |s| agent.set.touches(s)).into());
    }
    agent.offer(answer.point.as_ref()).await?;
    agent.raise_bound(answer.bound + agent.offset);
    // The prices are those of the relaxation, which the price rounds are still to find.
    agent.summary.prices.clear();
    Ok(())
}

async fn find_plans(agent: &mut Agent, survey: &Survey, market: &Market, makeup: Makeup, cycle: u32) -> Flow {
    let is_last_resort = agent.summary.plan.is_none() && cycle > 0;
    let dives = makeup.dives(agent, cycle);
    // With prices that step together, dives are the likelier to close the gap.
    let early_dives = if makeup.couples(agent, cycle) { dives } else { 0 };
    for _ in 0..early_dives {
        settle(agent, survey, market.clone(), makeup, cycle).await?;
    }
    if makeup.has_choice && (!makeup.balances || is_last_resort) {
        let point = choose::choose(agent, survey, market, cycle).await?;
        agent.check()?;
        if agent.summary.plan.is_none() && (!makeup.is_flexible || is_last_resort) {
            repair::repair(agent, survey, &market.position.prices, point, makeup, cycle).await?;
        }
    }
    for _ in early_dives..dives {
        settle(agent, survey, market.clone(), makeup, cycle).await?;
    }
    Ok(())
}
