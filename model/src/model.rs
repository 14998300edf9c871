//! A mixed-integer model, as a file states it.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::number;

/// Which way the objective is better.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sense {
    #[default]
    Minimize,
    Maximize,
}

impl Sense {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Minimize => "minimize",
            Self::Maximize => "maximize",
        }
    }

    /// The factor that turns this objective into a cost to minimise, and back.
    pub fn sign(self) -> f64 {
        match self {
            Self::Minimize => 1.0,
            Self::Maximize => -1.0,
        }
    }
}

/// The values that a variable may take within its bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Continuous,
    Integer,
    /// Zero, or any value within the bounds.
    SemiContinuous,
    /// Zero, or an integer within the bounds.
    SemiInteger,
}

impl Kind {
    pub(crate) fn of(integer: bool, semi: bool) -> Self {
        match (integer, semi) {
            (false, false) => Self::Continuous,
            (true, false) => Self::Integer,
            (false, true) => Self::SemiContinuous,
            (true, true) => Self::SemiInteger,
        }
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Self::Integer | Self::SemiInteger)
    }

    pub fn is_semi(self) -> bool {
        matches!(self, Self::SemiContinuous | Self::SemiInteger)
    }
}

/// A column. A missing bound is infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    pub kind: Kind,
}

impl Variable {
    /// What a column is until its file says more.
    pub(crate) fn non_negative(name: &str) -> Self {
        Self { name: name.to_owned(), cost: 0.0, lower: 0.0, upper: f64::INFINITY, kind: Kind::Continuous }
    }
}

/// `lower ≤ Σ coefficient · variable ≤ upper`. A missing side is infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub name: String,
    pub lower: f64,
    pub upper: f64,
    /// Variable index and coefficient: each variable at most once, and no zeros.
    pub terms: Vec<(usize, f64)>,
}

impl Row {
    pub(crate) fn is_free(&self) -> bool {
        self.lower.is_infinite() && self.upper.is_infinite()
    }

    /// Orders terms by variable, adds up those of one variable and drops zeros.
    pub(crate) fn tidy(terms: &mut Vec<(usize, f64)>) {
        terms.sort_by_key(|&(column, _)| column);
        terms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 += next.1;
            }
            same
        });
        terms.retain(|&(_, value)| value != 0.0);
    }
}

/// An objective over variables that rows constrain. [`Model::products`] are its quadratic terms.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    pub sense: Sense,
    /// The objective's constant, in the model's own sense.
    pub offset: f64,
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
}

impl Model {
    /// As [`Row::tidy`], and refuses a sum that counts as infinite.
    pub(crate) fn tidy(&self, terms: &mut Vec<(usize, f64)>) -> Result<()> {
        Row::tidy(terms);
        terms
            .iter()
            .try_for_each(|&(column, sum)| number::coefficient(sum, &self.variables[column].name).map(drop))
    }
}
