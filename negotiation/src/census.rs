//! What all agents know of the kinds of set in the network.

use haggle_solver::interior::ALWAYS_EXACT;
use haggle_solver::{Effort, Point};

use crate::limits::Limits;
use crate::wire::ENDLESS;

/// Enough to tell an unbounded set from one that is only hard.
pub(crate) const RAY_EFFORT: Effort = Effort { nodes: 50, gap: 1e-4 };
/// With more resources, the whole Newton matrix would be longer than the sums that a sparse matrix and its products take.
const MOST_DENSE: usize = ALWAYS_EXACT;

#[derive(Default)]
pub(crate) struct Census {
    pub limits: Limits,
    /// A power of two for each resource: 1, or less if all its coefficients are tiny.
    pub units: Vec<f64>,
    /// Every plan costs a whole number, so a bound can be rounded up.
    pub has_whole_costs: bool,
    pub has_integers: bool,
    /// Some agent can still move once its integers are fixed.
    pub has_continuous: bool,
    /// Some agent can still change its usage then.
    pub is_usage_adjustable: bool,
    /// Most of them can.
    pub is_mostly_adjustable: bool,
    /// The agents that have any freedom. At least 1.
    pub movers: f64,
    /// About the operations of all agents in a round of the first-order method, and of the interior-point method.
    pub round_work: f64,
    pub newton_work: f64,
    /// Nearly all agents have diagrams, so that a round of best responses costs about as much as its sum.
    pub are_responses_quick: bool,
}

impl Census {
    /// Whether a sum has room for the point's cost and usage.
    pub fn can_sum(&self, point: &Point) -> bool {
        point.cost.abs() < ENDLESS
            && point.usage.iter().zip(&self.units).all(|(used, unit)| used.abs() < ENDLESS * unit)
    }
}

/// Whether so many resources are few enough for a dense Newton matrix.
pub(crate) fn is_dense(resources: usize) -> bool {
    resources <= MOST_DENSE
}
