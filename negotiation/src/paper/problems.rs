//! An agent's local problems, and how much search each gets where its MILP is hard.

use haggle_solver::{Answer, Effort, LexMin, LocalSet, PenalisedLp, Point, Pricer, dot};

use super::reach::Reach;
use super::restriction::Limits;
use super::steps::Scales;
use super::{EFFORT, is_equality};
use crate::agent::Agent;
use crate::survey::Survey;

/// A hard set's long searches grow with the run, so that they take about as much of it as the rounds do.
const NODES_PER_ROUND: u64 = 4;

pub(super) struct Problems {
    pub relaxed: PenalisedLp,
    pub recovery: LexMin,
    pub reach: Option<Reach>,
    /// The size of the perturbation in `relaxed`.
    pub perturbation: f64,
}

impl Problems {
    pub fn new(agent: &Agent, survey: &Survey, scales: &Scales) -> Self {
        let signs = Limits::signs_of(agent);
        let mut relaxed = PenalisedLp::new(&survey.cheapest, &signs, &survey.usage_scales, survey.cost_scale)
            .with_equalities(&equalities(agent));
        relaxed.pricer = Pricer::rationed();
        Self {
            relaxed: if scales.are_used { relaxed.with_scaled_resources() } else { relaxed },
            recovery: lex_min(agent),
            reach: None,
            perturbation: 0.0,
        }
    }

    /// The effort of a review's searches. A hard set gets long ones only at a `milestone`, which is its round.
    pub fn effort(&self, milestone: Option<u64>) -> Effort {
        match milestone {
            _ if !self.relaxed.pricer.is_hard() => EFFORT,
            Some(round) => {
                Effort::nodes(round.saturating_mul(NODES_PER_ROUND).clamp(1, EFFORT.nodes.into()) as u32)
            }
            None => Pricer::DIVE,
        }
    }

    /// The least usage along `direction`. A dive into a hard set can miss points that the agent knows already.
    pub fn least_along(&mut self, set: &mut LocalSet, direction: &[f64]) -> Answer {
        let mut answer = self.relaxed.pricer.respond(set, 0.0, direction, EFFORT);
        if self.relaxed.pricer.is_hard() {
            let along = |point: &&Point| dot(&point.usage, direction);
            let points = self.relaxed.known_points().chain(&answer.point);
            answer.point = points.min_by(|a, b| along(a).total_cmp(&along(b))).cloned();
        }
        answer
    }

    /// Equation (8). Between milestones, a hard set only chooses among the points that the agent knows, which
    /// include those that its penalised LP mixes.
    pub fn recover(&mut self, set: &LocalSet, allocation: &[f64], milestone: Option<u64>) -> Option<Point> {
        if !self.relaxed.pricer.is_hard() {
            return self.recovery.solve(set, allocation, EFFORT);
        }
        if milestone.is_some() {
            let point = self.recovery.solve(set, allocation, self.effort(milestone));
            self.relaxed.learn(set, point.as_ref());
        }
        self.recovery.best_of(self.relaxed.known_points(), allocation)
    }
}

pub(super) fn lex_min(agent: &Agent) -> LexMin {
    LexMin::new(&agent.set, &Limits::signs_of(agent)).with_equalities(&equalities(agent))
}

fn equalities(agent: &Agent) -> Vec<usize> {
    (0..agent.resources().len()).filter(|&resource| is_equality(&agent.resources()[resource])).collect()
}
