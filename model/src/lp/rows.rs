//! The objective and the rows of an LP file.

use super::parser::Parser;
use super::scanner::{Relation, Scanner};
use super::section;
use crate::error::{Result, quoted, refuse};
use crate::{Product, Row, number, quadratic};

#[derive(Default)]
struct Expression {
    terms: Vec<(usize, f64)>,
    constant: Option<f64>,
    /// Each with its line.
    products: Vec<(Product, usize)>,
}

impl<'a> Parser<'a> {
    pub fn read_objective(&mut self) -> Result<()> {
        if self.next_section().is_none() {
            self.parsed.objective_name = self.scanner.label().unwrap_or_default().to_owned();
        }
        let objective = self.expression()?;
        self.parsed.products = objective.products;
        let model = &mut self.parsed.model;
        model.offset = number::coefficient(objective.constant.unwrap_or(0.0), "the objective")?;
        objective.terms.into_iter().for_each(|(column, cost)| model.variables[column].cost = cost);
        Ok(())
    }

    /// `[NAME:] [CONDITION ->] [NUMBER RELATION] EXPRESSION [RELATION NUMBER]`, with at least one relation.
    pub fn read_row(&mut self) -> Result<()> {
        let line = self.scanner.line;
        let name = self.scanner.label().unwrap_or_default();
        if !name.is_empty()
            && let Some(first) = self.row_lines.insert(name, line)
        {
            self.parsed.warnings.add("repeated", line, || {
                format!("the row name {} is repeated from line {first}; all such rows are kept", quoted(name))
            });
        }
        self.read_condition()?;
        let left = self.left_limit()?;
        let Expression { terms, constant, products } = self.expression()?;
        if !products.is_empty() || self.scanner.rest.starts_with(['^', '*']) {
            return quadratic::refuse_row(name);
        }
        let right = match self.scanner.relation() {
            Some(relation) => Some((relation, self.right_side()?)),
            None if left.is_some() && !terms.is_empty() => None,
            None if self.scanner.rest.starts_with(':') && !self.scanner.starts_line() => {
                refuse!("a row's name cannot hold a space or a colon; rename it")
            }
            None => return Err(self.scanner.unexpected("`+`, `-`, `<=`, `>=` or `=`")),
        };
        check_range(left, right)?;
        let constant = number::coefficient(constant.unwrap_or(0.0), name)?;
        let (mut lower, mut upper) = (f64::NEG_INFINITY, f64::INFINITY);
        for (relation, value) in left.into_iter().chain(right) {
            relation.apply(number::as_bound(number::as_bound(value) - constant), &mut lower, &mut upper);
        }
        number::check_bounds(name, lower, upper)?;
        if constant != 0.0 {
            self.parsed.constants.push((self.parsed.model.rows.len(), constant));
        }
        self.parsed.model.rows.push(Row { name: name.to_owned(), lower, upper, terms });
        self.parsed.row_lines.push(line);
        Ok(())
    }

    /// `NUMBER RELATION` before an expression, as the expression's own relation to the number.
    fn left_limit(&mut self) -> Result<Option<(Relation, f64)>> {
        let mut ahead = self.scanner;
        let (Some(value), Some(relation)) = (ahead.signed_number()?, ahead.relation()) else {
            return Ok(None);
        };
        let mut after = ahead;
        let compares_numbers = after.signed_number()?.is_some()
            && after.starts_line()
            && !after.rest.starts_with(['<', '>', '='])
            && (self.ends_expression(after) || after.rest.starts_with(['+', '-']));
        if compares_numbers {
            return Ok(None);
        }
        self.scanner = ahead;
        Ok(Some((relation.mirrored(), value)))
    }

    fn right_side(&mut self) -> Result<f64> {
        const HINT: &str = "one number on the right-hand side (move variables to the left)";
        let Some(value) = self.scanner.signed_number()? else { return Err(self.scanner.unexpected(HINT)) };
        let next_row = self.scanner.starts_line() || { self.scanner }.label().is_some();
        if !next_row && self.next_section().is_none() {
            return Err(self.scanner.unexpected(HINT));
        }
        Ok(value)
    }

    /// Whether a new line begins a row or section at `scanner`, rather than a variable.
    fn ends_expression(&self, mut scanner: Scanner<'a>) -> bool {
        if !scanner.starts_line() {
            return false;
        }
        let is_section = section::keyword(scanner).is_some_and(|(_, past)| {
            let is_variable = !scanner.at_margin && self.columns.contains_key(scanner.peek_word());
            !is_variable && (scanner.at_margin || past.starts_line())
        });
        is_section || scanner.label().is_some()
    }

    fn expression(&mut self) -> Result<Expression> {
        let mut expression = Expression::default();
        let mut sign = self.scanner.sign();
        if sign.is_none() && self.ends_expression(self.scanner) {
            return Ok(expression);
        }
        loop {
            let factor = self.scanner.number()?;
            let multiplies = factor.is_some() && self.scanner.symbol("*");
            let ends = factor.is_some() && !multiplies && self.ends_expression(self.scanner);
            let name = if ends { None } else { self.scanner.name() };
            let value = sign.unwrap_or(1.0) * factor.unwrap_or(1.0);
            match (name, factor) {
                (Some(name), _) if name.eq_ignore_ascii_case("nan") => refuse!("`{name}` is not a number"),
                (Some(name), _) => {
                    expression.terms.push((self.column(name), number::coefficient(value, name)?))
                }
                (None, Some(_)) if !multiplies => *expression.constant.get_or_insert(0.0) += value,
                (None, None) if self.scanner.symbol("[") => expression.products.extend(self.bracket(value)?),
                (None, None) if sign.is_none() => break,
                _ => return Err(self.scanner.unexpected("a number or a variable")),
            }
            sign = self.scanner.sign();
            if sign.is_none() {
                break;
            }
        }
        self.parsed.model.tidy(&mut expression.terms)?;
        Ok(expression)
    }
}

/// Two limits must be a lower and an upper one.
pub(super) fn check_range(left: Option<(Relation, f64)>, right: Option<(Relation, f64)>) -> Result<()> {
    if let (Some((left, _)), Some((right, _))) = (left, right)
        && (left != right.mirrored() || left == Relation::Equal)
    {
        refuse!("write a range as `LOWER <= … <= UPPER`");
    }
    Ok(())
}
