//! One price round: a primal-dual step on the LP over the convex hulls.
//!
//! Each agent moves zᵢ towards its best response, held back by a quadratic penalty; a sum gives the
//! excess; and every agent makes the same step in the prices.

use haggle_model::Resource;
use haggle_solver::{Effort, Point};

use super::coupling::{Coupling, Standing};
use super::hull::Hull;
use super::pace::Pace;
use super::price_range::PriceRange;
use crate::agent::Agent;
use crate::certificate::{excess, worth};
use crate::survey::Survey;
use crate::wire::{ENDLESS, Flow};

/// Frank-Wolfe steps a round, and unused points kept in the pool. A slow set's points are dear, so
/// it makes more of them.
const QUICK_POOL: (usize, usize) = (8, 6);
const SLOW_POOL: (usize, usize) = (100, 40);
/// The most rounds that a slow set sits out.
const LONGEST_PAUSE: u64 = 4;
const LONGEST_DIVING_PAUSE: u64 = 8;

/// What all agents know after a round.
#[derive(Clone, Default)]
pub(super) struct Position {
    /// μ.
    pub prices: Vec<f64>,
    /// Σ cᵢ·zᵢ.
    pub cost: f64,
    /// Σ Aᵢzᵢ.
    pub usage: Vec<f64>,
}

/// One agent's state in the price rounds.
#[derive(Clone)]
pub(super) struct Market {
    pub hull: Hull,
    pub position: Position,
    pub pace: Pace,
    /// The prices that agents respond to: one step ahead of μ, which damps the circling.
    pub posted: Vec<f64>,
    /// μᵢ: the posted prices plus this agent's penalty.
    own_prices: Vec<f64>,
    ranges: Vec<PriceRange>,
    /// A slow set is asked in the rounds that are multiples of this.
    pause: u64,
    /// Integer parts are being fixed, so responses give no bound.
    pub is_diving: bool,
    /// Prices react as if the total use of each resource were this much more.
    pub margins: Vec<f64>,
    coupling: Option<Coupling>,
}

impl Market {
    /// Starts from the mean of the prices and paces that agents remember, if any do.
    pub async fn open(
        agent: &mut Agent,
        survey: &Survey,
        hull: Hull,
        remembered: Option<(&[f64], &Pace)>,
    ) -> Flow<Self> {
        let count = agent.resources().len();
        let mut terms = vec![0.0; 2 * count + 2];
        if let Some((prices, pace)) = remembered {
            terms = prices.iter().enumerate().map(|(s, price)| price / survey.price_scale(s)).collect();
            terms.extend(&pace.movers);
            terms.extend([pace.agility.ln(), 1.0]);
        }
        terms.extend(&hull.usage);
        terms.push(hull.cost() + agent.offset);
        let totals = agent.sum_and_max(&terms, PriceRange::own_scores(&agent.set, count)).await?;
        let (memories, now) = totals.sums().split_at(2 * count + 2);
        let mean = |index: usize| memories[index] / memories[2 * count + 1].max(1.0);
        let ranges = PriceRange::for_all(agent.resources(), totals.scores());
        let prices: Vec<f64> =
            (0..count).map(|s| ranges[s].nearest(mean(s) * survey.price_scale(s))).collect();
        let pace = match memories[2 * count + 1] > 0.0 {
            true => Pace::new(mean(2 * count).exp(), (count..2 * count).map(mean).collect()),
            false => Pace::first(agent.count(), count),
        };
        let (posted, own_prices) = (prices.clone(), prices.clone());
        let position = Position { prices, cost: now[count], usage: now[..count].to_vec() };
        Ok(Self {
            hull,
            position,
            pace,
            posted,
            own_prices,
            ranges,
            pause: 1,
            is_diving: false,
            margins: vec![0.0; count],
            coupling: None,
        })
    }

