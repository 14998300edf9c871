//! Writes MPS that reads back as the same model.

use std::fmt::Write;

use rustc_hash::FxHashSet;

use crate::error::{Result, quoted, refuse};
use crate::number::{Exact, as_bound};
use crate::text::is_tidied_away;
use crate::{Kind, Model, Product, Row, Sense, Variable, quadratic};

/// A row to write, borrowed from a model or from an agent's usage.
pub(crate) struct RowView<'a> {
    pub name: &'a str,
    pub lower: f64,
    pub upper: f64,
    pub terms: &'a [(usize, f64)],
}

impl<'a> From<&'a Row> for RowView<'a> {
    fn from(row: &'a Row) -> Self {
        Self { name: &row.name, lower: row.lower, upper: row.upper, terms: &row.terms }
    }
}

impl RowView<'_> {
    /// The row's type, right-hand side and range.
    fn stated(&self) -> (&'static str, f64, Option<f64>) {
        let (lower, upper) = (self.lower, self.upper);
        match (lower.is_finite(), upper.is_finite()) {
            (false, false) => ("N", 0.0, None),
            (false, true) => ("L", upper, None),
            (true, false) => ("G", lower, None),
            _ if lower == upper => ("E", upper, None),
            _ => {
                // A reader adds the range to the stated side, which loses least from the smaller one.
                let (letter, side, other, direction) = if lower.abs() <= upper.abs() {
                    ("G", lower, upper, 1.0)
                } else {
                    ("L", upper, lower, -1.0)
                };
                let width = upper - lower;
                let exact = [width, width.next_up(), width.next_down()]
                    .into_iter()
                    .find(|width| side + direction * width == other);
                (letter, side, Some(exact.unwrap_or(width)))
            }
        }
    }
}

impl Model {
    /// The model as an MPS file. Names with spaces need the fixed layout, where none may pass 8 characters.
    pub fn to_mps(&self) -> Result<String> {
        write(self, &[])
    }
}

/// `model` with `more_rows` after its own.
pub(crate) fn write(model: &Model, more_rows: &[RowView]) -> Result<String> {
    let own_rows: Vec<RowView> =
        model.rows.iter().filter(|row| !row.is_product()).map(RowView::from).collect();
    let rows: Vec<&RowView> = own_rows.iter().chain(more_rows).collect();
    let row_names = distinct(rows.iter().map(|row| row.name), "row")?;
    let column_names = distinct(model.variables.iter().map(|variable| variable.name.as_str()), "variable")?;
    let names = || row_names.iter().chain(&column_names);
    let spaced = names().find(|name| name.contains(' '));
    if let (Some(spaced), Some(long)) = (spaced, names().find(|name| name.chars().count() > 8)) {
        refuse!(
            "MPS cannot hold both {}, which has a space, and {}, which passes 8 characters; rename one",
            quoted(spaced),
            quoted(long)
        );
    }
    let is_unfit = |range: f64| range < 0.0 || as_bound(range).is_infinite();
    if let Some(row) = rows.iter().find(|row| row.lower > row.upper || row.stated().2.is_some_and(is_unfit)) {
        refuse!(
            "MPS cannot state row {}, whose limits cross or are 1e20 apart; correct them",
            quoted(row.name)
        );
    }
    let mut objective = "obj".to_owned();
    for number in 1.. {
        if !row_names.contains(objective.as_str()) {
            break;
        }
        objective = format!("obj{number}");
    }

    let mut file = Lines::default();
    file.header(if model.sense == Sense::Maximize { "NAME\nOBJSENSE\n    MAX\nROWS" } else { "NAME\nROWS" });
    file.entry("N", &objective, "", None);
    rows.iter().for_each(|row| file.entry(row.stated().0, row.name, "", None));
    file.columns(&model.variables, &rows, &objective);
    file.sides(&rows, &objective, model.offset);
    file.header("BOUNDS");
    model.variables.iter().for_each(|variable| file.bounds(variable));
    file.products(model);
    file.header("ENDATA");

    if let Some(spaced) = spaced {
        let read_back = super::parse(&file.0).map(|parsed| parsed.model.variables);
        if read_back.ok().as_ref() != Some(&model.variables) {
            refuse!(
                "names with spaces, such as {}, make this model ambiguous in MPS; rename them",
                quoted(spaced)
            );
        }
    }
    Ok(file.0)
}

