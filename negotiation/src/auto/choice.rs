//! How one agent chooses its integers in a dive: cheaply at the prices, and near its allocation.

use haggle_solver::{Charge, Point};

use super::interior::Master;
use super::pool::Pool;
use super::scales::Scales;
use super::stages::Batch;
use super::tuning::RESPONSE_NODES;
use crate::agent::Agent;

/// The fine in price levels: for the first of very many agents, and for the last.
const LEAST_FINE: f64 = 0.002;
const LAST_FINE: f64 = 0.3;
/// The share of a deviation that one undecided agent can typically make up for.
const HELP: f64 = 0.6;
/// Agents that commit all at once are after an early plan, so they share this many nodes, down to the fewest each.
const NODES_AT_ONCE: f64 = 16_000.0;
const FEWEST_NODES: u32 = 8;
/// A price under this share of the fine is only the barrier's trace on a limit that does not bind.
const NO_PRICE: f64 = 1e-3;

/// The fine for leaving an allocation by a typical agent's reach, as a share of the price level. It is
/// small while many others can make up for it, and large for the last.
fn fine_share(remaining: f64) -> f64 {
    LEAST_FINE + LAST_FINE / (1.0 + HELP * remaining)
}

/// For each resource that the agent uses: the price, and the fines for leaving the allocation.
pub(super) struct Choice {
    charges: Vec<(usize, Charge)>,
    nodes: u32,
}

impl Choice {
    /// An agent's allocation is its `usage` in the relaxation, widened by its share of each limit's slack.
    pub fn new(
        agent: &Agent,
        scales: &Scales,
        master: &Master,
        usage: &[f64],
        batch: Batch,
        level: f64,
    ) -> Self {
        let limits = &agent.census().limits;
        // Deviations partly cancel, which is enough while later batches can mend the rest.
        let sharers = if batch.remaining > 0.0 { batch.agents.sqrt() } else { batch.agents };
        let charge = |s: usize| {
            let (price, fine) =
                (master.prices[s], fine_share(batch.remaining) * level / scales.sizes.reaches[s]);
            // How far the agent can go one way for free, and the fine beyond that.
            let side = |way: f64, limit: f64| {
                let to_limit = (way * (limit - master.usage[s])).max(0.0);
                // On the central path, a public cost's next kink is μ/|λ| away.
                let to_kink =
                    if limits.costs.is_empty() { f64::INFINITY } else { master.barrier / price.abs() };
                match way * price {
                    0.0.. => (to_limit.min(to_kink) / sharers, fine),
                    // What is paid for and left unused loses at most its price.
                    _ if to_limit >= scales.sizes.reaches[s] && price.abs() > NO_PRICE * fine => {
                        (0.0, fine.min(price.abs()))
                    }
                    _ => (to_limit / sharers, fine),
                }
            };
            let ((below, fine_under), (above, fine_over)) =
                (side(-1.0, limits.hard[s].lower), side(1.0, limits.hard[s].upper));
            (s, Charge::price(price).below(usage[s] - below, fine_under).above(usage[s] + above, fine_over))
        };
        let shared_nodes = if batch.remaining > 0.0 { f64::INFINITY } else { NODES_AT_ONCE / batch.agents };
        let nodes = (shared_nodes as u32).clamp(FEWEST_NODES, RESPONSE_NODES);
        Self { charges: agent.set.touched().map(charge).collect(), nodes }
    }

    pub fn under(charges: Vec<(usize, Charge)>) -> Self {
        Self { charges, nodes: RESPONSE_NODES }
    }

    /// cost + prices·usage + the fines, but for a constant.
    fn value(&self, point: &Point) -> f64 {
        point.cost + self.charges.iter().map(|(s, charge)| charge.change(0.0, point.usage[*s])).sum::<f64>()
    }

    /// An agent whose block is its pool starts from the pool's best point, since its LP relaxation would mislead a dive.
    pub fn make(&self, agent: &mut Agent, pool: &Pool, is_pooled: bool) -> Option<Point> {
        let least = |points: &mut dyn Iterator<Item = Point>| {
            points.min_by(|a, b| self.value(a).total_cmp(&self.value(b)))
        };
        let known = least(&mut pool.points());
        let fresh = if is_pooled { None } else { agent.improve(&self.charges, None, self.nodes) };
        let found = fresh.or_else(|| agent.improve(&self.charges, known.as_ref(), self.nodes));
        least(&mut found.into_iter().chain(known))
    }
}
