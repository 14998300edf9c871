//! Column generation: where an agent's LP relaxation is weak, a pool of its points takes its place.

use haggle_solver::Effort;

use super::{Claim, Turn, Worker};
use crate::Stage;
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::own::Own;
use crate::auto::pool::Pool;
use crate::auto::relaxation::Relaxation;
use crate::auto::tuning::{ERROR_PER_GAP, POOL_BARRIER, RESPONSE_NODES, RESTART_GOALS};
use crate::limits::Tariff;
use crate::wire::{Flow, summand};

/// The rounds of a turn. The prices are mostly near enough for a dive by then.
const ROUNDS: u32 = 6;
/// What is under this share of the gap that is asked for does not matter.
const NEGLIGIBLE: f64 = 0.15;
/// The pools are exhausted if a round closes less than this share of what lies between them and the bound.
const SLIGHT_GAIN: f64 = 0.03;
/// The weight of the best prices so far. The box and the barrier already steady the pools' prices.
const SMOOTHING: f64 = 0.3;
/// How far prices may first go beyond the best so far, in price levels.
const FIRST_BOX: f64 = 2.0;
/// A box that has grown to this many price levels and still meets no limit suggests that nothing does.
const SUSPICIOUS_BOX: f64 = 10.0;
const LARGEST_BOX: f64 = 1e12;
/// The box grows while the pools overrun a limit, and faster if nothing more is to be gained within it.
const BOX_GROWTH: f64 = 2.0;
const FAST_BOX_GROWTH: f64 = 4.0;

/// The bound hardly rises until the pools are nearly complete. So turns go on while it may yet close this share of the gap.
const PROMISE: f64 = 0.5;

/// The nodes of HiGHS's first responses. They double each time that they gain nothing.
const FIRST_NODES: u32 = 50;

/// Without a bound no turn shows a gain, so turns are urgent while the pools' cost is this far from the guess, this often.
const FAR_FROM_GUESS: f64 = 0.01;
const MOST_BLIND_TURNS: u32 = 5;

/// Under this share of the gap that is asked for, neither what is open nor a round's gain is worth another round.
const WORTH_A_ROUND: f64 = 0.5;
/// That gap counts as at least this share of the relaxation's error, since the pools cannot be solved much more finely.
const LEAST_ALLOWED: f64 = 0.2;
/// Without a bound or a plan, the open gap is taken to be this share of the cost.
const ASSUMED_GAP: f64 = 0.1;

summand! {
    struct Found: Totals {
        priced: f64,
    }
}

pub(super) struct Columns {
    /// Where there is no bound, the highest that there would be if the responses were the best. It only steers.
    guess: f64,
    /// The cost of the pools' last optimum, which the bound over the hulls cannot pass.
    pools_cost: f64,
    turns: u32,
    box_size: f64,
    /// For HiGHS's responses.
    nodes: u32,
    /// The pools' optimum has met the bound.
    is_done: bool,
}

impl Default for Columns {
    fn default() -> Self {
        Self {
            guess: f64::NEG_INFINITY,
            pools_cost: f64::NEG_INFINITY,
            turns: 0,
            box_size: FIRST_BOX,
            nodes: FIRST_NODES,
            is_done: false,
        }
    }
}

impl Worker for Columns {
    fn claim(&self, agent: &Agent, board: &Board) -> Claim {
        let applies = board.has_relaxation && agent.census().has_integers && !self.is_done;
        let may_gain = self.pools_cost.min(agent.best_cost()) - agent.best_bound();
        match Claim::when(applies && agent.has_rounds_left() && !agent.must_hurry(), board.is_relaxation_weak)
        {
            Claim::Share if may_gain > PROMISE * agent.open_gap() => Claim::Promising,
            claim => claim,
        }
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, own: &'a mut Own) -> Turn<'a> {
        Box::pin(async move {
            let Own { relaxation: Some(root), pool, .. } = own else { return Ok(()) };
            agent.incumbent().into_iter().for_each(|point| pool.add(point));
            self.generate(agent, root, pool).await?;
            board.post(root.market(agent));
            let master = &root.interior.master;
            let is_far = master.cost - self.guess > FAR_FROM_GUESS * master.cost_scale(&root.scales);
            (self.turns, self.pools_cost) = (self.turns + 1, master.cost);
            let goes_on = agent.summary.bound.is_none() && is_far && self.turns < MOST_BLIND_TURNS;
            (board.is_relaxation_new, board.is_relaxation_weak) = (true, goes_on);
            Ok(())
        })
    }
}

impl Columns {
    /// A party's own solver may give no bound. The prices of the highest guess then stand in for the bound's.
    async fn guess_at(&mut self, agent: &mut Agent, pool: &Pool, tariff: &Tariff) -> Flow {
        if agent.summary.bound.is_none() {
            let found =
                agent.total(Found { priced: pool.least_priced(&tariff.prices) + agent.offset }).await?;
            if found.is_complete() && tariff.bound(found.priced) > self.guess {
                self.guess = tariff.bound(found.priced);
                agent.set_best_prices(&tariff.prices);
            }
        }
        Ok(())
    }

    fn floor(&self, agent: &Agent) -> f64 {
        if agent.summary.bound.is_some() { agent.best_bound() } else { self.guess }
    }

