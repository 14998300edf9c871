//! Settle, last resort: while an excess persists, the agent that helps most changes its integer part.

use haggle_solver::{Effort, Point};
use rand::Rng;

use super::absorb::{FIRM_PASSES, absorb};
use super::fines::Fines;
use super::makeup::Makeup;
use crate::Stage;
use crate::agent::Agent;
use crate::certificate::excess;
use crate::survey::Survey;
use crate::wire::Flow;

/// The steps of the first cycle; each of the next three may take twice the last.
const FIRST_STEPS: u32 = 12;
/// In typical prices: the fine on a resource that fits, which others can likely absorb, and the
/// least on one that has been over.
const MILD: f64 = 0.5;
const STERN: f64 = 10.0;
const GROWTH: f64 = 3.0;

/// Returns this agent's point if the points have become a plan.
pub(super) async fn repair(
    agent: &mut Agent,
    survey: &Survey,
    prices: &[f64],
    mut point: Point,
    makeup: Makeup,
    cycle: u32,
) -> Flow<Option<Point>> {
    agent.enter(Stage::Settle);
    agent.port.set_quick(false).await?;
    let terms = agent.terms();
    // Prices can all be zero while integrality alone causes the excess.
    let worth = survey.typical_worth(prices).max(survey.cost_scale / prices.len() as f64 / 10.0);
    let typical: Vec<f64> = survey.usage_scales.iter().map(|scale| worth / scale).collect();
    let weights = typical.iter().map(|price| MILD * price).collect();
    let mut fines = Fines { resources: &terms.resources, prices, weights };
    let stiffen = |weights: &mut [f64], agent: &Agent, totals: &[f64]| {
        for s in (0..totals.len()).filter(|&s| !agent.fits(s, totals[s])) {
            weights[s] = (GROWTH * weights[s]).clamp(STERN * typical[s], 1e9 * typical[s]);
        }
    };
    let fined = |weights: &[f64], totals: &[f64]| -> f64 {
        (0..totals.len()).map(|s| weights[s] * excess(&terms.resources[s], totals[s]).abs()).sum()
    };
    let passes = if makeup.is_flexible { FIRM_PASSES } else { &[] };
    let mut totals;
    (point, totals) = absorb(agent, survey, prices, point, passes).await?;
    let mut has_failed = false;
    for _ in 0..FIRST_STEPS << cycle.min(3) {
        agent.check()?;
        if agent.all_fit(&totals) {
            return Ok(Some(point));
        }
        stiffen(&mut fines.weights, agent, &totals);
        let may_try = agent.set.has_choice() && !std::mem::take(&mut has_failed);
        let found = may_try.then(|| fines.improve(agent, &point, &totals, Some(Effort::nodes(1)))).flatten();
        let found = found.filter(|(found, _)| {
            let relieves = |s: usize| {
                let change = (found.usage[s] - point.usage[s]) / survey.usage_scales[s];
                !agent.fits(s, totals[s]) && change * excess(&terms.resources[s], totals[s]).signum() < -1e-9
            };
            (0..totals.len()).any(relieves) && agent.set.integer_distance(&found.values, &point.values) > 0.5
        });
        // The lot parts alike agents.
        let gain = found.as_ref().map_or(0.0, |found| found.1 * (1.0 + 1e-6 * agent.random.random::<f64>()));
        let best = agent.sum_and_max(&[], vec![gain]).await?.scores()[0];
        if best > 0.0 {
            let won = found.filter(|_| gain == best).map(|found| found.0);
            let has_won = won.is_some();
            let (tried, reached) =
                absorb(agent, survey, prices, won.unwrap_or_else(|| point.clone()), passes).await?;
            if fined(&fines.weights, &reached) < fined(&fines.weights, &totals) {
                (point, totals) = (tried, reached);
            } else {
                stiffen(&mut fines.weights, agent, &reached);
                has_failed = has_won;
            }
        } else {
            stiffen(&mut fines.weights, agent, &totals);
        }
    }
    Ok(agent.all_fit(&totals).then_some(point))
}
