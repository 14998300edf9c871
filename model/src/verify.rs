//! Checks a plan against a model.

use crate::Model;
use crate::tolerance::{Sum, activity, size, unit};

/// What a plan can break.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Requirement {
    Row,
    Bound,
    Integrality,
}

/// A row or variable whose value is not allowed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    pub requirement: Requirement,
    /// The index of the row or variable.
    pub index: usize,
    pub value: f64,
    /// The allowed value that is nearest.
    pub nearest: f64,
}

impl Violation {
    /// How far the value is from being allowed. A value that is no number is infinitely far.
    pub fn amount(&self) -> f64 {
        if self.value.is_finite() { (self.value - self.nearest).abs() } else { f64::INFINITY }
    }
}

impl Model {
    /// The objective at `values`, which has an entry for each variable.
    pub fn objective_value(&self, values: &[f64]) -> f64 {
        let costs = self.variables.iter().zip(values).map(|(variable, &value)| (variable.cost, value));
        let products = self.products().map(|term| (term.factor * values[term.first], values[term.second]));
        Sum::of_products(costs.chain(products).chain([(self.offset, 1.0)])).value()
    }

    /// All that `values` breaks, the largest amount first.
    ///
    /// A limit may be passed by `tolerance` times its size, or times 1 if that is more. In a row whose
    /// coefficients are all under 1, the largest of them takes the place of 1. An integer may be off by `tolerance`.
    pub fn violations(&self, values: &[f64], tolerance: f64) -> Vec<Violation> {
        let mut found = Vec::new();
        let mut check = |requirement, index, value, nearest: f64, unit: f64| {
            let violation = Violation { requirement, index, value, nearest };
            let size = if requirement == Requirement::Integrality { unit } else { size(nearest, unit) };
            if violation.amount() > tolerance * size {
                found.push(violation);
            }
        };
        // With crossed limits every value breaks one, so this must not pick the one that it meets.
        let nearest = |value: f64, lower: f64, upper: f64| {
            if lower - value > value - upper { value.max(lower) } else { value.min(upper) }
        };
        for (index, row) in self.rows.iter().enumerate() {
            let activity = activity(&row.terms, values);
            check(
                Requirement::Row,
                index,
                activity,
                nearest(activity, row.lower, row.upper),
                unit(&row.terms),
            );
        }
        for (index, (variable, &value)) in self.variables.iter().zip(values).enumerate() {
            let inside = nearest(value, variable.lower, variable.upper);
            let is_off = variable.kind.is_semi() && value.abs() < (value - inside).abs();
            check(Requirement::Bound, index, value, if is_off { 0.0 } else { inside }, 1.0);
            if variable.kind.is_integer() {
                check(Requirement::Integrality, index, value, value.round(), 1.0);
            }
        }
        found.sort_by(|one, other| other.amount().total_cmp(&one.amount()));
        found
    }
}
