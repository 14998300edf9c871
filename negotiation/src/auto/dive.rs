//! Settle, first part: agents fix their integer parts a few at a time, and prices make up for it.

use haggle_solver::{LocalSet, Point};
use rand::Rng;

use super::knob;
use super::price::Market;
use crate::Stage;
use crate::agent::Agent;
use crate::survey::Survey;
use crate::wire::Flow;

impl Market {
    /// zᵢ with its integer part rounded, if that is in Xᵢ or can be made so; that reaches inside the
    /// hull, as general integers need. Otherwise the pool's heaviest integer part.
    pub(super) fn nearest_point(&self, set: &mut LocalSet) -> Point {
        let blend = self.hull.blend();
        let (heaviest, weight) = self.hull.heaviest_pattern(set);
        let rounded = set.member(blend.clone());
        let rounded = rounded.or_else(|| {
            (weight < 1.0 - 1e-6).then(|| set.respond_within(&blend, &self.position.prices).point)?
        });
        let deviation = |point: &Point| {
            point.usage.iter().zip(&self.hull.usage).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
        };
        let heaviest = set.evaluate(heaviest);
        let same_part = |point: &Point| set.integer_distance(&point.values, &heaviest.values) < 0.5;
        rounded
            .filter(|point| same_part(point) || deviation(point) < deviation(&heaviest))
            .unwrap_or(heaviest)
    }
}

/// Returns this agent's point once all integer parts are fixed. The points nearly make a plan.
pub(super) async fn dive(agent: &mut Agent, survey: &Survey, market: &mut Market, cycle: u32) -> Flow<Point> {
    agent.enter(Stage::Settle);
    market.is_diving = true;
    let rounds = knob("DR", 8.0) as usize + knob("DRC", 4.0) as usize * cycle.min(4) as usize;
    for stage in 0.. {
        let mut size = 0.0;
        let mut nearest = None;
        if market.hull.pattern.is_none() && agent.set.has_choice() {
            let blend = market.hull.blend();
            let (heaviest, _) = market.hull.heaviest_pattern(&agent.set);
            if agent.set.integer_distance(&blend, &heaviest) > knob("FR", 0.02) {
                let point = if cycle > 0 && agent.random.random::<f64>() < knob("DD", 0.0) {
                    agent.set.evaluate(market.hull.draw(&mut agent.random))
                } else {
                    market.nearest_point(&mut agent.set)
                };
                let pairs = point.usage.iter().zip(&market.hull.usage).zip(&survey.usage_scales);
                size = pairs.map(|((a, b), scale)| ((a - b) / scale).powi(2)).sum::<f64>().sqrt() + 1e-9;
                if knob("DM", 0.0) > 0.0 {
                    size = point
                        .usage
                        .iter()
                        .zip(&market.hull.usage)
                        .map(|(a, b)| a.abs().max(b.abs()))
                        .fold(1e-9, f64::max);
                }
                size *= 1.0 + if cycle > 0 { agent.random.random::<f64>() } else { 0.0 };
                nearest = Some(point);
            }
        }
        let totals = agent.sum_and_max(&[f64::from(nearest.is_some())], vec![size]).await?;
        agent.check()?;
        let (fractional, largest) = (totals.sums()[0], totals.scores()[0]);
        if agent.assignment.index == 0 && knob("LOG", 0.0) > 1.0 {
            eprintln!("  dive {stage} fractional {fractional} largest {largest} w {}", market.pace.agility);
        }
        if fractional == 0.0 || !agent.has_rounds_left() || stage >= 40 + 10 * cycle {
            break;
        }
        // The largest go first, while many others can still make up for them.
        let lot = agent.random.random::<f64>() < knob("DL", 0.1) + 0.01 * f64::from(stage);
        if let Some(point) = nearest.filter(|_| size >= knob("DT", 0.7) * largest || lot) {
            market.hull.fix(&agent.set, point);
        }
        market.rounds(agent, survey, rounds).await?;
    }
    if market.hull.pattern.is_none() {
        let point = market.nearest_point(&mut agent.set);
        market.hull.fix(&agent.set, point);
    }
    market.level(agent, survey, rounds).await
}

impl Market {
    /// Price rounds with all integer parts fixed, so that zᵢ is a point of Xᵢ.
    pub(super) async fn level(&mut self, agent: &mut Agent, survey: &Survey, rounds: usize) -> Flow<Point> {
        for _ in 0..knob("LV", 3.0) as usize {
            self.rounds(agent, survey, rounds).await?;
        }
        let blend = agent.set.member(self.hull.blend());
        Ok(blend.unwrap_or_else(|| agent.set.evaluate(self.hull.heaviest_pattern(&agent.set).0)))
    }
}
