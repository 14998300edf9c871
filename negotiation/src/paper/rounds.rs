//! The rounds of the method: equations (6) and (7).

use haggle_model::LocalMethod;
use haggle_solver::{PenalisedLp, Relaxed};

use super::bounds::{Ingredients, Recovered};
use super::memory::Memory;
use super::problems::{Problems, lex_min};
use super::reach::Reach;
use super::restriction::Limits;
use super::slater::Slater;
use super::stall::{Stall, has_stalled};
use super::steps::{Scales, Steps};
use super::trace::Trace;
use super::{EFFORT, signed, update};
use crate::Reason;
use crate::agent::Agent;
use crate::ending::Ending;
use crate::survey::Survey;
use crate::wire::Flow;

/// Reviews cost tree sums and MILPs, so they thin out from the first number of rounds to the second.
const SHORTEST_SPACING: u64 = 5;
const LONGEST_SPACING: u64 = 50;
/// Between those, each review waits for the rounds done so far, divided by this. The prices settle ever more slowly.
const REVIEW_SPACING: u64 = 4;
/// Steps towards a Slater point before the first round, so that most problems without room are refused at once.
const FIRST_SLATER_STEPS: u32 = 30;
/// A round weighs in the mean prices as its number to about this power, so that the mean forgets the start.
const FORGETTING: f64 = 3.0;

pub(super) struct Rounds<'a> {
    pub problems: &'a mut Problems,
    pub penalty: &'a mut f64,
    pub progress_round: &'a mut u64,
    pub cost_range: f64,
    pub limits: Limits,
    pub scales: Scales,
    pub steps: Steps,
    /// yᵢ.
    pub allocation: Vec<f64>,
    /// μᵢ jumps between vertices; this running mean, of so many solves, converges.
    pub mean_prices: (Vec<f64>, f64),
    pub slater: Slater,
    pub recovered: Option<Recovered>,
    pub restricted_bound: f64,
    /// That bound when M last doubled.
    pub bound_at_last_rise: f64,
    /// Reviews in a row that found M too small.
    pub saturated: u32,
    /// At the last review: the agents with a fractional solution of the LP, and those with a hard MILP.
    pub fractional: f64,
    pub hard: f64,
    pub trace: Option<Trace>,
}

impl<'a> Rounds<'a> {
    /// Agrees on the restriction and the settings, and makes the allocations add up.
    pub async fn open(agent: &mut Agent, survey: &Survey, memory: &'a mut Memory) -> Flow<Self> {
        let (signs, terms) = (Limits::signs_of(agent), agent.terms());
        let scales = Scales::new(&terms.settings.paper, &survey.usage_scales);
        let problems = memory.problems.get_or_insert_with(|| Box::new(Problems::new(agent, survey, &scales)));
        agent.port.set_quick(problems.recovery.is_quick() && problems.relaxed.is_quick(&agent.set)).await?;
        if problems.reach.is_none() {
            let kind = terms.settings.paper.restriction;
            problems.reach =
                Reach::measure(&mut agent.set, &mut problems.relaxed, &mut problems.recovery, &signs, kind);
        }
        let remembered =
            [memory.penalty, memory.head_start as f64, memory.progress_round as f64, problems.perturbation];
        let own = [agent.name_if(problems.reach.is_none()), agent.assignment.neighbours.len() as f64];
        let totals = agent.sum_and_max(&[], [remembered.as_slice(), &own].concat()).await?;
        let [penalty, head_start, progress_round, perturbation, failed, most_degree] = totals.each_score();
        let (Some(reach), None) = (&problems.reach, agent.named(failed)) else {
            agent.check()?;
            let name = agent.name(agent.named(failed).unwrap_or(agent.assignment.index));
            let detail =
                format!("the solver found no least usage of agent {name}: check how its model is scaled");
            return Err(Ending::explained(Reason::Stalled, detail).into());
        };
        let limits = Limits::agree(agent, survey, reach).await?;
        let derived = if penalty > 0.0 { penalty } else { scales.first_penalty(survey.cost_scale) };
        memory.penalty = terms.settings.paper.penalty.unwrap_or(derived);
        (memory.head_start, memory.progress_round) = (head_start as u32 as u64, progress_round as u32 as u64);
        let degree = update::degree(terms.settings.paper.update, survey.mean_degree, most_degree);
        let tracer = agent.port.mailbox().tracer.clone();
        let mut rounds = Self {
            cost_range: reach.cost_range,
            problems,
            penalty: &mut memory.penalty,
            progress_round: &mut memory.progress_round,
            limits,
            steps: Steps::new(&terms.settings, scales.unit / degree, memory.head_start),
            scales,
            allocation: Vec::new(),
            mean_prices: (vec![0.0; signs.len()], 0.0),
            slater: Slater::new(),
            recovered: None,
            restricted_bound: f64::NEG_INFINITY,
            bound_at_last_rise: f64::NEG_INFINITY,
            saturated: 0,
            fractional: 0.0,
            hard: 0.0,
            trace: tracer.map(|tracer| Trace::new(tracer, lex_min(agent))),
        };

        rounds.perturb(agent, terms.settings.paper.perturbation.unwrap_or(perturbation.clamp(0.0, 1.0)));
        rounds.rebalance(agent, !memory.is_current).await?;
        memory.is_current = true;
        Ok(rounds)
    }

