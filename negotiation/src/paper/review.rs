//! What the agents do every so many rounds: recover a plan, take the bound, and adapt M.

use haggle_solver::{LexMin, dot};

use super::bounds::Recovered;
use super::restriction::Limits;
use super::rounds::Rounds;
use super::{is_equality, signed};
use crate::agent::Agent;
use crate::survey::Survey;
use crate::wire::{Flow, summand};

/// Each step towards a Slater point takes a MILP and a sum, so a review takes only a few.
const SLATER_STEPS: u32 = 4;

summand! {
    struct Standing: Totals {
        /// ρᵢ.
        overrun: f64,
        /// Jᵢ, the value of the penalised LP.
        value: f64,
        prices: Vec<f64>,
        /// Agents whose solution of the penalised LP is far from the point that they recover.
        fractional: f64,
        /// Agents whose MILP is too hard to solve exactly in every round.
        hard: f64,
    }
}

impl Rounds<'_> {
    /// Recovers a plan by equation (8) and verifies it, raises the bound, and adapts M.
    pub async fn review(&mut self, agent: &mut Agent, survey: &Survey) -> Flow {
        let relaxed = self.solve_relaxed(agent);
        let is_quick = self.problems.relaxed.is_quick(&agent.set);
        agent.port.set_quick(is_quick && self.problems.recovery.is_quick()).await?;
        let milestone = self.milestone(agent);
        let point = self.problems.recover(&agent.set, &self.allocation, milestone);
        let rounded = Limits::are_unrestricted(agent).then(|| {
            // Otherwise the least jitter would have an idle agent take on a task that another one does.
            self.problems.recover(&agent.set, &LexMin::rounded(&agent.set, &self.allocation), milestone)
        });
        if let Some(trace) = &mut self.trace {
            trace.note_review(&self.allocation, &relaxed.prices, point.as_ref());
        }
        agent.port.set_quick(is_quick).await?;
        let offer = agent.offer(point.as_ref()).await?;
        if let Some(point) = rounded {
            agent.offer(point.as_ref()).await?;
        }

        let overrun =
            point.as_ref().map_or(f64::NAN, |p| self.problems.recovery.overrun(p, &self.allocation));
        let own_prices = if self.mean_prices.1 > 0.0 { &self.mean_prices.0 } else { &relaxed.prices };
        let value = relaxed.value + agent.offset;
        let fractional = point.as_ref().is_some_and(|point| self.is_fractional(point, relaxed.value)).into();
        let hard = self.problems.relaxed.pricer.is_hard().into();
        let totals =
            agent.total(Standing { overrun, value, prices: own_prices.clone(), fractional, hard }).await?;
        if !totals.is_complete() {
            return Ok(());
        }
        let (violation, total_value) = (totals.overrun, totals.value);
        (self.fractional, self.hard) = (totals.fractional, totals.hard);
        let mean = |(total, resource): (&f64, _)| match is_equality(resource) {
            true => total / agent.count(),
            false => total.max(0.0) / agent.count(),
        };
        let prices: Vec<f64> = totals.prices.iter().zip(agent.resources()).map(mean).collect();
        if let (Some(point), true) = (point, offer.cost.is_finite()) {
            self.recovered = Some(Recovered { own_cost: point.cost, own_value: relaxed.value, total_value });
        }
        let objective = agent.sign() * total_value;
        let report = agent.summary.paper.get_or_insert_default();
        (report.violation, report.relaxed_objective, report.usage) =
            (Some(violation), Some(objective), offer.usage);

        let effort = self.problems.effort(milestone);
        let (bound, response) = agent.bound_at(&signed(&self.limits.signs, &prices), effort).await?;
        self.problems.relaxed.learn(&agent.set, response.as_ref());
        self.restricted_bound = self.restricted_bound.max(bound + dot(&prices, &self.limits.held_back()));
        self.adapt_penalty(agent, survey, &prices, response.as_ref().unwrap_or(&survey.cheapest)).await?;
        // Where there is no room, prices grow along the proof of that.
        self.seek_room(agent, survey, SLATER_STEPS, (self.slater.best.is_none()).then_some(&prices)).await
    }

    /// The rounds done, if they end the run or a cycle, where the allocations are at their calmest.
    fn milestone(&self, agent: &Agent) -> Option<u64> {
        if agent.count() == 1.0 {
            // Its run ends at once, and its searches hold up nobody.
            return Some(u64::MAX);
        }
        let done = agent.summary.rounds;
        (self.steps.end_a_cycle(done) || !agent.has_rounds_left()).then_some(done)
    }

    /// Goes on with the search for a Slater point, first along `hint`. An equality leaves none to find, so
    /// the hint can then only prove that there is no plan.
    pub async fn seek_room(
        &mut self,
        agent: &mut Agent,
        survey: &Survey,
        steps: u32,
        hint: Option<&[f64]>,
    ) -> Flow {
        let (margin, hint) = (self.limits.margin, hint.filter(|hint| hint.iter().any(|&part| part != 0.0)));
        if !self.limits.has_equality {
            if let Some(direction) = hint {
                self.slater.step(agent, survey, &mut self.limits, self.problems, direction).await?;
            }
            self.slater.search(agent, survey, &mut self.limits, self.problems, steps).await?;
        } else if let Some(direction) = hint {
            let effort = self.problems.effort(self.milestone(agent));
            agent.try_proof(&signed(&self.limits.signs, direction), &survey.usage_scales, effort).await?;
        }
        if self.limits.margin != margin {
            (self.restricted_bound, self.bound_at_last_rise) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
            self.rebalance(agent, false).await?;
        }
        self.report_settings(agent);
        agent.publish();
        Ok(())
    }
}
