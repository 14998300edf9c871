//! From the pools to one point each. Independent draws miss a limit by about √N agents, which among
//! thousands is more than a search can mend. So some agents draw again, in a way that tends to cancel that.

use haggle_solver::Point;
use rand::Rng;

use super::{Dual, Pdhg};
use crate::agent::Agent;
use crate::auto::pool::Pool;
use crate::auto::tuning::FIRST_ROUNDS;
use crate::limits::Limits;
use crate::wire::{Flow, Sparse, summand};

/// The search mends an excess of this many typical agents for each resource in a few rounds.
const SEARCHABLE_EXCESS: f64 = 1.0;
/// Each redraw is one small sum. They end sooner if this many in a row leave most of the least excess so far.
const MOST_REDRAWS: u32 = 24;
const MOST_IDLE_REDRAWS: u32 = 3;
const MOST_OF_IT: f64 = 0.9;
/// A redraw that relieves one resource loads another, so full steps would overshoot.
const DAMPING: f64 = 0.7;

summand! {
    /// Usage is in typical agents.
    struct Draws: Totals, rough(cost, usage, squares) {
        cost: f64,
        usage: Sparse,
        /// The squared change that each agent's next draw would make.
        squares: Sparse,
    }
}

/// What all agents conclude from the draws.
struct Correction {
    /// In typical agents.
    excess: f64,
    /// θ: an agent takes a draw that changes its usage by Δ with the chance θ·Δ.
    tilt: Vec<f64>,
}

impl Pdhg {
    /// This agent's point. Among tens of thousands of agents, a gap that looks small may be more than a search
    /// can close. More rounds then come first, since each of them moves every agent.
    pub async fn rounded(&mut self, agent: &mut Agent, pool: &mut Pool, tolerance: f64) -> Flow<Point> {
        let (point, cost) = self.drawn(agent, pool).await?;
        let wanted = tolerance.max(agent.settings().gap);
        if cost.is_none_or(|cost| self.dual.is_searchable(cost, agent.best_bound(), wanted))
            || agent.must_hurry()
            || !agent.has_rounds_left()
        {
            return Ok(point);
        }
        self.was_rounded_too_soon = true;
        self.converge(agent, pool, tolerance, FIRST_ROUNDS).await?;
        Ok(self.drawn(agent, pool).await?.0)
    }

    /// This agent's point, and about what all the points cost if that was summed.
    async fn drawn(&self, agent: &mut Agent, pool: &Pool) -> Flow<(Point, Option<f64>)> {
        let (census, mut point) = (agent.census(), pool.draw(&mut agent.random));
        let (mut least_excess, mut idle, mut cost) = (f64::INFINITY, 0, None);
        for _ in 0..MOST_REDRAWS {
            let other = pool.draw(&mut agent.random);
            let change = |place: usize, s: usize| {
                (other.usage()[place] - point.usage()[place]) / self.resources.reaches[s]
            };
            let usage = pool.footprint.terms(|place, s| point.usage()[place] / self.resources.reaches[s]);
            let squares = pool.footprint.terms(|place, s| change(place, s).powi(2));
            let total = agent.total(Draws { cost: point.cost + agent.offset, usage, squares }).await?;
            cost = total.is_complete().then_some(total.cost);
            let correction =
                total.derive(|all| Correction::new(&census.limits, &self.dual, &self.resources.reaches, all));
            tracing::trace!(correction.excess);
            idle = if correction.excess < MOST_OF_IT * least_excess { 0 } else { idle + 1 };
            least_excess = least_excess.min(correction.excess);
            if correction.excess <= SEARCHABLE_EXCESS * self.resources.reaches.len() as f64
                || idle >= MOST_IDLE_REDRAWS
                || agent.stop.is_some()
            {
                break;
            }
            let tilts =
                pool.footprint.iter().enumerate().map(|(place, s)| correction.tilt[s] * change(place, s));
            if agent.random.random::<f64>() < tilts.sum() {
                point = other;
            }
        }
        Ok((pool.point(point), cost))
    }
}

impl Correction {
    /// θₛ = 2·rₛ / Σ Δₛ², where rₛ is the way to the limit: half of the draws point that way.
    fn new(limits: &Limits, dual: &Dual, reaches: &[f64], all: &Draws) -> Self {
        let mut correction = Self { excess: 0.0, tilt: Vec::new() };
        let (usage, squares) = (all.usage.to_vec(), all.squares.to_vec());
        for (s, range) in limits.hard.iter().enumerate() {
            let (reach, price) = (reaches[s], dual.prices[s]);
            let total = usage[s] * reach;
            // What has a price is to be used up.
            let way = match range.worth(price) / price {
                limit if limit.is_finite() => limit - total,
                // A price without a limit comes from a public cost.
                _ if price != 0.0 => dual.usage[s] - total,
                _ => -range.excess(total),
            };
            correction.excess += range.excess(total).abs() / reach;
            correction.tilt.push(DAMPING * 2.0 * way / reach / squares[s].max(1.0));
        }
        correction
    }
}

#[cfg(test)]
mod tests {
    use haggle_model::{PublicCosts, Resource};

    use super::super::SEARCHABLE_GAP;
    use super::super::steps::{StepSizes, Units};
    use super::*;

    /// Two resources, each with a limit of 100. The first has a price of 1, and the second none.
    fn market() -> (Limits, Dual) {
        let resource = |name: &str| Resource { name: name.into(), lower: f64::NEG_INFINITY, upper: 100.0 };
        let resources = ["dear", "free"].map(resource);
        let limits =
            Limits::new(&resources, PublicCosts::new(&resources, &Default::default()).unwrap(), |_| 1.0);
        let (prices, units) = (vec![1.0, 0.0], Units { cost: 1.0, usage: vec![2.0; 2] });
        let (posted, steps) = (limits.tariff(&prices, &[]), StepSizes::first(50.0, 2));
        let dual = Dual {
            prices,
            posted,
            cost: 1e6,
            usage: vec![0.0; 2],
            steps,
            units,
            typical_worth: 0.0,
            lagrangian: 0.0,
            imbalance: 0.0,
        }
        .assessed(&limits);
        (limits, dual)
    }

    #[test]
    fn redraws_lean_towards_a_priced_limit_but_only_away_from_an_excess_of_a_free_one() {
        let (limits, dual) = market();
        let correction = |usage: f64| {
            let draws = Draws { cost: 0.0, usage: Sparse::of(&[usage; 2]), squares: Sparse::of(&[20.0; 2]) };
            let Correction { excess, tilt } = Correction::new(&limits, &dual, &[2.0; 2], &draws);
            (excess, tilt)
        };
        assert_eq!(correction(40.0), (0.0, vec![DAMPING, 0.0]));
        assert_eq!(correction(60.0), (20.0, vec![-DAMPING, -DAMPING]));
    }

    #[test]
    fn a_search_is_trusted_with_a_number_of_agents_and_not_with_a_share_of_the_cost() {
        let (_, dual) = market();
        let is_searchable = |beyond: f64| dual.is_searchable(1e6, 1e6 - 1e3 - beyond, 1e-3);
        assert_eq!([SEARCHABLE_GAP - 1.0, SEARCHABLE_GAP + 1.0].map(is_searchable), [true, false]);
    }
}
