//! What can be proved of the points within some bounds, from one LP and HiGHS's hints on it.

use super::Milp;
use crate::dot;
use crate::formulation::{Bounds, SEARCHED_SHARE, size_range};
use crate::highs::Verdict;

/// A bound that falls short of the LP's optimum by more than this share is worth a sharper solve.
const LOOSE: f64 = 1e-10;

/// The operations of a proof, for each row and column.
const PROOF_WORK: usize = 40;

pub(super) enum Finding {
    Empty,
    /// The relaxation has a direction in which the cost falls without end.
    Falling,
    /// No point costs less than `bound`. `values` is the relaxation's optimum, if HiGHS found it.
    Bounded {
        bound: f64,
        values: Option<Vec<f64>>,
    },
}

impl Milp {
    pub(super) fn examine(&mut self, costs: &[f64], bounds: &Bounds) -> Finding {
        self.halt.count_work(PROOF_WORK * (self.set.len() + self.set.rows.len()));
        if let Some(finding) = self.confirmed(costs, bounds) {
            return finding;
        }
        let Some(tight) = self.set.tightened(bounds.clone(), true) else { return Finding::Empty };
        let found = if self.halt.is_raised() { None } else { self.confirmed_with_leeway(costs, &tight) };
        found.unwrap_or_else(|| Finding::Bounded {
            bound: self.set.dual_bound(costs, &tight, &[]),
            values: None,
        })
    }

    /// Solves the LP. None if HiGHS's verdict cannot be confirmed.
    fn confirmed(&mut self, costs: &[f64], bounds: &Bounds) -> Option<Finding> {
        match self.relax(bounds) {
            Verdict::Optimal => {
                let values = self.relaxation.values()?;
                let bound = self.set.dual_bound(costs, bounds, &self.relaxation.row_duals());
                let is_loose = dot(costs, &values) - bound > LOOSE * cost_size(costs, &values);
                if is_loose && self.relaxation.highs(&self.set).sharpen() {
                    match self.confirmed(costs, bounds) {
                        Some(Finding::Bounded { bound: other, values }) => {
                            return Some(Finding::Bounded { bound: bound.max(other), values });
                        }
                        Some(finding) => return Some(finding),
                        None => {}
                    }
                }
                let falls = bound == f64::NEG_INFINITY && self.set.has_falling_ray(costs, bounds, &self.halt);
                Some(if falls { Finding::Falling } else { Finding::Bounded { bound, values: Some(values) } })
            }
            Verdict::Infeasible => {
                self.set.is_proved_empty(bounds, &self.relaxation.dual_ray()?).then_some(Finding::Empty)
            }
            _ => self.set.has_falling_ray(costs, bounds, &self.halt).then_some(Finding::Falling),
        }
    }

    /// A second try, from a cold start and with the rows widened by their leeway. It settles an LP that
    /// is infeasible only because its data were rounded.
    fn confirmed_with_leeway(&mut self, costs: &[f64], bounds: &Bounds) -> Option<Finding> {
        self.widen_rows(SEARCHED_SHARE);
        self.relaxation.highs(&self.set).forget();
        self.relaxation.highs(&self.set).sharpen();
        let mut finding = self.confirmed(costs, bounds);
        self.widen_rows(0.0);
        // The points that use the leeway can cost less than the exact rows' bound.
        if let Some(Finding::Bounded { bound, values: Some(values) }) = &mut finding {
            *bound = bound.min(dot(costs, values));
        }
        finding
    }

    fn widen_rows(&mut self, share: f64) {
        for (index, row) in self.set.rows.iter().enumerate() {
            let limits = self.set.widened((row.lower, row.upper), &row.terms, share);
            self.relaxation.highs(&self.set).set_row_limits(index, limits);
        }
    }
}

/// What errors in the cost of `values` are relative to: its terms' sizes, or else the smallest cost.
pub(super) fn cost_size(costs: &[f64], values: &[f64]) -> f64 {
    let terms: f64 = costs.iter().zip(values).map(|(cost, value)| (cost * value).abs()).sum();
    terms.max(size_range(costs.iter().copied()).0.min(1.0))
}
