//! The relaxation that the interior-point method solves: its prices, its bound, and its proofs.
//!
//! An agent's block is at first its LP relaxation. Where that is much weaker than its convex hull, the
//! block becomes a pool of its points, which column generation fills.

use haggle_solver::Effort;
use haggle_solver::interior::Program;

use super::interior::{Interior, Master, Start};
use super::market::Market;
use super::pool::Pool;
use super::scales::{Measures, Scales};
use super::tuning::{ERROR_PER_GAP, MOST_ITERATIONS, MOST_SHORT_STEPS, UTMOST};
use crate::Stage;
use crate::agent::Agent;
use crate::extent::confine;
use crate::wire::{Common, Flow};

/// Overrunning a row by its size first costs this many times the whole range of the cost.
const FIRST_PENALTY: f64 = 1e3;
/// The first μ, as a share of what a mean variable can cost. Much less would block the first steps.
const COLD_BARRIER: f64 = 0.5;
/// The least of the same at earlier prices, which have little way to go.
const WARM_BARRIER: f64 = 1e-3;
/// And the most, as a share of the cold one. More would forget those prices.
const WARM_SHARE: f64 = 0.1;

/// Rounding loses more than the first relative error, so finer prices are seldom of use. Coarser than the second, they
/// would mislead a dive.
const FINE_ENOUGH: f64 = 1e-5;
const COARSEST: f64 = 1e-3;
/// The totals may miss by this many typical agents for each unit of relative error, up to the most. A row without a
/// price hardly shows in the error.
const IMBALANCE_PER_ERROR: f64 = 100.0;
const MOST_IMBALANCE: f64 = 0.1;
/// An attempt that is stuck or overruns a limit is followed by another, up to this many. Overruns raise the penalty.
const MOST_ATTEMPTS: u32 = 3;
/// The next begins well inside the bounds: at this many times the last duality gap, or this share of the cost if more.
const RETREAT: f64 = 100.0;
const LEAST_RETREAT: f64 = 0.1;

/// Prices for a proof are rounded to this many parts of the largest. Every number up to 8 divides it.
const PRICE_PARTS: f64 = 840.0;
/// A bound within this many errors of the relaxation's floor is as good as other prices would give.
const BOUND_ERRORS: f64 = 10.0;

/// Where the method begins. Known to all.
pub(super) struct Outset<'a> {
    pub prices: Option<&'a [f64]>,
    /// About where the totals lie, or empty.
    pub usage: &'a [f64],
}

/// The ways to a bound without a search, from the cheapest.
#[derive(Clone, Copy, PartialEq)]
enum Bounding {
    /// With no price on a resource that has slack.
    Sparse,
    Whole,
    /// By the sets' own LPs, within the limits that the resources imply.
    Confined,
}

pub(super) struct Relaxation {
    pub scales: Common<Scales>,
    pub variable_sizes: Vec<f64>,
    pub is_pooled: bool,
    pub interior: Interior,
    /// These three are known to all. The factor on the penalties; whether sets have their implied
    /// limits; and whether any block may be a pool.
    penalty: f64,
    is_confined: bool,
    pub has_pools: bool,
    /// The iterate of the LP relaxations, from before that.
    before_pools: Option<Common<Master>>,
    /// A weak relaxation hides what it costs to change an integer, and so its prices are too low.
    pub least_level: f64,
}

