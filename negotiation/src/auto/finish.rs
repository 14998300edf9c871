//! The exact finish: with all integers fixed, what is left is an LP.

use haggle_solver::Point;

use super::interior::{Interior, Master, Start};
use super::market::Market;
use super::scales::{Measures, Scales};
use super::tuning::{ERROR_PER_GAP, FINEST, MOST_ITERATIONS, MOST_SHORT_STEPS, RESTART_GOALS, UTMOST};
use crate::Stage;
use crate::agent::Agent;
use crate::wire::{Common, Flow};

/// The LP's error may be this share of the gap that the plan leaves, and of the cost at most this.
const SHARE_OF_GAP: f64 = 0.03;
const COARSEST: f64 = 3e-4;
/// Or this share of the gap that is asked for, where the plan would close that: the bound needs the rest.
const SHARE_OF_ALLOWED: f64 = 0.3;
/// Points within their goal may still miss the limits, so the next step aims at this share of their duality gap.
const TIGHTENING: f64 = 0.3;
/// The LP is nearly solved at this error, relative to the cost and in typical agents. Only then is it given up.
const NEARLY_SOLVED: f64 = 1e-3;
/// Points that should make a plan and do not, for rounding errors, get this many more iterations.
const MOST_MISSES: u32 = 4;

/// A stage's error, relative to the cost.
const STAGE_ACCURACY: f64 = 3e-3;
/// It is at most this many open gaps, or it could not tell a better plan from a worse.
const STAGE_GAPS: f64 = 3.0;
/// μ at the start of a stage, in price levels. Less blocks the steps, and more takes longer to come down.
const STAGE_BARRIER: f64 = 3e-3;
/// The price of an overrun in a stage, in price levels. It keeps prices finite after a bad batch.
const STAGE_PENALTY: f64 = 30.0;

/// Near the optimum each iteration gains about two digits.
const POLISHING_ITERATIONS: u32 = 6;
/// They aim beyond what is reliable, since a miss loses nothing: the plan has been offered.
const POLISHED: f64 = 0.1 * FINEST;
/// A value this near to a bound, relative to its size, is taken to be on it at the optimum.
const ON_BOUND: f64 = 1e-7;
/// A user who asks for a wider gap than this wants an early end more than tidy values.
pub(super) const ROUGH_GAP: f64 = 2e-3;

/// Where a pass ended, whether with a plan or not.
pub(super) struct Attempt {
    pub point: Point,
    pub is_plan: bool,
    /// It is no plan, and was not given up for its cost alone.
    pub is_overrun: bool,
    pub master: Common<Master>,
}

/// The error at which a stage is good enough to guide the next, among costs of this size.
pub(super) fn stage_goal(agent: &Agent, cost: f64) -> f64 {
    (STAGE_ACCURACY * agent.relevant_size(cost)).min(STAGE_GAPS * agent.open_gap())
}

/// A fresh start for the blocks of a stage, from these prices and totals, towards so much error for each product.
pub(super) fn stage_master(
    agent: &Agent,
    scales: &Scales,
    (prices, usage): (&[f64], &[f64]),
    level: f64,
    goal_per_pair: f64,
) -> Common<Master> {
    agent.common(|| {
        let penalties: Vec<f64> =
            scales.sizes.reaches.iter().map(|unit| STAGE_PENALTY * level / unit).collect();
        let barrier = (RESTART_GOALS * goal_per_pair).max(STAGE_BARRIER * level);
        Master::new(
            &agent.census().limits,
            scales,
            Start { prices, barrier, penalties: &penalties, usage, emphases: &[] },
        )
    })
}

/// The finish for the integers of the agents' points, whose totals and cost are about `usage` and `cost`.
pub(super) async fn settle(
    agent: &mut Agent,
    Measures { scales, variable_sizes }: &Measures,
    market: &Market,
    point: &Point,
    usage: &[f64],
    cost: f64,
) -> Flow<Attempt> {
    let goal_per_pair = stage_goal(agent, cost.abs()) / scales.variables;
    let master = stage_master(agent, scales, (&market.prices, usage), market.level, goal_per_pair);
    let program = agent.set.relaxation(Some(&point.values), &point.values, variable_sizes);
    finish(agent, scales, Interior::new(agent, master, program)).await
}

