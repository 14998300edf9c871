//! Lower bounds and proofs of emptiness from any row duals y, however inexact (Neumaier and
//! Shcherbina 2004). With the reduced costs d = c − Aᵀy, every point of the set has
//!
//! ```text
//! c·x = y·Ax + d·x ≥ Σᵢ min(yᵢ·lowerᵢ, yᵢ·upperᵢ) + Σⱼ min(dⱼ·lowerⱼ, dⱼ·upperⱼ)
//! ```

mod repair;
#[cfg(test)]
mod tests;

use haggle_model::tolerance::{ROUNDING, Sum};

use crate::formulation::{Bounds, Formulation, SEARCHED_SHARE};

/// Beyond this, a variable's bound times a rounding error shows in the ninth digit of a bound.
const DISTANT: f64 = 1e4;
/// No duals in doubles bring a reduced cost under this share of its terms. Where a variable has a bound at all, only
/// that much is neglected: prices can leave a true slope of 10⁻¹³ of the terms, along a range of 10⁹.
const LAST_DIGITS: f64 = 8.0 * f64::EPSILON;
/// A reduced cost under this share of its terms is taken for a solver's error, and worth a repair.
const SLIGHT: f64 = 1e-5;
/// An error of this share of a bound is left in, so that searches can end.
const UNSEEN: f64 = 1e-8;
/// A repair can spoil other reduced costs, which the next then takes in.
const MOST_REPAIRS: usize = 4;

/// dⱼ = cⱼ − Σᵢ aᵢⱼ·yᵢ.
#[derive(Clone, Copy, Default)]
struct ReducedCost {
    sum: Sum,
    /// The sum of its terms' sizes.
    size: f64,
}

impl ReducedCost {
    fn is_under(&self, share: f64) -> bool {
        self.sum.value().abs() <= share * self.size
    }
}

/// The formula's value at some duals.
struct Evaluation {
    bound: f64,
    /// The sum of the sizes of the formula's terms.
    size: f64,
    reduced: Vec<ReducedCost>,
    /// The variables whose reduced costs spoil the bound, and should be zero.
    spoilers: Vec<usize>,
}

impl Formulation {
    /// No point of the LP relaxation within `bounds` costs less. −∞ where the duals prove nothing.
    ///
    /// A positive dual presses on its row's lower limit. One reduced cost is taken on trust: that which
    /// is zero but for rounding, of a variable without a near bound, counts as zero.
    pub(crate) fn dual_bound(&self, costs: &[f64], bounds: &Bounds, row_duals: &[f64]) -> f64 {
        let Evaluation { bound, size, .. } = self.best_evaluation(costs, bounds, row_duals).0;
        // Decimal data were rounded when they were read, and a large dual magnifies that.
        let error = f64::EPSILON * size;
        if error > UNSEEN * bound.abs().max(1.0) { bound - error } else { bound }
    }

    /// Whether `ray` shows that no point within `bounds` meets the rows, even with their leeway (Farkas).
    pub(crate) fn is_proved_empty(&self, bounds: &Bounds, ray: &[f64]) -> bool {
        let (proof, duals) = self.best_evaluation(&vec![0.0; self.len()], bounds, ray);
        let pressed = self.rows.iter().zip(&duals).filter(|(_, dual)| **dual != 0.0);
        let leeway = pressed.map(|(row, &dual)| {
            dual.abs() * self.leeway(if dual > 0.0 { row.lower } else { row.upper }, &row.terms)
        });
        // The second term is for the rounding of decimal data.
        proof.bound > SEARCHED_SHARE * leeway.sum::<f64>() + f64::EPSILON * proof.size
    }

    /// The best of the duals and their repairs.
    fn best_evaluation(&self, costs: &[f64], bounds: &Bounds, row_duals: &[f64]) -> (Evaluation, Vec<f64>) {
        let mut duals = row_duals.to_vec();
        duals.resize(self.rows.len(), 0.0);
        for (dual, row) in duals.iter_mut().zip(&self.rows) {
            if !dual.is_finite() || !(if *dual > 0.0 { row.lower } else { row.upper }).is_finite() {
                *dual = 0.0;
            }
        }
        let mut latest = self.evaluate_duals(costs, bounds, &duals);
        if latest.spoilers.is_empty() {
            return (latest, duals);
        }
        // Variables that look basic keep their reduced costs at zero, lest they spoil the bound next.
        let is_distant = |index: usize| bounds.0[index] < -DISTANT || bounds.1[index] > DISTANT;
        let mut held: Vec<bool> = (0..self.len())
            .map(|index| is_distant(index) && latest.reduced[index].is_under(1e3 * ROUNDING))
            .collect();
        let mut tried = Vec::new();
        while !latest.spoilers.is_empty() && tried.len() < MOST_REPAIRS {
            latest.spoilers.iter().for_each(|&index| held[index] = true);
            let repaired = repair::zeroing(&self.rows, &duals, &latest.reduced, &held);
            if repaired == duals {
                break;
            }
            let next = self.evaluate_duals(costs, bounds, &repaired);
            tried.push((std::mem::replace(&mut latest, next), std::mem::replace(&mut duals, repaired)));
        }
        tried
            .into_iter()
            .fold((latest, duals), |best, other| if other.0.bound > best.0.bound { other } else { best })
    }

    /// `duals` must press only on finite limits.
    fn evaluate_duals(&self, costs: &[f64], (lower, upper): &Bounds, duals: &[f64]) -> Evaluation {
        let start = |&cost: &f64| ReducedCost { sum: Sum::of(cost), size: cost.abs() };
        let mut reduced: Vec<ReducedCost> = costs.iter().map(start).collect();
        let (mut total, mut size) = (Sum::default(), 0.0);
        for (row, &dual) in self.rows.iter().zip(duals).filter(|(_, dual)| **dual != 0.0) {
            let limit = if dual > 0.0 { row.lower } else { row.upper };
            total.add_product(dual, limit);
            size += (dual * limit).abs();
            for &(index, factor) in &row.terms {
                reduced[index].sum.add_product(-dual, factor);
                reduced[index].size += (dual * factor).abs();
            }
        }
        let (mut spoilers, mut is_endless) = (Vec::new(), false);
        for (index, cost) in reduced.iter().enumerate().filter(|(_, cost)| cost.sum.value() != 0.0) {
            let rises = cost.sum.value() > 0.0;
            let mut cheapest = if rises { lower[index] } else { upper[index] };
            if cheapest.abs() > DISTANT && lower[index] < upper[index] {
                let implied = || {
                    let (least, most) = self.implied_bounds();
                    if rises { cheapest.max(least[index]) } else { cheapest.min(most[index]) }
                };
                if cost.is_under(LAST_DIGITS) || (cost.is_under(ROUNDING) && implied().is_infinite()) {
                    cheapest = 0.0_f64.max(lower[index]).min(upper[index]);
                } else {
                    cheapest = implied();
                    if cheapest.is_infinite() || (cheapest.abs() > DISTANT && cost.is_under(SLIGHT)) {
                        spoilers.push(index);
                    }
                }
            }
            is_endless |= cheapest.is_infinite();
            total.add_multiple(cost.sum, cheapest);
            size += (cost.sum.value() * cheapest).abs();
        }
        let bound = if is_endless || !size.is_finite() { f64::NEG_INFINITY } else { total.rounded_down() };
        Evaluation { bound, size, reduced, spoilers }
    }
}
