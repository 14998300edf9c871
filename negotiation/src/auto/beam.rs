//! A tabu search that follows several choices at once.
//!
//! A step is two sweeps. One sums each choice. In the other, every agent scores its best move from
//! each choice, and the best scores in the network become the next choices.

use std::sync::Arc;

use rand::Rng;

use super::choose::Search;
use super::knob;
use super::moves::Spot;
use crate::agent::Agent;
use crate::frame::{LARGEST, MOST_PLANS};
use crate::wire::Flow;

/// Puts moves that set a record before all others.
const RECORD_BONUS: f64 = 1e15;
/// About this many agents ask their sets for new points in a step.
const SEARCHERS: f64 = 200.0;

/// This agent's part of one choice.
#[derive(Clone)]
struct Part {
    at: Arc<Spot>,
    /// The last points it left, and the step from which it may go back.
    left: [(u64, usize); 2],
}

pub(super) struct Beam {
    parts: Vec<Part>,
    width: usize,
    step: usize,
}

impl Beam {
    pub fn new(start: Arc<Spot>, width: usize) -> Self {
        Self { parts: vec![Part { at: start, left: [(0, 0); 2] }], width: width.min(MOST_PLANS), step: 0 }
    }

    pub fn leader(&self) -> Arc<Spot> {
        Arc::clone(&self.parts[0].at)
    }

    /// False when no agent has a move left.
    pub async fn step(&mut self, agent: &mut Agent, search: &mut Search) -> Flow<bool> {
        self.step += 1;
        let totals = search.sum(agent, self.parts.iter().map(|part| &part.at)).await?;
        let length = search.merit.0.len() + 1;
        search.merit.adapt(&totals.sums()[..length], knob("GR", 1.15), knob("DE", 0.85));

        // A bid is a score and a ticket. The ticket is a lot, times the width, plus the choice's place.
        let mut bids: Vec<([f64; 2], Arc<Spot>)> = Vec::new();
        for (place, (part, totals)) in self.parts.iter().zip(totals.sums().chunks(length)).enumerate() {
            let asks = search.moves.searches
                && agent.random.random::<f64>() * agent.count() < knob("SEA", SEARCHERS);
            let forced = asks && agent.random.random();
            let fresh = asks.then(|| search.fresh(agent, (&part.at, totals), (0.0, forced))).flatten();
            let allowed = |spot: &Spot| {
                part.left.iter().all(|&(print, until)| print != spot.print || until <= self.step)
            };
            if let Some(best) =
                search.moves.best(&search.merit, (&part.at, totals), fresh, search.to_beat, allowed)
            {
                let score = ((search.merit.of(totals) + best.change) / search.resolution).round();
                let ticket = (agent.random.random::<u64>() >> 24) as f64 * self.width as f64 + place as f64;
                bids.push(([score - if best.is_record { RECORD_BONUS } else { 0.0 }, ticket], best.to));
            }
        }
        bids.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
        bids.dedup_by_key(|bid| bid.0[0]);
        let mut scores: Vec<f64> = bids.iter().flat_map(|bid| bid.0).collect();
        scores.resize(2 * self.width, LARGEST);
        let winners = agent.sweep(Vec::with_capacity(2), true, scores, keep_best).await?;

        let mut next = Vec::with_capacity(self.width);
        for winner in winners.scores().as_chunks::<2>().0.iter().filter(|winner| winner[0] < LARGEST) {
            let Some(mut part) = self.parts.get(winner[1] as usize % self.width).cloned() else { continue };
            if let Some((_, to)) = bids.iter().find(|bid| bid.0 == *winner) {
                let tenure = knob("TEN", 3.0) as usize;
                part.left = [
                    (part.at.print, self.step + agent.random.random_range(tenure..=2 * tenure + 1)),
                    part.left[0],
                ];
                part.at = Arc::clone(to);
            }
            next.push(part);
        }
        let has_moved = !next.is_empty();
        if has_moved {
            self.parts = next;
        }
        Ok(has_moved)
    }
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
