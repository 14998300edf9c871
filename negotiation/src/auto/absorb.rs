//! Settle, second part: what is left of the excess travels from agent to agent, and each absorbs
//! what its continuous variables allow.

use haggle_solver::Point;

use super::fines::Fines;
use crate::agent::Agent;
use crate::frame::sendable;
use crate::survey::Survey;
use crate::wire::{Flow, Shape};
use crate::{Message, Stage, Topic};

/// The fines of each pass, in typical prices: on resources that are over when it begins, and on the
/// rest. They rise, so that those who can absorb cheaply do so first. An uneven pass lets an agent
/// trade a stuck excess for one that others can absorb.
pub(super) const FINES: [(f64, f64); 7] =
    [(0.03, 0.03), (0.3, 0.3), (4.0, 4.0), (100.0, 4.0), (100.0, 100.0), (1e4, 100.0), (1e4, 1e4)];

/// Makes a pass for each fine until the points are a plan. Returns this agent's point and the totals.
pub(super) async fn absorb(
    agent: &mut Agent,
    survey: &Survey,
    prices: &[f64],
    mut point: Point,
    levels: &[(f64, f64)],
) -> Flow<(Point, Vec<f64>)> {
    agent.enter(Stage::Settle);
    agent.expect_solver(true);
    let terms = agent.terms();
    let typical = survey.typical_worth(prices);
    let mut totals = agent.offer(Some(&point)).await?.usage;
    for &(fine, fitting_fine) in levels {
        // The first, mild pass also hands unused room to those who value it.
        let polishes = fine == FINES[0].0;
        if agent.check().is_err() || (!polishes && agent.all_fit(&totals)) {
            break;
        }
        let weights = (0..prices.len()).map(|s| {
            let fine = if agent.fits(s, totals[s]) { fitting_fine } else { fine };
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
        let offer = agent.offer(Some(&point)).await?;
        totals = offer.usage;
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
