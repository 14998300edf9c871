//! The rows that a tree prices: the resources, and then its cuts. Known to all.

use crate::auto::market::Market;
use crate::census::Census;
use crate::limits::{Limits, Range, Tariff};

/// A proof must hold by this share of its terms, which covers the leeway of the agents' own rows.
const PROOF_MARGIN: f64 = 1e-7;

#[derive(Clone)]
pub(super) struct Rows {
    pub limits: Limits,
    /// How far a typical agent can move each total, and what that is worth.
    pub reaches: Vec<f64>,
    pub level: f64,
    /// 1; or 0 while any plan is sought, where a positive bound shows that a node has none.
    pub cost_weight: f64,
}

impl Rows {
    pub fn new(census: &Census, market: &Market, has_costs: bool) -> Self {
        let mut limits = census.limits.clone();
        if !has_costs {
            limits.costs = Default::default();
        }
        let level = if has_costs { market.level } else { 1.0 };
        Self { limits, reaches: market.sizes.reaches.clone(), level, cost_weight: has_costs.into() }
    }

    pub fn add_cut(&mut self, limit: f64) {
        let range = Range { lower: f64::NEG_INFINITY, upper: limit };
        self.limits.hard.push(range);
        self.limits.tolerated.push(range);
        self.reaches.push(1.0);
    }

    /// Rows beyond the `prices` have none.
    pub fn tariff(&self, prices: &[f64]) -> Tariff {
        let mut prices = prices.to_vec();
        prices.resize(self.reaches.len(), 0.0);
        self.limits.tariff(&prices, &[])
    }

    /// L(λ), from the sum of the agents' `least` priced costs and of their sizes. Without costs, it is +∞ if it shows
    /// that no plan exists, even one that uses the limits' tolerances.
    pub fn bound(&self, tariff: &Tariff, least: f64, size: f64) -> f64 {
        let bound = tariff.bound_among(least, size);
        let margin = self.limits.worth_of_tolerances(&tariff.prices) + PROOF_MARGIN * (1.0 + size);
        if self.cost_weight == 0.0 && bound > margin { f64::INFINITY } else { bound }
    }
}
