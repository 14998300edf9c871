//! The SOS and INDICATORS sections of an MPS file.

use super::reader::Reader;
use crate::error::{Result, quoted, refuse, suggestion_or};
use crate::number;
use crate::parsed::OrderedSet;

impl<'a> Reader<'a> {
    /// `S1 [SOS] [NAME] [PRIORITY]` begins a set, and `[SET] COLUMN WEIGHT` or `[SET] COLUMN:WEIGHT` adds to it.
    pub fn read_set_entry(&mut self, fields: &[&'a str]) -> Result<()> {
        let is_column = |name: &str| self.find_column(name).is_some();
        let is_member = match *fields {
            [name, weight] if is_column(name) => number::parse(weight).is_ok(),
            [set, name, _] => is_column(name) && self.parsed.sets.last().is_some_and(|last| last.name == set),
            _ => false,
        };
        if let Some(width) = OrderedSet::width_of(fields[0]).filter(|_| !is_member) {
            let name = match fields[1..] {
                ["SOS", name, ..] | [name, ..] => name,
                [] => "",
            };
            let set = OrderedSet { name: name.to_owned(), width, members: Vec::new(), line: self.line };
            self.parsed.sets.push(set);
            return Ok(());
        }
        let joined = fields.last().filter(|last| !is_column(last)).and_then(|last| last.rsplit_once(':'));
        let (name, weight) = match (fields, joined) {
            ([_] | [_, _], Some((name, weight))) => (name, Some(weight)),
            (&[name], _) => (name, None),
            (&[name, weight] | &[_, name, weight], _) => (name, Some(weight)),
            _ => refuse!("expected `COLUMN WEIGHT`, found {}", quoted(&fields.join(" "))),
        };
        let column = self.known_column(name)?;
        let Some(set) = self.parsed.sets.last_mut() else {
            refuse!("{} is in no SOS set; begin one with `S1 NAME` or `S2 NAME`", quoted(name))
        };
        let weight = weight.map_or(Ok(set.members.len() as f64 + 1.0), number::parse)?;
        set.members.push((column, weight));
        Ok(())
    }

    /// `IF ROW COLUMN VALUE`
    pub fn read_indicator(&mut self, fields: &[&'a str]) -> Result<()> {
        let ["IF" | "if", row, switch, value] = *fields else {
            refuse!("expected the indicator `IF ROW COLUMN VALUE`, found {}", quoted(&fields.join(" ")))
        };
        let value = number::parse(value)?;
        if value != 0.0 && value != 1.0 {
            refuse!("the value of an indicator is 0 or 1, not {value}");
        }
        let switch = self.known_column(switch)?;
        self.rows.add_condition(row, switch, value == 1.0, self.line)
    }

    pub fn known_column(&self, name: &str) -> Result<usize> {
        let Some(column) = self.find_column(name) else {
            let known = self.parsed.model.variables.iter().map(|variable| variable.name.as_str());
            let hint = suggestion_or(name, known, || "add it there".to_owned());
            refuse!("{} is not in COLUMNS{hint}", quoted(name));
        };
        Ok(column)
    }
}
