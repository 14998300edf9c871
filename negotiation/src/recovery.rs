//! Brings all agents to the same plan, bound, prices and round, whatever restarts have done to them.

use crate::Refusal;
use crate::agent::Agent;
use crate::ending::Ending;
use crate::frame::{LARGEST, MOST_COUNT};
use crate::wire::{Flow, summand};

summand! {
    struct Past: Nothing {
        /// Agents that have been in this run before.
        with_a_past: f64,
        without_a_bound: f64,
        giving_up: f64,
        with_prices: f64,
        prices: Vec<f64>,
    }
}

summand! {
    struct Holders: Nothing {
        without_the_plan: f64,
    }
}

/// A whole number that is ordered as the reals are.
fn ordered(value: f64) -> u64 {
    if value.is_sign_negative() { !value.to_bits() } else { value.to_bits() | 1 << 63 }
}

/// The real that [`ordered`] gave this number for, if it is a known one.
fn unordered(number: u64) -> Option<f64> {
    let value = f64::from_bits(if number >> 63 == 0 { !number } else { number ^ 1 << 63 });
    (value.abs() < LARGEST).then_some(value)
}

/// If any agent has taken a plan as agreed, all have stored it.
///
/// An agent `gives_up` when restarts have kept it from stopping; all then end here.
pub(crate) async fn recover(agent: &mut Agent, gives_up: bool) -> Flow {
    let (agreed, highest) = {
        let record = &agent.port.mailbox().record;
        (record.agreed_number(), record.highest_number())
    };
    let summary = &agent.summary;
    let mut prices = summary.prices.clone();
    prices.resize(agent.resources().len(), 0.0);
    let has_figures = summary.bound.is_some() || summary.least_excess.is_some();
    let mine = Past {
        with_a_past: (highest > 0 || summary.rounds > 0 || has_figures).into(),
        without_a_bound: summary.bound.is_none().into(),
        giving_up: gives_up.into(),
        with_prices: (!summary.prices.is_empty()).into(),
        prices,
    };
    let past = agent.total(mine).await?;
    let ending = agent
        .stop
        .filter(|_| past.giving_up > 0.0)
        .map_or(Ok(()), |reason| Err(Ending::because(reason).into()));
    if past.with_a_past == 0.0 {
        return ending;
    }
    let least_excess = agent.summary.least_excess.unwrap_or(f64::INFINITY);
    let mine = [agreed, highest, agent.summary.rounds, ordered(agent.best_bound()), ordered(-least_excess)];
    let [agreed, highest, rounds, bound, least_excess] = agent.largest(mine, u64::BITS).await?;
    if agreed > highest || highest.max(rounds) > MOST_COUNT {
        return Err(agent.port.mailbox().refuse(agent.tree.parent, Refusal::NotFinite));
    }
    (agent.last_plan_number, agent.summary.rounds) = (highest, rounds);
    // An agent that has lost its data folder may have come back with another model.
    let is_same_problem = past.without_a_bound == 0.0;
    agent.summary.bound = unordered(bound).filter(|_| is_same_problem).map(|bound| agent.sign() * bound);
    agent.summary.least_excess = unordered(least_excess).filter(|_| is_same_problem).map(|excess| -excess);
    agent.summary.prices.clear();
    if past.with_prices > 0.0 {
        agent.summary.prices.extend(past.prices.iter().map(|sum| sum / past.with_prices));
    }
    agent.bound_of_prices = agent.best_bound();
    if agreed > 0 {
        let holds = agent.port.mailbox().record.holds(agreed);
        if agent.total(Holders { without_the_plan: (!holds).into() }).await?.without_the_plan == 0.0 {
            agent.adopt(agreed);
        } else {
            // A plan without that agent's part is no plan.
            (agent.port.mailbox().record.agreed, agent.summary.plan) = (None, None);
        }
    }
    // No agent has taken a later plan as agreed, and none will now.
    agent.port.mailbox().record.proposed = None;
    agent.port.mailbox().must_store = true;
    agent.publish();
    ending
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reals_keep_their_order_and_come_back_whole() {
        let reals = [-1e9, -0.25, 0.0, 1e-300, 7.5];
        assert!(reals.map(ordered).is_sorted() && ordered(f64::NEG_INFINITY) < ordered(-1e9));
        assert_eq!(reals.map(|real| unordered(ordered(real))), reals.map(Some));
        assert_eq!(unordered(ordered(f64::NEG_INFINITY)), None);
    }
}
