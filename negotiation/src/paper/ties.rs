//! Breaks ties among the restricted LP's optima, of which Assumption II.1 allows only one.
//!
//! Agents that are alike have the same prices, so equation (7) never tells them apart. They all end between the
//! same points, and all round the same way. Each therefore adds a private amount to its cost for each resource.

use haggle_solver::Point;
use rand::Rng;

use super::rounds::Rounds;
use crate::agent::Agent;

/// The derived perturbation starts at the first share of the agents' mean range of cost, and doubles up to
/// the second. Allocations part at a speed in proportion to it, so a much smaller one would take too long.
const FIRST_SHARE: f64 = 0.01;
const MOST_SHARE: f64 = 0.08;
/// An agent's LP solution counts as fractional if rounding it changes usage or cost by this share of the
/// range. Less than that is the jitter of the steps.
const FRACTIONAL: f64 = 0.1;

impl Rounds<'_> {
    /// Whether the recovered `point` is far from the solution of the penalised LP, whose value is given.
    pub fn is_fractional(&self, point: &Point, value: f64) -> bool {
        self.problems.recovery.overrun(point, &self.allocation) > FRACTIONAL * self.scales.unit
            || point.cost - value > FRACTIONAL * self.cost_range
    }

    /// Whether more agents were fractional at the last review than the S + 1 of a unique optimum (Lemma II.2).
    pub fn has_ties(&self, agent: &Agent) -> bool {
        self.fractional > agent.resources().len() as f64 + 1.0
    }

    /// Raises the derived perturbation after a cycle without progress, if ties may be the cause. Under less than the
    /// paper's restriction, even a few tied agents can keep every plan from fitting.
    pub fn adapt_perturbation(&mut self, agent: &mut Agent) {
        let done = agent.summary.rounds;
        let is_stuck =
            self.steps.end_a_cycle(done) && *self.progress_round <= self.steps.cycle_of(done).start;
        let may_help = agent.summary.plan.is_none() || self.has_ties(agent);
        let may_rise =
            agent.settings().paper.perturbation.is_none() && self.problems.perturbation < MOST_SHARE;
        if is_stuck && may_help && may_rise && agent.count() > 1.0 {
            self.perturb(agent, (2.0 * self.problems.perturbation).clamp(FIRST_SHARE, MOST_SHARE));
            *self.progress_round = done;
        }
    }

    /// Has a typical range of each resource cost this agent up to `share` of the mean range of cost more, or less.
    pub fn perturb(&mut self, agent: &mut Agent, share: f64) {
        if share != self.problems.perturbation {
            // A copy of the agent's lots gives the same ones each time, also after a restart.
            let mut lots = agent.random.clone();
            let shares = agent.resources().iter().map(|_| share * lots.random_range(-1.0..1.0));
            self.problems.relaxed.perturb(shares.collect());
            self.problems.perturbation = share;
        }
    }
}
