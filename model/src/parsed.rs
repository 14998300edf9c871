//! What the MPS and LP readers make of a file.

use crate::Model;
use crate::error::Warnings;

/// A model with what else its file said. A row without a name has an empty one.
#[derive(Debug, Default)]
pub(crate) struct Parsed {
    pub model: Model,
    pub objective_name: String,
    /// The line that declares each row.
    pub row_lines: Vec<usize>,
    pub sets: Vec<OrderedSet>,
    pub indicators: Vec<Indicator>,
    /// The rows that a variable of a set or indicator constraint has taken a missing bound from.
    pub bounding_rows: Vec<usize>,
    pub warnings: Warnings,
}

/// A special ordered set: at most `width` members are not zero, and they are adjacent by weight.
#[derive(Debug)]
pub(crate) struct OrderedSet {
    pub name: String,
    /// 1 for SOS1 and 2 for SOS2.
    pub width: usize,
    /// Variable index and weight.
    pub members: Vec<(usize, f64)>,
    pub line: usize,
}

impl OrderedSet {
    /// The width that `S1` or `S2` stands for.
    pub fn width_of(word: &str) -> Option<usize> {
        ["S1", "S2"].iter().position(|known| word.eq_ignore_ascii_case(known)).map(|position| position + 1)
    }
}

/// A row that has to hold only while the binary variable `switch` has one of its values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Indicator {
    pub row: usize,
    pub switch: usize,
    pub holds_at_one: bool,
    pub line: usize,
}
