//! A mixed-integer linear model, as a file states it.

use serde::{Deserialize, Serialize};

/// Which way the objective is better.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sense {
    #[default]
    Minimize,
    Maximize,
}

impl Sense {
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

/// `lower ≤ Σ coefficient · variable ≤ upper`. A missing side is infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub name: String,
    pub lower: f64,
    pub upper: f64,
    /// Variable index and coefficient: each variable at most once, and no zeros.
    pub terms: Vec<(usize, f64)>,
}

/// An objective over variables that rows constrain.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    pub sense: Sense,
    /// The objective's constant, in the model's own sense.
    pub offset: f64,
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
}
