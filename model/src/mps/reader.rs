//! Builds a model from the lines of an MPS file.

use super::bounds::{BoundType, Domain};
use super::fields::{self, Layout};
use super::products::{Listing, Matrix};
use super::rows::Rows;
use super::section::{self, Section};
use crate::error::{Result, quoted, refuse, suggestion};
use crate::name_index::NameIndex;
use crate::parsed::Parsed;
use crate::text::{is_one_of, numbered_lines};
use crate::{InputError, Sense, Variable, lp, number, quadratic};

pub(super) fn read(text: &str, layout: Layout) -> Result<Parsed> {
    let mut reader = Reader::default();
    let mut fields = Vec::new();
    for (number, line) in numbered_lines(text) {
        reader.line = number;
        reader.read_line(line, layout, &mut fields).map_err(|error| {
            let is_last = text.trim_ascii_end().lines().count() == number;
            if is_last && reader.section != Some(Section::End) { truncated() } else { error }.at_line(number)
        })?;
    }
    let last = reader.line;
    reader.finish().map_err(|error| error.at_line(last))
}

fn truncated() -> InputError {
    InputError::new("the file ends without ENDATA, so it is probably truncated; write or copy it again")
}

#[derive(Default)]
pub(super) struct Reader<'a> {
    pub parsed: Parsed,
    pub line: usize,
    section: Option<Section>,
    sense: Option<Sense>,
    sense_in_comment: Option<Sense>,
    pub rows: Rows<'a>,
    pub matrix: Matrix,
    columns: NameIndex,
    domains: Vec<Domain>,
    /// The column of the previous entry.
    column: Option<(&'a str, usize)>,
    /// The column of the previous bound.
    bounded: usize,
    in_marker: bool,
    /// The name of this section's first set of values.
    set: Option<&'a str>,
}

impl<'a> Reader<'a> {
    fn read_line(&mut self, line: &'a str, layout: Layout, fields: &mut Vec<&'a str>) -> Result<()> {
        fields::split_free(line, fields);
        let Some(&first) = fields.first() else { return Ok(()) };
        if first.starts_with('*') && (line.starts_with('*') || first == "*" || self.rows.is_empty()) {
            // PuLP states the sense in this comment alone.
            if let Some(word) = line.trim_ascii()[1..].trim_ascii().strip_prefix("SENSE:") {
                self.sense_in_comment = lp::sense_of(word.trim_ascii());
            }
            return Ok(());
        }
        let before_rows = self.rows.is_empty() && self.section.is_none_or(Section::is_preamble);
        let header = section::header(line, fields, before_rows)?;
        if self.section == Some(Section::End) {
            // Notes may follow the end, but more of a model must not be skipped.
            if header.is_some_and(|section| !matches!(section, Section::Name | Section::End)) {
                refuse!("the model goes on after ENDATA, with {first}; keep one model in a file");
            }
            return Ok(());
        }
        if let Some(section) = header {
            if self.section == Some(Section::Sense) && self.sense.is_none() {
                refuse!("OBJSENSE is not followed by MIN or MAX");
            }
            (self.section, self.set) = (header, None);
            return match section {
                Section::Sense | Section::ObjectiveName if fields.len() > 1 => self.entry(&fields[1..]),
                Section::Products(_) => match fields[1..].join(" ") {
                    row if self.rows.is_objective(&row)
                        || (row.is_empty() && !is_one_of(first, &["QCMATRIX"])) =>
                    {
                        Ok(())
                    }
                    row => quadratic::refuse_row(&row)
                        .map_err(|error| InputError::new(format!("{first}: {error}"))),
                },
                _ => Ok(()),
            };
        }
        if layout == Layout::Fixed && !self.section.is_none_or(Section::is_preamble) {
            fields::split_fixed(line, fields, |field| self.begins_comment(field))?;
            // A blank name continues the column above.
            if let (Some(Section::Columns), Some((name, _)), 2 | 4) =
                (self.section, self.column, fields.len())
                && line.starts_with("            ")
            {
                fields.insert(0, name);
            }
        } else if let Some(comment) = (2..fields.len()).find(|&index| self.begins_comment(fields[index])) {
            fields.truncate(comment);
        }
        self.entry(fields)
    }

