//! Dives from the relaxation, each in smaller batches than the last.

use super::{Claim, Turn, Worker};
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::commit::{Pass, commit};
use crate::auto::own::Own;
use crate::auto::tuning::BATCHES;

/// Each dive that ends without a plan raises the next one's fines by this factor, up to the most.
const STRICTER: f64 = 3.0;
const MOST_STRICTNESS: f64 = 100.0;
/// The first dives are for an early plan, and never go back. Later ones may, this often.
const BACKTRACKS: u32 = 3;

#[derive(Default)]
pub(super) struct Dive {
    dives: usize,
    misses: i32,
}

impl Worker for Dive {
    fn claim(&self, agent: &Agent, board: &Board) -> Claim {
        let applies = board.has_relaxation && (agent.census().has_integers || agent.summary.plan.is_none());
        Claim::when(applies, board.is_relaxation_new && (self.dives == 0 || !board.has_priced_plan))
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, own: &'a mut Own) -> Turn<'a> {
        Box::pin(async move {
            let Own { relaxation: Some(root), pool, .. } = own else { return Ok(()) };
            // Pools cost too much to be spent on a rough dive.
            self.dives = self.dives.max(usize::from(root.has_pools));
            let pass = Pass {
                share: BATCHES[self.dives.min(BATCHES.len() - 1)],
                strictness: STRICTER.powi(self.misses).min(MOST_STRICTNESS),
                backtracks: if self.dives < BATCHES.len() { 0 } else { BACKTRACKS },
                is_partial: false,
            };
            let attempt = commit(agent, root, pool, pass, None).await?;
            self.misses =
                if attempt.is_overrun && self.dives > 0 { self.misses + 1 } else { (self.misses - 1).max(0) };
            (self.dives, board.is_relaxation_new) = (self.dives + 1, false);
            (own.draft, board.has_new_draft) = (attempt.point, attempt.is_overrun || !board.has_priced_plan);
            Ok(())
        })
    }
}
