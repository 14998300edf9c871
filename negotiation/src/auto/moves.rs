//! The points that one agent can move to during the search, and its best move from any totals.

use std::sync::Arc;

use haggle_solver::{LocalSet, Point};
use rand::Rng;

use super::hull::Hull;
use super::merit::Merit;
use crate::agent::Agent;
use crate::wire::fixed;

/// The most points that an agent lists, cheapest first.
const MOST_SPOTS: usize = 24;
/// The reward, in weights, that makes an agent give up a resource.
const PUSH: f64 = 30.0;

/// A point, prepared for scoring and for sums.
pub(super) struct Spot {
    pub point: Point,
    /// The usage that is not zero.
    terms: Vec<(usize, f64)>,
    /// The usage and then the cost, in fixed point.
    pub words: Vec<i128>,
    /// Equal for equal points.
    pub print: u64,
}

impl Spot {
    pub fn new(point: Point, offset: f64) -> Arc<Self> {
        let terms = point.usage.iter().copied().enumerate().filter(|term| term.1 != 0.0).collect();
        let amounts = point.usage.iter().copied().chain([point.cost + offset]);
        let words = amounts.map(|amount| fixed(amount).unwrap_or_default()).collect();
        let mix = |print: u64, value: &f64| {
            (print.rotate_left(23) ^ (*value as f32).to_bits() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        Arc::new(Self { print: point.values.iter().fold(1, mix), point, terms, words })
    }
}

pub(super) struct Move {
    pub to: Arc<Spot>,
    /// How much the merit changes.
    pub change: f64,
    /// It makes a plan that costs less than the one to beat.
    pub is_record: bool,
}

pub(super) struct Moves {
    /// Each with its cost at μ̄.
    spots: Vec<(Arc<Spot>, f64)>,
    /// The set is too large to list but quick to search, so each step can ask it for a new point.
    pub searches: bool,
    /// Scratch: the totals without this agent, and their penalties.
    others: Vec<(f64, f64)>,
}

impl Moves {
    /// A point that costs `room` more than the cheapest at μ̄ is in no better plan, and is left out.
    pub fn new(agent: &Agent, hull: &Hull, prices: &[f64], room: f64) -> Self {
        let listed = agent.set.has_choice().then(|| agent.set.cheapest(prices, MOST_SPOTS)).flatten();
        let searches = agent.set.has_choice() && agent.set.is_quick() && listed.is_none();
        let points = listed.unwrap_or_else(|| match agent.set.has_choice() {
            true => hull.weighted().map(|(values, _)| agent.set.evaluate(values)).collect(),
            false => Vec::new(),
        });
        let costs: Vec<f64> = points.iter().map(|point| point.priced(prices)).collect();
        let least = costs.iter().copied().fold(f64::INFINITY, f64::min);
        let kept = points.into_iter().zip(costs).filter(|&(_, cost)| cost <= least + room);
        let spots = kept.map(|(point, cost)| (Spot::new(point, agent.offset), cost)).collect();
        Self { spots, searches, others: vec![(0.0, 0.0); prices.len()] }
    }

    /// The best move from `from` under `totals`, to a point that is `allowed` or that sets a record.
    pub fn best(
        &mut self,
        merit: &Merit,
        (from, totals): (&Spot, &[f64]),
        fresh: Option<Arc<Spot>>,
        to_beat: f64,
        allowed: impl Fn(&Spot) -> bool,
    ) -> Option<Move> {
        if fresh.is_none() && self.spots.iter().all(|(spot, _)| spot.print == from.print) {
            return None;
        }
        let (mut violations, mut penalties) = (0, 0.0);
        for (((others, charge), total), mine) in
            self.others.iter_mut().zip(&merit.0).zip(totals).zip(&from.point.usage)
        {
            *others = (total - mine, charge.penalty(total - mine));
            violations += usize::from(charge.is_violated(others.0));
            penalties += others.1;
        }
        // Penalties only add, so most points are given up after a resource or two.
        let value_below = |spot: &Spot, priced: f64, cutoff: f64| {
            let (mut sure, mut untouched) = (priced, penalties);
            for &(s, amount) in &spot.terms {
                if sure >= cutoff {
                    return None;
                }
                sure += merit.0[s].penalty(self.others[s].0 + amount);
                untouched -= self.others[s].1;
            }
            Some(sure + untouched).filter(|&value| value < cutoff)
        };
        let fits = |spot: &Spot| {
            let was_violated = |term: &&(usize, f64)| merit.0[term.0].is_violated(self.others[term.0].0);
            violations <= spot.terms.len()
                && spot.terms.iter().all(|&(s, amount)| !merit.0[s].is_violated(self.others[s].0 + amount))
                && spot.terms.iter().filter(was_violated).count() == violations
        };
        let priced = |spot: &Spot| merit.priced(spot.point.cost, &spot.terms);
        let now = value_below(from, priced(from), f64::INFINITY)?;
        let others_cost = totals[merit.0.len()] - from.point.cost;
        let fresh = fresh.map(|spot| (Arc::clone(&spot), priced(&spot)));
        let (mut best, mut least, mut has_record) = (None, f64::INFINITY, false);
        for (spot, priced) in self.spots.iter().chain(&fresh).filter(|(spot, _)| spot.print != from.print) {
            let is_record = others_cost + spot.point.cost < to_beat && fits(spot);
            let cutoff = if is_record && !has_record { f64::INFINITY } else { least };
            if (is_record || (!has_record && allowed(spot)))
                && let Some(value) = value_below(spot, *priced, cutoff)
            {
                (best, least, has_record) = (Some(spot), value, is_record);
            }
        }
        best.map(|to| Move { to: Arc::clone(to), change: least - now, is_record: has_record })
    }
}

/// What keeps alike agents from all asking for the same point.
#[derive(Clone, Copy)]
pub(super) struct Shake {
    /// How far each charge is shaken, in weights.
    pub noise: f64,
    /// The agent gives up some of one resource, even at a loss.
    pub is_forced: bool,
}

/// Asks a quick set for a point to move to.
pub(super) fn fresh_point(
    set: &LocalSet,
    merit: &Merit,
    (from, totals): (&Spot, &[f64]),
    Shake { noise, is_forced }: Shake,
    random: &mut impl Rng,
) -> Option<Point> {
    let given_up =
        (is_forced && !from.terms.is_empty()).then(|| from.terms[random.random_range(0..from.terms.len())]);
    let shakes: Vec<f64> =
        merit.0.iter().map(|charge| noise * charge.weight * (random.random::<f64>() - 0.5)).collect();
    set.best_move(&from.point.values, |s, amount| {
        let charge = &merit.0[s];
        let push = match given_up {
            Some((resource, used)) if resource == s && used * amount < 0.0 => {
                -PUSH * charge.weight * amount.abs()
            }
            _ => 0.0,
        };
        charge.at(totals[s] + amount) - charge.at(totals[s]) + shakes[s] * amount + push
    })
}
