//! An anonymous exchange of moves, which finds those that pay only together.
//!
//! A round is one sum. Agents bid moves into slots drawn by lot; every agent picks the same subset of
//! the open bids; and the agents that made those bids move.

mod bids;
mod chains;
mod moves;
mod standing;

use haggle_solver::Point;
use rand::Rng;

use self::bids::{Move, Ticket};
use self::moves::Mover;
use self::standing::{Market, Round, Standing};
use super::{Claim, Turn, Worker};
use crate::Stage;
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::own::Own;
use crate::auto::tuning::{PATIENCE, VOLUNTEERS_PER_RESOURCE};
use crate::census::is_dense;
use crate::wire::{Flow, summand};

/// A typical move is worth at least this share of the price level.
const LEAST_WORTH: f64 = 0.3;
/// Even an urgent turn ends once the run's work has grown by this factor, and by a tenth of a second's more.
const MOST_WORK: f64 = 5.0;
const LEAST_WORK: f64 = 2e8;
/// Agents are a crowd if the first volunteers are under this share of them. Moving those costs next to nothing.
const SHARE_OF_A_CROWD: f64 = 0.01;
/// Later turns are more patient, since a search forgets its bids when it ends.
const MOST_DOUBLINGS: u32 = 2;
/// A real gain closes this share of the gap, or without a plan leaves less than this share of the excess.
const REAL_GAIN: f64 = 0.03;
const EXCESS_LEFT: f64 = 0.9;
/// Agreeing on a plan takes two sums, so small gains wait for each other, for up to this many rounds.
const MOST_UNOFFERED_ROUNDS: u32 = 16;

summand! {
    struct Points: Totals {
        cost: f64,
        usage: Vec<f64>,
    }
}

#[derive(Default)]
pub(super) struct Exchange {
    turns: u32,
    /// The points that this agent has solved for, which spare the next search those solves.
    known: Vec<Point>,
}

