//! The rounds of the method, and the reviews between them that recover plans.

use haggle_solver::{LexMin, PenalisedLp, Point, Relaxed, dot};

use super::bounds::{Ingredients, Recovered};
use super::memory::{Memory, Problems};
use super::restriction::{Limits, Reach};
use super::slater::Slater;
use super::stall::{Stall, has_stalled};
use super::{EFFORT, largest, signed};
use crate::agent::Agent;
use crate::ending::Ending;
use crate::survey::Survey;
use crate::wire::Flow;
use crate::{Reason, Topic};

/// The first M, in units of the price at which one resource weighs as much as the costs.
const PENALTY: f64 = 2.0;
/// The share of a typical usage range that the first step moves, when prices differ by M.
const STEP: f64 = 1.0;
const STEP_DECAY: f64 = 0.6;
/// M is too small while the mean prices add up to this share of it and should rise further.
const SATURATION: f64 = 0.7;
const MOST_PENALTY_GROWTH: f64 = 1e9;
/// Reviews cost tree sums and MILPs, so they thin out from the first number of rounds to the second.
const REVIEW_EVERY: (u64, u64) = (5, 50);

pub(super) struct Rounds<'a> {
    problems: &'a mut Problems,
    penalty: &'a mut f64,
    progress_round: &'a mut u64,
    head_start: u64,
    cost_range: f64,
    limits: Limits,
    /// The derived step size times M.
    stride: f64,
    /// yᵢ.
    allocation: Vec<f64>,
    /// μᵢ jumps between vertices; this running mean, of so many solves, converges.
    mean_prices: (Vec<f64>, f64),
    slater: Slater,
    recovered: Option<Recovered>,
    restricted_bound: f64,
    /// Reviews in a row that found M too small.
    saturated: u32,
}

impl<'a> Rounds<'a> {
    /// Agrees on the restriction and the settings, and makes the allocations add up.
    pub async fn open(agent: &mut Agent, survey: &Survey, memory: &'a mut Memory) -> Flow<Self> {
        let (signs, terms) = (Limits::signs_of(agent), agent.terms());
        let problems = memory.problems.get_or_insert_with(|| Problems {
            relaxed: PenalisedLp::new(&survey.cheapest, &signs, &survey.usage_scales, survey.cost_scale),
            recovery: LexMin::new(&agent.set, &signs),
            reach: None,
        });
        agent.port.set_quick(problems.recovery.is_quick() && problems.relaxed.is_quick(&agent.set)).await?;
        if problems.reach.is_none() {
            let kind = terms.settings.paper.restriction;
            problems.reach = Reach::measure(&mut agent.set, &mut problems.recovery, &signs, kind);
        }
        let remembered = [memory.penalty, memory.head_start as f64, memory.progress_round as f64];
        let own = [agent.name_if(problems.reach.is_none()), agent.assignment.neighbours.len() as f64];
        let totals = agent.sum_and_max(&[], [remembered.as_slice(), &own].concat()).await?;
        let [penalty, head_start, progress_round, failed, most_degree] =
            std::array::from_fn(|k| totals.scores()[k]);
        let (Some(reach), None) = (&problems.reach, agent.named(failed)) else {
            agent.check()?;
            let name = agent.name(agent.named(failed).unwrap_or(agent.assignment.index));
            let detail =
                format!("the solver found no least usage of agent {name}: check how its model is scaled");
            return Err(Ending::explained(Reason::Stalled, detail).into());
        };
        let limits = Limits::agree(agent, survey, reach).await?;
        let usage_scale = survey.usage_scales.iter().sum::<f64>() / signs.len() as f64;
        let derived = PENALTY * survey.cost_scale / usage_scale;
        memory.penalty = terms.settings.paper.penalty.unwrap_or(derived.max(penalty));
        (memory.head_start, memory.progress_round) = (head_start as u32 as u64, progress_round as u32 as u64);
        let mut rounds = Self {
            cost_range: reach.cost_range,
            problems,
            penalty: &mut memory.penalty,
            progress_round: &mut memory.progress_round,
            head_start: memory.head_start,
            limits,
            // A hub adds up the pulls of all its neighbours.
            stride: STEP * usage_scale / (survey.mean_degree * most_degree.max(1.0)).sqrt(),
            allocation: Vec::new(),
            mean_prices: (vec![0.0; signs.len()], 0.0),
            slater: Slater::new(),
            recovered: None,
            restricted_bound: f64::NEG_INFINITY,
            saturated: 0,
        };

        rounds.rebalance(agent, !memory.is_current).await?;
        memory.is_current = true;
        Ok(rounds)
    }

    /// Makes Σ yᵢ the restricted limits.
    async fn rebalance(&mut self, agent: &mut Agent, has_lost: bool) -> Flow {
        self.report_settings(agent);
        agent.rebalance(has_lost).await?;
        self.allocation = signed(&self.limits.signs, &agent.port.mailbox().record.local.allocation);
        Ok(())
    }

