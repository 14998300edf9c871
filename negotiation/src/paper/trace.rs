//! An agent's own record of every round. It adds no message and changes no result.

use haggle_solver::{LexMin, Point};

use super::problems::Problems;
use super::restriction::Limits;
use super::{EFFORT, signed};
use crate::agent::Agent;
use crate::trace::{Entry, Recovery, Tracer};

pub(super) struct Trace {
    tracer: Tracer,
    /// Not the reviews' solver, whose warm starts would otherwise depend on whether there is a trace.
    recovery: LexMin,
    /// The last review, until its round has been traced.
    review: Option<Review>,
}

struct Review {
    allocation: Vec<f64>,
    prices: Vec<f64>,
    point: Option<Point>,
}

impl Trace {
    pub fn new(tracer: Tracer, recovery: LexMin) -> Self {
        Self { tracer, recovery, review: None }
    }

    pub fn note_review(&mut self, allocation: &[f64], prices: &[f64], point: Option<&Point>) {
        self.review =
            Some(Review { allocation: allocation.to_vec(), prices: prices.to_vec(), point: point.cloned() });
    }

    /// Traces the present allocation, with the prices that the agent is about to send.
    pub fn note_round(&mut self, agent: &Agent, problems: &Problems, allocation: &[f64], prices: &[f64]) {
        let relaxed = &problems.relaxed;
        let point = match self.review.take().filter(|review| review.allocation == allocation) {
            Some(review) => review.point,
            None if relaxed.pricer.is_hard() => self.recovery.best_of(relaxed.known_points(), allocation),
            None => self.recovery.solve(&agent.set, allocation, EFFORT),
        };
        let recovery = point.map(|point| Recovery {
            violation: self.recovery.overrun(&point, allocation),
            cost: agent.sign() * (point.cost + agent.offset) + 0.0,
            usage: point.usage,
        });
        let (round, signs) = (agent.summary.rounds, Limits::signs_of(agent));
        if round > 0 {
            let (prices, allocation) = (signed(&signs, prices), signed(&signs, allocation));
            (self.tracer)(Entry { round, agent: agent.assignment.index, prices, allocation, recovery });
        }
    }

    /// The last allocation is followed by a review, but by no exchange.
    pub fn note_last_round(&mut self, agent: &Agent, problems: &Problems, allocation: &[f64]) {
        if let Some(prices) = self.review.as_ref().map(|review| review.prices.clone()) {
            self.note_round(agent, problems, allocation, &prices);
        }
    }
}
