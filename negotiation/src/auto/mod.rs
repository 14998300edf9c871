//! The default method: one loop, in which a ledger gives turns to workers that find prices, bounds and plans.

mod board;
mod choice;
mod commit;
mod finish;
mod footprint;
mod interior;
mod ledger;
mod market;
mod memory;
mod own;
mod pdhg;
mod pool;
mod relaxation;
mod scales;
mod sizes;
mod stages;
mod tuning;
mod workers;

use haggle_solver::{Effort, Point};
pub(crate) use memory::{Memory, WarmStart};

use self::board::Board;
use self::ledger::{Ledger, Reading};
use self::own::Own;
use self::workers::{Claim, WORKERS, Worker};
use crate::Reason;
use crate::agent::Agent;
use crate::census::Census;
use crate::ending::Ending;
use crate::wire::Flow;

/// Until the prices have led to a plan, work that makes none is cut short once this share of the time limit has
/// passed, which leaves the rest for one.
const TIME_FOR_PRICES: f64 = 0.5;
/// After that, a turn only needs time to offer what it has.
const TIME_FOR_TURNS: f64 = 0.9;

/// The first point only has to be about the cheapest.
const FIRST_GAP: f64 = 0.1;

/// The names of the workers, for a driver that lets its user turn some off.
#[doc(hidden)]
pub fn worker_names() -> impl Iterator<Item = &'static str> {
    WORKERS.iter().map(|listing| listing.name)
}

pub(crate) async fn negotiate(agent: &mut Agent, memory: &mut Memory) -> Flow<Ending> {
    let first = take_census(agent).await?;
    let mut board = Board { recalled: memory.recall(agent).await?, ..Board::default() };
    let mut own = Own::new(agent, memory, first);
    let ending = give_turns(agent, &mut board, &mut own).await;
    if let Some(market) = &board.market {
        memory.keep(agent, &market.prices, board.steps.as_deref().cloned(), own.pool);
    }
    ending
}

/// Returns this agent's cheapest point if that is quick to find, and otherwise any.
async fn take_census(agent: &mut Agent) -> Flow<Point> {
    let free = vec![0.0; agent.resources().len()];
    let answer = agent.set.respond(1.0, &free, Effort { nodes: 0, gap: FIRST_GAP });
    Census::take(agent, answer.bound, answer.point).await
}

async fn give_turns(agent: &mut Agent, board: &mut Board, own: &mut Own) -> Flow<Ending> {
    let hire = || -> Vec<Box<dyn Worker>> { WORKERS.iter().map(|listing| (listing.hire)()).collect() };
    let mut workers = hire();
    let mut ledger =
        Ledger::new(agent.settings(), workers.iter().map(|worker| worker.first_work(&agent.census())));
    loop {
        agent.hurry_from = if board.has_priced_plan { TIME_FOR_TURNS } else { TIME_FOR_PRICES };
        let claim = |(listing, worker): (&workers::Listing, &dyn Worker)| {
            let is_off = agent.settings().without.iter().any(|name| name == listing.name);
            if is_off || listing.reveals > agent.reveal() { Claim::None } else { worker.claim(agent, board) }
        };
        let claims: Vec<Claim> = WORKERS.iter().zip(workers.iter().map(Box::as_ref)).map(claim).collect();
        let before = Reading::of(agent);
        let Some(place) = ledger.next(&claims, &before, agent.has_rounds_left()) else {
            return Ok(Ending::because(if agent.has_rounds_left() {
                Reason::Stalled
            } else {
                Reason::RoundLimit
            }));
        };
        agent.pulse.witness(&[place as f64, before.cost, before.bound]);
        agent.turn_ends_at = before.work + ledger.budget(claims[place], &before);
        let had_prices = board.is_priced;
        let turn = workers[place].turn(agent, board, own).await;
        let after = Reading::of(agent);
        board.has_priced_plan |= had_prices && after.cost < before.cost;
        ledger.enter(place, &before, &after).add_to(agent);
        if agent.tree.parent.is_none() {
            tracing::debug!(worker = WORKERS[place].name, after.cost, after.bound, after.work, "turn");
        }
        turn?;
        agent.check()?;
        if std::mem::take(&mut board.are_sets_new) {
            workers = hire();
        }
    }
}
