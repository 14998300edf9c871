//! Which of the open bids to take: a search by ejection chains, which every agent runs alike.
//!
//! With all limits tight no move pays alone. A chain begins with any move, and each next one is the best
//! among those that touch the resource that the chain has hurt most.

use haggle_model::PublicCosts;
use rand::Rng;

use super::bids::Bid;
use crate::limits::Range;

/// Each chain draws its greatest length from these. Short ones suit sparse moves, and long ones dense.
const LENGTHS: [usize; 7] = [3, 4, 6, 6, 8, 12, 30];
/// And from these the share of a price that unused capacity counts for, when it chooses its next move.
const THRIFTS: [f64; 4] = [1.0, 0.5, 0.2, 0.05];
/// Among many overrun resources, about this many chains begin on one for each that begins anywhere: plans come first.
const MENDING_ODDS: usize = 2;
/// With each link that leaves an excess, surcharges count this much more, which draws a chain to close.
const PRESSURE: f64 = 0.5;
/// Surcharges change this many times in a round.
const SWEEPS: usize = 24;
/// The factors of a change: where a resource is overrun, where only others are, and where none is.
const RISE: f64 = 1.2;
const CREEP: f64 = 1.01;
const FALL: f64 = 0.85;
/// A round divides or multiplies a surcharge by at most these, since the agents have bid under the old ones.
const MOST_FALL: f64 = 1.4;
const MOST_RISE: f64 = 2.0;
/// About ln 2, for each leading zero of a lot; and a little more, so that a chain that costs nothing is taken.
const PER_ZERO: f64 = 0.7;
const LEAST_ALLOWANCE: f64 = 1e-3;
/// A plan that is cheaper by less than this share is so by rounding errors alone.
const LEAST_GAIN: f64 = 1e-10;
/// The work of weighing a link, in terms, beside those of its resources.
const LINK_WORK: usize = 2;

/// A tabu walk's steps: enough to leave a local optimum, and few enough to stay near it.
const WALK: usize = 300;
/// Among few bids it has this many for each, since it would soon repeat itself.
const STEPS_PER_BID: usize = 8;
/// Its thrift is the least, and up to the range more. Low ones are drawn most, and let it wander.
const LEAST_THRIFT: f64 = 0.02;
const THRIFT_RANGE: f64 = 0.6;
/// A bid that has moved is barred for the least steps, and by lot for more: up to one for so many bids, and at most the
/// last. So most bids stay free.
const LEAST_BAR: usize = 2;
const BIDS_PER_BAR: u32 = 3;
const MOST_EXTRA_BAR: u32 = 10;
/// Each step raises the surcharge of an overrun resource and lowers the others, so that the walk keeps crossing the
/// limits.
const TABU_RISE: f64 = 1.15;
const TABU_FALL: f64 = 0.97;

pub(super) struct Problem<'a> {
    pub bids: &'a [Bid],
    pub limits: &'a [Range],
    pub costs: &'a PublicCosts,
    pub prices: &'a [f64],
}

/// A move of each bid, and where they lead.
#[derive(Clone)]
pub(super) struct Walk {
    pub chosen: Vec<usize>,
    /// The agents' own costs, and their usage.
    pub cost: f64,
    pub usage: Vec<f64>,
    /// What a unit of excess costs beyond its price.
    pub surcharges: Vec<f64>,
}

/// The best choice that keeps to all limits, with its whole cost.
#[derive(Clone)]
pub(super) struct Best {
    pub chosen: Option<Vec<usize>>,
    pub cost: f64,
    /// What it took to find.
    pub work: usize,
}

/// One bid turns to one of its moves.
#[derive(Clone, Copy)]
struct Link {
    bid: usize,
    to: usize,
}

