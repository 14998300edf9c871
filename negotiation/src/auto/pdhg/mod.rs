//! Prices for sets with diagrams: the primal-dual hybrid gradient method, on the LP over the convex hulls.
//!
//! A round is one sum. Each agent moves zᵢ towards its best response, held back by a proximal term; the
//! sum gives the excess; and every agent makes the same step in the prices.

mod rounding;
mod steps;

use haggle_solver::cache::fetch;
use haggle_solver::{Effort, Point, dot};

pub(super) use self::steps::StepSizes;
use self::steps::{Movement, Units};
use super::memory::Recalled;
use super::pool::Pool;
use super::stages::{self, Entry};
use crate::Stage;
use crate::agent::Agent;
use crate::auto::tuning::{
    BATCHES, FRANK_WOLFE_STEPS, LIGHT_SHARE, MANY_AGENTS, MOST_STAGES, PROOF_INTERVAL, SEARCHABLE_GAP,
    SPARE_POINTS,
};
use crate::extent::finite;
use crate::limits::{Limits, Tariff};
use crate::wire::{Common, Flow, summand};

summand! {
    struct Ranges {
        /// How far an agent's cost can vary, and its use of each resource.
        costs: f64,
        usage: Vec<f64>,
        /// By resource, the agents whose use can vary.
        movers: Vec<f64>,
        /// Stands in where no cost can vary.
        cost_sizes: f64,
    }
}

summand! {
    struct Round {
        usage: Vec<f64>,
        cost: f64,
        /// The least priced cost.
        least: f64,
        movement: Movement,
    }
}

/// What all agents know after a round.
#[derive(Clone)]
pub(super) struct Dual {
    /// λ.
    pub prices: Vec<f64>,
    /// 2λ − (the last λ): the agents respond to prices one step ahead, which damps the circling.
    posted: Tariff,
    /// Σ cᵢ·zᵢ and Σ Aᵢzᵢ.
    pub cost: f64,
    usage: Vec<f64>,
    pub steps: StepSizes,
    pub units: Units,
}

#[derive(Clone)]
pub(super) struct Pdhg {
    pub pool: Pool,
    pub dual: Common<Dual>,
    /// The mean range of each resource among the agents that can vary it.
    pub reaches: Common<Vec<f64>>,
    /// Aᵢzᵢ, now and when the primal weight was last set.
    usage: Vec<f64>,
    anchor: Vec<f64>,
    /// This agent's range of each resource, over the mean.
    sizes: Vec<f64>,
    /// Known to all: the rounds began at the last run's prices.
    pub is_warm: bool,
    /// Known to all: some agents may have committed, so rounds give no bound.
    is_diving: bool,
    is_committed: bool,
    /// Known to all: a rounding has left more of a gap than a search could close.
    was_rounded_too_soon: bool,
}

impl Pdhg {
    pub async fn open(agent: &mut Agent, pool: Pool, cheapest: &Point, recalled: &Recalled) -> Flow<Self> {
        let (census, count) = (agent.census(), agent.resources().len());
        let width = |s: usize| finite(agent.set.usage_width(s) / census.units[s]);
        let widths: Vec<f64> = (0..count).map(width).collect();
        let costs = finite(-agent.set.relaxed_bound(-1.0, &vec![0.0; count]) - cheapest.cost);
        let ranges = agent
            .total(Ranges {
                costs,
                usage: widths.clone(),
                movers: widths.iter().map(|&width| (width > 0.0).into()).collect(),
                cost_sizes: finite(cheapest.cost).abs(),
            })
            .await?;
        let (terms, agents) = (agent.terms(), agent.count());
        let dual = ranges.derive(|ranges| {
            let mean = |sum: f64, otherwise: f64| {
                [sum, otherwise].into_iter().find(|&sum| sum > 0.0).unwrap_or(agents) / agents
            };
            let usage =
                (0..count).map(|s| mean(ranges.usage[s] * census.units[s], terms.resources[s].limit().abs()));
            let posted = census.limits.tariff(&recalled.prices, &[]);
            Dual {
                prices: posted.prices.clone(),
                posted,
                cost: 0.0,
                usage: Vec::new(),
                steps: recalled.steps.clone().unwrap_or_else(|| StepSizes::first(agents, count)),
                units: Units { cost: mean(ranges.costs, ranges.cost_sizes), usage: usage.collect() },
            }
        });
        let size = |s: usize| (widths[s] * census.units[s] / dual.units.usage[s]).clamp(1e-6, agents);
        let usage = pool.usage();
        let reach = |s: usize| dual.units.usage[s] * agents / ranges.movers[s].max(1.0);
        let reaches = ranges.derive(|_| (0..count).map(reach).collect());
        Ok(Self {
            reaches,
            is_warm: recalled.is_warm,
            is_diving: false,
            is_committed: false,
            was_rounded_too_soon: false,
            sizes: (0..count).map(size).collect(),
            anchor: usage.clone(),
            usage,
            pool,
            dual,
        })
    }

