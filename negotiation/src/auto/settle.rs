//! Settle, second part: what is left of the excess travels from agent to agent, and if some of it
//! persists, the agent that helps most changes its integer part.

use haggle_model::Resource;
use haggle_solver::{Effort, Point, Room};

use super::knob;
use super::price::Market;
use crate::agent::Agent;
use crate::certificate::excess;
use crate::survey::Survey;
use crate::wire::{Flow, Shape};
use crate::{Message, Stage, Topic};

/// The fine of each pass, as a share of the typical price.
pub(super) const FINES: [f64; 5] = [0.03, 0.3, 4.0, 1e3, 1e3];

/// The price of each resource, and what an agent pays on top for each unit of excess that it leaves.
struct Fines<'a> {
    resources: &'a [Resource],
    prices: &'a [f64],
    weights: Vec<f64>,
}

impl Fines<'_> {
    /// The rooms of the agent at `point`, when all agents together use `totals`.
    fn rooms(&self, point: &Point, totals: &[f64]) -> Vec<Room> {
        let rooms = self.resources.iter().enumerate().map(|(s, resource)| {
            let others = totals[s] - point.usage[s];
            Room {
                lower: resource.lower - others,
                upper: resource.upper - others,
                fine_under: self.weights[s] - self.price_beyond(s, resource.lower, f64::min),
                fine_over: self.weights[s] + self.price_beyond(s, resource.upper, f64::max),
            }
        });
        rooms.collect()
    }

    /// On an equality the price counts on both sides; elsewhere only on the side it presses against.
    fn price_beyond(&self, s: usize, _limit: f64, side: fn(f64, f64) -> f64) -> f64 {
        let resource = &self.resources[s];
        if resource.lower == resource.upper { self.prices[s] } else { side(self.prices[s], 0.0) }
    }

    fn value(point: &Point, rooms: &[Room]) -> f64 {
        let fines = rooms.iter().zip(&point.usage).map(|(room, &usage)| {
            room.fine_over * (usage - room.upper).max(0.0) + room.fine_under * (room.lower - usage).max(0.0)
        });
        point.cost + fines.sum::<f64>()
    }

    /// The agent's best point under the fines and what it gains, if it gains.
    fn improve(
        &self,
        agent: &mut Agent,
        point: &Point,
        totals: &[f64],
        effort: Option<Effort>,
    ) -> Option<(Point, f64)> {
        let rooms = self.rooms(point, totals);
        let pattern = effort.is_none().then_some(point.values.as_slice());
        let free = vec![0.0; rooms.len()];
        let found = agent.set.fit((1.0, &free), &rooms, pattern, effort.unwrap_or(Effort::EXACT)).point?;
        let gain = Self::value(point, &rooms) - Self::value(&found, &rooms);
        (gain > 0.0).then_some((found, gain))
    }
}

/// Passes the totals through all agents with ever higher fines, so that those who can absorb the
/// excess cheaply do so first. Returns this agent's point and the totals.
pub(super) async fn absorb(
    agent: &mut Agent,
    survey: &Survey,
    prices: &[f64],
    mut point: Point,
    levels: &[f64],
) -> Flow<(Point, Vec<f64>)> {
    agent.enter(Stage::Settle);
    let terms = agent.terms();
    let typical = survey.typical_worth(prices);
    let mut totals = agent.offer(Some(&point)).await?.usage;
    for (pass, fine) in levels.iter().copied().enumerate() {
        if agent.stop.is_some() || (pass > 0 && agent.all_fit(&totals)) {
            break;
        }
        let weights =
            (0..prices.len()).map(|s| fine * (typical / survey.usage_scales[s]).max(prices[s].abs()));
        let fines = Fines { resources: &terms.resources, prices, weights: weights.collect() };
        travel(agent, &mut totals, |agent, totals| {
            let is_needed = agent.set.is_flexible() && ((pass == 0 && fine < 1.0) || !agent.all_fit(totals));
            if let Some((found, _)) = is_needed.then(|| fines.improve(agent, &point, totals, None)).flatten()
            {
                (0..totals.len()).for_each(|s| totals[s] += found.usage[s] - point.usage[s]);
                point = found;
            }
        })
        .await?;
        let offer = agent.offer(Some(&point)).await?;
        if agent.assignment.index == 0 && knob("LOG", 0.0) > 1.0 {
            eprintln!(
                "  absorb {fine} cost {} excess {}",
                offer.cost,
                terms.resources.iter().zip(&offer.usage).map(|(r, &t)| excess(r, t).abs()).sum::<f64>()
            );
        }
        totals = offer.usage;
    }
    Ok((point, totals))
}

