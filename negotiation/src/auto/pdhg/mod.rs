//! Prices for sets with diagrams: the primal-dual hybrid gradient method, on the LP over the convex hulls.
//!
//! A round is one sum. Each agent moves zᵢ towards its best response, held back by a proximal term; the
//! sum gives the excess; and every agent makes the same step in the prices.

mod dive;
mod rounding;
mod steps;

use haggle_solver::cache::fetch;
use haggle_solver::{Effort, Point, dot};

pub(super) use self::steps::StepSizes;
use self::steps::{Movement, Units};
use super::market::Market;
use super::pool::Pool;
use super::sizes::ResourceSizes;
use crate::Stage;
use crate::agent::Agent;
use crate::extent::{finite, is_endless};
use crate::limits::{Limits, Range, Tariff};
use crate::wire::{Common, Flow, Sparse, summand};

/// The operations of a round, beside the response, for each resource that the agent uses.
const ROUND_WORK: usize = 100;
/// The nodes for a response without a diagram, which starts from the last; and the rounds between its bounds.
const BRIEF_NODES: u32 = 12;
const BOUND_INTERVAL: u64 = 8;
/// An agent that cannot vary its usage still needs a step to divide by.
const LEAST_SIZE: f64 = 1e-6;
/// Where no resource has a price, the price level is this share of the mean range of an agent's cost.
const LEAST_LEVEL: f64 = 1e-3;

/// Steps on the pool in a round. An agent's optimum has few points, and it starts from the last one.
const FRANK_WOLFE_STEPS: usize = 8;
/// Points without weight that a pool keeps, since prices circle and bring them back.
const SPARE_POINTS: usize = 6;
/// Light points are merged to save memory, with noise of about this share of the tolerance.
const LIGHT_SHARE: f64 = 0.4;
/// A search moves some tens of agents in a round, and closes a gap of this many typical agents' worth
/// in about as many rounds as finer prices would take.
const SEARCHABLE_GAP: f64 = 2000.0;
/// Rounds between tries to prove that there is no plan, while prices run away. A try is two sums.
const PROOF_INTERVAL: u32 = 20;
/// Prices have run away once a typical resource is worth this many times the mean range of an agent's cost.
const RUNAWAY: f64 = 10.0;
/// The error counts this share of the imbalance, since a search mends much of it.
const IMBALANCE_SHARE: f64 = 0.3;
/// The cost and the resources' worth may be zero, so each counts as at least this share of an agent's range of cost.
const LEAST_COST_SHARE: f64 = 1e-3;

/// A resource is slack if it has no price, and room for this many of its total's last moves.
const SLACK_MOVES: f64 = 2.0;

summand! {
    struct Ranges: Totals, rough(costs, cost_sizes) {
        /// How far an agent's cost can vary.
        costs: f64,
        /// Stands in where no cost can vary.
        cost_sizes: f64,
    }
}

summand! {
    struct Round: Totals, rough(usage, movement) {
        usage: Sparse,
        cost: f64,
        /// The least priced cost.
        least: f64,
        without_a_bound: f64,
        /// The priced cost of the best point that was found.
        found: f64,
        movement: Movement,
    }
}

/// The least priced cost that one agent has proved, and that it has found.
#[derive(Default)]
struct Response {
    least: f64,
    found: f64,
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
    /// What a mean agent's range of a typical resource is worth at the prices. Always positive.
    typical_worth: f64,
    /// The cost of the zᵢ with the prices paid; and the worth of the excess and of what is priced but unused.
    lagrangian: f64,
    imbalance: f64,
}

#[derive(Clone)]
pub(super) struct Pdhg {
    pub dual: Common<Dual>,
    resources: Common<ResourceSizes>,
    /// These three are within the pool's footprint. Aᵢzᵢ, now and when the primal weight was last set.
    usage: Vec<f64>,
    anchor: Vec<f64>,
    /// This agent's range of each resource, over the mean.
    sizes: Vec<f64>,
    /// Known to all: some agents may have committed, so rounds give no bound.
    is_diving: bool,
    is_committed: bool,
    /// Known to all: a rounding has left more of a gap than a search could close.
    was_rounded_too_soon: bool,
}