/// What a link changes.
#[derive(Clone, Copy)]
struct Change {
    /// The cost, with any excess paid for at its price and its surcharge.
    paid: f64,
    /// The reduced cost, to which unused capacity is no loss.
    reduced: f64,
    /// The surcharges alone.
    surcharged: f64,
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    /// By resource, the bids that can change it.
    touching: &'a [Vec<usize>],
    walk: Walk,
    excesses: Vec<f64>,
    overrun: usize,
    best: Best,
    work: usize,
}

impl Problem<'_> {
    /// Walks on for about `work` operations. A chain that costs Δ is taken with the chance exp(−Δ / temperature).
    pub fn search(
        &self,
        walk: Walk,
        cost_to_beat: f64,
        temperature: f64,
        work: usize,
        random: &mut impl Rng,
    ) -> (Walk, Best) {
        let excesses: Vec<f64> =
            self.limits.iter().zip(&walk.usage).map(|(range, &total)| range.excess(total).abs()).collect();
        let overrun = excesses.iter().filter(|&&excess| excess > 0.0).count();
        let mut touching = vec![Vec::new(); self.limits.len()];
        for (place, bid) in self.bids.iter().enumerate() {
            bid.moves[0].usage.iter().for_each(|&(s, _)| touching[s].push(place));
        }
        let (first_surcharges, best) =
            (walk.surcharges.clone(), Best { chosen: None, cost: cost_to_beat, work: 0 });
        let mut search =
            Search { problem: self, touching: &touching, walk, excesses, overrun, best, work: 0 };
        if 2 * touching.iter().map(Vec::len).sum::<usize>() > touching.len() * self.bids.len() {
            search.tabu_walks(work, random);
        }
        let mut draw = |count: usize| random.random_range(0..count as u32) as usize;
        for sweep in 1..=SWEEPS {
            search.take_what_pays_alone();
            let overrun: Vec<&Vec<usize>> = touching
                .iter()
                .zip(&search.excesses)
                .filter(|pair| *pair.1 > 0.0 && !pair.0.is_empty())
                .map(|pair| pair.0)
                .collect();
            for _ in 0..self.bids.iter().map(|bid| bid.moves.len()).sum() {
                if search.work > sweep * work / SWEEPS {
                    break;
                }
                let bid = match overrun.get(draw(overrun.len() + 1 + overrun.len() / MENDING_ODDS)) {
                    Some(bids) => bids[draw(bids.len())],
                    None => draw(self.bids.len()),
                };
                let moves = self.bids[bid].moves.len();
                let first = Link { bid, to: (search.walk.chosen[bid] + 1 + draw(moves - 1)) % moves };
                // About −ln of a uniform lot, in whole numbers, so that all machines agree on it.
                let allowed = temperature
                    * (PER_ZERO * f64::from((draw(1 << 30) as u32).leading_zeros() - 2) + LEAST_ALLOWANCE);
                search.chain(first, allowed, THRIFTS[draw(THRIFTS.len())], LENGTHS[draw(LENGTHS.len())]);
            }
            search.oscillate(&first_surcharges);
        }
        search.best.work += search.work;
        (search.walk, search.best)
    }
}

