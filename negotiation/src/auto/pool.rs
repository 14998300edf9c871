//! A point zᵢ of conv(Xᵢ), kept as weights on a pool of points of Xᵢ.

use std::sync::Arc;

use haggle_solver::interior::{Column, Program};
use haggle_solver::{Charge, Point, dot};
use rand::Rng;

use super::footprint::Footprint;
use super::tuning::RESPONSE_NODES;
use crate::agent::Agent;

/// By how many price levels the prices are changed, by lot, for the responses of one exploration. Prices swing from round to
/// round, so points for those nearby save rounds.
const PRICE_NOISE: [f64; 4] = [0.0, 0.05, 0.15, 0.5];
/// An interior point gives every point some weight. One with less than this is not in use, and so many are kept.
const UNUSED: f64 = 1e-3;
const MOST_UNUSED: usize = 40;
/// Two priced costs within this share of each other differ by rounding errors alone.
const SAME_COST: f64 = 1e-12;

/// A point and its weight.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub cost: f64,
    /// The usage within the pool's footprint, and then the values. Points are the largest part of a small agent, so each is one
    /// allocation, which the pool's copies share.
    numbers: Arc<[f64]>,
    resources: u32,
    pub weight: f64,
    /// Rounds since it last had weight.
    idle: u32,
}

impl Entry {
    pub fn new(point: &Point, weight: f64, footprint: &Footprint) -> Self {
        let usage = footprint.iter().map(|resource| point.usage[resource]);
        let resources = usage.len() as u32;
        Self {
            cost: point.cost,
            numbers: usage.chain(point.values.iter().copied()).collect(),
            resources,
            weight,
            idle: 0,
        }
    }

    pub fn usage(&self) -> &[f64] {
        &self.numbers[..self.resources as usize]
    }

    pub fn values(&self) -> &[f64] {
        &self.numbers[self.resources as usize..]
    }