impl Relaxation {
    pub fn open(agent: &Agent, measures: Measures, pool: &Pool, outset: Outset) -> Self {
        let (Measures { scales, variable_sizes }, Outset { prices: warm_prices, usage }) = (measures, outset);
        let free = vec![0.0; scales.sizes.rows.len()];
        let usage = if usage.is_empty() { &free } else { usage };
        let cold = COLD_BARRIER * scales.cost;
        // The gap that the warm prices leave says how far they may have to go.
        let gap = if warm_prices.is_some() {
            agent.open_gap().clamp(WARM_BARRIER * scales.cost, WARM_SHARE * cold)
        } else {
            cold
        };
        let barrier = gap / scales.variables;
        let master = agent.common(|| {
            let (penalties, prices) = (penalties(&scales, FIRST_PENALTY), warm_prices.unwrap_or(&free));
            Master::new(
                &agent.census().limits,
                &scales,
                Start { prices, barrier, penalties: &penalties, usage, emphases: &scales.emphases },
            )
        });
        let start = if warm_prices.is_some() { pool.blend() } else { Vec::new() };
        let program = agent.set.relaxation(None, &start, &variable_sizes);
        let interior = Interior::new(agent, master, program);
        Self {
            scales,
            variable_sizes,
            is_pooled: false,
            interior,
            penalty: FIRST_PENALTY,
            is_confined: false,
            has_pools: false,
            before_pools: None,
            least_level: 0.0,
        }
    }

    /// This agent's block, starting where it stands.
    fn program(&self, agent: &Agent, pool: &Pool) -> Program {
        match self.is_pooled {
            true => pool.program(),
            false => agent.set.relaxation(None, &self.values(pool), &self.variable_sizes),
        }
    }

    /// This agent's point of the relaxation.
    fn values(&self, pool: &Pool) -> Vec<f64> {
        if self.is_pooled { pool.blend() } else { self.interior.block.values() }
    }

    /// The last iterate in which no block was a pool.
    pub fn of_lp(&self) -> &Master {
        self.before_pools.as_ref().unwrap_or(&self.interior.master)
    }

    pub fn allow_pools(&mut self) {
        self.before_pools.get_or_insert_with(|| self.interior.master.clone());
        self.has_pools = true;
    }

    /// What a typical agent's reach in the dearest resource is worth. Pools that cannot meet the limits have prices
    /// at their penalties, which are set in price levels. So the best bound's prices count then, or both would run away.
    pub fn price_level(&self, agent: &Agent) -> f64 {
        let least = self.of_lp().price_level(&self.scales, agent).max(self.least_level);
        if self.has_pools { self.scales.sizes.price_level(agent.best_prices(), least) } else { least }
    }

    /// The relative error at which the prices are as good as the gap that is asked for needs. Only an absolute gap
    /// asks for less than [`FINE_ENOUGH`].
    pub fn accuracy(&self, agent: &Agent) -> f64 {
        let scale = self.interior.master.cost_scale(&self.scales);
        let by_absolute_gap =
            agent.settings().absolute_gap.map_or(f64::INFINITY, |gap| ERROR_PER_GAP * gap / scale);
        (ERROR_PER_GAP * agent.settings().gap).clamp(FINE_ENOUGH, COARSEST).min(by_absolute_gap).max(UTMOST)
    }

    /// The price level as a price of each resource.
    pub fn price_steps(&self, agent: &Agent) -> Vec<f64> {
        let level = self.price_level(agent);
        self.scales.sizes.reaches.iter().map(|unit| level / unit).collect()
    }

    pub fn market(&self, agent: &Agent) -> Common<Market> {
        let master = &self.interior.master;
        agent.common(|| Market {
            prices: match self.has_pools
                && !agent.best_prices().is_empty()
                && master.is_overrun(&agent.census().limits)
            {
                true => agent.best_prices().to_vec(),
                false => master.tariff(&agent.census().limits).prices,
            },
            usage: master.usage.clone(),
            sizes: self.scales.sizes.clone(),
            level: self.price_level(agent),
        })
    }

    /// Centres all blocks afresh, at the present prices and where the duality gap is `gap`.
    pub fn restart(&mut self, agent: &Agent, pool: &Pool, gap: f64, penalties: &[f64]) {
        let last = &self.interior.master;
        let start = Start {
            prices: &last.prices,
            barrier: gap / last.pairs,
            penalties,
            usage: &last.usage,
            emphases: &[],
        };
        let master = agent.common(|| Master::new(&agent.census().limits, &self.scales, start));
        self.interior = Interior::new(agent, master, self.program(agent, pool));
    }