    /// Rounds until the error is under `tolerance` times the cost, or `most_rounds` have passed.
    #[tracing::instrument(level = "debug", skip_all)]
    pub async fn converge(&mut self, agent: &mut Agent, tolerance: f64, most_rounds: u32) -> Flow {
        agent.enter(Stage::Price);
        let mut bound = if self.was_rounded_too_soon { agent.best_bound() } else { f64::NEG_INFINITY };
        for round in 1..=most_rounds {
            if !agent.has_rounds_left() {
                break;
            }
            bound = bound.max(self.round(agent).await?);
            self.thin_pool(agent, tolerance);
            agent.check()?;
            let dual = &self.dual;
            if dual.error(&agent.census().limits, bound) <= dual.allowed(tolerance)
                && (!self.was_rounded_too_soon || dual.is_searchable(dual.cost, bound, tolerance))
            {
                break;
            }
            if round % PROOF_INTERVAL == 0 && dual.typical_worth() > 10.0 * dual.units.cost {
                self.try_proofs(agent).await?;
            }
        }
        Ok(())
    }

    /// Light points take most of a pool's room. Merging them by lot moves a total by about √N times their
    /// weight, which among many agents is far less than the `tolerance` of it.
    fn thin_pool(&mut self, agent: &mut Agent, tolerance: f64) {
        let light = LIGHT_SHARE * tolerance * agent.count().sqrt();
        if agent.count() >= MANY_AGENTS && self.pool.merge_lighter_than(light, &mut agent.random) {
            let usage = self.pool.usage();
            // The step sizes must not take this for a move.
            for ((anchor, now), before) in self.anchor.iter_mut().zip(&usage).zip(&self.usage) {
                *anchor += now - before;
            }
            self.usage = usage;
        }
    }

    /// Agents commit to their heaviest points a batch at a time, with `rounds` between for the others to
    /// make up for it. Returns this agent's point.
    pub async fn dive(mut self, agent: &mut Agent, rounds: u32) -> Flow<Point> {
        agent.enter(Stage::Choose);
        self.is_diving = true;
        let size = self
            .usage
            .iter()
            .zip(&*self.reaches)
            .map(|(used, reach)| (used / reach).abs())
            .fold(0.0, f64::max);
        for _ in 0..MOST_STAGES {
            let (point, weight) = self.pool.heaviest();
            // The large and the nearly decided go first. One that is decided stays free, to help where it can.
            let precedence = size * 32.0_f64.powf(2.0 * weight - 1.0);
            let entry = Entry { lot: stages::lot(agent, precedence), weight: 1.0, is_fractional: true };
            let drawn = stages::draw(agent, (!self.is_committed && weight < 0.99).then_some(entry)).await?;
            if drawn.agents == 0.0 || agent.stop.is_some() {
                break;
            }
            if drawn.highest(BATCHES[2] * drawn.agents).is_mine {
                (self.usage, self.is_committed) = (point.usage.clone(), true);
                self.pool = Pool::new(vec![(point, 1.0)]);
            }
            for _ in 0..rounds {
                self.round(agent).await?;
            }
        }
        Ok(self.pool.heaviest().0)
    }

    /// Returns the Lagrangian bound at the posted prices.
    async fn round(&mut self, agent: &mut Agent) -> Flow<f64> {
        let (census, dual) = (agent.census(), self.dual.clone());
        self.fetch(agent);
        if dual.steps.is_at_anchor() {
            self.anchor.clone_from(&self.usage);
        }
        let mut least = 0.0;
        if !self.is_committed {
            let response = agent.set.respond(1.0, &dual.posted.prices, Effort::nodes(1));
            response.point.into_iter().for_each(|point| self.pool.add(point));
            least = response.bound;
        }
        let (before, mut own_prices) = (self.usage.clone(), dual.posted.prices.clone());
        let slope = |(s, size): (usize, &f64)| 1.0 / dual.steps.primal_step(&dual.units, s, *size);
        let slopes: Vec<f64> = self.sizes.iter().enumerate().map(slope).collect();
        self.pool.descend(&mut self.usage, &mut own_prices, &slopes, FRANK_WOLFE_STEPS);
        self.pool.age(SPARE_POINTS);

        let mine = Round {
            usage: self.usage.iter().zip(&census.units).map(|(used, unit)| used / unit).collect(),
            cost: self.pool.cost() + agent.offset,
            least: least + agent.offset,
            movement: Movement::new(&dual.units, &self.sizes, &self.anchor, &before, &self.usage),
        };
        let total = agent.total(mine).await?;
        agent.count_round();
        self.dual = total.derive(|round| {
            let usage = round.usage.iter().zip(&census.units).map(|(used, unit)| used * unit).collect();
            dual.next(agent.count(), &census.limits, round.cost, usage, &round.movement)
        });
        let share = |(s, resource): (usize, &haggle_model::Resource)| {
            self.usage[s] + (resource.limit() - self.dual.usage[s]) / agent.count()
        };
        let allocation: Vec<f64> = agent.resources().iter().enumerate().map(share).collect();
        agent.publish_round(&own_prices, &allocation);
        Ok(if total.is_complete() && !self.is_diving {
            agent.note_bound(&dual.posted, total.least)
        } else {
            f64::NEG_INFINITY
        })
    }