/// Takes the totals once around the tree, depth first. Each agent may change them in its turn.
async fn travel(agent: &mut Agent, totals: &mut Vec<f64>, turn: impl FnOnce(&mut Agent, &mut [f64])) -> Flow {
    let shape = Shape { topic: Topic::Remainder, reals: totals.len(), words: 0 };
    if let Some(parent) = agent.tree.parent {
        totals.clone_from(&agent.port.receive(parent, shape).await?.reals);
    }
    turn(agent, totals);
    for &child in &agent.tree.children {
        agent.port.send([child], &Message::of_reals(Topic::Remainder, totals.clone()));
        totals.clone_from(&agent.port.receive(child, shape).await?.reals);
    }
    agent.port.send(agent.tree.parent, &Message::of_reals(Topic::Remainder, totals.clone()));
    Ok(())
}

/// Absorbs the excess; while some persists, lets one agent at a time change its integer part, with
/// fines that grow on the resources that stay over.
pub(super) async fn repair(
    agent: &mut Agent,
    survey: &Survey,
    market: &mut Market,
    point: Point,
    cycle: u32,
) -> Flow {
    let terms = agent.terms();
    let prices = market.position.prices.clone();
    let typical = survey.typical_worth(&prices);
    let weights = (0..prices.len()).map(|s| knob("RW", 1.0) * typical / survey.usage_scales[s]).collect();
    let mut fines = Fines { resources: &terms.resources, prices: &prices, weights };
    let (mut point, mut totals) = absorb(agent, survey, &prices, point, &FINES).await?;
    let was_plan = agent.all_fit(&totals);
    for _ in 0..20 << cycle.min(4) {
        agent.check()?;
        if agent.all_fit(&totals) {
            break;
        }
        for s in (0..totals.len()).filter(|&s| !agent.fits(s, totals[s])) {
            fines.weights[s] = (fines.weights[s] * knob("RG", 3.0)).min(1e9 * survey.price_scale(s));
        }
        let found = agent
            .set
            .has_choice()
            .then(|| fines.improve(agent, &point, &totals, Some(Effort::nodes(1))))
            .flatten();
        let found = found.filter(|found| agent.set.integer_distance(&found.0.values, &point.values) > 0.5);
        // The lot parts alike agents.
        let gain = found
            .as_ref()
            .map_or(0.0, |found| found.1 * (1.0 + 1e-6 * rand::Rng::random::<f64>(&mut agent.random)));
        let best = agent.sum_and_max(&[], vec![gain]).await?.scores()[0];
        if agent.assignment.index == 0 && knob("LOG", 0.0) > 1.0 {
            eprintln!("  repair gain {best}");
        }
        if best > 0.0 {
            if let Some((found, _)) = found.filter(|_| gain == best) {
                point = found;
            }
            (point, totals) = absorb(agent, survey, &prices, point, &FINES[2..]).await?;
        }
    }
    if !was_plan && agent.all_fit(&totals) && market.is_diving {
        // The repair paid any price, so the continuous parts are worth levelling again.
        agent.check()?;
        market.hull.move_to(&agent.set, point);
        let point = market.level(agent, survey, 8).await?;
        absorb(agent, survey, &market.position.prices, point, &FINES).await?;
    }
    Ok(())
}
