//! The move that an agent would bid.

use haggle_solver::{Charge, LocalSet, Point};
use rand::Rng;

use super::standing::{Market, Standing};
use crate::auto::tuning::RESPONSE_NODES;

/// The cheapest points at the prices that a set chooses among. Dearer ones are seldom in a good plan.
const CANDIDATES: usize = 24;
/// Noise on the prices grows by this factor until the agent would move, at most this many times.
const NOISE_GROWTH: f64 = 3.0;
const MOST_TRIES: i32 = 4;
/// An agent's further moves get this many more tries, since they must differ from its first.
const EXTRA_TRIES: i32 = 2;

/// Most bids go by the prices alone, and count on a chain to make room for them. These shares do not: the first has
/// full caution while there is no plan, and up to the second it is drawn from the whole range.
const FULLY_CAUTIOUS: f64 = 0.1;
const CAUTIOUS: f64 = 0.3;
/// The others' caution is at most this, which only breaks ties.
const SLIGHT_CAUTION: f64 = 0.05;
/// Solves are dear, so a set without a diagram solves only for this many of a bid's moves.
const MOST_SOLVED_MOVES: usize = 2;
/// The more points it knows, the more seldom it solves for another: with the chance of this over their number.
const CURIOSITY: f64 = 2.0;

/// One agent's side of a search.
pub(super) struct Mover<'a> {
    market: &'a Market,
    /// A small set's cheapest points; or, for a set without a diagram, those that it has come across.
    candidates: Vec<Point>,
    is_listed: bool,
}

/// What a proposal is made for.
#[derive(Clone, Copy)]
struct Outlook<'a> {
    from: &'a Point,
    standing: &'a Standing,
    caution: f64,
}

impl<'a> Mover<'a> {
    pub fn new(set: &LocalSet, market: &'a Market, known: Vec<Point>) -> Self {
        let listed = set.cheapest(&market.prices, CANDIDATES);
        Self { market, is_listed: listed.is_some(), candidates: listed.unwrap_or(known) }
    }

    /// The points that it has solved for.
    pub fn into_known(self) -> Vec<Point> {
        if self.is_listed { Vec::new() } else { self.candidates }
    }

    /// As many other points as a slot holds, and the best of their scores: lower is better. Lots vary
    /// both from round to round.
    pub fn propose(
        &mut self,
        set: &mut LocalSet,
        from: &Point,
        standing: &Standing,
        temperature: f64,
        random: &mut impl Rng,
    ) -> (Vec<Point>, f64) {
        let (mut points, mut best_score) = (Vec::new(), f64::INFINITY);
        for _ in 0..standing.layout.moves.max(1) {
            if let Some((point, score)) = self.another(set, from, &points, standing, temperature, random) {
                points.push(point);
                best_score = best_score.min(score);
            }
        }
        (points, best_score)
    }

    fn another(
        &mut self,
        set: &mut LocalSet,
        from: &Point,
        taken: &[Point],
        standing: &Standing,
        temperature: f64,
        random: &mut impl Rng,
    ) -> Option<(Point, f64)> {
        let is_new = |point: &Point| taken.iter().chain([from]).all(|other| other.values != point.values);
        let caution = match random.random::<f64>() {
            ..FULLY_CAUTIOUS if standing.best_cost.is_infinite() => 1.0,
            ..CAUTIOUS => random.random(),
            _ => SLIGHT_CAUTION * random.random::<f64>(),
        };
        let outlook = Outlook { from, standing, caution };
        let mut found = None;
        if set.is_quick() && !self.is_listed {
            let (noise, size) = (self.noise(random), temperature * random.random::<f64>());
            found = (0..MOST_TRIES + EXTRA_TRIES * i32::from(!taken.is_empty())).find_map(|attempt| {
                let size = size * NOISE_GROWTH.powi(attempt);
                set.best_move(&from.values, |s, amount| {
                    standing.charge(self.market, outlook.caution, s, amount) + size * noise[s] * amount
                })
                .filter(is_new)
            });
        } else if !set.is_quick()
            && taken.len() < MOST_SOLVED_MOVES
            && random.random::<f64>() * (self.candidates.len() as f64) < CURIOSITY
        {
            self.learn(from.clone());
            let size = temperature * NOISE_GROWTH.powi(random.random_range(0..MOST_TRIES));
            let outlook = Outlook { caution: random.random::<f64>().powi(2), ..outlook };
            self.solve_for_move(set, outlook, size, random).into_iter().for_each(|point| self.learn(point));
        }
        let others = found.iter().chain(&self.candidates).filter(|point| is_new(point));
        let scored = others
            .map(|point| (point, self.score(outlook, point) + temperature * random.random::<f64>().ln()));
        scored.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(point, score)| (point.clone(), score))
    }

    fn score(&self, Outlook { from, standing, caution }: Outlook, to: &Point) -> f64 {
        let changes = to.usage.iter().zip(&from.usage).enumerate().filter(|(_, (to, from))| to != from);
        to.cost - from.cost
            + changes.map(|(s, (to, from))| standing.charge(self.market, caution, s, to - from)).sum::<f64>()
    }

    /// A change of the prices that is worth up to 1 on a typical agent's range.
    fn noise(&self, random: &mut impl Rng) -> Vec<f64> {
        self.market.reaches.iter().map(|unit| (2.0 * random.random::<f64>() - 1.0) / unit).collect()
    }

    /// The point with about the least score, at prices with noise of this `size`.
    fn solve_for_move(
        &self,
        set: &mut LocalSet,
        Outlook { from, standing, caution }: Outlook,
        size: f64,
        random: &mut impl Rng,
    ) -> Option<Point> {
        let market = self.market;
        let noise = self.noise(random);
        let charge = |s: usize| {
            let (limits, fine) = (market.limits[s], caution * standing.weight(market, s));
            let price = Charge::price((1.0 - caution) * market.prices[s] + size * noise[s]);
            (
                s,
                price
                    .below(limits.lower, fine)
                    .above(limits.upper, fine)
                    .beside(standing.usage[s] - from.usage[s]),
            )
        };
        let charges: Vec<(usize, Charge)> = set.touched().map(charge).collect();
        set.improve(&charges, Some(from), RESPONSE_NODES, &mut || random.random())
    }

    fn learn(&mut self, point: Point) {
        if self.candidates.iter().all(|known| known.values != point.values) {
            self.candidates
                .sort_by(|a, b| a.priced(&self.market.prices).total_cmp(&b.priced(&self.market.prices)));
            self.candidates.truncate(CANDIDATES - 1);
            self.candidates.push(point);
        }
    }
}
