//! The paper's penalised LP over conv(Xᵢ), equation (6), by column generation:
//!
//! ```text
//! minimise c·z + M·v   subject to   A·z ≤ y + v·1,  z ∈ conv(X),  v ≥ 0
//! ```
//!
//! A resource with a lower limit takes part with its row negated. `subgradient.rs` estimates the same
//! prices without any columns.

mod dense;
mod live;
mod once;
mod pricer;
mod subgradient;

use std::collections::VecDeque;

use self::dense::Dense;
use self::live::Live;
pub use self::pricer::Pricer;
use crate::sides::Side;
use crate::{Effort, LocalSet, Point, dot};

/// Up to this many resources, a dense simplex from scratch beats a warm call of HiGHS.
const MOST_DENSE: usize = 32;
const MOST_NEW_POINTS: usize = 500;
const MOST_SETTLED: usize = 32;
/// A reduced cost, in units of the cost scale, that counts as zero.
const OPTIMALITY: f64 = 1e-8;

/// A point's cost and its usage of each row.
type Column = (f64, Vec<f64>);

/// The LP over the points found so far. Rows and costs are shifted and scaled to lie near 1.
struct Master {
    points: Vec<Column>,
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

/// What is kept of a point beside its column in the master.
struct Entry {
    /// The last solve in which it had weight.
    last_used: u64,
    /// Only of a set that is not quick, since those come by the thousand.
    point: Option<Box<Point>>,
}

/// One agent's penalised LP. It keeps the points that it has found from one solve to the next.
pub struct PenalisedLp {
    master: Master,
    engine: Option<Engine>,
    #[doc(hidden)]
    pub pricer: Pricer,
    /// The point from which costs and usage are measured.
    origin: Point,
    /// One for each of the master's rows.
    sides: Vec<Side>,
    /// Each resource's unit.
    units: Vec<f64>,
    cost_unit: f64,
    overrun_unit: f64,
    /// For each resource, what a unit of it adds to a point's cost in the master. Empty for nothing.
    perturbation: Vec<f64>,
    /// One for each of the master's points.
    entries: Vec<Entry>,
    solves: u64,
    /// Recent prices at which a search has found no better point than the pool's.
    settled: VecDeque<Vec<f64>>,
    /// The scaled prices at which the subgradient method last stopped. Empty before its first run.
    last_estimate: Vec<f64>,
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
            pricer: Pricer::default(),
            origin: first.clone(),
            sides: Side::firsts(signs),
            units: usage_scales.to_vec(),
            cost_unit: cost_scale,
            overrun_unit,
            perturbation: Vec::new(),
            entries: vec![Entry { last_used: 0, point: None }],
            solves: 0,
            settled: VecDeque::new(),
            last_estimate: Vec::new(),
        }
    }

    /// Measures each resource in its own scale: the rows become A·z ≤ y + v·w, where wₛ is the scale of
    /// resource s over the smallest scale.
    #[doc(hidden)]
    pub fn with_scaled_resources(mut self) -> Self {
        self.master.relief.fill(1.0);
        self
    }

    /// Adds the row −A·z ≤ −y + v for each of these resources, whose prices may then be negative.
    #[doc(hidden)]
    pub fn with_equalities(mut self, resources: &[usize]) -> Self {
        for &resource in resources {
            self.sides.push(self.sides[resource].opposite());
            self.master.relief.push(self.master.relief[resource]);
        }
        self.master.limits.resize(self.sides.len(), 0.0);
        self.master.points[0].1.resize(self.sides.len(), 0.0);
        self
    }

    /// From now on, a typical range of resource s costs `shares[s]` of the typical range of cost more. That moves
    /// the solution and its prices, but [`Relaxed::value`] leaves it out.
    #[doc(hidden)]
    pub fn perturb(&mut self, shares: Vec<f64>) {
        for (cost, usage) in &mut self.master.points {
            *cost += dot(&shares, usage) - dot(&self.perturbation, usage);
        }
        (self.perturbation, self.engine) = (shares, None);
        self.settled.clear();
    }

    /// A solve over `set` takes microseconds.
    pub fn is_quick(&self, set: &LocalSet) -> bool {
        set.is_quick() && self.sides.len() <= MOST_DENSE
    }

    /// Solves for the allocation y and the penalty M. `effort` limits each search for a new point.
    pub fn solve(&mut self, set: &mut LocalSet, allocation: &[f64], penalty: f64, effort: Effort) -> Relaxed {
        self.solves += 1;
        self.drop_idle_points();
        self.pose(allocation, penalty);
        let mut optimum = self.solve_master(set);
        let most_searches = if self.pricer.is_due() { MOST_NEW_POINTS } else { 0 };
        for _ in 0..most_searches {
            let has_found = self.add_better_point(set, &optimum.prices, effort);
            if has_found {
                optimum = self.solve_master(set);
            }
            if !self.pricer.goes_on(has_found) {
                break;
            }
        }
        self.unscaled(&optimum)
    }

    /// Takes a point of the set that was found in another way, unless the pool has as good a one. Only for a
    /// set that is not quick is that better than finding it again.
    #[doc(hidden)]
    pub fn learn(&mut self, set: &LocalSet, point: Option<&Point>) {
        let Some(point) = point.filter(|_| !set.is_quick()) else { return };
        let column = self.column(point);
        let is_as_good = |known: &Column| known.1 == column.1 && known.0 <= column.0 + OPTIMALITY;
        if !self.master.points.iter().any(is_as_good) {
            self.keep(column, Some(point.clone()));
        }
    }

    /// The points of the pool. Of a quick set there is only the first.
    #[doc(hidden)]
    pub fn known_points(&self) -> impl Iterator<Item = &Point> {
        self.entries.iter().filter_map(|entry| entry.point.as_deref()).chain([&self.origin])
    }

    fn pose(&mut self, allocation: &[f64], penalty: f64) {
        self.master.fine = penalty * self.overrun_unit / self.cost_unit;
        for (limit, side) in self.master.limits.iter_mut().zip(&self.sides) {
            *limit = (side.limit(allocation) - side.used(&self.origin.usage)) / self.units[side.resource];
        }
    }

    /// The set's best point at these prices of the master's rows.
    fn respond(&mut self, set: &mut LocalSet, prices: &[f64], effort: Effort) -> Option<Point> {
        let mut real = vec![0.0; self.units.len()];
        for (side, price) in self.sides.iter().zip(prices).chain(self.sides.iter().zip(&self.perturbation)) {
            real[side.resource] += side.sign * price * self.cost_unit / self.units[side.resource];
        }
        self.pricer.respond(set, 1.0, &real, effort).point
    }

    fn column(&self, point: &Point) -> Column {
        let scaled = |side: &Side| {
            (side.used(&point.usage) - side.used(&self.origin.usage)) / self.units[side.resource]
        };
        let usage: Vec<f64> = self.sides.iter().map(scaled).collect();
        ((point.cost - self.origin.cost) / self.cost_unit + dot(&self.perturbation, &usage), usage)
    }

    fn keep(&mut self, column: Column, point: Option<Point>) {
        self.master.points.push(column);
        self.entries.push(Entry { last_used: self.solves, point: point.map(Box::new) });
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
        let Some(point) = self.respond(set, prices, effort) else { return false };
        let found = self.column(&point);
        let priced = |(cost, usage): &Column| cost + dot(usage, prices);
        let known = self.master.points.iter().map(priced).fold(f64::INFINITY, f64::min);
        let is_better = priced(&found) < known - OPTIMALITY * known.abs().max(1.0);
        if is_better {
            self.keep(found, (!set.is_quick()).then_some(point));
        } else {
            self.settled.truncate(MOST_SETTLED - 1);
            self.settled.push_front(prices.to_vec());
        }
        is_better
    }

    /// Bounds the pool, by halving it when it is full.
    fn drop_idle_points(&mut self) {
        let kept = 40 + 4 * self.sides.len();
        if self.entries.len() > 2 * kept {
            let mut points: Vec<_> = self.entries.drain(..).zip(self.master.points.drain(..)).collect();
            points.sort_by_key(|point| std::cmp::Reverse(point.0.last_used));
            (self.entries, self.master.points) = points.into_iter().take(kept).unzip();
            self.engine = None;
            self.settled.clear();
        }
    }

    fn unscaled(&mut self, optimum: &Optimum) -> Relaxed {
        let Master { points, relief, fine, limits } = &self.master;
        let (mut cost, mut usage) = (0.0, vec![0.0; limits.len()]);
        for &(point, weight) in &optimum.weights {
            self.entries[point].last_used = self.solves;
            cost += weight * points[point].0;
            usage.iter_mut().zip(&points[point].1).for_each(|(total, used)| *total += weight * used);
        }
        let overrun = (0..limits.len()).map(|s| (usage[s] - limits[s]) / relief[s]).fold(0.0, f64::max);
        self.in_own_units(&optimum.prices, cost - dot(&self.perturbation, &usage) + fine * overrun)
    }

    fn in_own_units(&self, prices: &[f64], value: f64) -> Relaxed {
        let mut net = vec![0.0; self.units.len()];
        for (side, price) in self.sides.iter().zip(prices) {
            net[side.resource] += side.turn * price * self.cost_unit / self.units[side.resource];
        }
        Relaxed { prices: net, value: self.origin.cost + value * self.cost_unit }
    }
}
