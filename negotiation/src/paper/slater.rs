//! The search for a Slater point, equation (13), or for a proof that the restricted problem is infeasible.
//!
//! It is the Frank-Wolfe method on the total usage. Each step presses on the limits with too little
//! slack. The agents' best responses move the point, and their sum caps the slack of any point.

use haggle_solver::dot;

use super::problems::Problems;
use super::restriction::Limits;
use super::{EFFORT, largest, signed};
use crate::agent::Agent;
use crate::survey::Survey;
use crate::wire::Flow;

/// The search ends when the slack is this share of the most that is possible.
const ENOUGH: f64 = 0.5;
/// The search converges slowly where there is hardly any room, and the rounds can do without it.
const MOST_STEPS: u32 = 400;
/// Added to each agent's size, since the solver's errors do not vanish with the usage.
const LEAST_SIZE: f64 = 1e-3;
/// A slack below this share of the sizes is a rounding error.
const LEAST_SLACK: f64 = 1e-9;

/// Apart from `own_cost`, the same for all agents.
pub(super) struct Slater {
    /// Σ Aᵢẑᵢ. Empty before the first step.
    usage: Vec<f64>,
    /// cᵢ·ẑᵢ.
    own_cost: f64,
    /// No point has more slack.
    ceiling: f64,
    steps: u32,
    /// ζ and cᵢ·ẑᵢ of the best point so far, if its slack is positive.
    pub best: Option<(f64, f64)>,
}

impl Slater {
    pub fn new() -> Self {
        Self { usage: Vec::new(), own_cost: 0.0, ceiling: f64::INFINITY, steps: 0, best: None }
    }

    /// Takes up to `steps` more steps. Ends the run if the restricted problem proves infeasible.
    pub async fn search(
        &mut self,
        agent: &mut Agent,
        survey: &Survey,
        limits: &mut Limits,
        problems: &mut Problems,
        steps: u32,
    ) -> Flow {
        for _ in 0..steps {
            let is_good = self.best.is_some_and(|(slack, _)| slack >= ENOUGH * self.ceiling);
            if is_good || self.steps >= MOST_STEPS || agent.stop.is_some() {
                break;
            }
            self.steps += 1;
            let direction = match self.usage.is_empty() {
                true => survey.usage_scales.iter().map(|scale| 1.0 / scale).collect(),
                false => self.pressure(&self.usage, survey, limits),
            };
            self.step(agent, survey, limits, problems, &direction).await?;
        }
        Ok(())
    }

    /// The gradient of the squared distance from `usage` to a point with all the slack possible.
    fn pressure(&self, usage: &[f64], survey: &Survey, limits: &Limits) -> Vec<f64> {
        let rows = usage.iter().zip(limits.restricted()).zip(&survey.usage_scales);
        rows.map(|((used, limit), scale)| (used - limit + self.ceiling).max(0.0) / (scale * scale)).collect()
    }

    /// One step, with the agents' least usage along a non-negative `direction`.
    pub async fn step(
        &mut self,
        agent: &mut Agent,
        survey: &Survey,
        limits: &mut Limits,
        problems: &mut Problems,
        direction: &[f64],
    ) -> Flow {
        let length = dot(direction, &survey.usage_scales);
        if !(length > 0.0 && length.is_finite()) {
            self.steps = MOST_STEPS;
            return Ok(());
        }
        let direction: Vec<f64> = direction.iter().map(|part| part / length).collect();
        let answer = problems.least_along(&mut agent.set, &signed(&limits.signs, &direction));
        let least = if answer.point.is_some() { answer.bound } else { f64::NAN };
        let point = answer.point.as_ref().unwrap_or(&survey.cheapest);
        let mut terms = signed(&limits.signs, &point.usage);
        terms.extend([least, least.abs() + LEAST_SIZE]);
        let totals = agent.sum(&terms).await?;
        let (Some((usage, &[least, size])), true) = (totals.sums().split_last_chunk(), totals.is_complete())
        else {
            return Ok(());
        };
        self.ceiling = self.ceiling.min(limits.most_slack(&direction, least, size));
        if self.ceiling < 0.0 {
            let is_derived = agent.settings().paper.margin.is_none();
            if !is_derived || self.ceiling + limits.margin < 0.0 {
                agent.try_proof(&signed(&limits.signs, &direction), &survey.usage_scales, EFFORT).await?;
                return Err(limits.unmet(agent).into());
            }
            // The margin is this code's own choice, so it must not be what leaves no room.
            self.ceiling += std::mem::take(&mut limits.margin);
        }
        let share = if self.usage.is_empty() { 1.0 } else { self.best_share(usage, survey, limits) };
        self.usage = self.mixed(usage, share);
        self.own_cost += share * (point.cost - self.own_cost);
        let slack = -largest(self.usage.iter().zip(limits.restricted()).map(|(used, limit)| used - limit));
        if slack > self.best.map_or(LEAST_SLACK * size / direction.iter().sum::<f64>(), |best| best.0) {
            self.best = Some((slack, self.own_cost));
        }
        Ok(())
    }

    fn mixed(&self, towards: &[f64], share: f64) -> Vec<f64> {
        let from = if self.usage.is_empty() { towards } else { &self.usage };
        from.iter().zip(towards).map(|(from, to)| from + share * (to - from)).collect()
    }

    /// How far to move towards a new total, by bisection on the slope.
    fn best_share(&self, towards: &[f64], survey: &Survey, limits: &Limits) -> f64 {
        let way: Vec<f64> = towards.iter().zip(&self.usage).map(|(to, from)| to - from).collect();
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..20 {
            let middle = 0.5 * (low + high);
            let falls = dot(&self.pressure(&self.mixed(towards, middle), survey, limits), &way) < 0.0;
            *(if falls { &mut low } else { &mut high }) = middle;
        }
        low
    }
}