    fn begins_comment(&self, field: &str) -> bool {
        field.starts_with(['$', '*']) && !self.rows.has(field) && self.find_column(field).is_none()
    }

    pub fn find_column(&self, name: &str) -> Option<usize> {
        self.columns.find(name, |column| &self.parsed.model.variables[column].name)
    }

    fn entry(&mut self, fields: &[&'a str]) -> Result<()> {
        match (self.section, fields) {
            (Some(Section::Sense), &[word]) => self.read_sense(word),
            (Some(Section::ObjectiveName), &[name]) => self.rows.choose_objective(name),
            (_, []) => Ok(()),
            (Some(Section::Sets), _) => self.read_set_entry(fields),
            (_, &[word]) => refuse!("{} is neither an MPS section nor a whole entry", quoted(word)),
            (Some(Section::Rows), _) => self.rows.declare(fields, self.line),
            (Some(Section::Columns), _) => self.read_column(fields),
            (Some(Section::RightSides | Section::Ranges), _) => self.read_sides(fields),
            (Some(Section::Bounds), _) => self.read_bound(fields),
            (Some(Section::Products(listing)), _) => self.read_products(fields, listing),
            (Some(Section::Indicators), _) => self.read_indicator(fields),
            _ => refuse!("expected an MPS section such as NAME or ROWS, found {}", quoted(&fields.join(" "))),
        }
    }

    /// `COLUMN COLUMN VALUE [COLUMN VALUE]`
    fn read_products(&mut self, fields: &[&'a str], listing: Listing) -> Result<()> {
        if !matches!(fields.len(), 3 | 5) {
            refuse!("expected `COLUMN COLUMN VALUE`, found {}", quoted(&fields.join(" ")));
        }
        for pair in fields[1..].chunks_exact(2) {
            let place = (self.known_column(fields[0])?, self.known_column(pair[0])?);
            if let Some(line) = self.matrix.insert(place, number::parse(pair[1])?, listing, self.line) {
                let (one, other) = (quoted(fields[0]), quoted(pair[0]));
                refuse!("the quadratic entry of {one} and {other} is repeated from line {line}; keep one");
            }
        }
        Ok(())
    }

    fn read_sense(&mut self, word: &str) -> Result<()> {
        let Some(sense) = lp::sense_of(word) else {
            refuse!("OBJSENSE is {}; write MIN or MAX", quoted(word))
        };
        if self.sense.replace(sense).is_some_and(|earlier| earlier != sense) {
            refuse!("OBJSENSE is both MIN and MAX; keep one");
        }
        Ok(())
    }

    fn read_column(&mut self, fields: &[&'a str]) -> Result<()> {
        if let [.., marker, kind] = *fields
            && is_one_of(marker, &["'MARKER'", "\"MARKER\"", "MARKER"])
            // A quoted word is no number, and asking would word an error for every marker.
            && (kind.starts_with('\'') || number::parse(kind).is_err())
        {
            match kind.trim_matches(['\'', '"']).to_ascii_uppercase().as_str() {
                "INTORG" => self.in_marker = true,
                "INTEND" => self.in_marker = false,
                "SOSORG" | "SOSEND" => {
                    refuse!("SOS markers give no weights; list the set in an SOS section")
                }
                _ => refuse!("the marker {} is neither 'INTORG' nor 'INTEND'", quoted(kind)),
            }
            return Ok(());
        }
        if !matches!(fields.len(), 3 | 5) {
            refuse!("expected `COLUMN ROW VALUE [ROW VALUE]`, found {}", quoted(&fields.join(" ")));
        }
        let column = self.column_index(fields[0]);
        for pair in fields[1..].chunks_exact(2) {
            let value = number::coefficient(number::parse(pair[1])?, fields[0])?;
            self.rows.add_term(pair[0], column, value)?;
        }
        Ok(())
    }

    fn column_index(&mut self, name: &'a str) -> usize {
        if let Some((previous, index)) = self.column
            && previous == name
        {
            return index;
        }
        let variables = &self.parsed.model.variables;
        let index = self
            .columns
            .add(name, variables.len(), |column| &variables[column].name)
            .unwrap_or(variables.len());
        if index == self.domains.len() {
            self.parsed.model.variables.push(Variable::non_negative(name));
            self.domains.push(Domain::default());
        } else {
            self.parsed.warnings.add("scattered", self.line, || {
                format!("column {} was listed before; both lists are read as one variable", quoted(name))
            });
        }
        self.domains[index].marked |= self.in_marker;
        self.column = Some((name, index));
        index
    }

    fn read_sides(&mut self, fields: &[&'a str]) -> Result<()> {
        if fields.len() > 5 {
            refuse!("expected `SET ROW VALUE [ROW VALUE]`, found {}", quoted(&fields.join(" ")));
        }
        let (set, pairs) = fields.split_at(fields.len() % 2);
        self.note_set(set.first().copied());
        let is_range = self.section == Some(Section::Ranges);
        pairs
            .chunks_exact(2)
            .try_for_each(|pair| self.rows.set_side(pair[0], number::parse(pair[1])?, is_range))
    }

    fn note_set(&mut self, set: Option<&'a str>) {
        if let Some(set) = set
            && *self.set.get_or_insert(set) != set
        {
            self.parsed.warnings.add("second set", self.line, || {
                format!("{} is a second set in this section; all sets apply, not only the first", quoted(set))
            });
        }
    }

    fn read_bound(&mut self, fields: &[&'a str]) -> Result<()> {
        let bound_type = BoundType::parse(fields[0])?;
        let is_column = |name| self.find_column(name).is_some();
        let (set, name, value) = match fields[1..] {
            [set, name, value] => (Some(set), name, Some(value)),
            [set, name] if !bound_type.needs_value() && (is_column(name) || !is_column(set)) => {
                (Some(set), name, None)
            }
            [name, value] if is_column(name) || !is_column(value) => (None, name, Some(value)),
            [name] if !bound_type.needs_value() => (None, name, None),
            _ => refuse!("expected `TYPE SET COLUMN VALUE`, found {}", quoted(&fields.join(" "))),
        };
        // Bounds mostly come in the columns' order, and in a large file each lookup is a cache miss.
        let variables = &self.parsed.model.variables;
        let mut nearby = (self.bounded..variables.len()).take(2);
        let found = nearby.find(|&column| variables[column].name == name);
        // OR-Tools lists a variable that nothing uses here alone.
        let column = found.or_else(|| self.find_column(name)).unwrap_or_else(|| {
            let known = self.parsed.model.variables.iter().map(|variable| variable.name.as_str());
            self.parsed.warnings.add("unused", self.line, || {
                let (hint, name) = (suggestion(name, known), quoted(name));
                format!(
                    "the bound is for {name}, which is not in COLUMNS{hint}; it is kept as an unused variable"
                )
            });
            self.column_index(name)
        });
        self.bounded = column;
        self.note_set(set);
        let value = value.map(number::parse).transpose()?.map(number::as_bound);
        self.domains[column].line = self.line;
        if self.domains[column].apply(bound_type, value) {
            self.parsed.warnings.add("second bound", self.line, || {
                format!("this bound of {} replaces an earlier one", quoted(name))
            });
        }
        Ok(())
    }

    fn finish(self) -> Result<Parsed> {
        if self.section != Some(Section::End) {
            return Err(truncated());
        }
        let mut parsed = self.parsed;
        parsed.model.sense = self.sense.or(self.sense_in_comment).unwrap_or_default();
        for (variable, domain) in parsed.model.variables.iter_mut().zip(&self.domains) {
            domain.settle(variable, &mut parsed.warnings)?;
        }
        self.rows.finish(&mut parsed)?;
        self.matrix.finish(&mut parsed)?;
        Ok(parsed)
    }
}