    /// `prices` are those within the footprint.
    fn priced(&self, prices: &[f64]) -> f64 {
        self.cost + dot(self.usage(), prices)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Pool {
    pub entries: Vec<Entry>,
    pub footprint: Footprint,
}

impl Pool {
    /// The weights are scaled to add up to 1.
    pub fn new(points: Vec<(Point, f64)>, footprint: Footprint) -> Self {
        let total: f64 = points.iter().map(|entry| entry.1).sum();
        let count = points.len() as f64;
        let share = |weight: f64| if total > 0.0 { weight / total } else { 1.0 / count };
        Self {
            entries: points
                .into_iter()
                .map(|(point, weight)| Entry::new(&point, share(weight), &footprint))
                .collect(),
            footprint,
        }
    }

    /// Puts a point into the pool, unless one there costs and uses the same.
    pub fn add(&mut self, point: Point) {
        let is_same = |entry: &Entry| {
            entry.cost == point.cost
                && self.footprint.iter().zip(entry.usage()).all(|(s, &used)| point.usage[s] == used)
        };
        if !self.entries.iter().any(is_same) {
            self.entries.push(Entry::new(&point, 0.0, &self.footprint));
        }
    }

    pub fn point(&self, entry: &Entry) -> Point {
        Point {
            values: entry.values().to_vec(),
            cost: entry.cost,
            usage: self.footprint.widened(entry.usage()),
        }
    }

    /// Ages the pool by a round, and keeps at most `spare` points without weight.
    pub fn age(&mut self, spare: usize) {
        for entry in &mut self.entries {
            entry.idle = if entry.weight > 0.0 { 0 } else { entry.idle + 1 };
        }
        while self.entries.iter().filter(|entry| entry.idle > 0).count() > spare {
            let oldest = (0..self.entries.len()).max_by_key(|&index| self.entries[index].idle);
            self.entries.swap_remove(oldest.unwrap_or_default());
        }
    }

    /// Gives the weight of all points lighter than `light` to few of them, and drops the others. Each keeps
    /// its weight in the mean over the lots. Returns whether anything changed.
    pub fn merge_lighter_than(&mut self, light: f64, random: &mut impl Rng) -> bool {
        let (mut dropped, mut carrier) = (Vec::new(), None);
        for index in 0..self.entries.len() {
            let weight = self.entries[index].weight;
            if weight <= 0.0 || weight >= light {
                continue;
            }
            let Some(other) = carrier.replace(index) else { continue };
            let both = weight + self.entries[other].weight;
            let (kept, loser) =
                if random.random::<f64>() * both < weight { (index, other) } else { (other, index) };
            self.entries[kept].weight = both;
            dropped.push(loser);
            carrier = (both < light).then_some(kept);
        }
        dropped.sort_unstable();
        dropped.iter().rev().for_each(|&index| _ = self.entries.remove(index));
        !dropped.is_empty()
    }

    pub fn points(&self) -> impl Iterator<Item = Point> {
        self.entries.iter().map(|entry| self.point(entry))
    }

    /// cᵢ·zᵢ.
    pub fn cost(&self) -> f64 {
        self.entries.iter().map(|entry| entry.weight * entry.cost).sum()
    }

    /// Aᵢzᵢ, within the footprint.
    pub fn usage(&self) -> Vec<f64> {
        self.mean(Entry::usage)
    }

    /// zᵢ.
    pub fn blend(&self) -> Vec<f64> {
        self.mean(Entry::values)
    }

    fn mean(&self, part: impl Fn(&Entry) -> &[f64]) -> Vec<f64> {
        let mut mean = vec![0.0; self.entries.first().map_or(0, |entry| part(entry).len())];
        for entry in self.entries.iter().filter(|entry| entry.weight > 0.0) {
            mean.iter_mut().zip(part(entry)).for_each(|(mean, term)| *mean += entry.weight * term);
        }
        mean
    }

    /// Moves zᵢ towards the minimum of its priced cost, where each of `prices` rises by its slope for
    /// each unit that `usage` does. These are pairwise Frank-Wolfe steps, each with an exact line search. All
    /// three vectors are within the footprint.
    pub fn descend(&mut self, usage: &mut [f64], prices: &mut [f64], slopes: &[f64], steps: usize) {
        for _ in 0..steps {
            let (mut best, mut worst) = ((f64::INFINITY, 0), (f64::NEG_INFINITY, 0));
            for (index, entry) in self.entries.iter().enumerate() {
                let priced = entry.priced(prices);
                if priced < best.0 {
                    best = (priced, index);
                }
                if priced > worst.0 && entry.weight > 0.0 {
                    worst = (priced, index);
                }
            }
            let Ok([to, from]) = self.entries.get_disjoint_mut([best.1, worst.1]) else { break };
            if worst.0 - best.0 <= SAME_COST * best.0.abs() {
                break;
            }
            let direction = to.usage().iter().zip(from.usage()).map(|(to, from)| to - from);
            let curvature: f64 =
                direction.clone().zip(slopes).map(|(change, slope)| slope * change * change).sum();
            let step = ((worst.0 - best.0) / curvature).min(from.weight);
            for (((usage, price), slope), change) in
                usage.iter_mut().zip(&mut *prices).zip(slopes).zip(direction)
            {
                *usage += step * change;
                *price += step * change * slope;
            }
            to.weight += step;
            from.weight -= step;
        }
    }

    pub fn heaviest(&self) -> (Point, f64) {
        let entry = self.entries.iter().max_by(|a, b| a.weight.total_cmp(&b.weight));
        entry.map(|entry| (self.point(entry), entry.weight)).unwrap_or_default()
    }

    /// A point of the pool, drawn by its weight.
    pub fn draw(&self, random: &mut impl Rng) -> &Entry {
        let mut left: f64 = random.random();
        let passes = |entry: &&Entry| {
            left -= entry.weight;
            left < 0.0
        };
        self.entries.iter().find(passes).or(self.entries.last()).expect("a pool always holds a point")
    }

    /// Adds good responses to `prices` and to prices near them, each found from the pool's cheapest point there.
    pub fn explore(&mut self, agent: &mut Agent, prices: &[f64], levels: &[f64]) {
        self.drop_unused(MOST_UNUSED);
        for noise in PRICE_NOISE {
            let mut near = prices.to_vec();
            for s in self.footprint.iter() {
                near[s] += noise * levels[s] * agent.random.random_range(-1.0..1.0);
            }
            self.add_response(agent, &near, RESPONSE_NODES);
        }
    }

    /// Searches for a better response to `prices` than the pool's best. Returns the least priced cost that it knows.
    pub fn add_response(&mut self, agent: &mut Agent, prices: &[f64], nodes: u32) -> f64 {
        let charges: Vec<(usize, Charge)> =
            agent.set.touched().map(|s| (s, Charge::price(prices[s]))).collect();
        let own_prices = self.footprint.narrowed(prices);
        let priced = self.entries.iter().map(|entry| (entry.priced(&own_prices), entry));
        let known = priced.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, entry)| self.point(entry));
        let found = agent.improve(&charges, known.as_ref(), nodes);
        let least = found.as_ref().or(known.as_ref()).map_or(f64::INFINITY, |point| point.priced(prices));
        found.into_iter().for_each(|point| self.add(point));
        least
    }

