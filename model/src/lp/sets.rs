//! The ordered sets of an LP file, and the conditions of its indicator constraints.

use super::parser::Parser;
use super::scanner::Relation;
use super::section::set_heading;
use crate::error::{Result, quoted, refuse};
use crate::parsed::{Indicator, OrderedSet};

impl Parser<'_> {
    /// `[NAME:] S1:: VARIABLE:WEIGHT …`. SCIP writes these among the rows.
    pub fn read_set(&mut self, is_among_rows: bool) -> Result<()> {
        let line = self.scanner.line;
        let Some((name, width, past)) = set_heading(self.scanner) else {
            return Err(self.scanner.unexpected("a set such as `name: S1:: x:1 y:2`"));
        };
        self.scanner = past;
        let mut members = Vec::new();
        while !self.scanner.rest.is_empty()
            && self.next_section().is_none()
            && set_heading(self.scanner).is_none()
        {
            let is_variable = { self.scanner }.name().is_some_and(|name| self.columns.contains_key(name));
            if is_among_rows && self.scanner.starts_line() && !is_variable {
                break;
            }
            let (member, column) = self.declared_variable()?;
            let weight = if self.scanner.symbol(":") { self.scanner.signed_number()? } else { None };
            let Some(weight) = weight else {
                refuse!("the member {} of an SOS set has no weight; write `NAME:WEIGHT`", quoted(member))
            };
            members.push((column, weight));
        }
        self.parsed.sets.push(OrderedSet { name: name.to_owned(), width, members, line });
        Ok(())
    }

    /// `VARIABLE = 1 ->` before the next row. Takes nothing if there is none.
    pub fn read_condition(&mut self) -> Result<()> {
        let (mut ahead, line) = (self.scanner, self.scanner.line);
        let (Some(name), Some(relation)) = (ahead.name(), ahead.relation()) else { return Ok(()) };
        let Ok(Some(value)) = ahead.signed_number() else { return Ok(()) };
        if !ahead.symbol("->") {
            return Ok(());
        }
        self.scanner = ahead;
        if relation != Relation::Equal || (value != 0.0 && value != 1.0) {
            refuse!("the condition of an indicator constraint is `{name} = 0` or `{name} = 1`");
        }
        let (row, switch) = (self.parsed.model.rows.len(), self.column(name));
        self.parsed.indicators.push(Indicator { row, switch, holds_at_one: value == 1.0, line });
        Ok(())
    }
}
