//! An only agent has nobody to haggle with: the resource rows are simply its own.

use haggle_solver::Effort;

use super::{Claim, Turn, Worker};
use crate::Reason;
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::own::Own;
use crate::auto::relaxation::Relaxation;
use crate::auto::tuning::FINEST;
use crate::ending::Ending;

#[derive(Default)]
pub(super) struct Alone;

impl Worker for Alone {
    fn claim(&self, agent: &Agent, _: &Board) -> Claim {
        Claim::when(agent.count() == 1.0 && agent.census().limits.costs.is_empty(), true)
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, own: &'a mut Own) -> Turn<'a> {
        Box::pin(async move {
            agent.port.set_quick(false).await?;
            let terms = agent.terms();
            let limits: Vec<(f64, f64)> = terms.resources.iter().map(|r| (r.lower, r.upper)).collect();
            let gap = if terms.settings.absolute_gap.is_some() { 0.0 } else { terms.settings.gap };
            let answer = agent.set.confined(&limits).respond(
                1.0,
                &vec![0.0; limits.len()],
                Effort { gap, ..Effort::EXACT },
            );
            if answer.is_empty() {
                return Err(Ending::limits_unmet(&terms.resources, |s| agent.set.touches(s), None).into());
            }
            agent.offer(answer.point.as_ref()).await?;
            agent.raise_bound(answer.bound + agent.offset);
            // The prices are those of the relaxation.
            let measures = own.measures(agent).await?;
            let mut root = Relaxation::open(agent, measures, &own.pool, board.warm_start());
            root.converge(agent, &mut own.pool, FINEST).await?;
            agent.summary.prices =
                root.interior.master.sparse_tariff(&agent.census().limits, &root.scales).prices;
            agent.check()?;
            Err(Ending::because(Reason::Stalled).into())
        })
    }
}