impl Pdhg {
    pub async fn open(
        agent: &mut Agent,
        pool: &Pool,
        cheapest: &Point,
        resources: Common<ResourceSizes>,
        last_prices: Option<&[f64]>,
        last_steps: Option<&StepSizes>,
    ) -> Flow<Self> {
        let (census, count) = (agent.census(), agent.resources().len());
        let costs = finite(-agent.set.relaxed_bound(-1.0, &vec![0.0; count]) - cheapest.cost).max(0.0);
        let ranges = agent.total(Ranges { costs, cost_sizes: finite(cheapest.cost).abs() }).await?;
        let agents = agent.count();
        let dual = ranges.derive(|ranges| {
            let cost = [ranges.costs, ranges.cost_sizes].into_iter().find(|&sum| sum > 0.0).unwrap_or(agents);
            let usage = (0..count).map(|s| resources.reaches[s] * resources.movers[s] / agents);
            let posted = census.limits.tariff(last_prices.unwrap_or(&vec![0.0; count]), &[]);
            Dual {
                prices: posted.prices.clone(),
                posted,
                cost: 0.0,
                typical_worth: 0.0,
                lagrangian: 0.0,
                imbalance: 0.0,
                usage: vec![0.0; count],
                steps: last_steps.cloned().unwrap_or_else(|| StepSizes::first(agents, count)),
                units: Units { cost: agent.relevant_size(cost) / agents, usage: usage.collect() },
            }
            .assessed(&census.limits)
        });
        let size =
            |s: usize| (finite(agent.set.usage_width(s)) / dual.units.usage[s]).clamp(LEAST_SIZE, agents);
        let usage = pool.usage();
        Ok(Self {
            resources,
            is_diving: false,
            is_committed: false,
            was_rounded_too_soon: false,
            sizes: pool.footprint.iter().map(size).collect(),
            anchor: usage.clone(),
            usage,
            dual,
        })
    }

    /// Rounds until the error is under `tolerance` times the cost, or `most_rounds` have passed. Returns whether it is.
    pub async fn converge(
        &mut self,
        agent: &mut Agent,
        pool: &mut Pool,
        tolerance: f64,
        most_rounds: u32,
    ) -> Flow<bool> {
        agent.enter(Stage::Price);
        let mut bound = if self.was_rounded_too_soon { agent.best_bound() } else { f64::NEG_INFINITY };
        for round in 1..=most_rounds {
            if !agent.has_rounds_left() || (agent.must_hurry() && round > 1) {
                break;
            }
            bound = bound.max(self.round(agent, pool).await?);
            self.thin_pool(agent, pool, tolerance);
            agent.check()?;
            let dual = &self.dual;
            if dual.error(bound) <= dual.allowed(tolerance)
                && (!self.was_rounded_too_soon || dual.is_searchable(dual.cost, bound, tolerance))
            {
                return Ok(true);
            }
            if round % PROOF_INTERVAL == 0 && dual.typical_worth > RUNAWAY * dual.units.cost {
                self.try_proofs(agent).await?;
            }
        }
        Ok(false)
    }

    pub fn market(&self, agent: &Agent) -> Common<Market> {
        let Dual { prices, usage, .. } = &*self.dual;
        agent.common(|| {
            let prices = agent.census().limits.tariff(prices, &[]).prices;
            Market { prices, usage: usage.clone(), sizes: self.resources.clone(), level: self.price_level() }
        })
    }

    fn price_level(&self) -> f64 {
        self.resources.price_level(&self.dual.prices, LEAST_LEVEL * self.dual.units.cost)
    }

    /// Light points take most of a pool's room. Merging them by lot moves a total by about √N times their
    /// weight, which among many agents is far less than the `tolerance` of it.
    fn thin_pool(&mut self, agent: &mut Agent, pool: &mut Pool, tolerance: f64) {
        let light = LIGHT_SHARE * tolerance * agent.count().sqrt();
        if pool.merge_lighter_than(light, &mut agent.random) {
            let usage = pool.usage();
            // The step sizes must not take this for a move.
            for ((anchor, now), before) in self.anchor.iter_mut().zip(&usage).zip(&self.usage) {
                *anchor += now - before;
            }
            self.usage = usage;
        }
    }

    /// Returns the Lagrangian bound at the posted prices, as far as the responses were the best.
    async fn round(&mut self, agent: &mut Agent, pool: &mut Pool) -> Flow<f64> {
        let (census, dual) = (agent.census(), self.dual.clone());
        self.fetch(agent, pool);
        agent.pulse.witness(&dual.posted.prices);
        agent.halt.count_work(ROUND_WORK * self.usage.len());
        if dual.steps.is_at_anchor() {
            self.anchor.clone_from(&self.usage);
        }
        let response = if self.is_committed { Response::default() } else { self.respond(agent, pool) };
        let (before, mut own_prices) = (self.usage.clone(), pool.footprint.narrowed(&dual.posted.prices));
        let slope = |(s, size): (usize, &f64)| 1.0 / dual.steps.primal_step(&dual.units, s, *size);
        let slopes: Vec<f64> = pool.footprint.iter().zip(&self.sizes).map(slope).collect();
        pool.descend(&mut self.usage, &mut own_prices, &slopes, FRANK_WOLFE_STEPS);
        pool.age(SPARE_POINTS);

        let mine = Round {
            usage: pool.footprint.terms(|place, s| self.usage[place] / census.units[s]),
            cost: pool.cost() + agent.offset,
            least: finite(response.least) + agent.offset,
            without_a_bound: is_endless(response.least).into(),
            found: finite(response.found) + agent.offset,
            movement: Movement::new(
                &dual.units,
                &dual.steps,
                &pool.footprint,
                &self.sizes,
                [&self.anchor, &before, &self.usage],
            ),
        };
        let total = agent.total(mine).await?;
        agent.count_round();
        self.dual = total.derive(|round| {
            let usage =
                round.usage.to_vec().iter().zip(&census.units).map(|(used, unit)| used * unit).collect();
            dual.next(&census.limits, round.cost, usage, &round.movement)
        });
        agent.publish_share(
            &dual.posted.prices,
            &self.dual.usage,
            pool.footprint.iter().zip(self.usage.iter().copied()),
        );
        if !total.is_complete() || self.is_diving {
            return Ok(f64::NEG_INFINITY);
        }
        if total.without_a_bound == 0.0 {
            agent.note_bound(&dual.posted, total.least);
        }
        Ok(dual.posted.bound(total.found))
    }

