//! A point zᵢ of conv(Xᵢ), kept as weights on a pool of points of Xᵢ.

use haggle_solver::{Dial, LocalSet, Point};
use rand::Rng;

/// Points of less weight do not count as part of zᵢ.
const NEGLIGIBLE: f64 = 1e-7;

#[derive(Clone)]
struct Entry {
    /// With every dial at zero.
    point: Point,
    weight: f64,
    /// Rounds since it last had weight.
    idle: u32,
    /// It has another integer part than the one that is fixed.
    barred: bool,
}

/// Dials are kept apart from the pool: k of them would need up to 2^k points.
#[derive(Clone, Default)]
pub(super) struct Hull {
    entries: Vec<Entry>,
    dials: Vec<(Dial, f64)>,
    /// Aᵢzᵢ.
    pub usage: Vec<f64>,
    /// While set, zᵢ has the integer part of these values.
    pub pattern: Option<Vec<f64>>,
}

impl Hull {
    /// Takes the weighted points, which must be in `set`. The dials start at the heaviest one's values.
    pub fn new(set: &LocalSet, points: Vec<(Point, f64)>) -> Self {
        let heaviest = points.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|entry| &entry.0);
        let setting =
            |dial: &Dial| heaviest.map_or(0.0, |p| p.values[dial.variable]).clamp(dial.lower, dial.upper);
        let dials = set.dials().into_iter().map(|dial| (dial.clone(), setting(&dial))).collect();
        let mut hull =
            Self { dials, usage: heaviest.map(|p| p.usage.clone()).unwrap_or_default(), ..Self::default() };
        for (point, weight) in points {
            let index = hull.add(set, point);
            hull.entries[index].weight += weight.max(f64::MIN_POSITIVE);
        }
        hull.refresh();
        hull
    }

    /// Puts a point into the pool, unless it is there, and returns its place.
    pub fn add(&mut self, set: &LocalSet, mut point: Point) -> usize {
        if !self.dials.is_empty() {
            self.dials.iter().for_each(|(dial, _)| point.values[dial.variable] = 0.0);
            point = set.evaluate(point.values);
        }
        let same = |entry: &Entry| entry.point.cost == point.cost && entry.point.values == point.values;
        self.entries.iter().position(same).unwrap_or_else(|| {
            let barred =
                self.pattern.as_ref().is_some_and(|held| set.integer_distance(held, &point.values) > 0.5);
            self.entries.push(Entry { point, weight: 0.0, idle: 0, barred });
            self.entries.len() - 1
        })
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

    /// Works the usage out afresh, so that rounding errors do not build up.
    pub fn refresh(&mut self) {
        let total: f64 = self.entries.iter().map(|entry| entry.weight).sum();
        self.usage.fill(0.0);
        for entry in self.entries.iter_mut().filter(|entry| entry.weight > 0.0) {
            entry.weight /= total;
            add_scaled(&mut self.usage, entry.weight, &entry.point.usage);
        }
        for (dial, setting) in &self.dials {
            dial.usage.iter().for_each(|&(resource, factor)| self.usage[resource] += factor * setting);
        }
    }

    /// The least priced cost that the pool and the dials reach.
    pub fn least_priced(&self, prices: &[f64]) -> f64 {
        let dialled = self.dials.iter().map(|(dial, _)| {
            let cost = dial.cost + dial.usage.iter().map(|&(s, factor)| prices[s] * factor).sum::<f64>();
            (cost * dial.lower).min(cost * dial.upper)
        });
        let pooled =
            self.entries.iter().filter(|entry| !entry.barred).map(|entry| entry.point.priced(prices));
        pooled.fold(f64::INFINITY, f64::min) + dialled.sum::<f64>()
    }

    /// cᵢ·zᵢ.
    pub fn cost(&self) -> f64 {
        let dialled: f64 = self.dials.iter().map(|(dial, setting)| dial.cost * setting).sum();
        dialled + self.entries.iter().map(|entry| entry.weight * entry.point.cost).sum::<f64>()
    }

    /// Moves zᵢ towards the minimum of its priced cost, where each of `prices` rises by its slope for
    /// each unit that the usage does: an exact step for each dial, then pairwise Frank-Wolfe steps on the pool.
    pub fn descend(&mut self, prices: &mut [f64], slopes: &[f64], steps: usize, tolerance: f64) {
        for (dial, setting) in &mut self.dials {
            let gain = -dial.cost - dial.usage.iter().map(|&(s, factor)| prices[s] * factor).sum::<f64>();
            let curvature: f64 = dial.usage.iter().map(|&(s, factor)| slopes[s] * factor * factor).sum();
            let wanted = if gain == 0.0 { *setting } else { *setting + gain / curvature };
            let step = wanted.clamp(dial.lower, dial.upper) - *setting;
            *setting = wanted.clamp(dial.lower, dial.upper);
            for &(s, factor) in &dial.usage {
                self.usage[s] += factor * step;
                prices[s] += slopes[s] * factor * step;
            }
        }
        for _ in 0..steps {
            let (mut best, mut worst) = ((f64::INFINITY, 0), (f64::NEG_INFINITY, 0));
            for (index, entry) in self.entries.iter().enumerate().filter(|(_, entry)| !entry.barred) {
                let priced = entry.point.priced(prices);
                if priced < best.0 {
                    best = (priced, index);
                }
                if priced > worst.0 && entry.weight > 0.0 {
                    worst = (priced, index);
                }
            }
            let Ok([to, from]) = self.entries.get_disjoint_mut([best.1, worst.1]) else { break };
            if worst.0 - best.0 <= tolerance {
                break;
            }
            let direction = to.point.usage.iter().zip(&from.point.usage).map(|(to, from)| to - from);
            let curvature: f64 =
                direction.clone().zip(slopes).map(|(change, slope)| slope * change * change).sum();
            let step = ((worst.0 - best.0) / curvature).min(from.weight);
            for (((usage, price), slope), change) in
                self.usage.iter_mut().zip(&mut *prices).zip(slopes).zip(direction)
            {
                *usage += step * change;
                *price += step * change * slope;
            }
            to.weight += step;
            from.weight -= step;
        }
    }

    fn dialled(&self, mut values: Vec<f64>) -> Vec<f64> {
        self.dials.iter().for_each(|(dial, setting)| values[dial.variable] = *setting);
        values
    }

    /// zᵢ.
    pub fn blend(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.entries.first().map_or(0, |entry| entry.point.values.len())];
        for entry in self.entries.iter().filter(|entry| entry.weight > 0.0) {
            add_scaled(&mut values, entry.weight, &entry.point.values);
        }
        self.dialled(values)
    }

    /// The pool's points, with the dials as they stand, and their weights.
    pub fn weighted(&self) -> impl Iterator<Item = (Vec<f64>, f64)> {
        self.entries.iter().map(|entry| (self.dialled(entry.point.values.clone()), entry.weight))
    }

    /// A point of the pool, drawn by its weight to the given power: below 1 favours the light ones.
    pub fn draw(&self, random: &mut impl Rng, power: f64) -> Vec<f64> {
        let mut support = self.entries.iter().filter(|entry| entry.weight > 0.0).peekable();
        let mut left =
            random.random::<f64>() * support.clone().map(|entry| entry.weight.powf(power)).sum::<f64>();
        while let Some(entry) = support.next() {
            left -= entry.weight.powf(power);
            if left < 0.0 || support.peek().is_none() {
                return self.dialled(entry.point.values.clone());
            }
        }
        self.blend()
    }

    /// A point with the integer part that has most weight, and that weight.
    pub fn heaviest_pattern(&self, set: &LocalSet) -> (Vec<f64>, f64) {
        let mut patterns: Vec<(&[f64], f64)> = Vec::new();
        for entry in self.entries.iter().filter(|entry| entry.weight > NEGLIGIBLE) {
            let values = entry.point.values.as_slice();
            match patterns.iter_mut().find(|pattern| set.integer_distance(pattern.0, values) < 0.5) {
                Some(pattern) => pattern.1 += entry.weight,
                None => patterns.push((values, entry.weight)),
            }
        }
        let heaviest = patterns.into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
        heaviest
            .map_or_else(|| (self.blend(), 1.0), |(values, weight)| (self.dialled(values.to_vec()), weight))
    }

    /// Keeps zᵢ to the integer part of `point`, which takes over the weight of all others.
    pub fn fix(&mut self, set: &LocalSet, point: Point) {
        let mut freed = 0.0;
        for entry in &mut self.entries {
            entry.barred = set.integer_distance(&point.values, &entry.point.values) > 0.5;
            if entry.barred {
                freed += std::mem::take(&mut entry.weight);
            }
        }
        self.pattern = Some(point.values.clone());
        let index = self.add(set, point);
        self.entries[index].weight += freed;
        self.refresh();
    }

    /// Puts zᵢ at `point` and keeps it to that integer part.
    pub fn move_to(&mut self, set: &LocalSet, point: Point) {
        for (dial, setting) in &mut self.dials {
            *setting = point.values[dial.variable].clamp(dial.lower, dial.upper);
        }
        self.entries.iter_mut().for_each(|entry| entry.weight = 0.0);
        let index = self.add(set, point.clone());
        self.entries[index].weight = 1.0;
        self.fix(set, point);
    }
}

fn add_scaled(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}
