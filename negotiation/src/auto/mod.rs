//! The default method: price, choose and settle, in cycles that try ever harder.

mod beam;
mod choose;
mod dive;
mod hull;
mod memory;
mod merit;
mod moves;
mod pace;
mod price;
mod settle;

use haggle_solver::Effort;
pub(crate) use memory::Memory;
pub use memory::WarmStart;

use self::choose::{Budget, choose};
use self::price::Market;
use crate::agent::Agent;
use crate::certificate::excess;
use crate::ending::Ending;
use crate::survey::Survey;
use crate::wire::Flow;
use crate::{Reason, Stage};

pub(crate) fn knob(name: &'static str, default: f64) -> f64 {
    static KNOBS: std::sync::LazyLock<Vec<(String, f64)>> = std::sync::LazyLock::new(|| {
        std::env::vars()
            .filter_map(|(k, v)| Some((k.strip_prefix("K_")?.to_string(), v.parse().ok()?)))
            .collect()
    });
    KNOBS.iter().find(|k| k.0 == name).map_or(default, |k| k.1)
}

/// What kinds of agent there are, which decides the stages that can help.
#[derive(Clone, Copy)]
struct Makeup {
    /// Some agent has integer variables.
    has_choice: bool,
    /// Some agent can change its usage by continuous variables.
    is_flexible: bool,
    /// One can do so on an equality, which a choice among points would hardly ever meet.
    balances: bool,
    /// No agent needs a MILP solver to respond to prices.
    #[allow(dead_code)]
    is_quick: bool,
}

impl Makeup {
    /// Also brings all agents to the furthest cycle that any has reached.
    async fn ask(agent: &mut Agent, cycle: &mut u32) -> Flow<Self> {
        let (set, resources) = (&agent.set, agent.resources());
        let mut adjusted = (0..resources.len()).filter(|&s| set.adjusts(s)).peekable();
        let is_flexible = adjusted.peek().is_some();
        let balances = adjusted.any(|s| resources[s].lower == resources[s].upper);
        let mut mine = [set.has_choice(), is_flexible, balances, !set.is_quick()].map(f64::from).to_vec();
        mine.push(f64::from(*cycle));
        let totals = agent.sum_and_max(&[], mine).await?;
        let holds = |index: usize| totals.scores()[index] > 0.0;
        *cycle = totals.scores()[4] as u32;
        Ok(Self { has_choice: holds(0), is_flexible: holds(1), balances: holds(2), is_quick: !holds(3) })
    }
}

pub(crate) async fn negotiate(agent: &mut Agent, survey: &Survey, memory: &mut Memory) -> Flow<Ending> {
    if agent.resources().is_empty() {
        agent.offer(Some(&survey.cheapest)).await?;
        agent.check()?;
        return Ok(Ending::because(Reason::Stalled));
    }
    let makeup = Makeup::ask(agent, &mut memory.cycle).await?;
    if agent.count() == 1.0 {
        solve_alone(agent).await?;
    }
    let mut idle_cycles = 0;
    loop {
        let (cycle, before) = (memory.cycle, (agent.best_cost(), agent.best_bound()));
        let mut market = memory.reopen(agent, survey).await?;
        price(agent, survey, &mut market, cycle).await?;
        memory.keep(&market);
        agent.check()?;
        if knob("PO", 0.0) > 0.0 {
            return Ok(Ending::because(Reason::Stalled));
        }
        recover_plan(agent, survey, &mut market, makeup, cycle).await?;
        if agent.assignment.index == 0 && knob("LOG", 0.0) > 0.0 {
            eprintln!(
                "cycle {cycle} rounds {} hops {} cost {} bound {}",
                agent.summary.rounds,
                agent.summary.hops,
                agent.best_cost(),
                agent.best_bound()
            );
        }
        agent.check()?;
        if !agent.has_rounds_left() || f64::from(cycle) + 1.0 >= knob("CY", 99.0) {
            return Ok(Ending::because(Reason::RoundLimit));
        }
        let narrowed = (before.0 - agent.best_cost()).max(0.0) + (agent.best_bound() - before.1).max(0.0);
        let gap = agent.best_cost() - agent.best_bound();
        idle_cycles = if narrowed > 0.02 * gap || narrowed.is_infinite() { 0 } else { idle_cycles + 1 };
        memory.cycle += 1;
        if idle_cycles >= knob("IDLE", 4.0) as u32 && memory.cycle >= 6 {
            return Ok(Ending::because(Reason::Stalled));
        }
    }
}