fn distinct<'a>(names: impl Iterator<Item = &'a str>, noun: &str) -> Result<FxHashSet<&'a str>> {
    let mut seen = FxHashSet::default();
    for name in names {
        let unseen = |c: char| c.is_ascii_control() || is_tidied_away(c);
        let is_comment = noun == "variable" && name.split(' ').next() == Some("*");
        if name.is_empty() || name.trim_ascii() != name || name.contains(unseen) || is_comment {
            refuse!("MPS cannot hold the {noun} name {}; rename it", quoted(name));
        }
        if !seen.insert(name) {
            refuse!("two {noun}s are named {}; rename one", quoted(name));
        }
    }
    Ok(seen)
}

/// Lines that suit both layouts, as long as the names are short.
#[derive(Default)]
struct Lines(String);

impl Lines {
    fn header(&mut self, text: &str) {
        self.0.extend([text, "\n"]);
    }

    fn entry(&mut self, code: &str, first: &str, second: &str, value: Option<f64>) {
        // Writing to a string cannot fail.
        let _ = match value {
            Some(value) => writeln!(self.0, " {code:2} {first:8}  {second:8}  {}", Exact(value)),
            None if second.is_empty() => writeln!(self.0, " {code:2} {first}"),
            None => writeln!(self.0, " {code:2} {first:8}  {second}"),
        };
    }

    fn marker(&mut self, kind: &str) {
        self.0.extend(["    MARKER    'MARKER'                 '", kind, "'\n"]);
    }

    fn columns(&mut self, variables: &[Variable], rows: &[&RowView], objective: &str) {
        let mut entries = vec![Vec::new(); variables.len()];
        for row in rows {
            row.terms.iter().for_each(|&(column, value)| entries[column].push((row.name, value)));
        }
        self.header("COLUMNS");
        let mut in_marker = false;
        for (variable, entries) in variables.iter().zip(entries) {
            if in_marker != (variable.kind == Kind::Integer) {
                in_marker = !in_marker;
                self.marker(if in_marker { "INTORG" } else { "INTEND" });
            }
            if variable.cost != 0.0 || entries.is_empty() {
                self.entry("", &variable.name, objective, Some(variable.cost));
            }
            entries.into_iter().for_each(|(row, value)| self.entry("", &variable.name, row, Some(value)));
        }
        if in_marker {
            self.marker("INTEND");
        }
    }

    fn sides(&mut self, rows: &[&RowView], objective: &str, offset: f64) {
        self.header("RHS");
        let sides = rows.iter().map(|row| (row.name, row.stated().1)).chain([(objective, -offset)]);
        sides.filter(|&(_, side)| side != 0.0).for_each(|(row, side)| self.entry("", "RHS", row, Some(side)));
        let mut ranged = rows.iter().filter(|row| row.stated().2.is_some()).peekable();
        if ranged.peek().is_some() {
            self.header("RANGES");
        }
        ranged.for_each(|row| self.entry("", "RANGE", row.name, row.stated().2));
    }

    /// One triangle of Q, where the objective has ½·xᵀQx.
    fn products(&mut self, model: &Model) {
        let products = quadratic::merged(model.products());
        if !products.is_empty() {
            self.header("QUADOBJ");
        }
        for Product { first, second, factor } in products {
            let entry = if first == second { 2.0 * factor } else { factor };
            self.entry("", &model.variables[first].name, &model.variables[second].name, Some(entry));
        }
    }

    /// States every bound on whose default readers differ.
    fn bounds(&mut self, variable: &Variable) {
        let Variable { lower, upper, kind, .. } = *variable;
        let mut bound = |code, value| self.entry(code, "BOUND", &variable.name, value);
        if !kind.is_semi() && lower == upper {
            return bound("FX", Some(lower));
        }
        if !kind.is_semi() && lower.is_infinite() && upper.is_infinite() {
            return bound("FR", None);
        }
        if lower.is_infinite() {
            bound("MI", None);
        } else if lower != 0.0 || upper < 0.0 {
            bound("LO", Some(lower));
        }
        match kind {
            Kind::SemiContinuous => bound("SC", Some(upper.min(1e30))),
            Kind::SemiInteger => bound("SI", Some(upper.min(1e30))),
            _ if upper.is_finite() => bound("UP", Some(upper)),
            Kind::Integer => bound("PL", None),
            Kind::Continuous => {}
        }
    }
}
