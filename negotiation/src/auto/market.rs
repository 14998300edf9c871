//! Prices, and the sizes that go with them. Known to all.

use super::sizes::ResourceSizes;
use crate::wire::Common;

pub(super) struct Market {
    /// λ.
    pub prices: Vec<f64>,
    /// The totals of the relaxation at these prices.
    pub usage: Vec<f64>,
    pub sizes: Common<ResourceSizes>,
    /// The *price level*: what a typical agent's reach in the dearest resource is worth. Positive.
    pub level: f64,
}
