//! Settle: a plan for agents with continuous variables, from a dive and what it leaves to absorb and repair.

use super::absorb::{ALL_PASSES, FIRM_PASSES, absorb};
use super::dive::Dive;
use super::makeup::Makeup;
use super::market::Market;
use super::repair::repair;
use crate::agent::Agent;
use crate::survey::Survey;
use crate::wire::Flow;

pub(super) async fn settle(
    agent: &mut Agent,
    survey: &Survey,
    market: Market,
    makeup: Makeup,
    cycle: u32,
) -> Flow {
    agent.check()?;
    let mut dive = Dive::new(market, makeup, cycle);
    let prices = dive.fix(agent, survey).await?;
    let point = dive.level(agent, survey).await?;
    if dive.is_hopeless(agent) {
        return Ok(());
    }
    let passes = if dive.is_level(agent) { FIRM_PASSES } else { ALL_PASSES };
    let (point, totals) = absorb(agent, survey, &prices, point, passes).await?;
    if makeup.has_choice
        && !agent.all_fit(&totals)
        && let Some(point) = repair(agent, survey, &prices, point, makeup, cycle).await?
    {
        // The repair paid any price, so the continuous parts are worth levelling again.
        dive.move_to(agent, point, &prices);
        let point = dive.level(agent, survey).await?;
        absorb(agent, survey, &dive.market.position.prices, point, ALL_PASSES).await?;
    }
    Ok(())
}
