//! The default method: price, choose and settle, in cycles that try ever harder.

mod absorb;
mod beam;
mod choose;
mod coupling;
mod dive;
mod fines;
mod hull;
mod market;
mod memory;
mod merit;
mod moves;
mod pace;
mod price;
mod price_range;
mod repair;
mod rounding;

use haggle_solver::Effort;
pub(crate) use memory::{Memory, WarmStart};

use self::dive::Dive;
use self::market::Market;
use crate::Reason;
use crate::agent::Agent;
use crate::ending::Ending;
use crate::survey::Survey;
use crate::wire::Flow;

/// A cycle is idle if it narrows the gap by less than this share.
const PROGRESS: f64 = 0.02;
/// A run has stalled after this many idle cycles in a row: with a plan, and without one.
const PATIENCE: (u32, u32) = (3, 6);

/// What kinds of agent there are, which decides the stages that can help.
#[derive(Clone, Copy)]
struct Makeup {
    /// Some agent has integer variables.
    has_choice: bool,
    /// Some agent can change its usage by continuous variables.
    is_flexible: bool,
    /// One can do so on an equality, which a choice among points would hardly ever meet.
    balances: bool,
    /// Some agent needs HiGHS to respond to prices.
    is_slow: bool,
    /// Some agent remembers the last run.
    is_warm: bool,
}

impl Makeup {
    /// Also brings all agents to the furthest cycle that any has reached.
    async fn ask(agent: &mut Agent, memory: &mut Memory) -> Flow<Self> {
        let (set, resources) = (&agent.set, agent.resources());
        let is_flexible = (0..resources.len()).any(|s| set.adjusts(s));
        let balances =
            (0..resources.len()).any(|s| resources[s].lower == resources[s].upper && set.adjusts(s));
        let kinds = [set.has_choice(), is_flexible, balances, !set.is_quick(), memory.is_warm];
        let mut mine = [memory.cycle, memory.idle_cycles].map(f64::from).to_vec();
        mine.extend(kinds.map(f64::from));
        let [cycle, idle_cycles, kinds @ ..] = agent.sum_and_max(&[], mine).await?.each_score::<7>();
        (memory.cycle, memory.idle_cycles) = (cycle as u32, idle_cycles as u32);
        let [has_choice, is_flexible, balances, is_slow, is_warm] = kinds.map(|score| score > 0.0);
        Ok(Self { has_choice, is_flexible, balances, is_slow, is_warm })
    }

    /// Whether prices step together. Dives need prices that exact; the first cycle is after an early plan,
    /// and slow sets do not respond in every round.
    fn couples(self, agent: &Agent, cycle: u32) -> bool {
        cycle > 0 && self.is_flexible && !self.is_slow && agent.resources().len() <= coupling::MOST_RESOURCES
    }

    fn dives(self, agent: &Agent, cycle: u32) -> usize {
        // With few agents a dive is cheap, and each rounding matters more.
        let for_up_to = |agents: f64| (agents / agent.count()).clamp(1.0, 4.0) as usize;
        match cycle {
            _ if !self.is_flexible => 0,
            1.. if self.has_choice && self.couples(agent, cycle) => for_up_to(400.0) << (cycle - 1).min(2),
            1.. if self.has_choice => for_up_to(48.0),
            _ => 1,
        }
    }
}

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
    // With prices that step together, dives are the likelier to close the gap.
    let dives = makeup.dives(agent, cycle);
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

async fn settle(agent: &mut Agent, survey: &Survey, market: Market, makeup: Makeup, cycle: u32) -> Flow {
    agent.check()?;
    let mut dive = Dive::new(market, makeup, cycle);
    let prices = dive.fix(agent, survey).await?;
    let point = dive.level(agent, survey).await?;
    if dive.is_hopeless(agent) {
        return Ok(());
    }
    let passes = if dive.is_level(agent) { absorb::FIRM_PASSES } else { absorb::ALL_PASSES };
    let (point, totals) = absorb::absorb(agent, survey, &prices, point, passes).await?;
    if makeup.has_choice
        && !agent.all_fit(&totals)
        && let Some(point) = repair::repair(agent, survey, &prices, point, makeup, cycle).await?
    {
        // The repair paid any price, so the continuous parts are worth levelling again.
        dive.move_to(agent, point, &prices);
        let point = dive.level(agent, survey).await?;
        absorb::absorb(agent, survey, &dive.market.position.prices, point, absorb::ALL_PASSES).await?;
    }
    Ok(())
}