/// An only agent has nobody to haggle with: the resource rows are simply its own.
async fn solve_alone(agent: &mut Agent) -> Flow {
    let terms = agent.terms();
    let limits: Vec<(f64, f64)> = terms.resources.iter().map(|r| (r.lower, r.upper)).collect();
    let effort = Effort { gap: terms.settings.gap, ..Effort::EXACT };
    let answer = agent.set.confined(&limits).respond(1.0, &vec![0.0; limits.len()], effort);
    if answer.is_empty() {
        return Err(Ending::limits_unmet(&terms.resources, |s| agent.set.touches(s)).into());
    }
    agent.offer(answer.point.as_ref()).await?;
    agent.raise_bound(answer.bound + agent.offset);
    Ok(())
}

/// Price rounds, until they are as exact as this cycle needs.
async fn price(agent: &mut Agent, survey: &Survey, market: &mut Market, cycle: u32) -> Flow {
    agent.enter(Stage::Price);
    let terms = agent.terms();
    let most_rounds = (knob("MC", 60.0) as u32) << cycle.min(3);
    for round in 1..=most_rounds {
        if !agent.has_rounds_left() || agent.check().is_err() {
            break;
        }
        let bound = market.round(agent, survey).await?;
        let position = &market.position;
        let error = position.error(&terms.resources, survey, agent.best_bound());
        if agent.assignment.index == 0 && knob("LOG", 0.0) > 1.0 {
            eprintln!(
                "  round {} w {:.3} n {:.1} cost {:.6} bound {:.6} error {:.5}%",
                agent.summary.rounds,
                market.pace.agility,
                market.pace.movers.iter().sum::<f64>() / position.prices.len() as f64,
                position.cost,
                bound,
                100.0 * error / position.cost.abs()
            );
        }
        let size = position.cost.abs().max(1e-3 * survey.cost_scale);
        let wanted = knob("TOL", 2e-3) * size * 0.25_f64.powi(cycle as i32);
        if error <= wanted {
            break;
        }
        if round % 20 == 0 && agent.summary.plan.is_none() {
            // Without a plan, prices grow along the excess that remains; either may be the proof.
            let excesses = terms.resources.iter().zip(&position.usage).zip(&survey.usage_scales);
            let along: Vec<f64> =
                excesses.map(|((r, &total), scale)| excess(r, total) / scale.powi(2)).collect();
            let is_runaway = survey.typical_worth(&position.prices) > 10.0 * survey.cost_scale;
            if is_runaway || cycle > 0 {
                let effort = Effort::nodes(50 << cycle.min(10));
                agent.try_proof(&along, &survey.usage_scales, effort).await?;
                agent.try_proof(&position.prices, &survey.usage_scales, effort).await?;
            }
        }
    }
    Ok(())
}

async fn recover_plan(
    agent: &mut Agent,
    survey: &Survey,
    market: &mut Market,
    makeup: Makeup,
    cycle: u32,
) -> Flow {
    if makeup.has_choice && !makeup.balances {
        let steps = (knob("ST", 60.0) as usize) << cycle.min(knob("STC", 6.0) as u32);
        let budget =
            Budget { steps, width: (knob("BW", 4.0) as usize) << cycle.min(knob("BWC", 2.0) as u32) };
        let point = choose(agent, survey, market, budget).await?;
        agent.check()?;
        if makeup.is_flexible {
            settle::absorb(agent, survey, &market.position.prices, point.clone(), &settle::FINES).await?;
            agent.check()?;
        } else if agent.summary.plan.is_none() {
            settle::repair(agent, survey, market, point, cycle).await?;
        }
    }
    if makeup.is_flexible {
        let point = dive::dive(agent, survey, market, cycle).await?;
        settle::repair(agent, survey, market, point, cycle).await?;
    }
    Ok(())
}
