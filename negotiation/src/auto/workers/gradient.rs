//! Prices by the first-order method, and a draft from them. It suits networks whose best responses are quick.

use haggle_model::Reveal;
use haggle_solver::Effort;

use super::{Claim, Turn, Worker};
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::own::Own;
use crate::auto::pdhg::Pdhg;
use crate::auto::tuning::{ERROR_PER_GAP, FIRST_ROUNDS};
use crate::census::Census;
use crate::wire::Common;

/// Each turn asks for an error this much smaller than the last, down to what so many turns reach.
const REFINEMENT: f64 = 0.25;
const MOST_REFINEMENTS: u32 = 6;

/// The first turn's error, relative to the cost. Rounding loses more than this, so finer prices can wait.
const FIRST_TOLERANCE: f64 = 1e-3;
/// About the rounds that the others need to make up for a batch.
const ROUNDS_PER_STAGE: u32 = 8;
/// Each turn's dive is more careful than the last, by that many more rounds in a stage, up to this many times as many.
const MOST_STAGE_FACTOR: u32 = 4;
/// Later turns ask for less error, so their most rounds double, this many times.
const MOST_DOUBLINGS: u32 = 1;
/// Recalled prices are nearly right, and their error is mostly an excess that a search mends. It may be this much
/// larger.
const RECALLED_LEEWAY: f64 = 2.0;
/// A wide gap may be the prices' fault, so it excuses no more error than this.
const COARSEST: f64 = 10.0 * FIRST_TOLERANCE;

#[derive(Default)]
pub(super) struct Gradient {
    method: Option<Pdhg>,
    turns: u32,
}

impl Worker for Gradient {
    fn claim(&self, agent: &Agent, board: &Board) -> Claim {
        let census = agent.census();
        let suits =
            census.has_integers && census.limits.costs.peaks.is_empty() && is_gradient_cheaper(&census);
        let applies = suits || agent.reveal() == Reveal::Totals;
        let may_begin = agent.has_rounds_left() || !board.is_priced;
        Claim::when(applies && may_begin && !board.has_relaxation, board.needs_prices())
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, own: &'a mut Own) -> Turn<'a> {
        Box::pin(async move {
            let size = agent.best_bound().abs().clamp(f64::MIN_POSITIVE, f64::MAX);
            let (turn, tolerance) =
                (self.turns, self.tolerance(agent, board) * (agent.relevant_size(size) / size));
            self.turns += 1;
            let method = match &mut self.method {
                Some(method) => method,
                none => {
                    let (sizes, recalled) = (own.resource_sizes(agent).await?, board.recalled.as_deref());
                    let prices = recalled.map(|last| &*last.prices);
                    let steps = recalled.and_then(|last| last.steps.as_ref());
                    none.insert(Pdhg::open(agent, &own.pool, &own.draft, sizes, prices, steps).await?)
                }
            };
            let rounds = method
                .converge(agent, &mut own.pool, tolerance, FIRST_ROUNDS << turn.min(MOST_DOUBLINGS))
                .await;
            board.post(method.market(agent));
            board.steps = Some(Common::new(method.dual.steps.clone()));
            board.has_hull_prices |= rounds?;
            if !agent.census().are_responses_quick && !agent.must_hurry() {
                let (_, response) = agent.bound_at(&method.dual.prices, Effort::nodes(1)).await?;
                response.into_iter().for_each(|point| own.pool.add(point));
            }
            if turn > 0 {
                method.try_proofs(agent).await?;
            }
            own.draft = match turn {
                0 => method.rounded(agent, &mut own.pool, tolerance).await?,
                _ => {
                    Box::pin(method.clone().dive(
                        agent,
                        own.pool.clone(),
                        ROUNDS_PER_STAGE * turn.min(MOST_STAGE_FACTOR),
                    ))
                    .await?
                }
            };
            board.post(method.market(agent));
            board.has_new_draft = true;
            Ok(())
        })
    }
}

/// It takes about as many sums as the interior-point method, and so this many times the rounds.
const ROUNDS_PER_NEWTON_STEP: f64 = 4.0;

/// Among diagrams it is worth its rounds, since its prices are those of the hulls, which the other method reaches
/// only with the help of pools.
fn is_gradient_cheaper(census: &Census) -> bool {
    census.round_work * if census.are_responses_quick { 1.0 } else { ROUNDS_PER_NEWTON_STEP }
        < census.newton_work
}

impl Gradient {
    /// It falls from turn to turn, but prices much finer than the gap that remains are of no use.
    fn tolerance(&self, agent: &Agent, board: &Board) -> f64 {
        let gap = (agent.best_cost() - agent.best_bound()) / agent.relevant_size(agent.best_cost().abs());
        let finest = FIRST_TOLERANCE * REFINEMENT.powi(self.turns.min(MOST_REFINEMENTS) as i32);
        match self.turns {
            0 if board.recalled.is_some() => RECALLED_LEEWAY * finest,
            1.. if gap.is_finite() => finest.max((ERROR_PER_GAP * gap).min(COARSEST)),
            _ => finest,
        }
    }
}
