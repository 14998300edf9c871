//! Reads a model in whichever format its file has.

use std::path::Path;

use rustc_hash::FxHashSet;

use crate::error::{Result, refuse};
use crate::implied::Sources;
use crate::parsed::Parsed;
use crate::text::{self, is_one_of};
use crate::{InputError, Model, Resource, Sense, lp, mps, responder};

/// Reads an MPS or LP file, gzipped or not.
pub fn read_model(path: &Path) -> Result<Model> {
    Model::parse(&text::read_bytes(path)?, path)
}

/// As [`read_model`], where ordered sets and indicator constraints take missing bounds from any chain of the rows
/// whose names `is_source` selects. Also tells whether they took any.
#[doc(hidden)]
pub fn read_model_with_bounds_from(path: &Path, is_source: impl Fn(&str) -> bool) -> Result<(Model, bool)> {
    let parsed = parse_whole(&text::read_bytes(path)?, path, Some(&is_source))?;
    Ok((parsed.model, parsed.takes_bounds))
}

/// Refuses what no network would take as an agent's file. Which of its rows are resources is not known yet.
#[doc(hidden)]
pub fn check_agent_file(bytes: &[u8], file_name: &Path) -> Result<()> {
    parse_whole(bytes, file_name, Some(&|_| true)).map(drop)
}

impl Model {
    /// Reads the content of an MPS or LP file. Messages name `file_name`.
    ///
    /// Ordered sets and indicator constraints become linear rows. Several rows of an LP file may have one name.
    pub fn parse(bytes: &[u8], file_name: &Path) -> Result<Self> {
        Ok(parse_whole(bytes, file_name, None)?.model)
    }
}

fn parse_whole(bytes: &[u8], file_name: &Path, is_source: Option<&dyn Fn(&str) -> bool>) -> Result<Parsed> {
    if let Some(agent) = responder::parse(bytes, file_name, Sense::Minimize, &[]) {
        return Ok(Parsed { model: agent?.model, ..Parsed::default() });
    }
    let mut parsed = parse(bytes, file_name)?;
    name_rows(&mut parsed.model, &[]);
    let selected =
        is_source.map(|selects| Vec::from_iter(parsed.model.rows.iter().map(|row| selects(&row.name))));
    let is_selected = |row: usize| selected.as_ref().is_some_and(|selected| selected[row]);
    let sources = if selected.is_some() { Sources::Chains(&is_selected) } else { Sources::Narrow };
    parsed.reformulate(sources).map_err(|error| error.in_file(file_name))?;
    parsed.take_products().into_iter().for_each(|product| parsed.model.add_product(product));
    Ok(parsed)
}

pub(crate) fn parse(bytes: &[u8], file_name: &Path) -> Result<Parsed> {
    let parsed = text::decode(bytes, file_name).and_then(|text| parse_text(&text, file_name));
    let parsed = parsed.map_err(|error| match file_name.extension() {
        Some(extension) if extension.eq_ignore_ascii_case("dec") => InputError::new(
            "a .dec file only says how to split a model; name the MPS or LP file that it belongs to",
        ),
        _ => error,
    });
    let mut parsed = parsed.map_err(|error| error.in_file(file_name))?;
    parsed.check_products().map_err(|error| error.in_file(file_name))?;
    std::mem::take(&mut parsed.warnings).log(file_name);
    Ok(parsed)
}

/// The first word tells the format; the file's name only chooses whose error to show.
fn parse_text(text: &str, file_name: &Path) -> Result<Parsed> {
    let Some(first) = text.split_ascii_whitespace().next() else {
        refuse!("the file is empty; write or copy it again")
    };
    if first.starts_with('*') || is_one_of(first, &["NAME", "ROWS", "OBJSENSE"]) {
        return mps::parse(text);
    }
    if first.starts_with('\\') || lp::sense_of(first).is_some() {
        return lp::parse(text);
    }
    let name = file_name.to_string_lossy().to_lowercase();
    match name.trim_end_matches(".gz").rsplit('.').next() {
        Some("mps") => mps::parse(text),
        Some("lp") => lp::parse(text),
        _ => refuse!("this is neither an MPS nor an LP model; export the model in one of those formats"),
    }
}

/// Rows without a name get one that neither another row nor one of `resources` has.
pub(crate) fn name_rows(model: &mut Model, resources: &[Resource]) {
    if model.rows.iter().all(|row| !row.name.is_empty()) {
        return;
    }
    let names = model.rows.iter().map(|row| &row.name).chain(resources.iter().map(|resource| &resource.name));
    let taken: FxHashSet<String> = names.cloned().collect();
    for (number, row) in (1..).zip(&mut model.rows).filter(|(_, row)| row.name.is_empty()) {
        row.name = format!("c{number}");
        while taken.contains(&row.name) {
            row.name.push('_');
        }
    }
}
