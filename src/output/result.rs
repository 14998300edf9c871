//! A result as text for standard output.

use console::{Alignment, Style, measure_text_width, pad_str, style};
use haggle_negotiation::Status;

use super::outcome::{Fact, Outcome};

/// Longer names push their own row out of line, not all rows.
const WIDEST_COLUMN: usize = 40;

impl Outcome<'_> {
    /// The opening of [`Self::text`], without colour.
    pub fn headline(&self) -> String {
        let remark = self.remark().map(|remark| format!("\n{remark}")).unwrap_or_default();
        format!("{}: {}{remark}", self.status(), self.verdict())
    }

    pub fn text(&self) -> String {
        let colour = match self.summary.status {
            Status::Solved | Status::Feasible => Style::new().green(),
            Status::Running => Style::new().cyan(),
            Status::Unknown => Style::new().yellow(),
            Status::Infeasible | Status::Unbounded => Style::new().red(),
        };
        let mut lines = vec![format!("{}: {}", colour.bold().apply_to(self.status()), self.verdict())];
        lines.extend(self.remark());
        for facts in [self.facts(), self.paper_facts()] {
            if !facts.is_empty() {
                lines.push(String::new());
                lines.extend(fact_lines(&facts));
            }
        }
        if !self.resources.is_empty() {
            lines.push(String::new());
            lines.extend(table_lines(&self.resource_table()));
        }
        lines.join("\n")
    }
}

fn fact_lines(facts: &[Fact]) -> impl Iterator<Item = String> {
    let width = facts.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    facts.iter().map(move |(label, value)| format!("  {label:width$}  {value}"))
}

fn table_lines(rows: &[Vec<String>]) -> impl Iterator<Item = String> {
    let widest = |column: usize| rows.iter().map(|row| measure_text_width(&row[column])).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(|column| widest(column).min(WIDEST_COLUMN)).collect();
    rows.iter().enumerate().map(move |(index, row)| {
        let mut line = String::new();
        for (column, cell) in row.iter().enumerate() {
            let alignment = if column == 0 { Alignment::Left } else { Alignment::Right };
            line += "  ";
            line += &pad_str(cell, widths[column], alignment, None);
        }
        if index == 0 { style(line).bold().to_string() } else { line }
    })
}
