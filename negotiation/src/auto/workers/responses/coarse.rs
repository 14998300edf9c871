//! How a move is told under `reveal = "totals"`. A slot often holds one agent's move alone, and exact numbers would
//! link all moves of that agent. So they are rounded to two digits: three would still tell a hundred chargers apart.

use super::course::Course;
use super::tally::Tally;
use crate::agent::Agent;

const DIGITS: f64 = 2.0;
/// Numbers that differ by less than this share, or by so many typical agents, differ by rounding errors alone.
const SAME: f64 = 1e-10;
/// A continuous change of under this share of the agent's reach makes up for others' moves, and tells little of the
/// agent. It stays exact, or no equality would ever be met.
const SLIGHT: f64 = 0.02;

/// Rounds a `change` of the public `tally`. Returns whether that has changed any amount.
pub(super) fn coarsen(change: &mut Tally, agent: &Agent, course: &Course, tally: &Tally) -> bool {
    let market = &course.market;
    let worth = |usage: &[f64]| {
        agent.set.touched().map(|s| market.prices[s] * market.sizes.reaches[s] * usage[s]).sum::<f64>()
    };
    let (exact_worth, mut is_rounded) = (worth(&change.usage), false);
    for s in agent.set.touched() {
        let (amount, unit) = (change.usage[s] * market.sizes.reaches[s], market.sizes.reaches[s]);
        // All could have worked out the amount that brings a total to its limit.
        let fills = [course.aims[s].lower, course.aims[s].upper]
            .iter()
            .any(|aim| (tally.usage[s] + change.usage[s] - aim).abs() < SAME);
        let is_slight = agent.set.adjusts(s) && amount.abs() < SLIGHT * agent.set.usage_reach(s);
        if !fills && !is_slight && (two_digits(amount) - amount).abs() > SAME * unit {
            (change.usage[s], is_rounded) = (two_digits(amount) / unit, true);
        }
    }
    is_rounded |= course.stacks.round_slack(change, market, two_digits);
    // What decides a step is the cost at the prices, which is far smaller than the cost and so keeps more of it.
    change.cost = two_digits(change.cost + exact_worth) - worth(&change.usage);
    is_rounded
}

/// It is odd, so a move and its undoing cancel.
fn two_digits(value: f64) -> f64 {
    let step = libm::exp10(libm::floor(libm::log10(value.abs())) + 1.0 - DIGITS);
    if step.is_normal() { (value / step).round() * step } else { value }
}
