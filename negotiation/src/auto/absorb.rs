//! Settle, second part: what is left of the excess travels from agent to agent, and each absorbs
//! what its continuous variables allow.

use haggle_solver::Point;

use super::fines::Fines;
use crate::agent::Agent;
use crate::frame::sendable;
use crate::survey::Survey;
use crate::wire::{Flow, Shape};
use crate::{Message, Stage, Topic};

/// The fines of one pass, in typical prices. An uneven pass lets an agent trade a stuck excess for one
/// that others can absorb.
pub(super) struct Pass {
    /// On resources that are over when the pass begins.
    over: f64,
    /// On the rest.
    fitting: f64,
}

/// Fines up to this are so mild that the pass also hands unused room to those who value it.
const POLISHING: f64 = 0.03;

/// The fines rise, so that those who can absorb cheaply do so first.
pub(super) const ALL_PASSES: &[Pass] = &[
    Pass { over: POLISHING, fitting: POLISHING },
    Pass { over: 0.3, fitting: 0.3 },
    Pass { over: 4.0, fitting: 4.0 },
    Pass { over: 100.0, fitting: 4.0 },
    Pass { over: 100.0, fitting: 100.0 },
    Pass { over: 1e4, fitting: 100.0 },
    Pass { over: 1e4, fitting: 1e4 },
];

/// The middle three, which show at less cost whether an excess can be absorbed.
pub(super) const FIRM_PASSES: &[Pass] = ALL_PASSES.split_at(2).1.split_at(3).0;

/// Makes the passes until the points are a plan. Returns this agent's point and the totals.
pub(super) async fn absorb(
    agent: &mut Agent,
    survey: &Survey,
    prices: &[f64],
    mut point: Point,
    passes: &[Pass],
) -> Flow<(Point, Vec<f64>)> {
    agent.enter(Stage::Settle);
    agent.port.set_quick(false).await?;
    let terms = agent.terms();
    let typical = survey.typical_worth(prices);
    let mut totals = agent.offer(Some(&point)).await?.usage;
    for pass in passes {
        let polishes = pass.over <= POLISHING;
        if agent.check().is_err() || (!polishes && agent.all_fit(&totals)) {
            break;
        }
        let weights = (0..prices.len()).map(|s| {
            let fine = if agent.fits(s, totals[s]) { pass.fitting } else { pass.over };
            fine * (typical / survey.usage_scales[s]).max(prices[s].abs())
        });
        let fines = Fines { resources: &terms.resources, prices, weights: weights.collect() };
        travel(agent, &mut totals, |agent, totals| {
            let is_needed = agent.set.is_flexible() && (polishes || !agent.all_fit(totals));
            if is_needed && let Some((found, _)) = fines.improve(agent, &point, totals, None) {
                (0..totals.len()).for_each(|s| totals[s] += found.usage[s] - point.usage[s]);
                point = found;
            }
        })
        .await?;
        totals = agent.offer(Some(&point)).await?.usage;
    }
    Ok((point, totals))
}

/// Takes the totals once around the tree, depth first. Each agent may change them in its turn.
async fn travel(agent: &mut Agent, totals: &mut Vec<f64>, turn: impl FnOnce(&mut Agent, &mut [f64])) -> Flow {
    let shape = Shape { topic: Topic::Remainder, reals: totals.len(), words: 0 };
    let message =
        |totals: &[f64]| Message::of_reals(Topic::Remainder, totals.iter().copied().map(sendable).collect());
    if let Some(parent) = agent.tree.parent {
        totals.clone_from(&agent.port.receive(parent, shape).await?.reals);
    }
    turn(agent, totals);
    for &child in &agent.tree.children {
        agent.port.send([child], &message(totals));
        totals.clone_from(&agent.port.receive(child, shape).await?.reals);
    }
    agent.port.send(agent.tree.parent, &message(totals));
    Ok(())
}
