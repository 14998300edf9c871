//! Price: consensus ADMM on the dual, with the paper's μ exchange and allocation update.

use haggle_model::Resource;
use haggle_solver::{Effort, LocalSet};

use super::hull::Hull;
use super::knob;
use super::penalty::{Band, Penalty};
use crate::Topic;
use crate::agent::Agent;
use crate::certificate::{excess, worth};
use crate::survey::Survey;
use crate::wire::Flow;

/// What a sum tells about the state of the price rounds.
pub(super) struct Checkpoint {
    /// Σ cᵢ·zᵢ.
    pub cost: f64,
    /// Σ Aᵢzᵢ.
    pub usage: Vec<f64>,
}

/// One agent's state in the price rounds.
pub(super) struct Market {
    pub hull: Hull,
    /// μᵢ.
    prices: Vec<f64>,
    /// mᵢ: the mean over neighbours of (μᵢ + μⱼ)/2.
    centre: Vec<f64>,
    /// yᵢ.
    allocation: Vec<f64>,
    /// μ̄: the mean of all agents' prices at the last checkpoint.
    pub shared: Vec<f64>,
    /// w, in units of uₛ²/(cost scale). Small lets prices move fast; large lets usage.
    pub stiffness: f64,
    /// For each resource, the prices at which no agent's unbounded dial runs away.
    price_limits: Vec<(f64, f64)>,
    usage_at_checkpoint: Vec<f64>,
    penalty: Penalty,
    pub effort: Effort,
}

impl Market {
    /// Starts from the mean of the prices that agents remember, if any do.
    pub async fn open(
        agent: &mut Agent,
        survey: &Survey,
        hull: Hull,
        remembered: Option<(&[f64], f64)>,
    ) -> Flow<Self> {
        let count = agent.resources().len();
        let mut terms = vec![0.0; count + 2];
        if let Some((prices, stiffness)) = remembered {
            terms = prices.iter().enumerate().map(|(s, price)| price / survey.price_scale(s)).collect();
            terms.extend([stiffness.ln(), 1.0]);
        }
        let totals = agent.sum_and_max(&terms, price_limits(&agent.set, agent.resources())).await?;
        let mean = |index: usize| totals.sums()[index] / totals.sums()[count + 1].max(1.0);
        let price_limits: Vec<(f64, f64)> =
            totals.scores().as_chunks().0.iter().map(|&[least, most]| (least, -most)).collect();
        let shared: Vec<f64> = (0..count).map(|s| mean(s) * survey.price_scale(s)).collect();
        let mut market = Self {
            usage_at_checkpoint: hull.usage.clone(),
            hull,
            prices: shared.clone(),
            centre: shared.clone(),
            allocation: agent.assignment.allocation.clone(),
            shared,
            stiffness: if totals.sums()[count + 1] > 0.0 { mean(count).exp() } else { knob("W0", 2.0) },
            price_limits,
            penalty: Penalty(vec![Band::default(); count]),
            effort: Effort::nodes(50),
        };
        market.checkpoint(agent, survey, false).await?;
        Ok(market)
    }

    pub async fn rounds(&mut self, agent: &mut Agent, survey: &Survey, count: usize) -> Flow {
        for _ in 0..count {
            if agent.has_rounds_left() {
                self.round(agent, survey).await?;
            }
        }
        Ok(())
    }

    async fn round(&mut self, agent: &mut Agent, survey: &Survey) -> Flow {
        let degree = agent.assignment.neighbours.len().max(1) as f64;
        let factor = self.stiffness * degree / survey.mean_degree;
        let share = 1.0 / agent.count();
        for (s, (band, resource)) in self.penalty.0.iter_mut().zip(agent.resources()).enumerate() {
            let width = factor * survey.usage_scales[s] / survey.price_scale(s);
            let neutral = self.allocation[s] - width * self.centre[s];
            let side = |limit: f64| neutral + (limit - resource.limit()) * share;
            *band = Band { lower: side(resource.lower), upper: side(resource.upper), slope: 1.0 / width };
        }
        self.respond(agent, survey);

        // Σⱼ(μᵢ − μⱼ), in the place of the centre that it then gives.
        let (prices, difference) = (&self.prices, &mut self.centre);
        difference.fill(0.0);
        let add = |_, theirs: &[f64]| {
            for ((difference, mine), theirs) in difference.iter_mut().zip(prices).zip(theirs) {
                *difference += mine - theirs;
            }
        };
        agent.port.exchange(Topic::Prices, prices, add).await?;
        for (s, band) in self.penalty.0.iter().enumerate() {
            let half_mean = self.centre[s] / (2.0 * degree);
            self.allocation[s] += half_mean / band.slope;
            self.centre[s] = self.prices[s] - half_mean;
        }
        agent.summary.rounds += 1;
        agent.publish_round(&self.prices, &self.allocation);
        Ok(())
    }

