//! The penalty M. It must exceed ‖μ*‖₁, which nobody knows; but a larger one makes the prices jump further.

use haggle_solver::{Point, dot};

use super::rounds::Rounds;
use super::steps::HEADROOM;
use super::{largest, signed};
use crate::agent::Agent;
use crate::survey::Survey;
use crate::wire::{Flow, summand};

/// M is too small while the mean prices add up to this share of it and should rise further.
const SATURATION: f64 = 0.7;
/// M may fall only in the first so many rounds, so that it ends constant, as the paper's proof needs.
const LAST_FALL: u64 = 1000;
/// Without a Slater point, as in task assignment, all prices may rise together and gain nothing. M then doubles
/// again only once the bound has gained what this share of a typical range of usage is worth at M.
const LEAST_GAIN: f64 = 0.01;
/// Prices grow without end where no allocation fits, and must stay finite.
const MOST_GROWTH: f64 = 1e9;
/// A single review may see only a swing of the prices, so M rises after this many in a row.
const SATURATED_REVIEWS: u32 = 2;
/// M rises by this factor, and falls by at most this. The steps follow M, so a larger leap would upset them.
const FACTOR: f64 = 2.0;
/// An excess below this share of the limits' worth is a rounding error.
const ROUNDING_SHARE: f64 = 1e-9;

summand! {
    struct Demand: Totals {
        worth: f64,
    }
}

impl Rounds<'_> {
    /// `prices` are the agents' mean, and `response` is this agent's best point at them.
    pub async fn adapt_penalty(
        &mut self,
        agent: &mut Agent,
        survey: &Survey,
        prices: &[f64],
        response: &Point,
    ) -> Flow {
        let norm: f64 =
            prices.iter().zip(&self.scales.weights).map(|(price, weight)| price.abs() * weight).sum();
        let done = agent.summary.rounds;
        let is_saturated =
            norm >= SATURATION * *self.penalty && self.should_rise(agent, prices, response).await?;
        self.saturated = if is_saturated { self.saturated + 1 } else { 0 };
        if agent.settings().paper.penalty.is_some() {
            return Ok(());
        }
        let most = MOST_GROWTH * largest((0..prices.len()).map(|s| survey.price_scale(s)));
        let gain = self.restricted_bound - self.bound_at_last_rise;
        let has_paid = self.slater.best.is_some() || gain >= LEAST_GAIN * self.scales.unit * *self.penalty;
        if self.saturated >= SATURATED_REVIEWS && *self.penalty < most && has_paid {
            (*self.penalty, self.bound_at_last_rise) = (FACTOR * *self.penalty, self.restricted_bound);
            *self.progress_round = done;
        } else if done <= LAST_FALL && self.steps.end_a_cycle(done) {
            *self.penalty = (HEADROOM * norm).clamp(*self.penalty / FACTOR, *self.penalty);
        }
        Ok(())
    }

    /// Whether the agents' responses to the prices still use more than the restricted limits are worth.
    /// Overruns alone would not show that, as they also come from large steps.
    async fn should_rise(&self, agent: &mut Agent, prices: &[f64], response: &Point) -> Flow<bool> {
        let demand =
            agent.total(Demand { worth: dot(&signed(&self.limits.signs, prices), &response.usage) }).await?;
        let worth = dot(prices, &self.limits.restricted());
        Ok(demand.worth > worth + ROUNDING_SHARE * worth.abs())
    }
}