    /// Iterates until the relative error is under `accuracy`. Ends the run if that proves that there is no plan.
    pub async fn converge(&mut self, agent: &mut Agent, pool: &mut Pool, accuracy: f64) -> Flow {
        agent.enter(Stage::Price);
        for attempt in 1..=MOST_ATTEMPTS {
            let mut is_solved = false;
            for _ in 0..MOST_ITERATIONS {
                let master = &self.interior.master;
                let goal = accuracy * master.cost_scale(&self.scales);
                is_solved = master.is_within(goal)
                    && master.imbalance <= (IMBALANCE_PER_ERROR * accuracy).min(MOST_IMBALANCE);
                if is_solved
                    || master.short_steps >= MOST_SHORT_STEPS
                    || !agent.has_rounds_left()
                    || agent.must_hurry()
                {
                    break;
                }
                self.interior.iterate(agent, &self.scales, goal).await?;
            }
            if self.is_pooled {
                pool.set_weights(&self.interior.block.values());
            }
            let master = self.interior.master.clone();
            let is_overrun = master.is_overrun(&agent.census().limits);
            if is_overrun && !self.has_pools {
                self.try_proofs(agent, Effort::nodes(0)).await?;
            }
            let is_near = master.error() <= FINE_ENOUGH * master.cost_scale(&self.scales);
            if ((is_solved || is_near) && !is_overrun)
                || attempt == MOST_ATTEMPTS
                || !agent.has_rounds_left()
                || agent.must_hurry()
                || self.has_pools
            {
                break;
            }
            self.penalty *= if is_overrun { FIRST_PENALTY } else { 1.0 };
            let gap = (RETREAT * master.gap).max(LEAST_RETREAT * master.cost_scale(&self.scales));
            self.restart(agent, pool, gap, &penalties(&self.scales, self.penalty));
        }
        Ok(())
    }

    /// Where there is no plan, the prices of the overrun rows grow to their penalties, and may prove it.
    pub async fn try_proofs(&mut self, agent: &mut Agent, effort: Effort) -> Flow {
        let (master, rows) = (self.interior.master.clone(), self.scales.sizes.rows.clone());
        agent.try_proof(&master.prices, &rows, effort).await?;
        // A free variable spoils a proof unless the prices on it cancel exactly, which round ones may.
        let largest = master.prices.iter().fold(0.0, |largest, price| price.abs().max(largest));
        let rounded: Vec<f64> =
            master.prices.iter().map(|price| (price / largest * PRICE_PARTS).round()).collect();
        self.confine(agent).await?;
        agent.try_proof(&rounded, &rows, effort).await
    }

    async fn confine(&mut self, agent: &mut Agent) -> Flow {
        if !std::mem::replace(&mut self.is_confined, true) {
            confine(agent).await?;
        }
        Ok(())
    }

    /// The bound at the present prices that takes no search. Returns whether there is one.
    pub async fn certify(&mut self, agent: &mut Agent) -> Flow<bool> {
        let (census, master) = (agent.census(), self.interior.master.clone());
        let good_enough = master.floor - BOUND_ERRORS * master.error();
        for attempt in [Bounding::Sparse, Bounding::Whole, Bounding::Confined] {
            let tariff = agent.common(|| match attempt {
                Bounding::Sparse => master.sparse_tariff(&census.limits, &self.scales),
                _ => master.tariff(&census.limits),
            });
            if attempt == Bounding::Confined {
                self.confine(agent).await?;
            }
            let least = match self.is_pooled || attempt == Bounding::Confined {
                true => agent.set.relaxed_bound(1.0, &tariff.prices),
                false => agent.set.bound_beside(&self.interior.block, &tariff.prices),
            };
            let bound = agent.bound_from(&tariff, least).await?;
            if bound >= good_enough || (bound.is_finite() && attempt != Bounding::Sparse) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// By resource, the price of an overrun.
fn penalties(scales: &Scales, factor: f64) -> Vec<f64> {
    scales.sizes.rows.iter().map(|size| factor * scales.cost / size).collect()
}
