//! A point zᵢ of conv(Xᵢ), kept as weights on a pool of points of Xᵢ.

use std::sync::Arc;

use haggle_solver::interior::{Column, Program};
use haggle_solver::{LocalSet, Point, dot};
use rand::Rng;

use super::tuning::{MOST_NEIGHBOURS, SPARE_POINTS};

/// A point and its weight.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub cost: f64,
    /// The usage and then the values. Points are the largest part of a small agent, so each is one
    /// allocation, which the pool's copies share.
    numbers: Arc<[f64]>,
    resources: u32,
    pub weight: f64,
    /// Rounds since it last had weight.
    idle: u32,
}

impl Entry {
    pub fn new(point: &Point, weight: f64) -> Self {
        let numbers = point.usage.iter().chain(&point.values).copied().collect();
        Self { cost: point.cost, numbers, resources: point.usage.len() as u32, weight, idle: 0 }
    }

    pub fn usage(&self) -> &[f64] {
        &self.numbers[..self.resources as usize]
    }

    pub fn values(&self) -> &[f64] {
        &self.numbers[self.resources as usize..]
    }

    pub fn point(&self) -> Point {
        Point { values: self.values().to_vec(), cost: self.cost, usage: self.usage().to_vec() }
    }

    fn priced(&self, prices: &[f64]) -> f64 {
        self.cost + dot(self.usage(), prices)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Pool {
    pub entries: Vec<Entry>,
}

impl Pool {
    /// The weights are scaled to add up to 1.
    pub fn new(points: Vec<(Point, f64)>) -> Self {
        let total: f64 = points.iter().map(|entry| entry.1).sum();
        let count = points.len() as f64;
        let share = |weight: f64| if total > 0.0 { weight / total } else { 1.0 / count };
        Self {
            entries: points.into_iter().map(|(point, weight)| Entry::new(&point, share(weight))).collect(),
        }
    }

    /// Puts a point into the pool, unless one there costs and uses the same.
    pub fn add(&mut self, point: Point) {
        if !self.entries.iter().any(|entry| entry.cost == point.cost && entry.usage() == point.usage) {
            self.entries.push(Entry::new(&point, 0.0));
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
        self.entries.iter().map(Entry::point)
    }

    /// cᵢ·zᵢ.
    pub fn cost(&self) -> f64 {
        self.entries.iter().map(|entry| entry.weight * entry.cost).sum()
    }

    /// Aᵢzᵢ.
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
    /// each unit that `usage` does. These are pairwise Frank-Wolfe steps, each with an exact line search.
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
            if worst.0 - best.0 <= 1e-12 * best.0.abs() {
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
        entry.map(|entry| (entry.point(), entry.weight)).unwrap_or_default()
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

    /// Adds points for the price of LPs: the best responses with the integers of the point that is
    /// cheapest at `prices`, and with integers next to those.
    pub fn explore(&mut self, set: &mut LocalSet, prices: &[f64]) {
        let cheapest = self.entries.iter().min_by(|a, b| a.priced(prices).total_cmp(&b.priced(prices)));
        let Some(best) = cheapest.map(Entry::values) else { return };
        let mut patterns = set.nearby_patterns(best, MOST_NEIGHBOURS);
        patterns.push(best.to_vec());
        let mut found: Vec<Point> =
            patterns.iter().filter_map(|pattern| set.respond_within(pattern, prices).point).collect();
        found.sort_by(|a, b| a.priced(prices).total_cmp(&b.priced(prices)));
        found.into_iter().take(SPARE_POINTS).for_each(|point| self.add(point));
    }

    /// The LP over the weights.
    pub fn program(&self) -> Program {
        let column = |entry: &Entry| Column {
            upper: f64::INFINITY,
            cost: entry.cost,
            usage: entry.usage().iter().copied().enumerate().filter(|term| term.1 != 0.0).collect(),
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
        let pool = Pool::new(vec![(point(0.0), 0.9), (point(100.0), 0.02), (point(0.0), 0.08)]);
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
        let mut pool = Pool::new(vec![(point(0.0, 0.0), 1.0), (point(-6.0, 2.0), 0.0)]);
        let (mut usage, mut prices) = ([0.0], [1.0]);
        pool.descend(&mut usage, &mut prices, &[4.0], 8);
        assert_eq!((usage, prices, pool.usage(), pool.cost()), ([0.5], [3.0], vec![0.5], -1.5));
    }
}