    fn report_settings(&self, agent: &mut Agent) {
        let step = self.first_step(agent);
        let report = agent.summary.paper.get_or_insert_default();
        report.restriction.clone_from(&self.limits.restriction);
        (report.margin, report.penalty, report.step) = (self.limits.margin, *self.penalty, step);
        report.slater_slack = self.slater.best.map(|best| best.0);
    }

    fn first_step(&self, agent: &Agent) -> f64 {
        agent.assignment.terms.settings.paper.step.unwrap_or(self.stride / *self.penalty)
    }

    pub async fn run(&mut self, agent: &mut Agent, survey: &Survey) -> Flow<Ending> {
        let mut stall = Stall::new(agent);
        self.seek_room(agent, survey, 30, None).await?;
        loop {
            self.review(agent, survey).await?;
            agent.check()?;
            if stall.notes_progress(agent) {
                *self.progress_round = agent.summary.rounds;
            }
            if !agent.has_rounds_left() {
                return Ok(Ending::because(Reason::RoundLimit));
            }
            // An only agent's rounds change nothing.
            let is_settled = agent.count() == 1.0 && self.saturated == 0 && self.recovered.is_some();
            if is_settled || has_stalled(agent, *self.progress_round) {
                return Ok(Ending::because(Reason::Stalled));
            }
            agent.port.set_quick(self.problems.relaxed.is_quick(&agent.set)).await?;
            for _ in 0..(agent.summary.rounds / 4).clamp(REVIEW_EVERY.0, REVIEW_EVERY.1) {
                if agent.has_rounds_left() {
                    self.round(agent).await?;
                }
            }
        }
    }

    fn solve_relaxed(&mut self, agent: &mut Agent) -> Relaxed {
        self.problems.relaxed.solve(&mut agent.set, &self.allocation, *self.penalty, EFFORT)
    }

    /// Solves the penalised LP, exchanges μ, and moves the allocation.
    async fn round(&mut self, agent: &mut Agent) -> Flow {
        let prices = self.solve_relaxed(agent).prices;
        let mut pull = vec![0.0; prices.len()];
        let add = |_, theirs: &[f64]| (0..pull.len()).for_each(|s| pull[s] += prices[s] - theirs[s]);
        agent.port.exchange(Topic::Prices, &prices, add).await?;
        agent.summary.rounds += 1;
        let step =
            self.first_step(agent) / ((self.head_start + agent.summary.rounds) as f64).powf(STEP_DECAY);
        self.allocation.iter_mut().zip(pull).for_each(|(share, pull)| *share += step * pull);

        // Later rounds weigh more, so that the mean forgets the start.
        let (means, count) = &mut self.mean_prices;
        *count += 1.0;
        means
            .iter_mut()
            .zip(&prices)
            .for_each(|(mean, price)| *mean += 4.0 / (*count + 3.0) * (price - *mean));
        agent.publish_round(
            &signed(&self.limits.signs, &prices),
            &signed(&self.limits.signs, &self.allocation),
        );
        Ok(())
    }

    /// Recovers and verifies a plan, raises the bound, and raises M if it is too small.
    async fn review(&mut self, agent: &mut Agent, survey: &Survey) -> Flow {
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
        let is_derived = agent.assignment.terms.settings.paper.penalty.is_none();
        if is_derived && self.saturated >= 2 && *self.penalty < most {
            *self.penalty *= 2.0;
            *self.progress_round = agent.summary.rounds;
        }
    }

    /// Goes on with the search for a Slater point, first along `hint`.
    async fn seek_room(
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

    /// Adds the paper's bounds to the report, and advice to an end without a plan.
    pub async fn close(self, agent: &mut Agent, mut ending: Ending) -> Flow<Ending> {
        if let (Some(recovered), Some((slack, slater_cost)), true) =
            (self.recovered, self.slater.best, self.restricted_bound.is_finite())
        {
            let (restricted_bound, cost_range) = (self.restricted_bound, self.cost_range);
            let ingredients = Ingredients { recovered, restricted_bound, slack, slater_cost, cost_range };
            let [asymptotic, finite_time] = ingredients.bounds(agent, &self.limits).await?;
            let report = agent.summary.paper.get_or_insert_default();
            (report.asymptotic_bound, report.finite_time_bound) = (Some(asymptotic), Some(finite_time));
        }
        if ending.detail.is_none() && agent.summary.plan.is_none() {
            let advice = match agent.assignment.terms.settings.paper.penalty {
                Some(_) if self.saturated > 0 => {
                    "the penalty M is too small: raise --penalty, or leave it out"
                }
                _ if self.slater.best.is_none() => {
                    "the restricted problem may be infeasible: use --method auto"
                }
                _ => "give it more rounds or a larger --margin, or use --method auto",
            };
            ending.detail = Some(format!("no recovered plan met the limits; {advice}"));
        }
        Ok(ending)
    }
}