    /// Minimises over the pool, asks the solver for a better point, and minimises again.
    fn respond(&mut self, agent: &mut Agent, survey: &Survey) {
        let quick = agent.set.is_quick();
        let (steps, spare, period) = if quick {
            (knob("FW", 6.0) as usize, 6, knob("QP", 2.0) as u64)
        } else {
            (knob("SFW", 40.0) as usize, 40, knob("SP", 3.0) as u64)
        };
        let tolerance = 1e-9 * survey.cost_scale;
        self.hull.descend(&self.penalty, steps, tolerance, &mut self.prices);
        if agent.summary.rounds.is_multiple_of(period) {
            let found = match &self.hull.pattern {
                None => agent.set.respond(1.0, &self.prices, Effort::nodes(1)).point,
                Some(pattern) if agent.set.is_flexible() => {
                    agent.set.respond_within(pattern, &self.prices).point
                }
                Some(_) => None,
            };
            let now = self.hull.cost() + haggle_solver::dot(&self.hull.usage, &self.prices);
            if let Some(point) = found.filter(|point| point.priced(&self.prices) < now - tolerance) {
                self.hull.add(&agent.set, point);
                self.hull.descend(&self.penalty, steps, tolerance, &mut self.prices);
            }
            self.hull.age(spare);
        }
    }

    /// Sums prices and usage, and starts all agents again from the mean price, each allocated its
    /// own usage and an equal share of the rest. That does at once what diffusion does slowly.
    pub async fn checkpoint(&mut self, agent: &mut Agent, survey: &Survey, adapt: bool) -> Flow<Checkpoint> {
        self.hull.refresh();
        let (terms, count) = (agent.terms(), self.prices.len());
        let scaled_price = |prices: &[f64], s: usize| prices[s] / survey.price_scale(s);
        let moved = |s: usize| (self.hull.usage[s] - self.usage_at_checkpoint[s]) / survey.usage_scales[s];
        let repriced = |s: usize| scaled_price(&self.prices, s) - scaled_price(&self.shared, s);
        let mut mine: Vec<f64> = (0..count).map(|s| scaled_price(&self.prices, s)).collect();
        mine.extend(&self.hull.usage);
        mine.push(self.hull.cost() + agent.offset);
        mine.push((0..count).map(|s| moved(s).powi(2)).sum::<f64>() * 1e4);
        mine.push((0..count).map(|s| repriced(s).powi(2)).sum::<f64>() * 1e4);
        mine.iter_mut().for_each(|term| *term = term.clamp(-1e16, 1e16));
        let totals = agent.sum(&mine).await?;
        let (prices, rest) = totals.sums().split_at(count);
        let (usage, &[cost, moved, repriced]) = rest.split_at(count) else {
            unreachable!("three terms follow")
        };

        for (s, resource) in terms.resources.iter().enumerate() {
            let mean = prices[s] / agent.count() * survey.price_scale(s);
            self.shared[s] = mean.max(self.price_limits[s].0).min(self.price_limits[s].1);
            self.shared[s] = signed_for(resource, self.shared[s]);
            if knob("RC", 1.0) > 0.0 {
                self.allocation[s] = self.hull.usage[s] + (resource.limit() - usage[s]) / agent.count();
                self.centre[s] = self.shared[s];
                self.prices[s] = self.shared[s];
            }
        }
        self.usage_at_checkpoint.clone_from(&self.hull.usage);
        if adapt && moved + repriced > 0.0 {
            // Usage and prices should travel equally far in the metric that w sets.
            let balanced = knob("WB", 1.0) * (moved / repriced).sqrt();
            let change = (balanced / self.stiffness).powf(knob("WP", 0.5)).clamp(0.25, 4.0);
            self.stiffness = (self.stiffness * change).clamp(1e-6, 1e8);
        }
        agent.publish_round(&self.prices, &self.allocation);
        Ok(Checkpoint { cost, usage: usage.to_vec() })
    }

    /// Raises the bound at μ̄. Where an unbounded set gives none there, prices a little nearer zero may.
    pub async fn certify(&mut self, agent: &mut Agent, survey: &Survey) -> Flow<f64> {
        let shrinks: &[f64] = if survey.endless_agent.is_some() { &[0.0, 1e-6, 1e-3, 0.03] } else { &[0.0] };
        for shrink in shrinks {
            let prices: Vec<f64> = self.shared.iter().map(|price| price * (1.0 - shrink)).collect();
            let (bound, point) = agent.bound_at(&prices, self.effort).await?;
            if let Some(point) = point {
                self.hull.add(&agent.set, point);
            }
            if bound.is_finite() {
                return Ok(bound);
            }
        }
        Ok(f64::NEG_INFINITY)
    }
}

impl Checkpoint {
    /// How far the rounds are from the relaxation's optimum, as a cost: what the agents would gain
    /// by responding to μ̄, plus the worth of the excess and of what is priced but unused.
    pub fn error(&self, resources: &[Resource], survey: &Survey, prices: &[f64], bound: f64) -> f64 {
        let lagrangian = self.cost + haggle_solver::dot(prices, &self.usage) - worth(resources, prices);
        let typical = survey.typical_worth(prices);
        let imbalance = resources.iter().enumerate().map(|(s, resource)| {
            let pressed = worth(&resources[s..=s], &prices[s..=s]) - prices[s] * self.usage[s];
            pressed.abs().max(excess(resource, self.usage[s]).abs() * typical / survey.usage_scales[s])
        });
        lagrangian - bound + knob("IMB", 0.1) * imbalance.sum::<f64>()
    }
}

/// A price presses only against a limit that exists.
fn signed_for(resource: &Resource, price: f64) -> f64 {
    let exists = if price > 0.0 { resource.upper } else { resource.lower }.is_finite();
    if exists { price } else { 0.0 }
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
