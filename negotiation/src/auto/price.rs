//! Price: a primal-dual method on the LP over the convex hulls.
//!
//! In a round, each agent moves zᵢ towards its best response, held back by a quadratic penalty; a sum
//! gives the excess; and every agent makes the same step in the prices.

use haggle_model::Resource;
use haggle_solver::{Effort, LocalSet, dot};

use super::hull::Hull;
use super::knob;
use super::pace::Pace;
use crate::agent::Agent;
use crate::certificate::{excess, worth};
use crate::survey::Survey;
use crate::wire::Flow;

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
pub(super) struct Market {
    pub hull: Hull,
    pub position: Position,
    pub pace: Pace,
    /// The prices that agents respond to: one step ahead of μ, which damps the circling.
    posted: Vec<f64>,
    /// μᵢ: the posted prices plus this agent's penalty.
    own_prices: Vec<f64>,
    /// For each resource, the prices at which no agent's unbounded dial runs away.
    price_limits: Vec<(f64, f64)>,
    /// A slow set is asked in every round that is a multiple of this. All are asked in every fourth.
    pause: u64,
    pub effort: Effort,
    /// Integer parts are being fixed, so responses give no bound.
    pub is_diving: bool,
}

impl Market {
    /// Starts from the mean of the prices that agents remember, if any do.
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
        let totals = agent.sum_and_max(&terms, price_limits(&agent.set, agent.resources())).await?;
        let (memories, now) = totals.sums().split_at(2 * count + 2);
        let mean = |index: usize| memories[index] / memories[2 * count + 1].max(1.0);
        let price_limits: Vec<(f64, f64)> =
            totals.scores().as_chunks().0.iter().map(|&[least, most]| (least, -most)).collect();
        let allowed =
            |s: usize| allowed(&agent.resources()[s], price_limits[s], mean(s) * survey.price_scale(s));
        let position = Position {
            prices: (0..count).map(allowed).collect(),
            cost: now[count],
            usage: now[..count].to_vec(),
        };
        let pace = match memories[2 * count + 1] > 0.0 {
            true => Pace::new(mean(2 * count).exp(), (count..2 * count).map(|s| mean(s).max(1.0)).collect()),
            false => Pace::new(knob("W0", 6.0), vec![agent.count() * knob("N0", 0.5); count]),
        };
        let (posted, own_prices) = (position.prices.clone(), position.prices.clone());
        Ok(Self {
            hull,
            position,
            pace,
            posted,
            own_prices,
            price_limits,
            pause: 1,
            effort: Effort::nodes(1),
            is_diving: false,
        })
    }

    /// One round. Returns the bound at the posted prices; −∞ where there is none.
    pub async fn round(&mut self, agent: &mut Agent, survey: &Survey) -> Flow<f64> {
        let (terms, count) = (agent.terms(), self.posted.len());
        self.pace.mark(&self.hull.usage, &self.position.prices);
        let before = self.hull.usage.clone();
        let least = self.respond(agent, survey);

        let mut mine = Vec::with_capacity(3 * count + 5);
        mine.extend(&self.hull.usage);
        mine.extend(Pace::own_terms(survey, &before, &self.hull.usage));
        let has_bound = least.abs() < 1e15;
        mine.extend([
            self.hull.cost() + agent.offset,
            if has_bound { least + agent.offset } else { 0.0 },
            f64::from(!has_bound),
        ]);
        mine.push(self.pace.own_travel(survey, &self.hull.usage));
        let totals = agent.sum(&mine).await?;
        let (usage, rest) = totals.sums().split_at(count);
        let (movement, &[cost, least, without_bound, travel]) = rest.split_at(2 * count) else {
            unreachable!("four terms follow")
        };
        agent.summary.rounds += 1;
        let mut bound = f64::NEG_INFINITY;
        if without_bound == 0.0 && totals.is_complete() {
            bound = agent.note_bound(&self.posted, least);
        }

        self.pace.observe(movement);
        (self.position.cost, self.position.usage) = (cost, usage.to_vec());
        for (s, resource) in terms.resources.iter().enumerate() {
            let (last, step) = (self.position.prices[s], self.pace.price_step(survey, s));
            // The excess over the limit that the price presses against, or zero price where it would change sides.
            let next = step * excess(resource, usage[s] + last / step);
            let next = allowed(resource, self.price_limits[s], next);
            self.position.prices[s] = next;
            self.posted[s] = allowed(resource, self.price_limits[s], next + knob("EX", 1.0) * (next - last));
        }
        self.pace.rebalance(survey, travel, &self.position.prices);
        let shares = terms
            .resources
            .iter()
            .zip(&self.position.usage)
            .map(|(r, total)| (r.limit() - total) / agent.count());
        let allocation: Vec<f64> =
            self.hull.usage.iter().zip(shares).map(|(own, share)| own + share).collect();
        agent.publish_round(&self.own_prices, &allocation);
        Ok(bound)
    }

    /// Asks the solver for the best response to the posted prices, and minimises cost plus penalty
    /// over the pool. Returns this agent's term of the bound.
    fn respond(&mut self, agent: &mut Agent, survey: &Survey) -> f64 {
        // A solver call is the cost of a round, so a slow set that had nothing new sits a few rounds out.
        let rounds = agent.summary.rounds;
        let is_due = agent.set.is_quick() || rounds.is_multiple_of(self.pause);
        let answer = match &self.hull.pattern {
            None => is_due.then(|| agent.set.respond(1.0, &self.posted, self.effort)),
            Some(pattern) => {
                (is_due && agent.set.is_flexible()).then(|| agent.set.respond_within(pattern, &self.posted))
            }
        };
        let least =
            answer.as_ref().filter(|_| !self.is_diving).map_or(f64::NEG_INFINITY, |answer| answer.bound);
        if let Some(point) = answer.and_then(|answer| answer.point) {
            if !agent.set.is_quick() {
                let gain = self.hull.least_priced(&self.posted) - point.priced(&self.posted);
                let longest = if self.is_diving { 8 } else { 4 };
                self.pause = if gain > knob("NEW", 1e-6) * survey.cost_scale {
                    1
                } else {
                    (2 * self.pause).min(longest)
                };
            }
            self.hull.add(&agent.set, point);
        }
        let (steps, spare) = if agent.set.is_quick() {
            (knob("FW", 8.0) as usize, 6)
        } else {
            (knob("SFW", 100.0) as usize, 40)
        };
        let slopes: Vec<f64> = (0..self.posted.len()).map(|s| self.pace.penalty_slope(survey, s)).collect();
        self.own_prices.clone_from(&self.posted);
        self.hull.descend(&mut self.own_prices, &slopes, steps, 1e-10 * survey.cost_scale);
        self.hull.age(spare);
        least
    }

    pub async fn rounds(&mut self, agent: &mut Agent, survey: &Survey, count: usize) -> Flow {
        for _ in 0..count {
            if agent.has_rounds_left() && agent.stop.is_none() {
                self.round(agent, survey).await?;
            }
        }
        Ok(())
    }
}

