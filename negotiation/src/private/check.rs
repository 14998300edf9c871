//! The exact sums, which lie outside epsilon: checks of the plan, and a bound.

use haggle_solver::Effort;

use super::course::Course;
use super::responder::{Responder, oriented};
use crate::agent::Agent;
use crate::limits::Tariff;
use crate::wire::{Flow, summand};

/// The margins and the tastes hold all prices too high, so bounds are tried at these many temperatures less.
const REBATES: [f64; 4] = [0.0, 0.5, 1.5, 4.0];

summand! {
    struct Bounds: Totals {
        /// The least priced cost at each of some tariffs.
        least: Vec<f64>,
    }
}

/// Offers the responses to the course's prices, and to higher ones while they pass a limit and exact sums are left.
pub(super) async fn make_plan(agent: &mut Agent, responder: &mut Responder, course: &Course) -> Flow {
    let (mut prices, mut checks) = (course.mean_prices(), Vec::new());
    loop {
        responder.respond(agent, &prices, course.last_temperature);
        let offer = agent.offer(responder.point.as_ref()).await?;
        // Totals that fit and make no plan mean that some agent has no point, which no price mends.
        if agent.census().limits.all_fit(&offer.usage) || agent.exact_sums_left() == 0 || agent.stop.is_some()
        {
            break;
        }
        checks.push(oriented(agent.resources(), &offer.usage));
        prices = course.mended(&prices, &checks);
    }
    Ok(())
}

/// One sum.
pub(super) async fn take_bound(agent: &mut Agent, course: &Course) -> Flow {
    let (census, prices) = (agent.census(), course.mean_prices());
    let tariffs: [Tariff; _] = REBATES.map(|rebate| {
        let lowered: Vec<f64> = prices.iter().map(|price| price - rebate * course.last_temperature).collect();
        census.limits.tariff(&oriented(agent.resources(), &lowered), &[])
    });
    let least = |tariff: &Tariff| {
        agent.pulse.witness(&tariff.prices);
        agent.set.respond(1.0, &tariff.prices, Effort::nodes(0)).bound + agent.offset
    };
    let least = tariffs.iter().map(least).collect();
    let total = agent.total(Bounds { least }).await?;
    if total.is_complete() {
        for (tariff, &least) in tariffs.iter().zip(&total.least) {
            agent.note_bound(tariff, least);
        }
    }
    Ok(())
}
