//! A block's part of a Newton step.
//!
//! With Θ⁻¹ = z/s + Q and P = Θ − ΘBᵀ(BΘBᵀ)⁻¹BΘ, a change Δλ of the prices moves the block by
//! Δx = Δx⁰ − PAᵀΔλ, where Δx⁰ is its move at unchanged prices.

use super::{Block, Side, Variable, normal};
use crate::formulation::{activity, size_range};

/// Θ is capped as if some bound were this many sizes away. Free variables would make it infinite.
const FARTHEST_FELT: f64 = 100.0;
/// While Θ varies by less than this factor, a projection keeps about eight digits.
const MOST_SPREAD: f64 = 1e8;

/// The right-hand side of the Newton equations, which is linear in these three numbers.
#[derive(Clone, Copy, Default)]
pub struct Aim<'a> {
    /// The share of the residuals and of the present products to remove.
    pub residuals: f64,
    /// What to add to each product.
    pub centre: f64,
    /// A predictor, and the share of its products Δs·Δz to make up for (Mehrotra 1992).
    pub second_order: Option<(&'a Direction, f64)>,
}

impl Aim<'_> {
    /// Straight for the optimum.
    pub const PREDICTOR: Self = Self { residuals: 1.0, centre: 0.0, second_order: None };
}

#[derive(Clone, Copy, Default)]
struct Change {
    value: f64,
    lower_dual: f64,
    upper_dual: f64,
}

#[derive(Clone, Default)]
pub struct Direction {
    variables: Vec<Change>,
    row_duals: Vec<f64>,
}

/// The shares of a direction that the variables and the duals take.
#[derive(Clone, Copy, Debug)]
pub struct Steps {
    pub primal: f64,
    pub dual: f64,
}

impl Steps {
    /// This share of the way, and no more than a whole step.
    pub fn shortened(self, share: f64) -> Self {
        Self { primal: (share * self.primal).min(1.0), dual: (share * self.dual).min(1.0) }
    }

    /// The share of a predictor's second-order term to make up for. One that gets nowhere overstates it.
    pub fn second_order_share(self) -> f64 {
        (3.0 * self.primal.min(self.dual)).min(1.0)
    }
}

/// Σ Δs·z, Σ s·Δz and Σ Δs·Δz: how the complementarity changes along a direction.
#[derive(Clone, Copy, Debug, Default)]
pub struct Products {
    pub by_primal: f64,
    pub by_dual: f64,
    pub by_both: f64,
}

impl Products {
    pub fn change(self, Steps { primal, dual }: Steps) -> f64 {
        primal * self.by_primal + dual * self.by_dual + primal * dual * self.by_both
    }
}

impl Block {
    /// Prepares the Newton equations at the present point. `barrier` is about the mean product.
    pub fn linearise(&mut self, prices: &[f64], barrier: f64) {
        self.price(prices);
        self.factorise(|variable| {
            barrier / (FARTHEST_FELT * variable.size.max(variable.value.abs())).powi(2)
        });
    }

    /// Θ⁻¹ = z/s + Q + `stiffness`.
    pub(super) fn factorise(&mut self, stiffness: impl Fn(&Variable) -> f64) {
        let weight = |v: &Variable| {
            1.0 / (v.lower.dual / v.lower.slack + v.upper.dual / v.upper.slack + v.curvature + stiffness(v))
        };
        self.weights.clear();
        self.weights.extend(self.variables.iter().map(weight));
        let (least, most) = size_range(
            self.variables.iter().zip(&self.weights).map(|(v, weight)| weight / (v.size * v.size)),
        );
        self.is_ill_conditioned = most > MOST_SPREAD * least;
        normal::factorise(&mut self.normal, &self.rows, &self.columns, &self.weights);
    }