    async fn generate(&mut self, agent: &mut Agent, root: &mut Relaxation, pool: &mut Pool) -> Flow {
        let limits = &agent.census().limits;
        let mut is_exhausted = false;
        for round in 0..=ROUNDS {
            agent.enter(Stage::Price);
            let last = root.interior.master.clone();
            let scale = last.cost_scale(&root.scales);
            let allowed = agent.allowed_gap(scale).max(LEAST_ALLOWED * root.accuracy(agent) * scale);
            let mut tariff = last.tariff(limits);
            if root.has_pools && !is_exhausted {
                tariff = smoothed(agent, tariff);
            }
            // HiGHS is asked only once our own searches have found all that they can.
            let effort = if is_exhausted { Effort::nodes(self.nodes) } else { agent.set.short_effort() };
            respond(agent, root, pool, &tariff, effort, NEGLIGIBLE * allowed / agent.census().movers).await?;
            self.guess_at(agent, pool, &tariff).await?;
            let open = if root.has_pools { last.cost - self.floor(agent) } else { f64::INFINITY };
            let is_overrun = last.is_overrun(limits);
            self.is_done = open <= NEGLIGIBLE * allowed && !is_overrun;
            if (open <= WORTH_A_ROUND * allowed && round > 0)
                || self.is_done
                || round == ROUNDS
                || !agent.has_rounds_left()
            {
                break;
            }
            if is_overrun && root.has_pools {
                self.box_size = (self.box_size * if open <= allowed { FAST_BOX_GROWTH } else { BOX_GROWTH })
                    .min(LARGEST_BOX);
                if self.box_size > SUSPICIOUS_BOX {
                    root.try_proofs(agent, effort).await?;
                }
            }
            if root.is_pooled {
                pool.explore(agent, &tariff.prices, &root.price_steps(agent));
            }
            let had_pools = root.has_pools;
            self.solve_pools(agent, root, pool, allowed).await?;

            let gained = last.cost - root.interior.master.cost;
            let has_gained =
                !had_pools || is_overrun || gained >= (WORTH_A_ROUND * allowed).max(SLIGHT_GAIN * open);
            tracing::trace!(root.interior.master.cost, self.box_size, bound = agent.best_bound());
            if is_exhausted && !has_gained {
                self.nodes = self.nodes.saturating_mul(2);
                break;
            }
            // HiGHS can take longer than all that went before, so a dive gets its chance first.
            let is_plan_due = !has_gained && self.turns == 0 && agent.summary.plan.is_none();
            if is_plan_due || agent.must_hurry() || agent.is_turn_over() {
                break;
            }
            is_exhausted = !has_gained;
        }
        Ok(())
    }

    /// The restricted master problem, to a share of the gap that is open.
    async fn solve_pools(
        &self,
        agent: &mut Agent,
        root: &mut Relaxation,
        pool: &mut Pool,
        allowed: f64,
    ) -> Flow {
        let (last, level) = (root.interior.master.clone(), root.price_level(agent));
        let scale = last.cost_scale(&root.scales);
        let open =
            agent.best_cost().min(if root.has_pools { last.cost } else { f64::INFINITY }) - self.floor(agent);
        let error = (ERROR_PER_GAP * if open.is_finite() { open.min(scale) } else { ASSUMED_GAP * scale })
            .max(NEGLIGIBLE * allowed);
        let barrier = POOL_BARRIER * level;
        // Prices may leave the best so far only by a box, which grows while the pools cannot meet the limits.
        let centre = if agent.best_prices().is_empty() { &last.prices[..] } else { agent.best_prices() };
        let cap = |(price, unit): (&f64, &f64)| price.abs() + self.box_size * level / unit;
        let penalties: Vec<f64> = centre.iter().zip(&root.scales.sizes.reaches).map(cap).collect();
        root.allow_pools();
        root.restart(agent, pool, (RESTART_GOALS * error).max(barrier * last.pairs), &penalties);
        root.converge(agent, pool, error / scale).await
    }
}

/// Takes the bound at the tariff, and the agent's best response into its pool. The pool becomes its block if its LP
/// relaxation undercuts that response by more than `negligible`.
async fn respond(
    agent: &mut Agent,
    root: &mut Relaxation,
    pool: &mut Pool,
    tariff: &Tariff,
    effort: Effort,
    negligible: f64,
) -> Flow {
    let (prices, answer) = (&tariff.prices, agent.set.respond(1.0, &tariff.prices, effort));
    answer.point.into_iter().for_each(|point| pool.add(point));
    if !root.is_pooled && answer.bound.is_finite() && agent.set.has_choice() {
        let enough = agent.set.relaxed_bound(1.0, prices) + negligible;
        root.is_pooled = agent.set.is_quick()
            || (pool.least_priced(prices) > enough
                && pool.add_response(agent, prices, RESPONSE_NODES) > enough);
    }
    agent.bound_from(tariff, answer.bound).await?;
    agent.check()
}

/// Small pools' prices swing widely, so they are drawn towards the best so far (Wentges 1997).
fn smoothed(agent: &Agent, tariff: Tariff) -> Tariff {
    let limits = &agent.census().limits;
    if agent.best_prices().is_empty() || !limits.costs.is_empty() {
        return tariff;
    }
    let between =
        tariff.prices.iter().zip(agent.best_prices()).map(|(new, best)| new + SMOOTHING * (best - new));
    limits.tariff(&between.collect::<Vec<f64>>(), &[])
}
