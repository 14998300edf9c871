//! The rows of an MPS file, the objective among them, as its sections fill them in.

use crate::error::{Result, quoted, refuse, suggestion_or};
use crate::name_index::NameIndex;
use crate::parsed::{Indicator, Parsed};
use crate::{Row, number};

#[derive(Clone, Copy, PartialEq, Eq)]
enum RowType {
    Free,
    AtMost,
    AtLeast,
    Equal,
}

struct Draft<'a> {
    name: &'a str,
    line: usize,
    row_type: RowType,
    terms: Vec<(usize, f64)>,
    right_side: Option<f64>,
    range: Option<f64>,
}

impl Draft<'_> {
    fn bounds(&self) -> (f64, f64) {
        let side = number::as_bound(self.right_side.unwrap_or(0.0));
        let width = self.range.map_or(f64::INFINITY, |range| number::as_bound(range).abs());
        let below = if width.is_finite() { number::as_bound(side - width) } else { f64::NEG_INFINITY };
        let above = if width.is_finite() { number::as_bound(side + width) } else { f64::INFINITY };
        match (self.row_type, self.range) {
            (RowType::Free, _) => (f64::NEG_INFINITY, f64::INFINITY),
            (RowType::Equal, None) => (side, side),
            (RowType::AtMost, _) | (RowType::Equal, Some(..0.0)) => (below, side),
            (RowType::AtLeast | RowType::Equal, _) => (side, above),
        }
    }
}

#[derive(Default)]
pub(super) struct Rows<'a> {
    drafts: Vec<Draft<'a>>,
    indices: NameIndex,
    /// The row after the last that got its first term.
    next_unused: usize,
    objective_name: Option<&'a str>,
    /// Their rows count the objective, as `drafts` does.
    indicators: Vec<Indicator>,
}

impl<'a> Rows<'a> {
    pub fn is_empty(&self) -> bool {
        self.drafts.is_empty()
    }

    pub fn has(&self, name: &str) -> bool {
        self.indices.find(name, |row| self.drafts[row].name).is_some()
    }

    pub fn choose_objective(&mut self, name: &'a str) -> Result<()> {
        if self.objective_name.replace(name).is_some() {
            refuse!("OBJNAME names a second objective, {}; keep one", quoted(name));
        }
        Ok(())
    }

    pub fn declare(&mut self, fields: &[&'a str], line: usize) -> Result<()> {
        let (letter, name) = match *fields {
            [letter, name] => (letter, name),
            ["N", _, _, _, _, _] => refuse!("the model has multiple objectives; combine them into one"),
            _ => refuse!("expected `TYPE ROW`, found {}", quoted(&fields.join(" "))),
        };
        let row_type = match letter {
            "N" | "n" => RowType::Free,
            "L" | "l" => RowType::AtMost,
            "G" | "g" => RowType::AtLeast,
            "E" | "e" => RowType::Equal,
            _ => refuse!("{} is not a row type: N, L, G, E", quoted(letter)),
        };
        if let Some(first) = self.indices.add(name, self.drafts.len(), |row| self.drafts[row].name) {
            refuse!(
                "the row name {} is repeated from line {}, so COLUMNS cannot say which row an entry is in; \
                 rename one, or export the model as LP",
                quoted(name),
                self.drafts[first].line
            );
        }
        self.drafts.push(Draft { name, line, row_type, terms: Vec::new(), right_side: None, range: None });
        Ok(())
    }

    fn find(&self, name: &str) -> Result<usize> {
        // Rows are mostly first used in their order, and in a large file each such lookup is a cache miss.
        if self.drafts.get(self.next_unused).is_some_and(|draft| draft.name == name) {
            return Ok(self.next_unused);
        }
        let Some(index) = self.indices.find(name, |row| self.drafts[row].name) else {
            let known = self.drafts.iter().map(|draft| draft.name);
            refuse!(
                "row {} is not in ROWS{}",
                quoted(name),
                suggestion_or(name, known, || "add it there".to_owned())
            );
        };
        Ok(index)
    }

    pub fn add_term(&mut self, row: &str, column: usize, value: f64) -> Result<()> {
        let row = self.find(row)?;
        if self.drafts[row].terms.is_empty() {
            self.next_unused = row + 1;
        }
        self.drafts[row].terms.push((column, value));
        Ok(())
    }

    pub fn set_side(&mut self, row: &str, value: f64, is_range: bool) -> Result<()> {
        let index = self.find(row)?;
        let draft = &mut self.drafts[index];
        let (side, section) =
            if is_range { (&mut draft.range, "RANGES") } else { (&mut draft.right_side, "RHS") };
        if side.replace(value).is_some_and(|earlier| earlier != value) {
            refuse!("row {} has two different values in {section}; keep one", quoted(row));
        }
        Ok(())
    }

    pub fn add_condition(&mut self, row: &str, switch: usize, holds_at_one: bool, line: usize) -> Result<()> {
        let index = self.find(row)?;
        if self.drafts[index].row_type == RowType::Free {
            refuse!("row {} is an N row, which cannot have an indicator", quoted(row));
        }
        self.indicators.push(Indicator { row: index, switch, holds_at_one, line });
        Ok(())
    }

    fn objective(&self) -> Option<usize> {
        self.drafts.iter().position(|draft| {
            draft.row_type == RowType::Free && self.objective_name.is_none_or(|name| name == draft.name)
        })
    }

    pub fn is_objective(&self, name: &str) -> bool {
        self.objective().is_some_and(|row| self.drafts[row].name == name)
    }

    pub fn finish(self, parsed: &mut Parsed) -> Result<()> {
        let objective = self.objective();
        if let (Some(name), None) = (self.objective_name, objective) {
            refuse!("OBJNAME names {}, which is not an N row", quoted(name));
        }
        parsed.indicators = self.indicators;
        for indicator in &mut parsed.indicators {
            indicator.row -= usize::from(objective.is_some_and(|objective| objective < indicator.row));
        }
        let model = &mut parsed.model;
        model.rows.reserve_exact(self.drafts.len());
        for (index, mut draft) in self.drafts.into_iter().enumerate() {
            let line = draft.line;
            draft.terms.sort_by_key(|&(column, _)| column);
            if let Some(pair) = draft.terms.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                let (column, row) = (&model.variables[pair[0].0].name, draft.name);
                parsed.warnings.add("second entry", line, || {
                    format!(
                        "column {} has two entries in row {}; they are added",
                        quoted(column),
                        quoted(row)
                    )
                });
            }
            model.tidy(&mut draft.terms).map_err(|error| error.at_line(line))?;
            if Some(index) == objective {
                let constant = number::coefficient(draft.right_side.unwrap_or(0.0), draft.name);
                model.offset = 0.0 - constant.map_err(|error| error.at_line(line))?;
                draft.terms.iter().for_each(|&(column, cost)| model.variables[column].cost = cost);
                parsed.objective_name = draft.name.to_owned();
                continue;
            }
            let (lower, upper) = draft.bounds();
            number::check_bounds(draft.name, lower, upper).map_err(|error| error.at_line(line))?;
            model.rows.push(Row { name: draft.name.to_owned(), lower, upper, terms: draft.terms });
            parsed.row_lines.push(line);
        }
        Ok(())
    }
}
