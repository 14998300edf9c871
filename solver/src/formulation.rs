//! A mixed-integer set with only two kinds of variable and no names.

use haggle_model::{Model, Variable};

/// Relative to max(1, |limit|). Half of what checkers allow, so that mixing points stays safe.
const FEASIBILITY: f64 = 5e-7;
pub(crate) const INTEGRALITY: f64 = 1e-6;

/// Lower and upper, for each variable.
pub(crate) type Bounds = (Vec<f64>, Vec<f64>);

#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub lower: f64,
    pub upper: f64,
    pub terms: Vec<(usize, f64)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Formulation {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub integer: Vec<bool>,
    pub rows: Vec<Constraint>,
    /// Some bounds or a row without terms already contradict each other.
    pub contradictory: bool,
}

impl Formulation {
    pub fn new(model: &Model) -> Self {
        let mut set = Self::default();
        for variable in &model.variables {
            let (lower, upper) = match variable.kind.is_semi() {
                true if variable.lower > variable.upper => (0.0, 0.0),
                true => (variable.lower.min(0.0), variable.upper.max(0.0)),
                false => (variable.lower, variable.upper),
            };
            set.add_variable(lower, upper, variable.kind.is_integer());
        }
        for (index, variable) in model.variables.iter().enumerate() {
            if variable.kind.is_semi() {
                set.exclude_values_near_zero(index, variable);
            }
        }
        for row in &model.rows {
            set.constrain(row.lower, row.upper, &row.terms);
        }
        set
    }

    pub fn len(&self) -> usize {
        self.lower.len()
    }

    pub fn add_variable(&mut self, lower: f64, upper: f64, integer: bool) -> usize {
        self.lower.push(f64::NEG_INFINITY);
        self.upper.push(f64::INFINITY);
        self.integer.push(integer);
        self.tighten(self.len() - 1, lower, upper);
        self.len() - 1
    }

    /// Adds a row; one of a single variable becomes its bounds.
    pub fn constrain(&mut self, lower: f64, upper: f64, terms: &[(usize, f64)]) {
        self.contradictory |= lower == f64::INFINITY || upper == f64::NEG_INFINITY;
        match *terms {
            _ if lower == f64::NEG_INFINITY && upper == f64::INFINITY => {}
            [] => self.contradictory |= !within(0.0, lower, upper),
            [(index, factor)] if factor > 0.0 => self.tighten(index, lower / factor, upper / factor),
            [(index, factor)] => self.tighten(index, upper / factor, lower / factor),
            _ => self.rows.push(Constraint { lower, upper, terms: terms.to_vec() }),
        }
    }

    fn tighten(&mut self, index: usize, mut lower: f64, mut upper: f64) {
        if self.integer[index] {
            (lower, upper) = ((lower - 1e-9).ceil(), (upper + 1e-9).floor());
        }
        let (lower, upper) = (self.lower[index].max(lower), self.upper[index].min(upper));
        self.contradictory |= lower == f64::INFINITY
            || upper == f64::NEG_INFINITY
            || lower - upper > 1e-9 * lower.abs().max(1.0);
        (self.lower[index], self.upper[index]) = (lower.min(upper), upper);
    }

    /// Writes "zero, or from near to far" as near·k ≤ |x| ≤ reach·k with an integer k.
    fn exclude_values_near_zero(&mut self, index: usize, variable: &Variable) {
        let (sign, near, far) = if variable.lower > 0.0 {
            (1.0, variable.lower, variable.upper)
        } else {
            (-1.0, -variable.upper, -variable.lower)
        };
        if near <= 0.0 || near > far {
            return;
        }
        // Past 100 times near, the ranges of k = 1, 2, ... overlap and need no large coefficient.
        let reach = if far <= 1e4 * near { far } else { 100.0 * near };
        let count = self.add_variable(0.0, (far / reach).ceil(), true);
        self.constrain(0.0, f64::INFINITY, &[(index, sign), (count, -near)]);
        self.constrain(f64::NEG_INFINITY, 0.0, &[(index, sign), (count, -reach)]);
    }

    /// Rounds and clamps a solver's values, and keeps them only if every row then holds.
    pub fn cleaned(&self, mut values: Vec<f64>) -> Option<Vec<f64>> {
        for (index, value) in values.iter_mut().enumerate() {
            let rounded = if self.integer[index] { value.round() } else { *value };
            // Adding zero turns −0 into 0.
            *value = rounded.clamp(self.lower[index], self.upper[index]) + 0.0;
        }
        let holds = |row: &Constraint| within(activity(&row.terms, &values), row.lower, row.upper);
        (!self.contradictory && values.iter().all(|v| v.is_finite()) && self.rows.iter().all(holds))
            .then_some(values)
    }

    /// The bounds with each integer variable held at its value in `pattern`.
    pub fn bounds_within(&self, pattern: Option<&[f64]>) -> Bounds {
        let (mut lower, mut upper) = (self.lower.clone(), self.upper.clone());
        for (index, &value) in pattern.unwrap_or_default().iter().enumerate() {
            if self.integer[index] {
                (lower[index], upper[index]) = (value.round(), value.round());
            }
        }
        (lower, upper)
    }

    /// The largest finite bound or right-hand side.
    pub fn magnitude(&self) -> f64 {
        let sides = self.rows.iter().flat_map(|row| [&row.lower, &row.upper]);
        let finite = self.lower.iter().chain(&self.upper).chain(sides).filter(|v| v.is_finite());
        finite.fold(1.0, |most, value| value.abs().max(most))
    }
}

pub(crate) fn activity(terms: &[(usize, f64)], values: &[f64]) -> f64 {
    terms.iter().map(|&(index, factor)| factor * values[index]).sum()
}

fn within(value: f64, lower: f64, upper: f64) -> bool {
    value >= lower - FEASIBILITY * lower.abs().max(1.0) && value <= upper + FEASIBILITY * upper.abs().max(1.0)
}
