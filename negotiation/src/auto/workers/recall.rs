//! A start from the last run: its prices give a bound, and its plan, continued to fit the new models, is a draft.
//! After a small change, a short walk from there often reaches the gap without any price round.

use haggle_solver::Effort;

use super::{Claim, Turn, Worker};
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::market::Market;
use crate::auto::own::Own;
use crate::wire::Common;

/// Where no resource has a price, the price level is this share of an agent's mean cost.
const LEAST_LEVEL: f64 = 1e-2;

#[derive(Default)]
pub(super) struct Recall;

impl Worker for Recall {
    fn claim(&self, agent: &Agent, board: &Board) -> Claim {
        Claim::when(board.recalled.is_some() && board.market.is_none() && agent.census().has_integers, true)
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, own: &'a mut Own) -> Turn<'a> {
        Box::pin(async move {
            let Some(recalled) = board.recalled.clone() else { return Ok(()) };
            let (bound, response) = agent.bound_at(&recalled.prices, Effort::nodes(1)).await?;
            agent.check()?;
            let (census, scales) = (agent.census(), own.measures(agent).await?.scales);
            let prices = census.limits.tariff(&recalled.prices, &[]).prices;
            let least =
                LEAST_LEVEL * if bound.is_finite() && bound != 0.0 { bound.abs() } else { scales.cost };
            let (level, usage) =
                (scales.sizes.price_level(&prices, least / census.movers), board.first_usage.clone());
            board.market = Some(Common::new(Market { prices, usage, sizes: scales.sizes.clone(), level }));
            response.iter().for_each(|point| own.pool.add(point.clone()));
            if let Some(point) = agent.incumbent().or(own.last_plan.take()).or(response) {
                own.draft = point;
            }
            board.has_new_draft = true;
            Ok(())
        })
    }
}
