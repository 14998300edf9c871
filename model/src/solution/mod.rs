//! Solution files in the MIPLIB form: `=obj= VALUE`, then `NAME VALUE` for every variable.

mod layouts;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use rustc_hash::FxHashMap;

use crate::error::{Result, quoted, refuse, suggestion_or};
use crate::number::{self, Exact};
use crate::text::{numbered_lines, read_text};
use crate::{InputError, Model, derived};
use layouts::OBJECTIVE;

/// Writes every number so that it reads back the same.
pub fn write_solution<'a>(
    path: &Path,
    objective: f64,
    values: impl Iterator<Item = (&'a str, f64)>,
) -> Result<()> {
    let write = || -> io::Result<()> {
        let mut file = BufWriter::new(File::create(path)?);
        match objective.is_nan() {
            true => writeln!(file, "# The objective is not known.")?,
            false => writeln!(file, "=obj= {}", Exact(objective))?,
        }
        for (name, value) in values {
            writeln!(file, "{name} {}", Exact(value))?;
        }
        file.flush()
    };
    write().map_err(|error| InputError::io("write it", path, &error))
}

/// What a solution file says of a model's variables.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolutionFile {
    /// The objective value that the file states.
    pub objective: Option<f64>,
    /// For each variable of the model. Solvers often leave out zeros. A variable that haggle added
    /// has the value that suits the others best, unless the file gives one.
    pub values: Vec<Option<f64>>,
}

impl SolutionFile {
    pub fn read(path: &Path, model: &Model) -> Result<Self> {
        Self::parse(&read_text(path)?, model).map_err(|error| error.in_file(path))
    }

    /// Reads the MIPLIB form, and those of Gurobi, SCIP, HiGHS and CBC.
    pub fn parse(text: &str, model: &Model) -> Result<Self> {
        let columns = model.variables.iter().map(|variable| variable.name.as_str()).zip(0..).collect();
        let mut solution = Self { objective: None, values: vec![None; model.variables.len()] };
        let entries = layouts::entries(text).unwrap_or_else(|| {
            let entry =
                |(number, line)| plain_entry(line, &columns).map(|(name, value)| (number, name, value));
            Ok(numbered_lines(text).filter_map(entry).collect())
        });
        for (number, name, value) in entries? {
            solution.set(name, value, model, &columns).map_err(|error| error.at_line(number))?;
        }
        if solution.objective.is_none() && solution.values.iter().all(Option::is_none) {
            refuse!("the file holds no solution; expected `=obj= VALUE`, then `NAME VALUE` on each line");
        }
        derived::complete(model, &columns, &mut solution.values);
        Ok(solution)
    }

    fn set(
        &mut self,
        name: &str,
        value: &str,
        model: &Model,
        columns: &FxHashMap<&str, usize>,
    ) -> Result<()> {
        let finite = || match number::parse(value)? {
            value if value.is_finite() => Ok(value),
            _ => refuse!("the value of {} is infinite", quoted(name)),
        };
        match columns.get(name) {
            Some(_) if value.is_empty() => {
                refuse!("{} has no value; the file may be truncated", quoted(name))
            }
            Some(&column) => {
                if self.values[column].replace(finite()?).is_some() {
                    refuse!("variable {} is listed twice; keep one", quoted(name));
                }
            }
            None if name == OBJECTIVE => self.objective = Some(finite()?),
            None if name == "=infeas=" => {
                refuse!("the file says that the model is infeasible, and holds no plan")
            }
            None if value.is_empty() => refuse!("expected `NAME VALUE`, found {}", quoted(name)),
            // The model before its split has no copies.
            None if derived::origin(name, derived::COPY).is_some_and(|name| columns.contains_key(name)) => {}
            None => {
                let known = model.variables.iter().map(|variable| variable.name.as_str());
                let hint =
                    suggestion_or(name, known, || "check that this is a plan for the model".to_owned());
                refuse!("the model has no variable {}{hint}", quoted(name));
            }
        }
        Ok(())
    }
}

/// The name and value on a line of the MIPLIB form, or of Gurobi's or SCIP's, which are close to it.
fn plain_entry<'a>(line: &'a str, columns: &FxHashMap<&str, usize>) -> Option<(&'a str, &'a str)> {
    let line = line.trim_ascii();
    let entry = line.rsplit_once("(obj:").filter(|_| line.ends_with(')')).map_or(line, |(entry, _)| entry);
    let (name, value) = entry.trim_ascii().rsplit_once([' ', '\t']).unwrap_or((entry, ""));
    match name.trim_ascii() {
        name if columns.contains_key(name) => Some((name, value)),
        "objective value:" | "# Objective value =" => Some((OBJECTIVE, value)),
        _ if line.is_empty() || line.starts_with('#') || line.starts_with("solution status:") => None,
        name => Some((name, value)),
    }
}
