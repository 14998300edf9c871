//! Makes the agents' allocations add up, whatever restarts have done to them.

use crate::agent::Agent;
use crate::wire::{Flow, summand};

summand! {
    struct Allocations: Nothing {
        shares: Vec<f64>,
        /// Agents that have lost theirs.
        losers: f64,
    }
}

impl Agent {
    /// Brings Σ yᵢ to the limits, less what the paper's method holds back. Agents that have lost their
    /// allocation take up the difference, which gives a single one its own back; if there are none, all do.
    pub async fn rebalance(&mut self, has_lost: bool) -> Flow {
        let mut terms = self.port.mailbox().record.local.allocation.clone();
        terms.resize(self.resources().len(), 0.0);
        let totals = self.total(Allocations { shares: terms.clone(), losers: has_lost.into() }).await?;
        let losers = totals.losers;
        for (s, (share, resource)) in terms.iter_mut().zip(self.resources()).enumerate() {
            let held = self.summary.paper.as_ref().map_or(0.0, |paper| paper.restriction[s] + paper.margin);
            let target = resource.limit() + if resource.upper.is_finite() { -held } else { held };
            let missing = target - totals.shares[s];
            if !totals.is_complete() {
                *share = target / self.count();
            } else if losers < 1.0 {
                *share += missing / self.count();
            } else if has_lost {
                *share += missing / losers;
            }
        }
        let mut mailbox = self.port.mailbox();
        (mailbox.record.local.allocation, mailbox.local_changed) = (terms, true);
        Ok(())
    }
}