    /// Makes Σ yᵢ the restricted limits.
    pub async fn rebalance(&mut self, agent: &mut Agent, has_lost: bool) -> Flow {
        self.report_settings(agent);
        agent.rebalance(has_lost).await?;
        self.allocation = signed(&self.limits.signs, &agent.port.mailbox().record.local.allocation);
        Ok(())
    }

    pub fn report_settings(&self, agent: &mut Agent) {
        let step = self.steps.first(*self.penalty);
        let report = agent.summary.paper.get_or_insert_default();
        report.restriction.clone_from(&self.limits.restriction);
        (report.margin, report.penalty, report.step) = (self.limits.margin, *self.penalty, step);
        report.slater_slack = self.slater.best.map(|best| best.0);
    }

    pub async fn run(&mut self, agent: &mut Agent, survey: &Survey) -> Flow<Ending> {
        let mut stall = Stall::new(agent);
        self.seek_room(agent, survey, FIRST_SLATER_STEPS, None).await?;
        loop {
            self.review(agent, survey).await?;
            agent.check()?;
            let done = agent.summary.rounds;
            if stall.notes_progress(agent) {
                *self.progress_round = done;
            }
            if !agent.has_rounds_left() {
                return Ok(Ending::because(Reason::RoundLimit));
            }
            // An only agent's rounds change nothing.
            let is_settled = agent.count() == 1.0 && self.saturated == 0 && self.recovered.is_some();
            if is_settled || (self.steps.are_at_rest(done) && has_stalled(agent, *self.progress_round)) {
                return Ok(Ending::because(Reason::Stalled));
            }
            self.adapt_perturbation(agent);
            let traces_quickly = self.trace.is_none() || self.problems.recovery.is_quick();
            agent.port.set_quick(traces_quickly && self.problems.relaxed.is_quick(&agent.set)).await?;
            let next_review = done + (done / REVIEW_SPACING).clamp(SHORTEST_SPACING, LONGEST_SPACING);
            for _ in done..next_review.min(self.steps.cycle_of(done + 1).end) {
                if agent.has_rounds_left() {
                    self.round(agent).await?;
                }
            }
        }
    }

    /// Equation (6), the penalised LP.
    pub fn solve_relaxed(&mut self, agent: &mut Agent) -> Relaxed {
        let solve = match agent.settings().paper.local {
            LocalMethod::Subgradient => PenalisedLp::estimate,
            _ => PenalisedLp::solve,
        };
        solve(&mut self.problems.relaxed, &mut agent.set, &self.allocation, *self.penalty, EFFORT)
    }

    /// Solves the penalised LP, exchanges μ, and moves the allocation by equation (7).
    async fn round(&mut self, agent: &mut Agent) -> Flow {
        let prices = self.solve_relaxed(agent).prices;
        if let Some(trace) = &mut self.trace {
            trace.note_round(agent, self.problems, &self.allocation, &prices);
        }
        let pull = update::pull(agent, &prices, *self.penalty, &self.scales).await?;
        agent.summary.rounds += 1;
        let step = self.steps.size(agent.summary.rounds, *self.penalty);
        for ((share, pull), weight) in self.allocation.iter_mut().zip(pull).zip(&self.scales.weights) {
            *share += step * weight * weight * pull;
        }

        let (means, count) = &mut self.mean_prices;
        *count += 1.0;
        means
            .iter_mut()
            .zip(&prices)
            .for_each(|(mean, price)| *mean += (FORGETTING + 1.0) / (*count + FORGETTING) * (price - *mean));
        agent.publish_round(
            &signed(&self.limits.signs, &prices),
            &signed(&self.limits.signs, &self.allocation),
        );
        Ok(())
    }

    /// Adds the paper's bounds to the report, and remarks to the ending.
    pub async fn close(mut self, agent: &mut Agent, mut ending: Ending) -> Flow<Ending> {
        if let Some(trace) = &mut self.trace {
            trace.note_last_round(agent, self.problems, &self.allocation);
        }
        if let (Some(recovered), Some((slack, slater_cost)), true) =
            (self.recovered, self.slater.best, self.restricted_bound.is_finite())
        {
            let (restricted_bound, cost_range) = (self.restricted_bound, self.cost_range);
            let ingredients = Ingredients { recovered, restricted_bound, slack, slater_cost, cost_range };
            let [asymptotic, finite_time] = ingredients.bounds(agent, &self.limits).await?;
            let report = agent.summary.paper.get_or_insert_default();
            (report.asymptotic_bound, report.finite_time_bound) = (Some(asymptotic), Some(finite_time));
        }
        ending.detail = ending.detail.or_else(|| self.remarks(agent));
        Ok(ending)
    }
}
