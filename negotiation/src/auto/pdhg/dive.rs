//! A dive on the hulls: agents commit to one point a batch at a time, and the others make up for it in further rounds.

use haggle_solver::{Charge, Point};

use super::Pdhg;
use crate::Stage;
use crate::agent::Agent;
use crate::auto::choice::Choice;
use crate::auto::pool::Pool;
use crate::auto::stages::{self, Entry};
use crate::auto::tuning::BATCHES;
use crate::wire::Flow;

/// Repricing makes new agents undecided, so a dive need not end of itself.
const MOST_STAGES: u32 = 24;
/// The share that commits in each stage is the smallest, since rounding has already made the early draft.
const BATCH: f64 = BATCHES[2];
/// An agent is decided if one point has this weight. Its lot grows by up to this factor as its weight nears that.
const DECIDED: f64 = 0.99;
const DECIDED_PRECEDENCE: f64 = 32.0;
/// The factor on the lot of an agent with continuous usage. It goes last, since it can take up what the others leave.
const ADJUSTING_PRECEDENCE: f64 = 0.01;
/// Leaving an allocation costs the price again, and this many price levels so that a limit without a price counts too.
const LEAST_FINE: f64 = 0.01;

impl Pdhg {
    /// `rounds` pass between two batches. Returns this agent's point.
    pub async fn dive(mut self, agent: &mut Agent, mut pool: Pool, rounds: u32) -> Flow<Point> {
        agent.enter(Stage::Choose);
        self.is_diving = true;
        let reaches = pool.footprint.narrowed(&self.resources.reaches);
        let size =
            self.usage.iter().zip(reaches).map(|(used, reach)| (used / reach).abs()).fold(0.0, f64::max);
        let adjusts = agent.set.touched().any(|s| agent.set.adjusts(s));
        for _ in 0..MOST_STAGES {
            let weight = pool.heaviest().1;
            // The large and the nearly decided go first. One that is decided stays free, to help where it can.
            let precedence = size * DECIDED_PRECEDENCE.powf(2.0 * weight - 1.0);
            let lot = stages::lot(agent, precedence) * if adjusts { ADJUSTING_PRECEDENCE } else { 1.0 };
            let entry =
                (!self.is_committed && weight < DECIDED).then_some(Entry { lot, is_fractional: true });
            let drawn = stages::draw(agent, entry).await?;
            if drawn.agents == 0.0 || agent.must_hurry() {
                break;
            }
            if drawn.highest(BATCH * drawn.agents).is_mine {
                pool = Pool::new(vec![(self.chosen(agent, &pool, adjusts), 1.0)], pool.footprint.clone());
                (self.usage, self.is_committed) = (pool.usage(), true);
            }
            for _ in 0..rounds {
                self.round(agent, &mut pool).await?;
            }
        }
        Ok(self.chosen(agent, &pool, adjusts && !self.is_committed))
    }

    /// The pool's heaviest point. A pool holds only corners, so an agent that `adjusts` its usage looks for a point
    /// nearer to its blend.
    fn chosen(&self, agent: &mut Agent, pool: &Pool, adjusts: bool) -> Point {
        let nearer = adjusts.then(|| self.around_blend(pool).make(agent, pool, false));
        nearer.flatten().unwrap_or_else(|| pool.heaviest().0)
    }

    fn around_blend(&self, pool: &Pool) -> Choice {
        let (dual, level) = (&*self.dual, self.price_level());
        let charge = |(s, &allocation): (usize, &f64)| {
            let fine = dual.prices[s].abs()
                + LEAST_FINE * dual.steps.attention[s] * level / self.resources.reaches[s];
            (s, Charge::price(dual.prices[s]).below(allocation, fine).above(allocation, fine))
        };
        Choice::under(pool.footprint.iter().zip(&self.usage).map(charge).collect())
    }
}