    pub fn least_priced(&self, prices: &[f64]) -> f64 {
        let prices = self.footprint.narrowed(prices);
        self.entries.iter().map(|entry| entry.priced(&prices)).fold(f64::INFINITY, f64::min)
    }

    /// Keeps at most so many points of next to no weight, the heaviest of them.
    fn drop_unused(&mut self, most: usize) {
        self.entries.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        self.entries.truncate(self.entries.partition_point(|entry| entry.weight > UNUSED) + most);
    }

    /// The LP over the weights.
    pub fn program(&self) -> Program {
        let column = |entry: &Entry| Column {
            upper: f64::INFINITY,
            cost: entry.cost,
            usage: self
                .footprint
                .iter()
                .zip(entry.usage().iter().copied())
                .filter(|term| term.1 != 0.0)
                .collect(),
            size: 1.0,
            start: entry.weight,
            ..Column::default()
        };
        let mut program = Program::default();
        program.columns.extend(self.entries.iter().map(column));
        program.constrain(1.0, (0..self.entries.len()).map(|index| (index, 1.0)).collect(), 1.0);
        program
    }

    pub fn set_weights(&mut self, weights: &[f64]) {
        let weights = weights.iter().copied().chain(std::iter::repeat(0.0));
        self.entries.iter_mut().zip(weights).for_each(|(entry, weight)| entry.weight = weight);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merging_keeps_each_weight_in_the_mean() {
        let point = |used: f64| Point { values: vec![used], cost: 0.0, usage: vec![used] };
        let pool = Pool::new(
            vec![(point(0.0), 0.9), (point(100.0), 0.02), (point(0.0), 0.08)],
            Footprint::new(0..1, 1),
        );
        let mut random = <rand_chacha::ChaCha8Rng as rand::SeedableRng>::seed_from_u64(1);
        let merged_usage = |_| {
            let mut pool = pool.clone();
            assert!(pool.merge_lighter_than(0.1, &mut random) && pool.entries.len() == 2);
            pool.usage()[0]
        };
        let mean = (0..4000).map(merged_usage).sum::<f64>() / 4000.0;
        assert!((mean - 2.0).abs() < 0.2, "{mean}");
    }

    #[test]
    fn a_descent_stops_where_the_rising_price_makes_two_points_equal() {
        let point = |cost: f64, used: f64| Point { values: vec![used], cost, usage: vec![used] };
        let mut pool =
            Pool::new(vec![(point(0.0, 0.0), 1.0), (point(-6.0, 2.0), 0.0)], Footprint::new(0..1, 1));
        let (mut usage, mut prices) = ([0.0], [1.0]);
        pool.descend(&mut usage, &mut prices, &[4.0], 8);
        assert_eq!((usage, prices, pool.usage(), pool.cost()), ([0.5], [3.0], vec![0.5], -1.5));
    }
}
