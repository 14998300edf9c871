//! Settle, first part: agents fix their integer parts a few at a time, and prices make up for it.

use haggle_solver::{LocalSet, Point};
use rand::Rng;

use super::market::Market;
use crate::Stage;
use crate::agent::Agent;
use crate::survey::Survey;
use crate::wire::Flow;

/// A rounding that shifts usage by less than this, in mean agents, needs no price rounds after it.
const SMALL_SHIFT: f64 = 0.05;
/// After the first cycle, about this many agents would round by lot and not to the nearest.
const GAMBLERS: f64 = 8.0;

impl Market {
    /// zᵢ with its integer part rounded, if that is in Xᵢ or can be made so; that reaches inside the
    /// hull, as general integers need. Otherwise the pool's heaviest integer part.
    pub(super) fn nearest_point(&self, set: &mut LocalSet) -> Point {
        let blend = self.hull.blend();
        let (heaviest, weight) = self.hull.heaviest_pattern(set);
        let is_split = weight < 1.0 - 1e-6;
        let rounded = set.member(blend.clone());
        let rounded =
            rounded.or_else(|| is_split.then(|| set.respond_within(&blend, &self.position.prices).point)?);
        let heaviest = set.evaluate(heaviest);
        let distance = |point: &Point| set.integer_distance(&point.values, &blend);
        rounded.filter(|point| distance(point) <= distance(&heaviest) + 1e-9).unwrap_or(heaviest)
    }
}

fn rounds_between(cycle: u32) -> u32 {
    8 + 4 * cycle.min(4)
}

/// Fixes every agent's integer part. Returns the prices from before the last were fixed: if the
/// integer parts allow no plan, later ones run away.
pub(super) async fn dive(
    agent: &mut Agent,
    survey: &Survey,
    market: &mut Market,
    cycle: u32,
) -> Flow<Vec<f64>> {
    agent.enter(Stage::Settle);
    market.is_diving = true;
    for stage in 0..40 + 10 * cycle.min(6) {
        let rounding = rounding(agent, survey, market, cycle);
        let shift = rounding.as_ref().map_or(0.0, |rounding| rounding.1);
        let largest = agent.sum_and_max(&[], vec![shift]).await?.scores()[0];
        agent.check()?;
        if largest < SMALL_SHIFT || !agent.has_rounds_left() {
            break;
        }
        // The largest go first, while many others can still make up for them. Lots hurry a crowd along.
        let is_drawn = agent.random.random::<f64>() < 0.1 + 0.01 * f64::from(stage);
        if let Some((point, _)) = rounding.filter(|_| shift >= 0.7 * largest || is_drawn) {
            market.hull.fix(&agent.set, point);
        }
        market.rounds(agent, survey, rounds_between(cycle)).await?;
    }
    if market.hull.pattern.is_none() {
        let point = market.nearest_point(&mut agent.set);
        market.hull.fix(&agent.set, point);
    }
    Ok(market.position.prices.clone())
}

/// For an agent that is still split between integer parts: where it would go, and how far that
/// shifts its usage. Later cycles shake the order and the choice, so that they end elsewhere.
fn rounding(agent: &mut Agent, survey: &Survey, market: &Market, cycle: u32) -> Option<(Point, f64)> {
    let hull = &market.hull;
    if hull.pattern.is_some()
        || agent.set.integer_distance(&hull.blend(), &hull.heaviest_pattern(&agent.set).0) < 0.02
    {
        return None;
    }
    let point = match cycle > 0 && agent.random.random::<f64>() * agent.count() < GAMBLERS {
        true => agent.set.evaluate(hull.draw(&mut agent.random, 0.25)),
        false => market.nearest_point(&mut agent.set),
    };
    let pairs = point.usage.iter().zip(&hull.usage).zip(&survey.usage_scales);
    let shift = pairs.map(|((to, from), scale)| ((to - from) / scale).powi(2)).sum::<f64>().sqrt();
    Some((point, shift * if cycle > 0 { 1.0 + agent.random.random::<f64>() } else { 1.0 }))
}

/// Price rounds with all integer parts fixed, so that zᵢ is a point of Xᵢ. Returns it.
pub(super) async fn level(
    agent: &mut Agent,
    survey: &Survey,
    market: &mut Market,
    cycle: u32,
) -> Flow<Point> {
    market.rounds(agent, survey, 3 * rounds_between(cycle)).await?;
    market.hull.refresh();
    let blend = agent.set.member(market.hull.blend());
    Ok(blend.unwrap_or_else(|| agent.set.evaluate(market.hull.heaviest_pattern(&agent.set).0)))
}
