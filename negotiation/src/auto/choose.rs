//! Choose: from the blends zᵢ to one point each. Only sums and scores cross the network.

use std::sync::Arc;

use haggle_solver::Point;
use rand::Rng;

use super::beam::Beam;
use super::market::Market;
use super::merit::Merit;
use super::moves::{Moves, Shake, Spot, fresh_point};
use crate::Stage;
use crate::agent::Agent;
use crate::survey::Survey;
use crate::wire::{Flow, Totals, maxima};

/// The crowds that one sum tries, and the most such sums.
const LEVELS: usize = 5;
const CROWD_STEPS: usize = 40;

pub(super) struct Search {
    pub merit: Merit,
    pub moves: Moves,
    /// This agent's part of the cheapest plan seen, if that is better than the agreed one.
    record: Option<Arc<Spot>>,
    /// The cost that a plan must stay under to be a new record.
    pub to_beat: f64,
    /// Costs and merits closer than this are equal.
    pub resolution: f64,
    /// The hop count at the last offer.
    offered_at: u64,
}

/// Returns this agent's point in the best choice found, which may not be a plan.
pub(super) async fn choose(agent: &mut Agent, survey: &Survey, market: &Market, cycle: u32) -> Flow<Point> {
    agent.enter(Stage::Choose);
    let prices = &market.position.prices;
    let resolution = 1e-9 * survey.cost_scale;
    let mut search = Search {
        merit: Merit::new(agent, survey, prices),
        moves: Moves::new(agent, &market.hull, prices, agent.best_cost() - agent.best_bound()),
        record: None,
        to_beat: agent.best_cost() - resolution,
        resolution,
        offered_at: 0,
    };
    let start = search.round(agent, market).await?;
    let start = search.crowd(agent, survey, start).await?;
    // The first cycle is after an early plan. A search needs about a step for each agent that is undecided.
    let width = if cycle == 0 { 2 } else { 4 << cycle.min(2) };
    let mut beam = Beam::new(start.0, width);
    for _ in 0..(agent.count().clamp(10.0, 60.0) as usize) << cycle.min(6) {
        if agent.stop.is_some()
            || agent.closes_gap(search.to_beat + resolution)
            || !beam.step(agent, &mut search).await?
        {
            break;
        }
    }
    let last = search.record.clone().unwrap_or_else(|| beam.leader());
    agent.offer(Some(&last.point)).await?;
    Ok(last.point.clone())
}