    /// Brings what a round reads into the cache.
    fn fetch(&self, agent: &Agent) {
        fetch(&self.pool.entries, |entry| entry.weight);
        for numbers in [&self.usage, &self.anchor, &self.sizes] {
            fetch(numbers, |number| *number);
        }
        agent.set.fetch();
        for entry in &self.pool.entries {
            fetch(entry.usage(), |used| *used);
        }
    }

    /// Where there is no plan, prices grow along the excess that remains; either may be the proof.
    pub async fn try_proofs(&self, agent: &mut Agent) -> Flow {
        let (census, dual) = (agent.census(), &self.dual);
        let rows = census.limits.hard.iter().zip(&dual.usage).zip(&dual.units.usage);
        let mut along: Vec<f64> =
            rows.map(|((range, &total), unit)| range.excess(total) / unit.powi(2)).collect();
        along.resize(dual.prices.len(), 0.0);
        agent.try_proof(&along, &dual.units.usage, Effort::nodes(1)).await?;
        agent.try_proof(&dual.prices, &dual.units.usage, Effort::nodes(1)).await
    }
}

impl Dual {
    /// λ ← σ·excess(Σ Aᵢzᵢ + λ/σ): a step along the excess, cut off where a price would change its sign.
    fn next(&self, agents: f64, limits: &Limits, cost: f64, usage: Vec<f64>, movement: &Movement) -> Self {
        let mut steps = self.steps.clone();
        steps.count_movers(movement);
        let stepped = |s: usize| {
            let step = steps.dual_step(&self.units, s);
            step * limits.hard[s].excess(usage[s] + self.prices[s] / step)
        };
        let prices: Vec<f64> = (0..usage.len()).map(stepped).collect();
        let ahead: Vec<f64> = prices.iter().zip(&self.prices).map(|(next, last)| 2.0 * next - last).collect();
        steps.balance(agents, &self.units, movement, &self.prices, &prices);
        Self { prices, posted: limits.tariff(&ahead, &[]), cost, usage, steps, units: self.units.clone() }
    }

    /// What a mean agent's range of a typical resource is worth at the prices. Always positive.
    pub fn typical_worth(&self) -> f64 {
        let total: f64 =
            self.prices.iter().zip(&self.units.usage).map(|(price, unit)| price.abs() * unit).sum();
        total.max(1e-3 * self.units.cost) / self.prices.len() as f64
    }

    fn allowed(&self, tolerance: f64) -> f64 {
        tolerance * self.cost.abs().max(1e-3 * self.units.cost)
    }

    /// Whether a search could bring points of this cost within the tolerance of the bound.
    fn is_searchable(&self, cost: f64, bound: f64, tolerance: f64) -> bool {
        cost - bound <= self.allowed(tolerance) + SEARCHABLE_GAP * self.typical_worth()
    }

    /// How far the rounds are from the relaxation's optimum, as a cost: what the agents would gain by
    /// responding to the prices, plus some of the worth of the excess and of what is priced but unused.
    fn error(&self, limits: &Limits, bound: f64) -> f64 {
        let typical = self.typical_worth();
        let (mut lagrangian, mut imbalance) = (self.cost + dot(&self.prices, &self.usage), 0.0);
        for (s, range) in limits.hard.iter().enumerate() {
            let (worth, used) = (range.worth(self.prices[s]), self.usage[s]);
            lagrangian -= worth;
            imbalance += (worth - self.prices[s] * used)
                .abs()
                .max(range.excess(used).abs() * typical / self.units.usage[s]);
        }
        (lagrangian - bound).abs() + 0.3 * imbalance
    }
}
