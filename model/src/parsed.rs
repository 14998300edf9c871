//! What the MPS and LP readers make of a file.

use crate::error::{Result, Warnings};
use crate::quadratic::merged;
use crate::{Model, Product, number};

/// A model with what else its file said. A row without a name has an empty one.
#[derive(Debug, Default)]
pub(crate) struct Parsed {
    pub model: Model,
    pub objective_name: String,
    /// The line that declares each row.
    pub row_lines: Vec<usize>,
    /// The rows that had a constant beside their terms, in order, with that constant. It is off their sides now.
    pub constants: Vec<(usize, f64)>,
    /// The quadratic terms of the objective, each with its line. The model does not hold them yet.
    pub products: Vec<(Product, usize)>,
    pub sets: Vec<OrderedSet>,
    pub indicators: Vec<Indicator>,
    /// Some variable of a set or indicator constraint has taken a missing bound from the rows.
    pub takes_bounds: bool,
    pub warnings: Warnings,
}

impl Parsed {
    pub fn constant_of(&self, row: usize) -> Option<f64> {
        let at = self.constants.binary_search_by_key(&row, |&(row, _)| row).ok()?;
        Some(self.constants[at].1)
    }

    /// Refuses products that haggle cannot solve, at the line of one of them.
    pub fn check_products(&self) -> Result<()> {
        let products = merged(self.products.iter().map(|entry| entry.0));
        let line_of = |variable: usize| {
            let mut listed = self.products.iter();
            listed
                .find(|(product, _)| [product.first, product.second].contains(&variable))
                .map_or(1, |entry| entry.1)
        };
        for product in &products {
            number::coefficient(product.factor, &self.model.variables[product.first].name)
                .map_err(|error| error.at_line(line_of(product.first)))?;
        }
        self.model.check_convex(products, line_of)
    }

    /// They come after all other rows, once those have been sorted out.
    pub fn take_products(&mut self) -> Vec<Product> {
        merged(self.products.drain(..).map(|entry| entry.0))
    }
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
