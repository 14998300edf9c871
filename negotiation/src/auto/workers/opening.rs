//! The plans that cost little to try: the last run's, one as if resources were free, one that keeps as far from
//! the limits as it can, and one in which nobody does anything.

use haggle_model::Resource;
use haggle_solver::{Charge, Point};

use super::{Claim, Turn, Worker};
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::own::Own;

/// A unit of usage is charged this many times what the agent's first point costs, so that costs only break ties.
const DETERRENCE: f64 = 1e3;

#[derive(Default)]
pub(super) struct Opening {
    is_done: bool,
}

impl Worker for Opening {
    fn claim(&self, _: &Agent, _: &Board) -> Claim {
        Claim::when(!self.is_done, true)
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, own: &'a mut Own) -> Turn<'a> {
        Box::pin(async move {
            self.is_done = true;
            let last = own.last_plan.clone();
            let frugal = least_using(agent, &own.draft, false);
            // Under lower limits, the frugal point uses as much as it can.
            let has_floors = agent.resources().iter().any(|resource| resource.lower.is_finite());
            let idle = if has_floors { least_using(agent, &own.draft, true) } else { None };
            agent.spare_memory();
            let [by_last, by_first, ..] =
                agent.offer_each([last.as_ref(), Some(&own.draft), frugal.as_ref(), idle.as_ref()]).await?;
            board.first_usage = if board.recalled.is_some() { by_last.usage } else { by_first.usage };
            [last, frugal, idle].into_iter().flatten().for_each(|point| own.pool.add(point));
            Ok(())
        })
    }
}

/// A point whose usage is near zero where a resource has two limits, or everywhere if it `is_idle`. Elsewhere it
/// keeps away from the one limit.
fn least_using(agent: &mut Agent, first: &Point, is_idle: bool) -> Option<Point> {
    // A large set would keep all waiting for a plan that seldom lasts, and an only agent has a better way to one.
    if agent.set.is_large() || agent.count() == 1.0 {
        return Some(first.clone());
    }
    let weight = DETERRENCE * (1.0 + first.cost.abs());
    let charge = |s: usize| {
        let Resource { lower, upper, .. } = agent.resources()[s];
        let fine =
            weight / agent.set.usage_reach(s).max(f64::MIN_POSITIVE).min(agent.set.usage_unit(s).max(1.0));
        match (lower.is_finite(), upper.is_finite()) {
            (has_lower, has_upper) if is_idle || has_lower == has_upper => {
                (s, Charge::price(0.0).above(0.0, fine).below(0.0, fine))
            }
            (has_lower, _) => (s, Charge::price(if has_lower { -fine } else { fine })),
        }
    };
    let charges: Vec<(usize, Charge)> = agent.set.touched().map(charge).collect();
    agent.improve(&charges, None, 0)
}
