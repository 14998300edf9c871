//! What the agents do every so many rounds: recover a plan, take the bound, and see that M is large enough.

use haggle_solver::{Point, dot};

use super::bounds::Recovered;
use super::rounds::Rounds;
use super::{EFFORT, largest, signed};
use crate::agent::Agent;
use crate::survey::Survey;
use crate::wire::Flow;

/// M is too small while the mean prices add up to this share of it and should rise further.
const SATURATION: f64 = 0.7;
const MOST_PENALTY_GROWTH: f64 = 1e9;

impl Rounds<'_> {
    /// Recovers a plan by equation (8) and verifies it, raises the bound, and raises M if it is too small.
    pub async fn review(&mut self, agent: &mut Agent, survey: &Survey) -> Flow {
        let relaxed = self.solve_relaxed(agent);
        let is_quick = self.problems.relaxed.is_quick(&agent.set);
        agent.port.set_quick(is_quick && self.problems.recovery.is_quick()).await?;
        let point = self.problems.recovery.solve(&agent.set, &self.allocation, EFFORT);
        agent.port.set_quick(is_quick).await?;
        let offer = agent.offer(point.as_ref()).await?;

        let overrun =
            point.as_ref().map_or(f64::NAN, |p| self.problems.recovery.overrun(p, &self.allocation));
        let own_prices = if self.mean_prices.1 > 0.0 { &self.mean_prices.0 } else { &relaxed.prices };
        let own_value = relaxed.value + agent.offset;
        let totals = agent.sum(&[&[overrun, own_value], own_prices.as_slice()].concat()).await?;
        if !totals.is_complete() {
            return Ok(());
        }
        let (violation, total_value) = (totals.sums()[0], totals.sums()[1]);
        let prices: Vec<f64> =
            totals.sums()[2..].iter().map(|total| total.max(0.0) / agent.count()).collect();
        if let (Some(point), true) = (point, offer.cost.is_finite()) {
            self.recovered = Some(Recovered { own_cost: point.cost, own_value: relaxed.value, total_value });
        }
        let objective = agent.sign() * total_value;
        let report = agent.summary.paper.get_or_insert_default();
        (report.violation, report.relaxed_objective, report.usage) =
            (Some(violation), Some(objective), offer.usage);

        let (bound, response) = agent.bound_at(&signed(&self.limits.signs, &prices), EFFORT).await?;
        self.restricted_bound = self.restricted_bound.max(bound + dot(&prices, &self.limits.held_back()));
        let is_saturated =
            self.is_saturated(agent, &prices, response.as_ref().unwrap_or(&survey.cheapest)).await?;
        self.adapt_penalty(agent, survey, is_saturated);
        // Where there is no room, prices grow along the proof of that.
        self.seek_room(agent, survey, 4, (self.slater.best.is_none()).then_some(&prices)).await
    }

    /// Whether M holds the mean prices down: they are near it, and the agents' responses to them
    /// still use more than the restricted limits are worth. Overruns alone also come from large steps.
    async fn is_saturated(&self, agent: &mut Agent, prices: &[f64], response: &Point) -> Flow<bool> {
        if prices.iter().sum::<f64>() < SATURATION * *self.penalty {
            return Ok(false);
        }
        let totals = agent.sum(&[dot(&signed(&self.limits.signs, prices), &response.usage)]).await?;
        let worth = dot(prices, &self.limits.restricted());
        Ok(totals.sums()[0] > worth + 1e-9 * worth.abs())
    }

    fn adapt_penalty(&mut self, agent: &Agent, survey: &Survey, is_saturated: bool) {
        self.saturated = if is_saturated { self.saturated + 1 } else { 0 };
        let most = MOST_PENALTY_GROWTH * largest((0..self.allocation.len()).map(|s| survey.price_scale(s)));
        let is_derived = agent.settings().paper.penalty.is_none();
        if is_derived && self.saturated >= 2 && *self.penalty < most {
            *self.penalty *= 2.0;
            *self.progress_round = agent.summary.rounds;
        }
    }

    /// Goes on with the search for a Slater point, first along `hint`.
    pub async fn seek_room(
        &mut self,
        agent: &mut Agent,
        survey: &Survey,
        steps: u32,
        hint: Option<&[f64]>,
    ) -> Flow {
        let margin = self.limits.margin;
        if let Some(direction) = hint.filter(|direction| direction.iter().any(|&part| part > 0.0)) {
            self.slater.step(agent, survey, &mut self.limits, direction).await?;
        }
        self.slater.search(agent, survey, &mut self.limits, steps).await?;
        if self.limits.margin != margin {
            self.restricted_bound = f64::NEG_INFINITY;
            self.rebalance(agent, false).await?;
        }
        self.report_settings(agent);
        agent.publish();
        Ok(())
    }
}
