//! The quadratic terms of an LP file: `[ 2 x ^ 2 - x * y ] / 2`.

use super::parser::Parser;
use crate::error::{Result, refuse};
use crate::{Product, number};

impl Parser<'_> {
    /// Reads from after the opening bracket. Each product comes with its line.
    pub fn bracket(&mut self, sign: f64) -> Result<Vec<(Product, usize)>> {
        let mut products = Vec::new();
        while !self.scanner.symbol("]") {
            let line = self.scanner.line;
            let Some(own_sign) = self.scanner.sign().or(products.is_empty().then_some(1.0)) else {
                return Err(self.scanner.unexpected("`+`, `-` or `]`"));
            };
            let factor = self.scanner.number()?.inspect(|_| _ = self.scanner.symbol("*")).unwrap_or(1.0);
            let first = self.factor()?;
            let second = if self.scanner.symbol("*") {
                self.factor()?
            } else if self.scanner.symbol("^") && self.scanner.number()? == Some(2.0) {
                first
            } else {
                refuse!(
                    "a term in brackets is `x ^ 2` or `x * y`; put linear terms outside, and use no other power"
                )
            };
            let factor =
                number::coefficient(sign * own_sign * factor, &self.parsed.model.variables[first].name)?;
            products.push((Product::new(first, second, factor), line));
        }
        if self.scanner.symbol("/") {
            if self.scanner.number()? != Some(2.0) {
                refuse!(
                    "the brackets of a quadratic objective may be followed by `/ 2`, and no other divisor"
                );
            }
            products.iter_mut().for_each(|entry| entry.0.factor /= 2.0);
        }
        Ok(products)
    }

    fn factor(&mut self) -> Result<usize> {
        match self.scanner.name_in_brackets() {
            Some(name) => Ok(self.column(name)),
            None => Err(self.scanner.unexpected("a variable")),
        }
    }
}