impl Worker for Exchange {
    /// A bid moves an agent from vertex to vertex, and shows that vertex. Where most agents could stop in between, it
    /// is asked for only in a crowd, and never to meet an equality. Slack is left to weighted responses.
    fn claim(&self, agent: &Agent, board: &Board) -> Claim {
        let census = agent.census();
        let is_crowd =
            VOLUNTEERS_PER_RESOURCE * (agent.resources().len() as f64) < SHARE_OF_A_CROWD * census.movers;
        let vertices_may_do = is_crowd && census.limits.hard.iter().all(|range| range.lower < range.upper);
        let applies =
            census.has_integers && board.is_priced && (!census.is_mostly_adjustable || vertices_may_do);
        // Where many totals outnumber the agents, bids mend too few of them, and a walk is the quicker.
        let resources = agent.resources().len();
        let is_first = census.are_responses_quick
            && census.is_usage_adjustable == census.is_mostly_adjustable
            && (is_dense(resources) || (resources as f64) < census.movers);
        Claim::when(applies, is_first && board.has_new_draft)
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, own: &'a mut Own) -> Turn<'a> {
        Box::pin(async move {
            let Some(prices) = &board.market else { return Ok(()) };
            let market = Market::new(
                &agent.census(),
                &prices.prices,
                &prices.sizes.reaches,
                LEAST_WORTH * prices.level,
            );
            agent.turn_ends_at = agent.turn_ends_at.min(MOST_WORK * agent.pulse.work + LEAST_WORK);
            let plan = agent.incumbent().filter(|_| !board.has_new_draft);
            let start = plan.unwrap_or_else(|| std::mem::take(&mut own.draft));
            own.draft =
                search(agent, &market, start, &mut self.known, PATIENCE << self.turns.min(MOST_DOUBLINGS))
                    .await?;
            (self.turns, board.has_new_draft) = (self.turns + 1, false);
            Ok(())
        })
    }
}

/// Searches from the agents' points until `patience` rounds bring no real gain. Returns where it ended.
async fn search(
    agent: &mut Agent,
    market: &Market,
    mut point: Point,
    known: &mut Vec<Point>,
    patience: u32,
) -> Flow<Point> {
    agent.enter(Stage::Choose);
    let census = agent.census();
    let usage = point.usage.iter().zip(&census.units).map(|(used, unit)| used / unit).collect();
    let mut standing = agent.total(Points { cost: point.cost + agent.offset, usage }).await?.derive(|all| {
        let usage = all.usage.iter().zip(&census.units).map(|(used, unit)| used * unit).collect();
        Standing::new(market, &census, all.cost, usage)
    });
    let (mut mover, mut best) = (None, point.clone());
    // This agent's bid in the book, and the points that its moves lead to.
    let mut open: Option<(Ticket, Vec<Point>)> = None;
    let (mut offered_cost, mut unoffered_rounds) = (agent.best_cost(), 0);
    let (mut idle, mut marked_cost, mut marked_excess) = (0, f64::INFINITY, f64::INFINITY);
    loop {
        let (best_cost, excess) = (standing.best_cost, market.excess(&standing.usage));
        idle += u32::from(standing.volunteers >= agent.count());
        if best_cost < marked_cost - REAL_GAIN * standing.gap(market, agent.best_bound())
            || (best_cost.is_infinite() && excess < EXCESS_LEFT * marked_excess)
        {
            (idle, marked_cost, marked_excess) = (0, best_cost, excess);
        }
        let is_over =
            idle > patience || agent.is_turn_over() || (agent.must_hurry() && best_cost < offered_cost);
        tracing::trace!(
            standing.round,
            standing.cost,
            excess,
            best_cost,
            standing.layout.slots,
            standing.volunteers
        );
        unoffered_rounds = if best_cost < offered_cost { unoffered_rounds + 1 } else { 0 };
        if unoffered_rounds > 0
            && (is_over
                || unoffered_rounds > MOST_UNOFFERED_ROUNDS
                || offered_cost.is_infinite()
                || agent.closes_gap(best_cost))
        {
            agent.offer(Some(&best)).await?;
            offered_cost = best_cost;
        }
        if excess > 0.0 {
            agent.note_excess(&standing.usage);
        }
        agent.check()?;
        if is_over {
            if let Some(mover) = mover {
                *known = Mover::into_known(mover);
            }
            return Ok(if best_cost.is_finite() { best } else { point });
        }

        let (mut offered, mut proposal, mut slot) = (Vec::new(), None, 0);
        if open.is_none() && agent.rank * agent.count() < standing.volunteers {
            let mover = mover.get_or_insert_with(|| Mover::new(&agent.set, market, std::mem::take(known)));
            let temperature = standing.temperature(market, agent.best_bound());
            let (mut points, score) =
                mover.propose(&mut agent.set, &point, &standing, temperature, &mut agent.random);
            points.retain(|to| census.can_sum(to));
            proposal =
                points.first().map(|to| (market.level_of(score), move_between(&point, to).usage.len()));
            points.retain(|to| move_between(&point, to).usage.len() <= standing.layout.width);
            let is_called = proposal
                .is_some_and(|(level, _)| level as f64 + agent.random.random::<f64>() < standing.threshold);
            if is_called && !points.is_empty() {
                slot = agent.random.random_range(0..standing.layout.slots as u32);
                offered = points.iter().map(|to| move_between(&point, to)).collect();
                points.insert(0, point.clone());
                open = Some((Ticket { round: standing.round, slot }, points));
            }
        }
        let total = agent
            .total(Round::new(standing.layout.write(slot as usize, &offered, &census.units), proposal))
            .await?;
        standing =
            total.derive(|round| standing.next(market, &census, agent.count(), agent.best_bound(), round));
        agent.pulse.work += standing.work;

        // In a joint bid, an agent with fewer moves than the others has added nothing to the later ones.
        let outcome = open.as_ref().map(|(ticket, points)| (standing.outcome(*ticket), points));
        let at = |points: &[Point], place: usize| points.get(place).unwrap_or(&points[0]).clone();
        if standing.has_new_best {
            best = outcome.map_or_else(|| point.clone(), |(outcome, points)| at(points, outcome.best));
        }
        if let Some((outcome, points)) = outcome {
            point = at(points, outcome.chosen);
        }
        open = open.filter(|open| standing.is_open(open.0));
    }
}

fn move_between(from: &Point, to: &Point) -> Move {
    let changes = to.usage.iter().zip(&from.usage).map(|(to, from)| to - from).enumerate();
    Move { cost: to.cost - from.cost, usage: changes.filter(|term| term.1 != 0.0).collect() }
}
