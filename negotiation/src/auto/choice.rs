//! How one agent chooses its integers: cheaply at the prices, and near its allocation.

use haggle_solver::{Effort, LocalSet, Point, Room};

use super::finish::Attempt;
use super::interior::Master;
use super::pool::Pool;
use super::relaxation::Relaxation;
use super::scales::Scales;
use super::stages::Batch;
use super::tuning::{HEAVY, HELP, LAST_FINE, LEAST_FINE, MOST_NEIGHBOURS, STAGE_PENALTY};
use crate::limits::Limits;

/// The fine for leaving an allocation by a typical agent's reach, as a share of the price level. It is
/// small while many others can make up for it, and large for the last.
fn fine_share(remaining: f64) -> f64 {
    LEAST_FINE + LAST_FINE / (1.0 + HELP * remaining)
}

/// The prices, and the fines for leaving the allocation.
pub(super) struct Choice {
    prices: Vec<f64>,
    rooms: Vec<Room>,
    /// The resources whose rooms ask for relief.
    scarce: Vec<usize>,
}

/// Other integers that relieve an overrun.
pub(super) struct Relief {
    pub point: Point,
    /// What they cost at the relaxation's prices, and the share of the overrun that they remove.
    pub cost: f64,
    pub share: f64,
}

impl Choice {
    /// An agent's allocation is its usage in the relaxation, widened by its share of each limit's slack.
    pub fn new(
        limits: &Limits,
        scales: &Scales,
        master: &Master,
        usage: &[f64],
        batch: Batch,
        level: f64,
    ) -> Self {
        // Deviations partly cancel, which is enough while later batches can mend the rest.
        let sharers = if batch.remaining > 0.0 { batch.agents.sqrt() } else { batch.agents };
        let room = |(s, used): (usize, f64)| {
            let (price, fine) = (master.prices[s], fine_share(batch.remaining) * level / scales.per_agent[s]);
            // How far the agent can go one way for free, and the fine beyond that.
            let side = |way: f64, limit: f64| {
                let to_limit = (way * (limit - master.usage[s])).max(0.0);
                // On the central path, a public cost's next kink is μ/|λ| away.
                let to_kink =
                    if limits.costs.is_empty() { f64::INFINITY } else { master.barrier / price.abs() };
                match way * price {
                    0.0.. => (to_limit.min(to_kink) / sharers, fine),
                    // What is paid for and left unused loses at most its price.
                    _ if to_limit >= scales.per_agent[s] && price.abs() > 1e-3 * fine => {
                        (0.0, fine.min(price.abs()))
                    }
                    _ => (to_limit / sharers, fine),
                }
            };
            let ((below, fine_under), (above, fine_over)) =
                (side(-1.0, limits.hard[s].lower), side(1.0, limits.hard[s].upper));
            Room { lower: used - below, upper: used + above, fine_under, fine_over }
        };
        let rooms = usage.iter().copied().enumerate().map(room).collect();
        Self { prices: master.prices.clone(), rooms, scarce: Vec::new() }
    }

    /// As for the last agent to commit, but its rooms leave out `overrun` typical agents of each resource
    /// whose price the attempt has driven towards the penalty.
    pub fn relief(limits: &Limits, root: &Relaxation, attempt: &Attempt, overrun: f64, level: f64) -> Self {
        let (usage, alone) = (&attempt.point.usage, Batch { agents: 1.0, ..Batch::default() });
        let mut choice = Self::new(limits, &root.scales, &attempt.master, usage, alone, level);
        choice.prices.clone_from(&root.interior.master.prices);
        for (s, unit) in root.scales.per_agent.iter().enumerate() {
            let rise = attempt.master.prices[s] - choice.prices[s];
            if rise.abs() * unit > 0.1 * STAGE_PENALTY * level {
                let edge = usage[s] - (overrun * unit).copysign(rise);
                choice.rooms[s] = match rise > 0.0 {
                    true => Room { lower: f64::NEG_INFINITY, upper: edge, fine_under: 0.0, fine_over: rise },
                    false => Room { lower: edge, upper: f64::INFINITY, fine_under: -rise, fine_over: 0.0 },
                };
                choice.scarce.push(s);
            }
        }
        choice
    }

    /// None if the agent cannot help, or could without other integers, which the finish has tried already.
    pub fn cheapest_relief(&self, set: &mut LocalSet, from: &Point, effort: Effort) -> Option<Relief> {
        if !set.has_choice() || !self.scarce.iter().any(|&s| set.touches(s)) {
            return None;
        }
        let point = self.solve(set, None, effort)?;
        let unrelieved = |point: &Point| self.scarce.iter().map(|&s| self.fine(s, point)).sum::<f64>();
        let relieved = unrelieved(from) - unrelieved(&point);
        let cost = self.value(&point) - self.value(from) + relieved;
        (relieved > 0.0 && set.integer_distance(&point.values, &from.values) > 0.5).then(|| Relief {
            point,
            cost,
            share: relieved / unrelieved(from),
        })
    }

    fn fine(&self, s: usize, point: &Point) -> f64 {
        let (room, used) = (&self.rooms[s], point.usage[s]);
        room.fine_over * (used - room.upper).max(0.0) + room.fine_under * (room.lower - used).max(0.0)
    }

    /// cost + prices·usage + the fines.
    fn value(&self, point: &Point) -> f64 {
        point.priced(&self.prices) + (0..self.rooms.len()).map(|s| self.fine(s, point)).sum::<f64>()
    }

    fn least(&self, points: impl IntoIterator<Item = Point>) -> Option<Point> {
        points.into_iter().min_by(|a, b| self.value(a).total_cmp(&self.value(b)))
    }

    fn solve(&self, set: &mut LocalSet, pattern: Option<&[f64]>, effort: Effort) -> Option<Point> {
        set.fit((1.0, &self.prices), &self.rooms, pattern, effort).point
    }

    /// The best of a local solve and the pool's points.
    pub fn make(&self, set: &mut LocalSet, pool: &Pool, effort: Effort) -> Point {
        let harder = Effort { nodes: effort.nodes.saturating_add(1), ..effort };
        let solved = self.solve(set, None, effort).or_else(|| self.solve(set, None, harder));
        self.least(pool.points().chain(solved)).unwrap_or_default()
    }

    /// For a set whose LP relaxation would mislead a dive: a descent from the pool's points through nearby integers.
    pub fn make_from_pool(&self, set: &mut LocalSet, pool: &Pool, effort: Effort) -> Point {
        let heavy = pool.entries.iter().filter(|entry| entry.weight > HEAVY);
        let mut found: Vec<Point> =
            heavy.filter_map(|entry| self.solve(set, Some(entry.values()), effort)).collect();
        found.extend(pool.points());
        if effort.nodes > 0 {
            found.extend(self.solve(set, None, effort));
            return self.least(found).unwrap_or_default();
        }
        let mut best = self.least(found).unwrap_or_default();
        for _ in 0..3 {
            let patterns = set.nearby_patterns(&best.values, MOST_NEIGHBOURS);
            match self.least(patterns.iter().filter_map(|pattern| self.solve(set, Some(pattern), effort))) {
                Some(point) if self.value(&point) < self.value(&best) - 1e-9 * self.value(&best).abs() => {
                    best = point
                }
                _ => break,
            }
        }
        best
    }
}