    /// Returns the Lagrangian value at the posted prices, over the points that the agents know of.
    /// Where every agent has proved its own part, that also raises the bound.
    pub async fn round(&mut self, agent: &mut Agent, survey: &Survey) -> Flow<f64> {
        let (terms, count) = (agent.terms(), self.posted.len());
        self.pace.mark(&self.hull.usage, &self.position.prices);
        let before = self.hull.usage.clone();
        let proved = self.ask_solver(agent, survey).filter(|least| least.abs() < ENDLESS && !self.is_diving);
        let known =
            proved.filter(|_| agent.set.is_quick()).unwrap_or_else(|| self.hull.least_priced(&self.posted));
        self.descend(agent, survey);

        let mut mine = Vec::with_capacity(3 * count + 5);
        mine.extend(&self.hull.usage);
        mine.extend(Pace::own_terms(survey, &before, &self.hull.usage));
        mine.extend([self.hull.cost(), known, proved.unwrap_or_default()].map(|cost| cost + agent.offset));
        mine.extend([f64::from(proved.is_none()), self.pace.own_travel(survey, &self.hull.usage)]);
        if self.coupling.is_some() {
            mine.extend(Coupling::own_terms(survey, &before, &self.hull.usage));
        }
        let totals = agent.sum(&mine).await?;
        let (usage, rest) = totals.sums().split_at(count);
        let (movement, rest) = rest.split_at(2 * count);
        let (costs, coupled) = rest.split_at(5);
        let [cost, known, proved, unproved, travel] = costs.try_into().unwrap_or_default();
        agent.summary.rounds += 1;
        if unproved == 0.0 && totals.is_complete() {
            agent.note_bound(&self.posted, proved);
        }

        let value = known - worth(&terms.resources, &self.posted);
        self.pace.observe(movement);
        self.position.cost = cost;
        usage.clone_into(&mut self.position.usage);
        if let Some(coupling) = &mut self.coupling {
            coupling.observe(coupled);
        }
        let mut allocation = before;
        for (s, next) in self.next_prices(&terms.resources, survey).into_iter().enumerate() {
            let last = std::mem::replace(&mut self.position.prices[s], next);
            self.posted[s] = self.ranges[s].nearest(2.0 * next - last);
            allocation[s] = self.hull.usage[s] + (terms.resources[s].limit() - usage[s]) / agent.count();
        }
        self.pace.rebalance(survey, travel, &self.position.prices, self.coupling.as_ref());
        agent.publish_round(&self.own_prices, &allocation);
        Ok(value)
    }

    /// From now on the prices step together. All agents must call it in the same round.
    pub fn couple(&mut self) {
        self.coupling = Some(Coupling::new(&self.pace.movers));
    }

    fn next_prices(&self, resources: &[Resource], survey: &Survey) -> Vec<f64> {
        let Position { prices, usage, .. } = &self.position;
        let total = |s: usize| usage[s] + self.margins[s];
        let Some(coupling) = &self.coupling else {
            // A step along the excess over the limit that the price presses against, cut off at zero.
            let next = |s: usize| {
                let step = self.pace.price_step(survey, s);
                self.ranges[s].nearest(step * excess(&resources[s], total(s) + prices[s] / step))
            };
            return (0..prices.len()).map(next).collect();
        };
        let standing = |s: usize| {
            let (price_unit, unit) = (survey.price_scale(s), self.pace.agility * survey.usage_scales[s]);
            Standing {
                price: prices[s] / price_unit,
                range: (self.ranges[s].least / price_unit, self.ranges[s].most / price_unit),
                above: ((total(s) - resources[s].lower) / unit, (total(s) - resources[s].upper) / unit),
            }
        };
        let change = coupling.step(&(0..prices.len()).map(standing).collect::<Vec<_>>());
        (0..prices.len())
            .map(|s| self.ranges[s].nearest(prices[s] + change[s] * survey.price_scale(s)))
            .collect()
    }

    /// Adds the best response to the posted prices to the pool, and returns the solver's bound on it.
    /// A HiGHS call is the cost of a round, so a slow set that had nothing new sits a few rounds out.
    fn ask_solver(&mut self, agent: &mut Agent, survey: &Survey) -> Option<f64> {
        if !agent.summary.rounds.is_multiple_of(self.pause) {
            return None;
        }
        let answer = match &self.hull.pattern {
            None => agent.set.respond(1.0, &self.posted, Effort::nodes(1)),
            Some(pattern) if agent.set.is_flexible() => agent.set.respond_within(pattern, &self.posted),
            Some(_) => return None,
        };
        if let Some(point) = answer.point {
            if !agent.set.is_quick() {
                let gain = self.hull.least_priced(&self.posted) - point.priced(&self.posted);
                let longest = if self.is_diving { LONGEST_DIVING_PAUSE } else { LONGEST_PAUSE };
                self.pause = if gain > 1e-6 * survey.cost_scale { 1 } else { (2 * self.pause).min(longest) };
            }
            self.hull.add(&agent.set, point);
        }
        Some(answer.bound)
    }

    /// Minimises priced cost plus penalty over the pool.
    fn descend(&mut self, agent: &Agent, survey: &Survey) {
        let (steps, spare) = if agent.set.is_quick() { QUICK_POOL } else { SLOW_POOL };
        let slopes: Vec<f64> = (0..self.posted.len()).map(|s| self.pace.penalty_slope(survey, s)).collect();
        self.own_prices.clone_from(&self.posted);
        self.hull.descend(&mut self.own_prices, &slopes, steps, 1e-10 * survey.cost_scale);
        self.hull.age(spare);
    }

    /// Goes on from this agent's `point`, with its integer part fixed, and from these shared prices.
    pub fn move_to(&mut self, agent: &Agent, point: Point, prices: &[f64]) {
        self.hull.move_to(&agent.set, point);
        prices.clone_into(&mut self.position.prices);
        prices.clone_into(&mut self.posted);
        self.margins.fill(0.0);
        self.pause = 1;
    }
}
