//! The paper's penalised LP over conv(Xᵢ), equation (6), by column generation:
//!
//! ```text
//! minimise c·z + M·v   subject to   A·z ≤ y + v·1,  z ∈ conv(X),  v ≥ 0
//! ```
//!
//! A resource with a lower limit takes part with its row negated.

mod dense;
mod live;
mod once;

use std::collections::VecDeque;

use self::dense::Dense;
use self::live::Live;
use crate::{Effort, LocalSet, Point, dot};

/// Up to this many resources, a dense simplex from scratch beats a warm call of HiGHS.
const MOST_DENSE: usize = 32;
const MOST_NEW_POINTS: usize = 500;
const MOST_SETTLED: usize = 32;
/// A reduced cost, in units of the cost scale, that counts as zero.
const OPTIMALITY: f64 = 1e-8;

/// The LP over the points found so far. Rows and costs are shifted and scaled to lie near 1.
struct Master {
    /// Each point's cost and usage.
    points: Vec<(f64, Vec<f64>)>,
    /// How much of each row one unit of overrun covers.
    relief: Vec<f64>,
    /// The cost of that unit.
    fine: f64,
    limits: Vec<f64>,
}

/// An optimal primal-dual pair of a [`Master`].
struct Optimum {
    /// Point and weight.
    weights: Vec<(usize, f64)>,
    prices: Vec<f64>,
}

enum Engine {
    Dense(Dense),
    Live(Live),
}

/// The solution of the penalised LP.
#[derive(Clone, Debug, Default)]
pub struct Relaxed {
    /// μ.
    pub prices: Vec<f64>,
    /// c·z + M·v.
    pub value: f64,
}

/// One agent's penalised LP. It keeps the points that it has found from one solve to the next.
pub struct PenalisedLp {
    master: Master,
    engine: Option<Engine>,
    /// The point from which costs and usage are measured.
    origin: Point,
    /// Each row's unit, negative where the row is negated.
    units: Vec<f64>,
    cost_unit: f64,
    overrun_unit: f64,
    /// For each point, the last solve in which it had weight.
    last_used: Vec<u64>,
    solves: u64,
    /// Recent prices at which the set is known to hold no better point than the pool.
    settled: VecDeque<Vec<f64>>,
}

impl PenalisedLp {
    /// `signs` is −1 for each negated row. The scales are typical ranges of usage and of cost.
    pub fn new(first: &Point, signs: &[f64], usage_scales: &[f64], cost_scale: f64) -> Self {
        let overrun_unit = usage_scales.iter().copied().fold(f64::INFINITY, f64::min);
        let master = Master {
            points: vec![(0.0, vec![0.0; signs.len()])],
            relief: usage_scales.iter().map(|scale| overrun_unit / scale).collect(),
            fine: 0.0,
            limits: vec![0.0; signs.len()],
        };
        Self {
            master,
            engine: None,
            origin: first.clone(),
            units: signs.iter().zip(usage_scales).map(|(sign, scale)| sign * scale).collect(),
            cost_unit: cost_scale,
            overrun_unit,
            last_used: vec![0],
            solves: 0,
            settled: VecDeque::new(),
        }
    }

    /// A solve over `set` takes microseconds.
    pub fn is_quick(&self, set: &LocalSet) -> bool {
        set.is_quick() && self.units.len() <= MOST_DENSE
    }

    /// Solves for the allocation y and the penalty M. `effort` limits each search for a new point.
    pub fn solve(&mut self, set: &mut LocalSet, allocation: &[f64], penalty: f64, effort: Effort) -> Relaxed {
        self.solves += 1;
        self.drop_idle_points();
        self.master.fine = penalty * self.overrun_unit / self.cost_unit;
        for (s, unit) in self.units.iter().enumerate() {
            self.master.limits[s] = (allocation[s] - unit.signum() * self.origin.usage[s]) / unit.abs();
        }
        let mut optimum = self.solve_master(set);
        for _ in 0..MOST_NEW_POINTS {
            if !self.add_better_point(set, &optimum.prices, effort) {
                break;
            }
            optimum = self.solve_master(set);
        }
        self.unscaled(&optimum, allocation, penalty)
    }

