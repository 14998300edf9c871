//! Implied limits: in any plan, an agent uses no more than a limit less the least that the others can. Where agents
//! are large beside a limit, that rules out whole choices, which no price can do. So it tightens the hulls.

use super::{Claim, Turn, Worker};
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::own::Own;
use crate::extent::Extents;
use crate::wire::{Flow, summand};

/// A limit that has room for this many typical agents rules out nothing for any one.
const ROOMY: f64 = 8.0;
/// All prices must be found again, which pays only if at least this share of the agents lose choices.
const LEAST_SHARE: f64 = 0.1;
/// One agent's narrower range may narrow the others', but seldom more than once or twice.
const MOST_PASSES: usize = 3;

summand! {
    struct Narrowed: Totals {
        agents: f64,
    }
}

#[derive(Default)]
pub(super) struct Implied;

impl Worker for Implied {
    /// It waits for the first prices, since only those say what each limit is worth.
    fn claim(&self, agent: &Agent, board: &Board) -> Claim {
        let Some(market) = board.market.as_ref().filter(|_| board.is_priced && !board.has_implied_limits)
        else {
            return Claim::None;
        };
        let is_tight =
            market.sizes.rows.iter().zip(&market.sizes.reaches).any(|(row, reach)| *row < ROOMY * reach);
        Claim::when(
            is_tight && agent.census().has_integers && agent.has_rounds_left() && !agent.must_hurry(),
            true,
        )
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, own: &'a mut Own) -> Turn<'a> {
        Box::pin(async move {
            board.has_implied_limits = true;
            for _ in 0..MOST_PASSES {
                if !narrow(agent, own).await? {
                    break;
                }
                let (market, recalled) = (board.market.take(), board.recalled.take());
                *board = Board {
                    market,
                    recalled,
                    has_implied_limits: true,
                    are_sets_new: true,
                    ..Board::default()
                };
            }
            Ok(())
        })
    }
}

/// Whether the sets have changed.
async fn narrow(agent: &mut Agent, own: &mut Own) -> Flow<bool> {
    let ranges: Vec<(f64, f64)> = (0..agent.resources().len()).map(|s| agent.set.usage_range(s)).collect();
    let implied =
        Extents::take(agent, &ranges).await?.implied(agent, &ranges, &agent.census().limits.tolerated);
    let narrowed = agent.set.narrowed(&ranges, &implied);
    let all = agent.total(Narrowed { agents: narrowed.is_some().into() }).await?;
    if all.agents < (LEAST_SHARE * agent.census().movers).max(1.0) {
        return Ok(false);
    }
    agent.keep_reported_prices();
    (agent.are_sets_confined, own.relaxation) = (true, None);
    if let Some((set, point)) = narrowed {
        agent.confine_to(set);
        own.start_from(agent, point);
    }
    Ok(true)
}