impl Search {
    /// Sums several choices side by side, and notes any that is a record.
    pub async fn sum<'a>(
        &mut self,
        agent: &mut Agent,
        spots: impl Iterator<Item = &'a Arc<Spot>> + Clone,
    ) -> Flow<Totals> {
        let length = self.merit.0.len() + 1;
        let mut words = Vec::with_capacity(spots.clone().count() * length + 2);
        spots.clone().for_each(|spot| words.extend_from_slice(&spot.words));
        let totals = agent.sweep(words, true, Vec::new(), maxima).await?;
        for (spot, totals) in spots.zip(totals.sums().chunks(length)) {
            if totals[length - 1] < self.to_beat && self.merit.violations(totals) == 0 {
                self.to_beat = totals[length - 1] - self.resolution;
                self.record = Some(Arc::clone(spot));
            }
        }
        agent.note_excess(&totals.sums()[..length - 1]);
        // Agreeing on a plan takes two writes to disk, so records are offered ever more rarely.
        let is_due = agent.summary.hops > self.offered_at + self.offered_at / 4;
        if let Some(record) =
            self.record.clone().filter(|_| is_due && self.to_beat < agent.best_cost() - 2.0 * self.resolution)
        {
            agent.offer(Some(&record.point)).await?;
            self.offered_at = agent.summary.hops;
        }
        Ok(totals)
    }

    /// Of several choices, the one of least merit: its place and its totals.
    async fn best_of(&mut self, agent: &mut Agent, spots: &[Arc<Spot>]) -> Flow<(usize, Vec<f64>)> {
        let totals = self.sum(agent, spots.iter()).await?;
        let merits =
            totals.sums().chunks(self.merit.0.len() + 1).map(|totals| (self.merit.of(totals), totals));
        let best = merits.enumerate().min_by(|a, b| a.1.0.total_cmp(&b.1.0));
        Ok(best.map(|(index, (_, totals))| (index, totals.to_vec())).unwrap_or_default())
    }

    /// The best of a few ways to round: to the nearest point, and by drawing lots. Lots keep alike
    /// agents from all rounding the same way.
    async fn round(&mut self, agent: &mut Agent, market: &Market) -> Flow<(Arc<Spot>, Vec<f64>)> {
        let nearest = Spot::new(market.nearest_point(&mut agent.set), agent.offset);
        let is_exact = agent.set.integer_distance(&nearest.point.values, &market.hull.blend()) < 1e-6;
        let mut spots = vec![Arc::clone(&nearest); 4];
        for spot in spots.iter_mut().skip(1).filter(|_| !is_exact) {
            *spot = Spot::new(agent.set.evaluate(market.hull.draw(&mut agent.random, 1.0)), agent.offset);
        }
        let (index, totals) = self.best_of(agent, &spots).await?;
        Ok((spots.swap_remove(index), totals))
    }

    /// Many winners a step. Each agent that can gain draws a level; one sum tries ever smaller
    /// crowds, from all of them down to about one, and the best crowd moves.
    async fn crowd(
        &mut self,
        agent: &mut Agent,
        survey: &Survey,
        start: (Arc<Spot>, Vec<f64>),
    ) -> Flow<(Arc<Spot>, Vec<f64>)> {
        let (mut at, mut totals) = start;
        // The chance of being in the largest crowd; each level halves it.
        let mut chance: f64 = 0.25;
        let mut failures = 0;
        for _ in 0..CROWD_STEPS {
            if failures >= 3 || agent.stop.is_some() || !self.needs_crowd(agent, survey, &totals) {
                break;
            }
            let draw: f64 = agent.random.random();
            let mut spots = vec![Arc::clone(&at); LEVELS + 1];
            if draw < chance {
                let fresh = self.fresh(agent, (&at, &totals), Shake { noise: 0.3, is_forced: false });
                let best = self.moves.best(&self.merit, (&at, &totals), fresh, f64::NEG_INFINITY, |_| true);
                if let Some(best) = best.filter(|best| best.change < -self.resolution) {
                    let crowds =
                        (0..LEVELS).take_while(|&level| draw < chance * 0.5_f64.powi(level as i32)).count();
                    spots[1..=crowds].fill(best.to);
                }
            }
            let (index, best_totals) = self.best_of(agent, &spots).await?;
            (at, totals) = (spots.swap_remove(index), best_totals);
            failures = if index == 0 { failures + 1 } else { 0 };
            chance = (chance * if index == 0 { 0.25 } else { 0.5_f64.powi(index as i32 - 3) }).min(1.0);
            self.merit.adapt(&totals, 1.1);
        }
        Ok((at, totals))
    }

    /// Whether the totals are many moves from where they should be: over the limits, or so far below
    /// priced ones that it keeps the gap open.
    fn needs_crowd(&self, agent: &Agent, survey: &Survey, totals: &[f64]) -> bool {
        let (mut over, mut under, mut wasted) = (0.0, 0.0, 0.0);
        for ((charge, &total), scale) in self.merit.0.iter().zip(totals).zip(&survey.usage_scales) {
            let (unused, worth) = charge.unused(total);
            over += charge.excess(total).abs() / scale;
            under += unused / scale;
            wasted += worth;
        }
        let (resources, cost) = (self.merit.0.len() as f64, totals[self.merit.0.len()]);
        over >= resources || (under >= resources && wasted > 0.5 * agent.settings().gap * cost.abs())
    }

    pub fn fresh(&self, agent: &mut Agent, state: (&Spot, &[f64]), shake: Shake) -> Option<Arc<Spot>> {
        let point = self
            .moves
            .searches
            .then(|| fresh_point(&agent.set, &self.merit, state, shake, &mut agent.random));
        point.flatten().map(|point| Spot::new(point, agent.offset))
    }
}