    /// The Newton direction if the prices change by `price_change`, or not at all if that is empty.
    pub fn direction(&self, aim: Aim, price_change: &[f64]) -> Direction {
        let price_change = self.own_part(price_change);
        // What each bound's dual would change by if its variable stood still.
        let at_rest = |j: usize, variable: &Variable| {
            let (predicted, share) =
                aim.second_order.map_or_else(Default::default, |(d, share)| (d.variables[j], share));
            let change = |side: Side, product: f64| {
                (variable.emphasis * aim.centre - share * product) / side.slack - aim.residuals * side.dual
            };
            let lower_dual = change(variable.lower, predicted.value * predicted.lower_dual);
            let upper_dual = change(variable.upper, -predicted.value * predicted.upper_dual);
            let residual = self.reduced_costs[j] - variable.lower.dual + variable.upper.dual;
            let slope = aim.residuals * residual - lower_dual
                + upper_dual
                + activity(&self.usage_columns[j], &price_change);
            Change { value: -self.weights[j] * slope, lower_dual, upper_dual }
        };
        let variables = self.variables.iter().enumerate().map(|(j, variable)| at_rest(j, variable)).collect();
        let mut direction = Direction { variables, row_duals: vec![0.0; self.rows.len()] };
        self.project(&mut direction, aim.residuals);
        if self.is_ill_conditioned {
            // This removes the first projection's rounding errors.
            self.project(&mut direction, aim.residuals);
        }
        for (change, variable) in direction.variables.iter_mut().zip(&self.variables) {
            change.lower_dual -= variable.lower.dual / variable.lower.slack * change.value;
            change.upper_dual += variable.upper.dual / variable.upper.slack * change.value;
        }
        direction
    }

    /// Adds ΘBᵀΔy to Δx, with the Δy that makes BΔx the wanted share of d − Bx.
    fn project(&self, direction: &mut Direction, residuals: f64) {
        let missing = |(terms, side): (&[(usize, f64)], &f64)| {
            let (now, moved) = terms.iter().fold((0.0, 0.0), |(now, moved), &(j, factor)| {
                (now + factor * self.variables[j].value, moved + factor * direction.variables[j].value)
            });
            [residuals * (side - now) - moved]
        };
        let mut duals: Vec<[f64; 1]> = self.rows.iter().zip(&self.sides).map(missing).collect();
        self.normal.solve(&mut duals);
        let duals = duals.as_flattened();
        for ((change, terms), weight) in
            direction.variables.iter_mut().zip(self.columns.iter()).zip(&self.weights)
        {
            change.value += weight * activity(terms, duals);
        }
        direction.row_duals.iter_mut().zip(duals).for_each(|(total, dual)| *total += dual);
    }

    /// AΔx, as resource and amount.
    pub fn usage_change(&self, direction: &Direction) -> impl Iterator<Item = (usize, f64)> {
        self.used_by(|j| direction.variables[j].value)
    }

    /// The steps at which the first slack, and the first dual, reaches zero. Zero for a broken direction.
    pub fn longest_steps(&self, direction: &Direction) -> Steps {
        let (mut primal, mut dual, mut check) = (0.0_f64, 0.0_f64, 0.0);
        for (variable, change) in self.variables.iter().zip(&direction.variables) {
            primal =
                primal.max(-change.value / variable.lower.slack).max(change.value / variable.upper.slack);
            dual = dual
                .max(-change.lower_dual / variable.lower.dual)
                .max(-change.upper_dual / variable.upper.dual);
            check += change.value + change.lower_dual + change.upper_dual;
        }
        match check.is_finite() {
            true => Steps { primal: 1.0 / primal.abs(), dual: 1.0 / dual.abs() },
            false => Steps { primal: 0.0, dual: 0.0 },
        }
    }

    pub fn products(&self, direction: &Direction) -> Products {
        let mut products = Products::default();
        for (v, change) in self.variables.iter().zip(&direction.variables) {
            products.by_primal += change.value * (v.lower.dual - v.upper.dual);
            products.by_dual += v.lower.slack * change.lower_dual + v.upper.slack * change.upper_dual;
            products.by_both += change.value * (change.lower_dual - change.upper_dual);
        }
        products
    }

    pub fn advance(&mut self, direction: &Direction, Steps { primal, dual }: Steps) {
        if primal == 0.0 && dual == 0.0 {
            return;
        }
        for (variable, change) in self.variables.iter_mut().zip(&direction.variables) {
            variable.value += primal * change.value;
            variable.lower.slack += primal * change.value;
            variable.upper.slack -= primal * change.value;
            variable.lower.dual += dual * change.lower_dual;
            variable.upper.dual += dual * change.upper_dual;
        }
        self.row_duals
            .iter_mut()
            .zip(&direction.row_duals)
            .for_each(|(value, change)| *value += dual * change);
    }
}
