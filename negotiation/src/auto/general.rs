//! The cycles for any other network: solve the relaxation, then make plans from it with ever more care.

use haggle_solver::{Effort, Point};
use rand::Rng;
use rand::seq::SliceRandom;

use super::commit::{Pass, commit};
use super::finish::{Attempt, finish};
use super::memory::Memory;
use super::pool::Pool;
use super::relaxation::Relaxation;
use super::search::{Market, search};
use super::stall::{Stall, stalled};
use super::tuning::{BATCHES, COLUMN_ROUNDS, FEW_AGENTS, FINEST, MOST_NEIGHBOURS, PATIENCE, WEAK};
use crate::Reason;
use crate::agent::Agent;
use crate::ending::Ending;
use crate::wire::Flow;

/// Cycles before this one choose by dives, and later ones by MILP solves.
const FIRST_THOROUGH_CYCLE: u32 = 2;

pub(super) async fn cycles(agent: &mut Agent, memory: &mut Memory, mut root: Relaxation) -> Flow<Ending> {
    let census = agent.census();
    let accuracy = if census.has_integers { (0.1 * agent.settings().gap).clamp(1e-5, 1e-3) } else { FINEST };
    root.converge(agent, accuracy).await?;
    if !root.certify(agent).await? {
        // A variable without bounds gives a bound only at prices that are exact.
        root.converge(agent, 1e-3 * FINEST).await?;
        root.certify(agent).await?;
    }
    tracing::debug!(
        rounds = agent.summary.rounds,
        hops = agent.summary.hops,
        root.interior.master.cost,
        "root"
    );
    memory.keep(
        agent,
        &root.interior.master.prices,
        None,
        &Pool::new(vec![(agent.set.evaluate(root.values()), 1.0)]),
    );
    agent.check()?;
    if !census.has_integers && finish(agent, &root.scales, root.interior.clone()).await?.is_plan {
        root.certify(agent).await?;
        agent.check()?;
        return Ok(if agent.has_rounds_left() {
            stalled(agent)
        } else {
            Ending::because(Reason::RoundLimit)
        });
    }

    let is_weak = census.has_integers && root.integrality_gap(agent).await? > WEAK;
    let (mut stall, mut strictness, mut cycle) = (Stall::new(), 1.0, u32::from(is_weak));
    loop {
        if census.has_integers && (cycle % 3 == 0 && cycle > 0 || is_weak && cycle == 1) {
            let (tolerance, tries) = ((0.5 * agent.settings().gap).max(1e-6), 1 + cycle / 3);
            root.generate_columns(agent, COLUMN_ROUNDS * tries, tolerance, Effort::nodes(50 * tries)).await?;
        }
        let effort = if cycle < FIRST_THOROUGH_CYCLE {
            Effort::nodes(0)
        } else {
            Effort { nodes: 2 + 20 * (cycle / 4), gap: 1e-3 }
        };
        let pass = Pass {
            share: BATCHES[(cycle as usize).min(BATCHES.len() - 1)],
            effort,
            strictness,
            is_partial: false,
        };
        let mut attempt = commit(agent, &mut root, pass, None).await?;
        if cycle > 0 && census.has_continuous && !attempt.is_plan {
            attempt = repair(agent, &mut root, pass, attempt).await?;
            strictness *= if attempt.is_plan { 1.0 } else { 3.0 };
        }
        if census.has_integers && (!census.has_continuous || (cycle > 1 && agent.summary.plan.is_none())) {
            let prices = root.interior.master.tariff(&census.limits).prices;
            let market = Market::new(&census, &prices, &root.scales.per_agent, 0.3 * root.price_level(agent));
            let start = agent.incumbent().filter(|_| cycle % 3 == 2).unwrap_or(attempt.point);
            // Among many agents a pass costs as much as a long search, which forgets its moves when it ends.
            let doublings = if agent.count() > FEW_AGENTS { 3 } else { 1 + cycle.min(2) };
            search(agent, &market, start, PATIENCE << doublings).await?;
        }
        if cycle >= FIRST_THOROUGH_CYCLE && census.has_integers && census.has_continuous {
            improve(agent, &mut root, pass).await?;
        }
        // The first cycles are too rough to show a stall.
        if let Some(ending) =
            stall.ending(agent).filter(|ending| cycle >= 3 || ending.reason != Reason::Stalled)
        {
            return Ok(ending);
        }
        cycle += 1;
    }
}