impl Position {
    /// How far the rounds are from the relaxation's optimum, as a cost: what the agents would gain
    /// by responding to the prices, plus some of the worth of the excess and of what is priced but unused.
    pub fn error(&self, resources: &[Resource], survey: &Survey, bound: f64) -> f64 {
        let prices = &self.prices;
        let lagrangian = self.cost + dot(prices, &self.usage) - worth(resources, prices);
        let typical = survey.typical_worth(prices);
        let imbalance = resources.iter().enumerate().map(|(s, resource)| {
            let pressed = worth(&resources[s..=s], &prices[s..=s]) - prices[s] * self.usage[s];
            pressed.abs().max(excess(resource, self.usage[s]).abs() * typical / survey.usage_scales[s])
        });
        (lagrangian - bound).abs() + knob("IMB", 0.1) * imbalance.sum::<f64>()
    }
}

/// A price stays within its limits, and presses only against a limit of the resource that exists.
fn allowed(resource: &Resource, (least, most): (f64, f64), price: f64) -> f64 {
    let price = price.max(least).min(most);
    if (if price > 0.0 { resource.upper } else { resource.lower }).is_finite() { price } else { 0.0 }
}

/// For each resource the least price and minus the greatest, to be merged as maxima. An unbounded
/// dial that uses one resource must not gain from running away.
fn price_limits(set: &LocalSet, resources: &[Resource]) -> Vec<f64> {
    let mut limits = vec![f64::NEG_INFINITY; 2 * resources.len()];
    for dial in set.dials() {
        if let [(resource, factor)] = dial.usage[..] {
            for (endless, way) in [(dial.endless.0, -1.0), (dial.endless.1, 1.0)] {
                let limit = &mut limits[2 * resource + usize::from(way * factor < 0.0)];
                if endless {
                    *limit = limit.max(-way * dial.cost / factor.abs());
                }
            }
        }
    }
    limits
}