    fn solve_master(&mut self, set: &LocalSet) -> Optimum {
        let master = &self.master;
        let engine = self.engine.get_or_insert_with(|| match master.limits.len() {
            ..=MOST_DENSE => Engine::Dense(Dense::default()),
            _ => Engine::Live(Live::new(master, set.parts().halt)),
        });
        let optimum = match engine {
            Engine::Dense(dense) => dense.solve(master),
            Engine::Live(live) => live.solve(master),
        };
        let mut optimum = optimum.unwrap_or_else(|| {
            self.engine = None;
            let solved = (!set.parts().halt.is_raised()).then(|| once::solve(master)).flatten();
            // Any prices keep the allocations' sum, so a round without a solution does no harm.
            solved.unwrap_or(Optimum { weights: vec![(0, 1.0)], prices: vec![0.0; master.limits.len()] })
        });
        optimum.prices.iter_mut().for_each(|price| *price = price.max(0.0));
        optimum
    }

    fn add_better_point(&mut self, set: &mut LocalSet, prices: &[f64], effort: Effort) -> bool {
        let same = |known: &Vec<f64>| known.iter().zip(prices).all(|(a, b)| (a - b).abs() <= 1e-10 * a);
        if self.settled.iter().any(same) {
            return false;
        }
        let real: Vec<f64> =
            prices.iter().zip(&self.units).map(|(p, unit)| p * self.cost_unit / unit).collect();
        let Some(point) = set.respond(1.0, &real, effort).point else { return false };
        let shifted = point.usage.iter().zip(&self.origin.usage).zip(&self.units);
        let found = (
            (point.cost - self.origin.cost) / self.cost_unit,
            shifted.map(|((used, origin), unit)| (used - origin) / unit).collect(),
        );
        let priced = |(cost, usage): &(f64, Vec<f64>)| cost + dot(usage, prices);
        let known = self.master.points.iter().map(priced).fold(f64::INFINITY, f64::min);
        let is_better = priced(&found) < known - OPTIMALITY * known.abs().max(1.0);
        if is_better {
            self.master.points.push(found);
            self.last_used.push(self.solves);
        } else {
            self.settled.truncate(MOST_SETTLED - 1);
            self.settled.push_front(prices.to_vec());
        }
        is_better
    }

    /// Bounds the pool, by halving it when it is full.
    fn drop_idle_points(&mut self) {
        let kept = 40 + 4 * self.units.len();
        if self.last_used.len() > 2 * kept {
            let mut points: Vec<_> = self.last_used.drain(..).zip(self.master.points.drain(..)).collect();
            points.sort_by_key(|point| std::cmp::Reverse(point.0));
            (self.last_used, self.master.points) = points.into_iter().take(kept).unzip();
            self.engine = None;
            self.settled.clear();
        }
    }

    fn unscaled(&mut self, optimum: &Optimum, allocation: &[f64], penalty: f64) -> Relaxed {
        let signed = self.origin.usage.iter().zip(&self.units).map(|(used, unit)| used * unit.signum());
        let (mut cost, mut usage): (f64, Vec<f64>) = (self.origin.cost, signed.collect());
        for &(point, weight) in &optimum.weights {
            self.last_used[point] = self.solves;
            let (point_cost, point_usage) = &self.master.points[point];
            cost += weight * point_cost * self.cost_unit;
            for (s, unit) in self.units.iter().enumerate() {
                usage[s] += weight * point_usage[s] * unit.abs();
            }
        }
        let overrun = usage.iter().zip(allocation).map(|(used, allowed)| used - allowed).fold(0.0, f64::max);
        let prices = optimum.prices.iter().zip(&self.units).map(|(p, unit)| p * self.cost_unit / unit.abs());
        Relaxed { prices: prices.collect(), value: cost + penalty * overrun }
    }
}
