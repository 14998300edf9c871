//! Decides which agent owns each row and variable of a model.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::dec::{self, Places};
use crate::decoration::{may_be_one_name, undecorated, words, words_keeping};
use crate::detect::{Cut, joining_variables};
use crate::error::{Result, Warnings, quoted, refuse, suggestion_or};
use crate::parts::Parts;
use crate::text::read_text;
use crate::{Model, Row, derived, pattern};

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
///
/// An agent whose row uses another's variable gets a copy of it.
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
            Self::Coupling(globs) => Ok(Owners::from_resources(model, matching_rows(&model.rows, globs)?)),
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
        let owners = dec::parse(text, model).map(|mut places| {
            let mut warnings = std::mem::take(&mut places.warnings);
            let owners = Self::from_places(model, &places, &mut warnings);
            warnings.log(origin);
            owners
        });
        owners.map_err(|error| error.in_file(origin))
    }

    fn from_places(model: &Model, places: &Places, warnings: &mut Warnings) -> Self {
        let mut blocks: Vec<_> =
            places.variables.iter().map(|place| place.and_then(|place| place.block)).collect();
        let is_linking = |column: usize| places.variables[column].is_some_and(|place| place.block.is_none());
        for (row, place) in model.rows.iter().zip(&places.rows).filter(|(row, _)| !row.is_free()) {
            let Some((block, line)) = place.and_then(|place| Some((place.block?, place.line))) else {
                continue;
            };
            for &(column, _) in &row.terms {
                let first = *blocks[column].get_or_insert(block);
                if first != block && !is_linking(column) {
                    warnings.add("linking", line, || {
                        format!(
                            "variable {} is in two blocks, {first} and {block} (by row {}), so each gets a copy; \
                             if that is meant, list it under LINKINGVARS",
                            quoted(&model.variables[column].name),
                            quoted(&row.name)
                        )
                    });
                }
            }
        }
        let mut agents = BTreeMap::new();
        let mut row_blocks: Vec<_> =
            places.rows.iter().map(|place| place.and_then(|place| place.block)).collect();
        adopt_unlisted_sets(model, places, &mut blocks, &mut row_blocks);
        let with_terms =
            model.rows.iter().zip(&row_blocks).filter(|(row, _)| !row.terms.is_empty() && !row.is_free());
        blocks
            .iter()
            .chain(with_terms.map(|(_, block)| block))
            .flatten()
            .for_each(|&block| _ = agents.insert(block, 0));
        agents.values_mut().zip(0..).for_each(|(agent, index)| *agent = index);
        // A block without variables is no agent. Its rows have no terms, so any agent can keep them.
        let agent_of = |block: Option<usize>| block.map(|block| agents.get(&block).copied().unwrap_or(0));
        Self {
            agents: agents.keys().map(|block| format!("block{block}")).collect(),
            variables: blocks.into_iter().map(agent_of).collect(),
            rows: row_blocks.into_iter().map(agent_of).collect(),
        }
    }

    fn from_resources(model: &Model, is_resource: Vec<bool>) -> Self {
        let cut = Cut { is_resource, is_shared: vec![false; model.variables.len()] };
        let owners = Self::from_cut(model, &cut);
        if owners.agents.len() == 1 {
            let cut = Cut { is_shared: joining_variables(model, &cut.is_resource), ..cut };
            let joining = model.variables.iter().zip(&cut.is_shared).filter(|(_, is_shared)| **is_shared);
            let names: Vec<String> = joining.map(|(variable, _)| quoted(&variable.name)).take(5).collect();
            if !names.is_empty() {
                tracing::warn!(
                    "the rows that remain form one agent, but would form {} if they did not share {}; add --detect \
                     to give each agent a copy",
                    Self::from_cut(model, &cut).agents.len(),
                    names.join(", ")
                );
            }
        }
        owners
    }

    /// The connected parts that remain are the agents. A shared variable belongs to the first that uses it.
    pub fn from_cut(model: &Model, Cut { is_resource, is_shared }: &Cut) -> Self {
        let own_rows = || model.rows.iter().zip(is_resource).filter(|(row, is)| !**is && !row.is_free());
        let mut parts = Parts::new(is_shared.len());
        own_rows().for_each(|(row, _)| parts.join(row, is_shared));
        let mut agent_of_root = FxHashMap::default();
        let mut variables = vec![None; is_shared.len()];
        for (column, owner) in variables.iter_mut().enumerate() {
            let next = agent_of_root.len();
            *owner =
                parts.is_reached(column).then(|| *agent_of_root.entry(parts.root(column)).or_insert(next));
        }
        let owner = |row: &Row, variables: &[Option<usize>]| {
            let column = row.terms.iter().find(|term| !is_shared[term.0]).or(row.terms.first());
            column.and_then(|term| variables[term.0])
        };
        for (row, _) in own_rows() {
            let agent = owner(row, &variables);
            row.terms.iter().for_each(|term| variables[term.0] = variables[term.0].or(agent));
        }
        let rows = model.rows.iter().zip(is_resource);
        Self {
            agents: (1..=agent_of_root.len()).map(|number| format!("agent{number}")).collect(),
            rows: rows.map(|(row, is)| (!is).then(|| owner(row, &variables).unwrap_or(0))).collect(),
            variables,
        }
    }
}

