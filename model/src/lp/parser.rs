//! Walks the sections of an LP file.

use rustc_hash::FxHashMap;

use super::scanner::Scanner;
use super::section::{self, Section, sense_of, set_heading};
use crate::error::{Result, quoted, refuse};
use crate::parsed::Parsed;
use crate::text::is_one_of;
use crate::{InputError, Variable};

pub(crate) fn parse(text: &str) -> Result<Parsed> {
    let mut parser = Parser {
        scanner: Scanner::new(text),
        parsed: Parsed::default(),
        columns: FxHashMap::default(),
        row_lines: FxHashMap::default(),
        negative_bounds: Vec::new(),
        binaries: Vec::new(),
    };
    parser.read_sections().map_err(|error| error.at_line(parser.scanner.previous_line.max(1)))?;
    for column in parser.binaries {
        let variable = &mut parser.parsed.model.variables[column];
        (variable.lower, variable.upper) = (variable.lower.max(0.0), variable.upper.min(1.0));
    }
    for (column, line) in parser.negative_bounds {
        let variable = &parser.parsed.model.variables[column];
        if variable.lower == 0.0 && variable.upper < 0.0 {
            parser.parsed.warnings.add("negative upper", line, || {
                format!("{} has a negative upper bound, but its lower bound stays 0", quoted(&variable.name))
            });
        }
    }
    Ok(parser.parsed)
}

pub(super) struct Parser<'a> {
    pub scanner: Scanner<'a>,
    pub parsed: Parsed,
    pub columns: FxHashMap<&'a str, usize>,
    pub row_lines: FxHashMap<&'a str, usize>,
    /// The column and line of each negative upper bound.
    pub negative_bounds: Vec<(usize, usize)>,
    pub binaries: Vec<usize>,
}

impl<'a> Parser<'a> {
    fn read_sections(&mut self) -> Result<()> {
        self.read_sense()?;
        self.read_objective()?;
        while let Some((section, past)) = self.next_section() {
            let keyword = self.scanner.peek_word();
            self.scanner = past;
            if section == Section::End {
                if past.rest.is_empty() {
                    return Ok(());
                }
                let cause = format!("{} follows `End`; remove one of them", quoted(past.peek_word()));
                return Err(InputError::new(cause).at_line(past.line));
            }
            while !self.scanner.rest.is_empty() && self.next_section().is_none() {
                self.read_entry(section, keyword)?;
            }
            self.refuse_ambiguous_keyword(section)?;
        }
        Err(self.scanner.unexpected("`+`, `-` or a section such as `Subject To`"))
    }

    fn read_sense(&mut self) -> Result<()> {
        let start = self.scanner;
        let Some(sense) = self.scanner.name().and_then(sense_of) else {
            return Err(start.unexpected("`Minimize` or `Maximize`"));
        };
        self.scanner.symbol(":");
        if self.scanner.peek_word().eq_ignore_ascii_case("multi-objectives") {
            refuse!("the model has multiple objectives; combine them into one");
        }
        self.parsed.model.sense = sense;
        Ok(())
    }

    fn read_entry(&mut self, section: Section, keyword: &str) -> Result<()> {
        match section {
            Section::Rows if set_heading(self.scanner).is_some() => self.read_set(true),
            Section::Rows => self.read_row(),
            Section::Sets => self.read_set(false),
            Section::Bounds => self.read_bound(),
            Section::Objective(_) => refuse!("`{keyword}` begins a second objective; combine them into one"),
            Section::Unsupported(what) => {
                refuse!(
                    "the {keyword} section holds {what}, which haggle does not solve; restate them as linear rows"
                )
            }
            _ => self.read_kind(section),
        }
    }

    /// The section that begins here. Rows and variables may be named like keywords.
    pub fn next_section(&self) -> Option<(Section, Scanner<'a>)> {
        let (section, past) = section::keyword(self.scanner)?;
        let is_variable = self.columns.contains_key(self.scanner.peek_word());
        let is_last = section == Section::End && past.rest.is_empty();
        let goes_on = !past.starts_line()
            && (past.rest.starts_with([':', '<', '>', '='])
                || (is_variable && past.rest.starts_with(['+', '-']))
                || is_one_of(past.peek_word(), &["free"]));
        let is_name = goes_on || (is_variable && !self.scanner.at_margin && !is_last);
        (!is_name).then_some((section, past))
    }

    /// In a list of names, nothing tells a keyword at the margin from a variable of that name.
    fn refuse_ambiguous_keyword(&self, section: Section) -> Result<()> {
        let word = self.scanner.peek_word();
        let is_list = !matches!(section, Section::Rows | Section::Bounds | Section::Sets);
        let is_last = self.next_section().is_some_and(|(_, past)| past.rest.is_empty());
        if is_list && !is_last && self.columns.contains_key(word) {
            let cause =
                format!("{} is both a variable and a keyword; indent or rename the variable", quoted(word));
            return Err(InputError::new(cause).at_line(self.scanner.line));
        }
        Ok(())
    }

    pub fn column(&mut self, name: &'a str) -> usize {
        let variables = &mut self.parsed.model.variables;
        *self.columns.entry(name).or_insert_with(|| {
            variables.push(Variable::non_negative(name));
            variables.len() - 1
        })
    }
}
