//! A tabu search that follows several choices at once.
//!
//! A step is two sweeps. One sums each choice. In the other, every agent scores its best move from
//! each choice, and the best scores in the network become the next choices.

use std::sync::Arc;

use rand::Rng;

use super::choose::Search;
use super::moves::{Move, Shake, Spot};
use crate::agent::Agent;
use crate::frame::{LARGEST, MOST_PLANS};
use crate::wire::{Flow, maxima};

/// Puts moves that set a record before all others.
const RECORD_BONUS: f64 = 1e15;
/// About this many agents ask their sets for new points in a step.
const SEARCHERS: f64 = 200.0;

/// For how many steps an agent may not go back.
const TENURE: std::ops::RangeInclusive<usize> = 3..=7;

/// A score and a ticket, and where the move leads. The ticket is a lot, and names the choice moved from.
type Bid = ([f64; 2], Arc<Spot>);

/// This agent's part of one choice.
#[derive(Clone)]
struct Part {
    at: Arc<Spot>,
    /// The last points it left, and the step from which it may go back.
    left: [(u64, usize); 2],
}

pub(super) struct Beam {
    parts: Vec<Part>,
    /// The parts before this place came from one agent's move, best first; the rest from joint moves.
    singles: usize,
    width: usize,
    step: usize,
}

impl Beam {
    pub fn new(start: Arc<Spot>, width: usize) -> Self {
        Self {
            parts: vec![Part { at: start, left: [(0, 0); 2] }],
            singles: 1,
            width: width.min(MOST_PLANS - 2),
            step: 0,
        }
    }

    pub fn leader(&self) -> Arc<Spot> {
        Arc::clone(&self.parts[0].at)
    }

    /// False when no agent has a move left.
    pub async fn step(&mut self, agent: &mut Agent, search: &mut Search) -> Flow<bool> {
        self.step += 1;
        let totals = search.sum(agent, self.parts.iter().map(|part| &part.at)).await?;
        let resources = search.merit.0.len();
        let totals: Vec<&[f64]> = totals.sums().chunks(resources + 1).collect();
        // Joint moves come last, and only the sum shows whether one beats the best single move.
        let contenders = std::iter::once(0).chain(self.singles..totals.len());
        let merits = contenders.map(|place| (search.merit.of(totals[place]), place));
        let leader = merits.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1);
        // Until there is a plan, any plan comes before a good one.
        let growth = if search.to_beat.is_finite() { 1.15 } else { 1.3 };
        search.merit.adapt(totals[leader], growth);

        let mut bids: Vec<Bid> = Vec::new();
        let mut relief = None;
        for (place, part) in self.parts.iter().enumerate() {
            let Some(best) = self.best_move(agent, search, part, totals[place]) else { continue };
            let score = ((search.merit.of(totals[place]) + best.change) / search.resolution).round();
            let ticket = (agent.random.random::<u64>() >> 24) * MOST_PLANS as u64 + place as u64;
            if place == leader && best.change < 0.0 {
                // The lot parts alike agents.
                relief =
                    Some((-best.change * (1.0 + 1e-6 * agent.random.random::<f64>()), Arc::clone(&best.to)));
            }
            bids.push(([score - if best.is_record { RECORD_BONUS } else { 0.0 }, ticket as f64], best.to));
        }
        bids.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
        bids.dedup_by_key(|bid| bid.0[0]);
        let mut scores: Vec<f64> = bids.iter().flat_map(|bid| bid.0).collect();
        let listed = 2 * self.width;
        scores.resize(listed, LARGEST);
        if search.merit.violations(totals[leader]) >= 3 {
            let (from, charges) = (&self.parts[leader].at.point.usage, &search.merit.0);
            scores.extend((0..resources).filter(|&s| charges[s].is_violated(totals[leader][s])).map(|s| {
                let relieves =
                    |to: &Spot| (to.point.usage[s] - from[s]) * charges[s].excess(totals[leader][s]) < 0.0;
                relief.as_ref().filter(|relief| relieves(&relief.1)).map_or(0.0, |relief| relief.0)
            }));
        }
        let merge = |mine: &mut [f64], theirs: &[f64]| {
            keep_best(&mut mine[..listed], &theirs[..listed]);
            maxima(&mut mine[listed..], &theirs[listed..]);
        };
        let winners = agent.sweep(Vec::with_capacity(2), true, scores, merge).await?;
        let (winners, reliefs) = winners.scores().split_at(listed);

        let mut next = Vec::with_capacity(self.width + 3);
        for winner in winners.as_chunks::<2>().0.iter().filter(|winner| winner[0] < LARGEST) {
            let to = bids.iter().find(|bid| bid.0 == *winner).map(|bid| &bid.1);
            let from = self.parts.get(winner[1] as usize % MOST_PLANS);
            next.extend(from.map(|from| from.moved(to, self.step, &mut agent.random)));
        }
        if next.is_empty() {
            return Ok(false);
        }
        self.singles = next.len();
        for least in joint_thresholds(reliefs) {
            let joins = relief.as_ref().filter(|relief| relief.0 >= least && reliefs.contains(&relief.0));
            next.push(self.parts[leader].moved(joins.map(|relief| &relief.1), self.step, &mut agent.random));
        }
        self.parts = next;
        Ok(true)
    }

    fn best_move(&self, agent: &mut Agent, search: &mut Search, part: &Part, totals: &[f64]) -> Option<Move> {
        let asks = search.moves.searches && agent.random.random::<f64>() * agent.count() < SEARCHERS;
        let shake = Shake { noise: 0.5, is_forced: asks && agent.random.random() };
        let fresh = asks.then(|| search.fresh(agent, (&part.at, totals), shake)).flatten();
        let allowed =
            |spot: &Spot| part.left.iter().all(|&(print, until)| print != spot.print || until <= self.step);
        search.moves.best(&search.merit, (&part.at, totals), fresh, search.to_beat, allowed)
    }
}

impl Part {
    fn moved(&self, to: Option<&Arc<Spot>>, step: usize, random: &mut impl Rng) -> Self {
        to.map_or_else(
            || self.clone(),
            |to| Self {
                at: Arc::clone(to),
                left: [(self.at.print, step + random.random_range(TENURE)), self.left[0]],
            },
        )
    }
}

/// Each violated resource has a best relief. Two joint moves are tried: all of them, and the better half.
fn joint_thresholds(reliefs: &[f64]) -> Vec<f64> {
    let mut gains: Vec<f64> = reliefs.iter().copied().filter(|&gain| gain > 0.0).collect();
    gains.sort_by(|a, b| b.total_cmp(a));
    gains.dedup();
    [gains.len(), gains.len() / 2]
        .into_iter()
        .filter(|&count| count >= 2)
        .map(|count| gains[count - 1])
        .collect()
}

/// Merges two sorted lists of bids. Equal scores lead to the same totals, so only one of them stays.
fn keep_best(mine: &mut [f64], theirs: &[f64]) {
    let (mine, theirs) = (mine.as_chunks_mut::<2>().0, theirs.as_chunks::<2>().0);
    for bid in theirs {
        let place = mine.partition_point(|kept| kept[0] < bid[0]);
        match mine.get_mut(place) {
            None => break,
            Some(_) if bid[0] >= LARGEST => break,
            Some(kept) if kept[0] == bid[0] => kept[1] = kept[1].min(bid[1]),
            Some(_) => {
                mine.copy_within(place..mine.len() - 1, place + 1);
                mine[place] = *bid;
            }
        }
    }
}