/// Ever more of the agents that use an overrun resource choose again, under ever higher fines.
async fn repair(agent: &mut Agent, root: &mut Relaxation, pass: Pass, mut attempt: Attempt) -> Flow<Attempt> {
    let census = agent.census();
    for try_number in 1..=3 + (FEW_AGENTS / agent.count()) as i32 {
        let round = try_number.min(3);
        if attempt.is_plan || census.limits.all_fit(&attempt.usage) {
            break;
        }
        let is_overrun = |s: usize| census.limits.tolerated[s].excess(attempt.usage[s]) != 0.0;
        let is_involved = (0..attempt.usage.len()).any(|s| is_overrun(s) && agent.set.touches(s));
        // If all chose again, they would choose as before.
        let chance = (f64::from(4 << round) / agent.count()).clamp(0.1 * f64::from(round), 0.4);
        let is_free = agent.random.random::<f64>() < chance && is_involved;
        let pass =
            Pass { share: 0.4, strictness: pass.strictness * 4.0_f64.powi(round), is_partial: true, ..pass };
        let is_kicked = try_number > 3 && agent.random.random::<f64>() * agent.count() < 1.0;
        let kick = is_kicked.then(|| kicked(agent, &attempt.point, &root.interior.master.prices)).flatten();
        attempt = commit(agent, root, pass, kick.or((!is_free).then_some(attempt.point))).await?;
    }
    Ok(attempt)
}

/// Some agents, drawn by lot, choose again while the others keep to the plan; until that stops paying.
async fn improve(agent: &mut Agent, root: &mut Relaxation, pass: Pass) -> Flow {
    let (mut failures, mut tries) = (0, 0);
    // Among few agents each try is short, and one agent's integers matter more.
    let patience = 3 + (2.0 * FEW_AGENTS / agent.count()) as u32;
    while failures < patience && agent.summary.plan.is_some() && agent.has_rounds_left() {
        let before = agent.best_cost();
        // Once prices alone lead nowhere, about one agent is kicked, and among few agents most others answer.
        let is_kicking = failures >= 3;
        let free_agents = if is_kicking { [4.0, 12.0] } else { [2.0, 4.0] }[tries % 2];
        let chance = f64::max([0.1, 0.25][tries % 2], free_agents / agent.count());
        let mut kept = agent.incumbent().filter(|_| agent.random.random::<f64>() >= chance);
        if is_kicking && agent.random.random::<f64>() * agent.count() < 1.5 {
            kept = agent
                .incumbent()
                .and_then(|point| kicked(agent, &point, &root.interior.master.prices))
                .or(kept);
        }
        commit(agent, root, Pass { share: 0.4, is_partial: true, ..pass }, kept).await?;
        let gained = before - agent.best_cost();
        failures =
            if gained > 0.01 * (before - agent.best_bound()).min(before.abs()) { 0 } else { failures + 1 };
        tries += 1;
    }
    Ok(())
}

/// A point with integers next to those of `from`, drawn by lot. It leads where no price would.
fn kicked(agent: &mut Agent, from: &Point, prices: &[f64]) -> Option<Point> {
    let mut patterns = agent.set.nearby_patterns(&from.values, MOST_NEIGHBOURS);
    patterns.shuffle(&mut agent.random);
    patterns.iter().find_map(|pattern| agent.set.respond_within(pattern, prices).point)
}
