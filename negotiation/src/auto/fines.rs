//! What an agent gains by fitting its point into the room that the others leave.

use haggle_model::Resource;
use haggle_solver::{Effort, Point, Room};

use crate::agent::Agent;

/// The price of each resource, and what an agent pays on top for each unit of excess that it leaves.
pub(super) struct Fines<'a> {
    pub resources: &'a [Resource],
    pub prices: &'a [f64],
    pub weights: Vec<f64>,
}

impl Fines<'_> {
    /// The rooms of the agent at `point` when all agents together use `totals`, and the prices that it
    /// pays within them. A unit beyond a limit costs the price plus the weight; a unit left unused
    /// earns the price less the weight, so slack goes to those who value it most.
    fn terms(&self, point: &Point, totals: &[f64]) -> (Vec<Room>, Vec<f64>) {
        let terms = self.resources.iter().zip(self.prices).enumerate().map(|(s, (resource, &price))| {
            let (others, weight) = (totals[s] - point.usage[s], self.weights[s]);
            let within = match resource.lower == resource.upper {
                true => price,
                false => price.signum() * (price.abs() - weight).max(0.0),
            };
            let (lower, upper) = (resource.lower - others, resource.upper - others);
            let (fine_under, fine_over) =
                (weight + (within - price).max(0.0), weight + (price - within).max(0.0));
            (Room { lower, upper, fine_under, fine_over }, within)
        });
        terms.unzip()
    }

    /// The agent's best point under the fines and what it gains, if it gains. Without an `effort`
    /// its integer part stays.
    pub fn improve(
        &self,
        agent: &mut Agent,
        point: &Point,
        totals: &[f64],
        effort: Option<Effort>,
    ) -> Option<(Point, f64)> {
        let (rooms, within) = self.terms(point, totals);
        let pattern = effort.is_none().then_some(point.values.as_slice());
        if agent.set.is_quick() {
            // The fines are convex, so a point that is best under one of their slopes is best under them.
            let slope = |s: usize| match agent.tolerances[s] {
                (under, _) if point.usage[s] < rooms[s].lower - 0.1 * under => {
                    within[s] - rooms[s].fine_under
                }
                (_, over) if point.usage[s] > rooms[s].upper + 0.1 * over => within[s] + rooms[s].fine_over,
                (under, over)
                    if (point.usage[s] - rooms[s].lower).abs() <= under
                        || (point.usage[s] - rooms[s].upper).abs() <= over =>
                {
                    self.prices[s]
                }
                _ => within[s],
            };
            let slopes: Vec<f64> = (0..rooms.len()).map(slope).collect();
            let least = match pattern {
                Some(pattern) => agent.set.respond_within(pattern, &slopes).bound,
                None => agent.set.respond(1.0, &slopes, Effort::EXACT).bound,
            };
            if point.priced(&slopes) <= least + 1e-12 * least.abs() {
                return None;
            }
        }
        let found = agent.set.fit((1.0, &within), &rooms, pattern, effort.unwrap_or(Effort::EXACT)).point?;
        let value = |point: &Point| {
            let fines = rooms.iter().zip(&point.usage).map(|(room, &usage)| {
                room.fine_over * (usage - room.upper).max(0.0)
                    + room.fine_under * (room.lower - usage).max(0.0)
            });
            point.priced(&within) + fines.sum::<f64>()
        };
        let gain = value(point) - value(&found);
        (gain > 0.0).then_some((found, gain))
    }
}
