//! Makes the agents' allocations add up, whatever restarts have done to them.

use crate::agent::Agent;
use crate::wire::Flow;

impl Agent {
    /// Brings Σ yᵢ to the limits, less what the paper's method holds back. Agents that have lost their
    /// allocation take up the difference, which gives a single one its own back; if there are none, all do.
    pub async fn rebalance(&mut self, has_lost: bool) -> Flow {
        let mut terms = self.port.mailbox().record.local.allocation.clone();
        terms.resize(self.resources().len(), 0.0);
        terms.push(f64::from(has_lost));
        let totals = self.sum(&terms).await?;
        terms.pop();
        let losers = totals.sums()[terms.len()];
        for (s, (share, resource)) in terms.iter_mut().zip(self.resources()).enumerate() {
            let held = self.summary.paper.as_ref().map_or(0.0, |paper| paper.restriction[s] + paper.margin);
            let target = resource.limit() + if resource.upper.is_finite() { -held } else { held };
            let missing = target - totals.sums()[s];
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