impl Search<'_> {
    /// Keeps the walk near the limits, now inside and now outside: surcharges rise fast on resources that
    /// are overrun and slowly on the rest, and fall only when none is. In one round they change little.
    fn oscillate(&mut self, first_surcharges: &[f64]) {
        for ((surcharge, &excess), first) in
            self.walk.surcharges.iter_mut().zip(&self.excesses).zip(first_surcharges)
        {
            let factor = if excess > 0.0 {
                RISE
            } else if self.overrun == 0 {
                FALL
            } else {
                CREEP
            };
            *surcharge = (factor * *surcharge).max(first / MOST_FALL).min(first * MOST_RISE);
        }
    }

    /// The links that turn this bid to another move.
    fn links(&self, bid: usize) -> impl Iterator<Item = Link> + use<> {
        let now = self.walk.chosen[bid];
        (0..self.problem.bids[bid].moves.len()).filter(move |&to| to != now).map(move |to| Link { bid, to })
    }

    fn take_what_pays_alone(&mut self) {
        for bid in 0..self.problem.bids.len() {
            for link in self.links(bid) {
                if self.change(link).paid < 0.0 {
                    self.follow(link);
                }
            }
        }
    }

    /// Returns the link that leads back.
    fn follow(&mut self, Link { bid: place, to }: Link) -> Link {
        let (bid, from) = (&self.problem.bids[place], std::mem::replace(&mut self.walk.chosen[place], to));
        self.walk.cost += bid.moves[to].cost - bid.moves[from].cost;
        for (s, amount) in bid.between(from, to) {
            self.walk.usage[s] += amount;
            let excess = self.problem.limits[s].excess(self.walk.usage[s]).abs();
            self.overrun = self.overrun + usize::from(excess > 0.0) - usize::from(self.excesses[s] > 0.0);
            self.excesses[s] = excess;
        }
        Link { bid: place, to: from }
    }

    /// It also notes any better plan that the link would lead to.
    #[inline]
    fn change(&mut self, link: Link) -> Change {
        let (problem, from) = (self.problem, self.walk.chosen[link.bid]);
        let bid = &problem.bids[link.bid];
        let own = bid.moves[link.to].cost - bid.moves[from].cost;
        let (mut change, mut cost, mut overrun) =
            (Change { paid: own, reduced: own, surcharged: 0.0 }, self.walk.cost + own, self.overrun);
        for (s, amount) in bid.between(from, link.to) {
            let excess = problem.limits[s].excess(self.walk.usage[s] + amount).abs();
            change.paid += problem.prices[s].abs() * (excess - self.excesses[s]);
            change.reduced += problem.prices[s] * amount;
            change.surcharged += self.walk.surcharges[s] * (excess - self.excesses[s]);
            overrun = overrun + usize::from(excess > 0.0) - usize::from(self.excesses[s] > 0.0);
        }
        change.paid += change.surcharged;
        self.work += LINK_WORK + bid.moves[0].usage.len();
        if !problem.costs.is_empty() {
            let back = self.follow(link);
            let public = problem.costs.cost(&self.walk.usage);
            self.follow(back);
            change.paid += public - problem.costs.cost(&self.walk.usage);
            (cost, self.work) = (cost + public, self.work + self.excesses.len());
        }
        if overrun == 0 && cost < self.best.cost - LEAST_GAIN * cost.abs() {
            let mut chosen = self.walk.chosen.clone();
            chosen[link.bid] = link.to;
            (self.best.chosen, self.best.cost) = (Some(chosen), cost);
        }
        change
    }

    /// Adds to each resource's harm what the link does to it: by excess, and by capacity that is priced and unused.
    fn add_harms(&self, link: Link, harms: &mut Vec<(usize, f64)>) {
        for (s, amount) in self.problem.bids[link.bid].between(self.walk.chosen[link.bid], link.to) {
            let (price, excess) =
                (self.problem.prices[s], self.problem.limits[s].excess(self.walk.usage[s] + amount).abs());
            let harm = (price.abs() + self.walk.surcharges[s]) * (excess - self.excesses[s]) - price * amount;
            match harms.iter_mut().find(|entry| entry.0 == s) {
                Some(entry) => entry.1 += harm,
                None => harms.push((s, harm)),
            }
        }
    }

    /// Where most moves touch most resources a chain has no lead to follow. There, long walks take the best
    /// link that does not undo a recent one. They only look for plans, and leave all else as it was.
    fn tabu_walks(&mut self, work: usize, random: &mut impl Rng) {
        let (start, excesses, overrun) = (self.walk.clone(), self.excesses.clone(), self.overrun);
        for _ in 0..self.problem.bids.len() {
            if self.work > work {
                break;
            }
            let thrift = LEAST_THRIFT + THRIFT_RANGE * random.random::<f64>().powi(2);
            let guide =
                |change: Change| thrift * change.paid + (1.0 - thrift) * (change.reduced + change.surcharged);
            let mut barred_until = vec![0; self.problem.bids.len()];
            for step in 0..WALK.min(STEPS_PER_BID * barred_until.len()) {
                let mut next: Option<(f64, Link)> = None;
                for bid in (0..barred_until.len()).filter(|&bid| barred_until[bid] <= step) {
                    for link in self.links(bid) {
                        let merit = guide(self.change(link));
                        next = next.filter(|best| best.0 <= merit).or(Some((merit, link)));
                    }
                }
                let Some((_, link)) = next else { continue };
                self.follow(link);
                barred_until[link.bid] = step
                    + LEAST_BAR
                    + random.random_range(0..=(barred_until.len() as u32 / BIDS_PER_BAR).min(MOST_EXTRA_BAR))
                        as usize;
                for (surcharge, &excess) in self.walk.surcharges.iter_mut().zip(&self.excesses) {
                    *surcharge *= if excess > 0.0 { TABU_RISE } else { TABU_FALL };
                }
            }
            (self.walk, self.excesses, self.overrun) = (start.clone(), excesses.clone(), overrun);
        }
        // The chains go on from any better plan.
        for (bid, to) in self.best.chosen.clone().into_iter().flatten().enumerate() {
            self.follow(Link { bid, to });
        }
        self.best.work = std::mem::take(&mut self.work);
    }

    /// Keeps the best beginning of a chain, if it costs less than `allowed`.
    fn chain(&mut self, first: Link, allowed: f64, thrift: f64, longest: usize) {
        let (mut ways_back, mut harms) = (Vec::<Link>::with_capacity(longest), Vec::new());
        let (mut total, mut least, mut kept, mut pressure) = (0.0, allowed, 0, 0.0);
        let mut next = Some((self.change(first), first));
        while let Some((change, link)) = next.take() {
            self.add_harms(link, &mut harms);
            ways_back.push(self.follow(link));
            total += change.paid;
            if total < least {
                (least, kept) = (total, ways_back.len());
            }
            pressure = if self.overrun > 0 { pressure + PRESSURE } else { 0.0 };
            let guide = |change: Change| {
                thrift * change.paid
                    + (1.0 - thrift) * (change.reduced + change.surcharged)
                    + pressure * change.surcharged
            };
            let worst = harms.iter().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| ways_back.len() < longest);
            for &bid in worst.map_or(&[][..], |worst| &self.touching[worst.0]) {
                for link in self.links(bid).filter(|_| ways_back.iter().all(|back| back.bid != bid)) {
                    let change = self.change(link);
                    if next.is_none_or(|(least, _)| guide(change) < guide(least)) {
                        next = Some((change, link));
                    }
                }
            }
        }
        for &back in ways_back[kept..].iter().rev() {
            self.follow(back);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::super::bids::{Move, Ticket};
    use super::*;

    #[test]
    fn finds_an_exchange_of_which_no_part_pays_alone() {
        let one = |cost, usage: &[(usize, f64)]| Move { cost, usage: usage.to_vec() };
        let bid = |moves: &[Move]| Bid::new(Ticket::default(), true, moves);
        let bids = [
            bid(&[one(-5.0, &[(0, -1.0), (1, 1.0)])]),
            bid(&[one(9.0, &[(1, -1.0)]), one(2.0, &[(0, 1.0), (1, -1.0)])]),
        ];
        let limits = [Range { lower: 0.0, upper: 4.0 }; 2];
        let problem =
            Problem { bids: &bids, limits: &limits, costs: &PublicCosts::default(), prices: &[1.0, 3.0] };
        let walk = Walk { chosen: vec![0; 2], cost: 0.0, usage: vec![4.0; 2], surcharges: vec![9.0; 2] };
        let (_, best) =
            problem.search(walk, 0.0, 0.0, 10_000, &mut rand_chacha::ChaCha8Rng::seed_from_u64(1));
        assert_eq!((best.chosen, best.cost), (Some(vec![1, 2]), -3.0));
    }
}