/// Iterates until the blocks' points make a plan that further steps would hardly improve, or until they
/// cannot make a better one.
pub(super) async fn finish(agent: &mut Agent, scales: &Scales, mut now: Interior) -> Flow<Attempt> {
    agent.enter(Stage::Settle);
    let census = agent.census();
    let (mut misses, mut goal) = (0, 0.0);
    for _ in 0..if census.has_continuous { MOST_ITERATIONS } else { 0 } {
        now.iterate(agent, scales, goal).await?;
        let master = &now.master;
        if is_hopeless(agent, master, scales)
            || master.short_steps >= MOST_SHORT_STEPS
            || agent.stop.is_some()
        {
            break;
        }
        goal = wanted_error(agent, master, scales);
        if !master.is_within(goal) {
            continue;
        }
        goal = TIGHTENING * master.gap;
        if census.limits.all_fit(&master.usage) {
            let best_cost = agent.best_cost();
            let attempt = offer(agent, &now).await?;
            if agent.best_cost() < best_cost && agent.settings().gap <= ROUGH_GAP && !agent.must_hurry() {
                polish(agent, scales, now.clone()).await?;
            }
            misses += 1;
            if attempt.is_plan || misses > MOST_MISSES {
                return Ok(attempt);
            }
        }
    }
    offer(agent, &now).await
}

/// A plan's values are still slightly inside their bounds, and a few more iterations put them on them.
async fn polish(agent: &mut Agent, scales: &Scales, mut now: Interior) -> Flow {
    let goal = POLISHED * now.master.cost_scale(scales);
    for _ in 0..POLISHING_ITERATIONS {
        if now.master.is_within(goal) || agent.stop.is_some() {
            break;
        }
        now.iterate(agent, scales, goal).await?;
    }
    offer(agent, &now).await.map(drop)
}

fn wanted_error(agent: &Agent, master: &Master, scales: &Scales) -> f64 {
    let scale = master.cost_scale(scales);
    let wanted = match agent.census().has_integers {
        false if agent.settings().gap <= ROUGH_GAP => 0.0,
        _ if agent.closes_gap(master.cost + master.gap) => SHARE_OF_ALLOWED * agent.allowed_gap(scale),
        _ => (SHARE_OF_GAP * (master.cost - agent.best_bound())).min(COARSEST * scale),
    };
    wanted.max((FINEST * scale).min(ERROR_PER_GAP * agent.allowed_gap(scale)).max(UTMOST * scale))
}

fn is_hopeless(agent: &Agent, master: &Master, scales: &Scales) -> bool {
    let scale = master.cost_scale(scales);
    let is_infeasible = master.is_within(NEARLY_SOLVED * scale) && master.is_overrun(&agent.census().limits);
    master.imbalance < NEARLY_SOLVED
        && (is_infeasible || (master.is_within(scale) && master.floor >= agent.best_cost()))
}

/// An optimum's values lie on bounds, which an interior point only nears. So they are offered both ways.
pub(super) async fn offer(agent: &mut Agent, now: &Interior) -> Flow<Attempt> {
    let point = agent.set.evaluate(now.block.values());
    let on_bounds = agent.set.member(now.block.values_on_bounds(ON_BOUND));
    let [tidy, plain] = agent.offer_each([on_bounds.as_ref().or(Some(&point)), Some(&point)]).await?;
    let cost = tidy.cost.min(plain.cost);
    let (is_plan, master) = (cost.is_finite(), now.master.clone());
    let penalties = master.cost_of_overruns(&agent.census().limits);
    let is_overrun = !is_plan && master.floor - penalties < agent.best_cost();
    Ok(Attempt { point, is_plan, is_overrun, master })
}
