//! The quadratic part of an objective.
//!
//! [`Model`] is released and takes no new field, so each product is kept as a row without limits, under a name that
//! no file can hold. Such a row constrains nothing, and moves with its variables wherever rows do.

mod squares;

pub use self::squares::Square;
use crate::error::{Result, quoted, refuse};
use crate::{InputError, Model, Row, Sense};

/// Only fixed MPS has names with spaces, and those end after 8 characters.
const PRODUCT_ROW: &str = "objective ~product";

/// One term of an objective: `factor` times two variables, which are the same for a square.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Product {
    /// The variables' indices. `first` is not the larger.
    pub first: usize,
    pub second: usize,
    pub factor: f64,
}

impl Product {
    pub fn new(one: usize, other: usize, factor: f64) -> Self {
        Self { first: one.min(other), second: one.max(other), factor }
    }

    fn of_row(row: &Row) -> Option<Self> {
        let (&(one, factor), &(other, _)) = row.terms.first().zip(row.terms.last())?;
        row.is_product().then(|| Self::new(one, other, factor))
    }

    /// As a user would write it.
    pub(crate) fn shown(&self, model: &Model) -> String {
        let [first, second] = [self.first, self.second].map(|column| &model.variables[column].name);
        quoted(&if self.first == self.second { format!("{first}^2") } else { format!("{first} * {second}") })
    }
}

impl Row {
    /// Whether it only holds one of [`Model::products`].
    pub fn is_product(&self) -> bool {
        self.is_free() && self.name.ends_with(PRODUCT_ROW)
    }
}

impl Model {
    /// Adds a term to the objective, in the model's own sense. It takes one more entry of `rows`.
    ///
    /// Together the products must be convex if the objective is minimised, and concave if it is maximised.
    pub fn add_product(&mut self, Product { first, second, factor }: Product) {
        if factor != 0.0 {
            let terms = [(first, factor)].into_iter().chain((first != second).then_some((second, 1.0)));
            let (lower, upper) = (f64::NEG_INFINITY, f64::INFINITY);
            self.rows.push(Row { name: PRODUCT_ROW.to_owned(), lower, upper, terms: terms.collect() });
        }
    }

    /// The quadratic terms of the objective.
    pub fn products(&self) -> impl Iterator<Item = Product> {
        self.rows.iter().filter_map(Product::of_row)
    }

    /// Multiplies the whole objective by a positive `factor`.
    #[doc(hidden)]
    pub fn scale_objective(&mut self, factor: f64) {
        self.offset *= factor;
        self.variables.iter_mut().for_each(|variable| variable.cost *= factor);
        let products = self.rows.iter_mut().filter(|row| row.is_product());
        products.filter_map(|row| row.terms.first_mut()).for_each(|term| term.1 *= factor);
    }

    /// Leaves the linear model.
    pub(crate) fn take_products(&mut self) -> Vec<Product> {
        let products = self.products().collect();
        self.rows.retain(|row| !row.is_product());
        products
    }

    /// Whether any plan is better than another, so that the sense matters.
    #[doc(hidden)]
    pub fn has_objective(&self) -> bool {
        self.offset != 0.0
            || self.variables.iter().any(|variable| variable.cost != 0.0)
            || self.products().next().is_some()
    }

    /// The products, as a cost to minimise, written as a sum of squares. Refuses if there is no such sum.
    #[doc(hidden)]
    pub fn squares(&self) -> Result<Vec<Square>> {
        squares::of(self.products(), self.sense).map_err(|fault| self.refusal(fault))
    }

    /// Refuses `products` that bend the wrong way, at the line that `line_of` gives for one of their variables.
    pub(crate) fn check_convex(
        &self,
        products: Vec<Product>,
        line_of: impl Fn(usize) -> usize,
    ) -> Result<()> {
        let squares = squares::of(products.into_iter(), self.sense);
        squares.map(drop).map_err(|fault| self.refusal(fault).at_line(line_of(fault.variable)))
    }

    fn refusal(&self, fault: squares::Fault) -> InputError {
        let name = quoted(&self.variables[fault.variable].name);
        let (shape, sign) = match self.sense {
            Sense::Minimize => ("convex", "positive"),
            Sense::Maximize => ("concave (convex as a cost)", "negative"),
        };
        InputError::new(match fault.is_too_dense {
            true => format!(
                "too many products tie {name} to other variables; give each sum a variable of its own"
            ),
            false => format!(
                "the quadratic objective is not {shape} in {name}; it must be a sum of squares with {sign} weights"
            ),
        })
    }
}

/// Adds up the products of the same two variables, in their order.
pub(crate) fn merged(products: impl Iterator<Item = Product>) -> Vec<Product> {
    let mut products: Vec<Product> = products.collect();
    products.sort_by_key(|product| (product.first, product.second));
    products.dedup_by(|next, kept| {
        let is_same = (next.first, next.second) == (kept.first, kept.second);
        kept.factor += if is_same { next.factor } else { 0.0 };
        is_same
    });
    products.retain(|product| product.factor != 0.0);
    products
}

pub(crate) fn refuse_row<T>(name: &str) -> Result<T> {
    let row = if name.is_empty() { "this row".to_owned() } else { format!("row {}", quoted(name)) };
    refuse!("{row} is quadratic, but only the objective may be; restate it as linear rows")
}