    /// Adds the agent's response to the posted prices to its pool. A set without a diagram only searches briefly, and
    /// solves its LP for a bound now and then.
    fn respond(&self, agent: &mut Agent, pool: &mut Pool) -> Response {
        let prices = &self.dual.posted.prices;
        if agent.set.is_quick() {
            let answer = agent.set.respond(1.0, prices, Effort::nodes(1));
            answer.point.into_iter().for_each(|point| pool.add(point));
            return Response { least: answer.bound, found: answer.bound };
        }
        let is_due =
            agent.census().are_responses_quick || agent.summary.rounds.is_multiple_of(BOUND_INTERVAL);
        let least = if is_due { agent.set.relaxed_bound(1.0, prices) } else { f64::NEG_INFINITY };
        Response { least, found: pool.add_response(agent, prices, BRIEF_NODES) }
    }

    /// Brings what a round reads into the cache.
    fn fetch(&self, agent: &Agent, pool: &Pool) {
        fetch(&pool.entries, |entry| entry.weight);
        for numbers in [&self.usage, &self.anchor, &self.sizes] {
            fetch(numbers, |number| *number);
        }
        agent.set.fetch();
        for entry in &pool.entries {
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
    /// A step of the prices along the excess.
    fn next(&self, limits: &Limits, cost: f64, usage: Vec<f64>, movement: &Movement) -> Self {
        let mut steps = self.steps.clone();
        steps.count_movers(movement);
        for (s, &total) in usage.iter().enumerate() {
            let Range { lower, upper } = limits.terms(s).range;
            let room = (upper - total).min(total - lower);
            steps.attend(s, self.prices[s] == 0.0 && room > SLACK_MOVES * (total - self.usage[s]).abs());
        }
        let stepped = |s: usize| {
            let step = steps.dual_step(&self.units, s);
            limits.price_step(s, self.prices[s], step, usage[s])
        };
        let prices: Vec<f64> = (0..usage.len()).map(stepped).collect();
        let ahead: Vec<f64> = prices.iter().zip(&self.prices).map(|(next, last)| 2.0 * next - last).collect();
        steps.balance(&self.units, movement, &self.prices, &prices);
        Self {
            prices,
            posted: limits.tariff(&ahead, &[]),
            cost,
            usage,
            steps,
            units: self.units.clone(),
            ..*self
        }
        .assessed(limits)
    }

    /// Works out the figures that follow from the other fields.
    fn assessed(self, limits: &Limits) -> Self {
        let worths = self.prices.iter().zip(&self.units.usage).map(|(price, unit)| price.abs() * unit);
        let typical_worth =
            worths.sum::<f64>().max(LEAST_COST_SHARE * self.units.cost) / self.prices.len() as f64;
        let (mut lagrangian, mut imbalance) = (self.cost + dot(&self.prices, &self.usage), 0.0);
        for (s, range) in limits.hard.iter().enumerate() {
            let (worth, used) = (limits.conjugate(s, self.prices[s]).1, self.usage[s]);
            lagrangian -= worth;
            imbalance += (worth - self.prices[s] * used + limits.cost_of(s, used))
                .abs()
                .max(range.excess(used).abs() * typical_worth / self.units.usage[s]);
        }
        Self { typical_worth, lagrangian, imbalance, ..self }
    }

    fn allowed(&self, tolerance: f64) -> f64 {
        tolerance * self.cost.abs().max(LEAST_COST_SHARE * self.units.cost)
    }

    /// Whether a search could bring points of this cost within the tolerance of the bound.
    fn is_searchable(&self, cost: f64, bound: f64, tolerance: f64) -> bool {
        cost - bound <= self.allowed(tolerance) + SEARCHABLE_GAP * self.typical_worth
    }

    /// How far the rounds are from the relaxation's optimum, as a cost: what the agents would gain by
    /// responding to the prices, plus some of the worth of the excess and of what is priced but unused.
    fn error(&self, bound: f64) -> f64 {
        (self.lagrangian - bound).abs() + IMBALANCE_SHARE * self.imbalance
    }
}
