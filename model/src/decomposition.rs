//! Decides which agent owns each row and variable of a model.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use globset::GlobBuilder;

use crate::dec::{self, Places};
use crate::error::{Result, quoted, refuse, suggestion_or};
use crate::text::read_text;
use crate::{InputError, Model, Row};

/// How to tell the resources from the agents' own rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decomposition {
    /// A .dec file lists each agent's rows.
    Dec(PathBuf),
    /// Rows that match one of these globs are resources; the connected parts that remain are agents.
    Coupling(Vec<String>),
    /// The whole model is one agent.
    Single,
}

/// The agent of each variable and row. `None` is a variable in no block, or a resource.
pub(crate) struct Owners {
    pub agents: Vec<String>,
    pub variables: Vec<Option<usize>>,
    pub rows: Vec<Option<usize>>,
}

impl Decomposition {
    /// The .dec file beside `model` if there is one, and otherwise a single agent.
    pub fn beside(model: &Path) -> Self {
        let is_gzipped = model.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        let plain = if is_gzipped { model.with_extension("") } else { model.to_owned() };
        let mut appended = plain.clone().into_os_string();
        appended.push(".dec");
        let replaced = ["dec", "DEC", "dec.gz"].map(|extension| plain.with_extension(extension));
        replaced
            .into_iter()
            .chain([appended.into()])
            .find(|path| path.is_file())
            .map_or(Self::Single, Self::Dec)
    }

    pub(crate) fn owners(&self, model: &Model) -> Result<Owners> {
        match self {
            Self::Dec(path) => Owners::from_dec(model, &read_text(path)?, path),
            Self::Coupling(globs) => Ok(Owners::connected_parts(model, &matching_rows(&model.rows, globs)?)),
            Self::Single => Ok(Owners {
                agents: vec!["agent1".to_owned()],
                variables: vec![Some(0); model.variables.len()],
                rows: vec![Some(0); model.rows.len()],
            }),
        }
    }
}

impl Owners {
    pub fn from_dec(model: &Model, text: &str, origin: &Path) -> Result<Self> {
        let owners = dec::parse(text, model).and_then(|mut places| {
            std::mem::take(&mut places.warnings).log(origin);
            Self::from_places(model, &places)
        });
        owners.map_err(|error| error.in_file(origin))
    }

    fn from_places(model: &Model, places: &Places) -> Result<Self> {
        let mut blocks: Vec<_> =
            places.variables.iter().map(|place| place.and_then(|place| place.block)).collect();
        for (row, place) in model.rows.iter().zip(&places.rows).filter(|(row, _)| !row.is_free()) {
            let Some((block, line)) = place.and_then(|place| Some((place.block?, place.line))) else {
                continue;
            };
            for &(column, _) in &row.terms {
                let first = *blocks[column].get_or_insert(block);
                if first != block {
                    let cause = format!(
                        "variable {} is in two blocks, {first} and {block} (by row {}), but it can belong to only \
                         one agent; move that row to MASTERCONSS, or merge the blocks",
                        quoted(&model.variables[column].name),
                        quoted(&row.name)
                    );
                    return Err(InputError::new(cause).at_line(line));
                }
            }
        }
        let mut agents = BTreeMap::new();
        blocks.iter().flatten().for_each(|&block| _ = agents.insert(block, 0));
        agents.values_mut().zip(0..).for_each(|(agent, index)| *agent = index);
        // A block without variables is no agent. Its rows have no terms, so any agent can keep them.
        let agent_of = |block: Option<usize>| block.map(|block| agents.get(&block).copied().unwrap_or(0));
        Ok(Self {
            agents: agents.keys().map(|block| format!("block{block}")).collect(),
            variables: blocks.into_iter().map(agent_of).collect(),
            rows: places.rows.iter().map(|place| agent_of(place.and_then(|place| place.block))).collect(),
        })
    }

    fn connected_parts(model: &Model, is_resource: &[bool]) -> Self {
        let mut parents: Vec<usize> = (0..model.variables.len()).collect();
        let mut in_a_row = vec![false; parents.len()];
        for (row, _) in model.rows.iter().zip(is_resource).filter(|(row, shared)| !**shared && !row.is_free())
        {
            for &(column, _) in &row.terms {
                in_a_row[column] = true;
                let (one, other) = (root(&mut parents, row.terms[0].0), root(&mut parents, column));
                parents[one.max(other)] = one.min(other);
            }
        }
        let (mut agents, mut variables) = (Vec::new(), vec![None; parents.len()]);
        for column in (0..parents.len()).filter(|&column| in_a_row[column]) {
            // A part's root is its first variable.
            variables[column] = variables[root(&mut parents, column)].or_else(|| {
                agents.push(format!("agent{}", agents.len() + 1));
                Some(agents.len() - 1)
            });
        }
        let owner = |row: &Row| row.terms.first().and_then(|&(column, _)| variables[column]).unwrap_or(0);
        let rows =
            model.rows.iter().zip(is_resource).map(|(row, shared)| (!shared).then(|| owner(row))).collect();
        Self { agents, variables, rows }
    }
}

fn root(parents: &mut [usize], mut column: usize) -> usize {
    while parents[column] != column {
        parents[column] = parents[parents[column]];
        column = parents[column];
    }
    column
}

/// Brackets are first taken as part of the name, as in `limit[*]`, and then as a class, as in `c[1-4]`.
fn matching_rows(rows: &[Row], globs: &[String]) -> Result<Vec<bool>> {
    let mut is_resource = vec![false; rows.len()];
    for glob in globs {
        let escaped: String =
            glob.chars().flat_map(|c| "[]{}\\".contains(c).then_some('\\').into_iter().chain([c])).collect();
        let mut matched = false;
        for pattern in [&escaped, glob] {
            let Ok(pattern) = GlobBuilder::new(pattern).backslash_escape(true).build() else { continue };
            let matcher = pattern.compile_matcher();
            for (index, _) in rows.iter().enumerate().filter(|(_, row)| matcher.is_match(&row.name)) {
                (is_resource[index], matched) = (true, true);
            }
            if matched {
                break;
            }
        }
        if !matched {
            let names = rows.iter().map(|row| row.name.as_str());
            let hint = suggestion_or(glob.trim_end_matches('*'), names, || match rows.last() {
                Some(last) => format!("use the rows' names, such as {}", quoted(&last.name)),
                None => "leave the flag out".to_owned(),
            });
            refuse!("--coupling {} matches no row of the model{hint}", quoted(glob));
        }
    }
    Ok(is_resource)
}
