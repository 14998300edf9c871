//! Settle, first part: agents fix their integer parts a few at a time, and prices make up for it.

use haggle_solver::Point;
use rand::Rng;

use super::makeup::Makeup;
use super::market::Market;
use crate::Stage;
use crate::agent::Agent;
use crate::certificate::excess;
use crate::survey::Survey;
use crate::wire::Flow;

/// A rounding that shifts usage by less than this, in mean agents, needs no price rounds after it.
const SMALL_SHIFT: f64 = 0.05;
/// The same from the second cycle on, where rounds are cheap. It is less than a step of a general integer.
const FINE_SHIFT: f64 = 5e-4;
/// After the first cycle, about this many agents would round by lot and not to the nearest.
const GAMBLERS: f64 = 8.0;
/// The share of a round's excess by which later rounds aim further inside the limit.
const SQUEEZE: f64 = 0.03;

pub(super) struct Dive {
    pub market: Market,
    makeup: Makeup,
    cycle: u32,
    /// No plan with the integer parts fixed so far costs less. Slow sets prove none.
    floor: f64,
}

impl Dive {
    pub fn new(mut market: Market, makeup: Makeup, cycle: u32) -> Self {
        market.is_diving = true;
        Self { market, makeup, cycle, floor: f64::NEG_INFINITY }
    }

    /// It cannot lead to a better plan.
    pub fn is_hopeless(&self, agent: &Agent) -> bool {
        self.floor >= agent.best_cost()
    }

    /// The blends fit, and cost so little more than the floor that no pass could gain much.
    pub fn is_level(&self, agent: &Agent) -> bool {
        let position = &self.market.position;
        let best = agent.best_cost().min(position.cost);
        agent.all_fit(&position.usage) && position.cost - self.floor <= 0.3 * (best - agent.best_bound())
    }

    /// Fixes every agent's integer part. Returns the prices from before the last were fixed: if the
    /// integer parts allow no plan, later ones run away.
    pub async fn fix(&mut self, agent: &mut Agent, survey: &Survey) -> Flow<Vec<f64>> {
        agent.enter(Stage::Settle);
        let small = if self.makeup.is_slow || self.cycle == 0 { SMALL_SHIFT } else { FINE_SHIFT };
        for stage in 0..40 + 10 * self.cycle.min(6) {
            let rounding = self.rounding(agent, survey);
            let shift = rounding.as_ref().map_or(0.0, |rounding| rounding.1);
            let [largest] = agent.sum_and_max(&[], vec![shift]).await?.each_score();
            agent.check()?;
            if largest < small || !agent.has_rounds_left() || self.is_hopeless(agent) {
                break;
            }
            // The largest go first, while many others can still make up for them. Lots hurry a crowd along.
            let is_drawn = agent.random.random::<f64>() < 0.1 + 0.01 * f64::from(stage);
            if let Some((point, _)) = rounding.filter(|_| shift >= 0.7 * largest || is_drawn) {
                self.market.hull.fix(&agent.set, point);
            }
            self.rounds(agent, survey, self.rounds_between()).await?;
        }
        if self.market.hull.pattern.is_none() {
            let point = self.market.nearest_point(&mut agent.set);
            self.market.hull.fix(&agent.set, point);
        }
        Ok(self.market.position.prices.clone())
    }

    /// Price rounds with all integer parts fixed, so that zᵢ is a point of Xᵢ. Returns it.
    pub async fn level(&mut self, agent: &mut Agent, survey: &Survey) -> Flow<Point> {
        self.rounds(agent, survey, 3 * self.rounds_between()).await?;
        if !self.makeup.is_slow && !self.makeup.balances {
            self.squeeze(agent, survey).await?;
        }
        let hull = &mut self.market.hull;
        hull.refresh();
        let blend = agent.set.member(hull.blend());
        Ok(blend.unwrap_or_else(|| agent.set.evaluate(hull.heaviest_pattern(&agent.set).0)))
    }

    /// Goes on from this agent's `point`, whatever was fixed before, and from these shared prices.
    pub fn move_to(&mut self, agent: &Agent, point: Point, prices: &[f64]) {
        self.market.move_to(agent, point, prices);
        self.floor = f64::NEG_INFINITY;
    }

    /// Totals circle around the limits that bind, so the rounds aim ever further inside until all fit.
    /// That costs less than to have one agent after another absorb the excess.
    async fn squeeze(&mut self, agent: &mut Agent, survey: &Survey) -> Flow {
        for _ in 0..8 * self.rounds_between() {
            let Market { position, margins, .. } = &mut self.market;
            if agent.all_fit(&position.usage) {
                break;
            }
            for ((margin, resource), &total) in margins.iter_mut().zip(agent.resources()).zip(&position.usage)
            {
                *margin += SQUEEZE * excess(resource, total);
            }
            self.rounds(agent, survey, 1).await?;
        }
        Ok(())
    }

    fn rounds_between(&self) -> u32 {
        8 + 4 * self.cycle.min(4)
    }

    async fn rounds(&mut self, agent: &mut Agent, survey: &Survey, count: u32) -> Flow {
        for _ in 0..count {
            if !agent.has_rounds_left() || agent.stop.is_some() || self.is_hopeless(agent) {
                break;
            }
            let value = self.market.round(agent, survey).await?;
            if !self.makeup.is_slow {
                self.floor = self.floor.max(value);
            }
        }
        Ok(())
    }

    /// For an agent that is still split between integer parts: where it would go, and how far that
    /// shifts its usage. Later cycles shake the order and the choice, so that they end elsewhere.
    fn rounding(&self, agent: &mut Agent, survey: &Survey) -> Option<(Point, f64)> {
        let (market, hull, is_shaken) = (&self.market, &self.market.hull, self.cycle > 0);
        if hull.pattern.is_some()
            || agent.set.integer_distance(&hull.blend(), &hull.heaviest_pattern(&agent.set).0) < 0.02
        {
            return None;
        }
        let point = match is_shaken && agent.random.random::<f64>() * agent.count() < GAMBLERS {
            true => market.drawn_point(&mut agent.set, &mut agent.random),
            false => market.nearest_point(&mut agent.set),
        };
        let pairs = point.usage.iter().zip(&hull.usage).zip(&survey.usage_scales);
        let shift = pairs.map(|((to, from), scale)| ((to - from) / scale).powi(2)).sum::<f64>().sqrt();
        Some((point, shift * if is_shaken { 1.0 + agent.random.random::<f64>() } else { 1.0 }))
    }
}
