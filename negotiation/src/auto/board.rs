//! What the workers tell each other and all agents know alike. It is written only from totals. The plan and the
//! bound are not here: the certificate alone writes those.

use super::market::Market;
use super::memory::Recalled;
use super::pdhg::StepSizes;
use super::relaxation::Outset;
use crate::wire::Common;

#[derive(Default)]
pub(super) struct Board {
    /// The latest prices.
    pub market: Option<Common<Market>>,
    /// Those come from rounds of this epoch, and not only from memory.
    pub is_priced: bool,
    /// The totals of the first points that were offered, which say about where the totals lie.
    pub first_usage: Vec<f64>,
    /// The prices that the agents remember from an earlier run or epoch.
    pub recalled: Option<Common<Recalled>>,
    /// The first-order method's step sizes, for the next run.
    pub steps: Option<Common<StepSizes>>,
    /// That method has come near the optimum over the hulls.
    pub has_hull_prices: bool,
    /// The agents hold the interior-point method's relaxation.
    pub has_relaxation: bool,
    /// The agents' own points cost much more than that relaxation, and no pools have replaced it yet.
    pub is_relaxation_weak: bool,
    /// No dive has started from that relaxation since it last changed.
    pub is_relaxation_new: bool,
    /// The agents hold a draft: points that follow the prices and may miss the limits. No search has tried it yet.
    pub has_new_draft: bool,
    /// The sets have been held to the limits that the others imply, as far as that pays.
    pub has_implied_limits: bool,
    /// That has just changed them, so all workers must start afresh.
    pub are_sets_new: bool,
    /// Some plan has been found with the help of prices.
    pub has_priced_plan: bool,
}

impl Board {
    /// Nothing else can go on without price rounds. A draft from memory gets its chance first.
    pub fn needs_prices(&self) -> bool {
        !self.is_priced && !self.has_new_draft
    }

    /// The latest or the remembered prices, if there are any, and about where the totals lie.
    pub fn warm_start(&self) -> Outset<'_> {
        let recalled = self.recalled.as_ref().map(|recalled| recalled.prices.as_slice());
        match &self.market {
            Some(market) => Outset { prices: Some(&market.prices), usage: &market.usage },
            None => Outset { prices: recalled, usage: &self.first_usage },
        }
    }

    pub fn post(&mut self, market: Common<Market>) {
        (self.market, self.is_priced) = (Some(market), true);
    }
}