/// An ordered set that the .dec file does not list goes to the block of its members, if they have but one.
fn adopt_unlisted_sets(
    model: &Model,
    places: &Places,
    variable_blocks: &mut [Option<usize>],
    row_blocks: &mut [Option<usize>],
) {
    let mut sets: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (index, row) in model.rows.iter().enumerate().filter(|(index, _)| places.rows[*index].is_none()) {
        let set = derived::origin(&row.name, derived::CHOICE).or(derived::origin(&row.name, derived::LINK));
        set.into_iter().for_each(|set| sets.entry(set).or_default().push(index));
    }
    for rows in sets.into_values() {
        let columns = || rows.iter().flat_map(|&row| &model.rows[row].terms).map(|term| term.0);
        let blocks: Vec<usize> = columns().filter_map(|column| variable_blocks[column]).collect();
        if let Some(&block) = blocks.first().filter(|&first| blocks.iter().all(|block| block == first)) {
            columns().for_each(|column| variable_blocks[column] = Some(block));
            rows.iter().for_each(|&row| row_blocks[row] = Some(block));
        }
    }
}

/// The rows that a glob matches as the file names them, or else as the modeller did before a tool changed the names.
fn rows_matching(rows: &[Row], glob: &str) -> Vec<usize> {
    let round = |name: &str| name.replace('[', "(").replace(']', ")");
    let unindexed = |name: &str| undecorated(name).split(['(', '[']).next().unwrap_or(name).to_owned();
    type Spelling<'a> = &'a dyn Fn(&str) -> String;
    let spellings: [(String, Spelling); 3] = [
        (round(glob), &|name| round(undecorated(name))),
        (words_keeping(glob, "*?"), &words),
        (glob.to_owned(), &unindexed),
    ];
    let mut found = pattern::matching(glob, rows.iter().map(|row| row.name.as_str()));
    for (spelt, spell) in spellings {
        if found.is_empty() {
            let names: Vec<String> = rows.iter().map(|row| spell(&row.name)).collect();
            found = pattern::matching(&spelt, names.iter().map(String::as_str));
            found.retain(|&row| {
                words(glob) != words(&rows[row].name)
                    || glob.contains(['*', '?'])
                    || may_be_one_name(glob, &rows[row].name)
            });
        }
    }
    found
}

pub(crate) fn matching_rows(rows: &[Row], globs: &[String]) -> Result<Vec<bool>> {
    let mut is_resource = vec![false; rows.len()];
    for glob in globs {
        let found = rows_matching(rows, glob);
        if found.is_empty() {
            let names = rows.iter().map(|row| undecorated(&row.name));
            let hint = suggestion_or(glob.trim_end_matches('*'), names, || match rows.last() {
                Some(last) => format!("use the rows' names, such as {}, or try --detect", quoted(&last.name)),
                None => "leave the flag out".to_owned(),
            });
            refuse!("--coupling {} matches no row of the model{hint}", quoted(glob));
        }
        found.into_iter().for_each(|row| is_resource[row] = true);
    }
    Ok(is_resource)
}
