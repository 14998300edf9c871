//! An agent's file: an ordinary model, in which rows that bear a resource's name state its usage.

use std::path::Path;

use rustc_hash::FxHashMap;

use crate::error::{Result, quoted, refuse};
use crate::mps::{self, RowView};
use crate::names::looks_mistyped;
use crate::read::{self, Parsed};
use crate::{AgentModel, InputError, Resource, Row, Sense, text};

impl AgentModel {
    /// Reads `agent`'s MPS or LP file for a network with this sense and these resources.
    pub fn read(path: &Path, agent: &str, sense: Sense, resources: &[Resource]) -> Result<Self> {
        Self::parse(&text::read_bytes(path)?, path, agent, sense, resources)
    }

    /// As [`AgentModel::read`], from the file's content.
    pub fn parse(
        bytes: &[u8],
        file_name: &Path,
        agent: &str,
        sense: Sense,
        resources: &[Resource],
    ) -> Result<Self> {
        Ok(Self::parse_naming(bytes, file_name, agent, sense, resources)?.0)
    }

    /// Also tells for each resource whether the file has a row for it, even an empty one.
    pub(crate) fn parse_naming(
        bytes: &[u8],
        file_name: &Path,
        agent: &str,
        sense: Sense,
        resources: &[Resource],
    ) -> Result<(Self, Vec<bool>)> {
        let parsed = read::parse(bytes, file_name, resources)?;
        separate(parsed, agent, sense, resources).map_err(|error| error.in_file(file_name))
    }

    /// The agent's file. It has a row for each resource that the agent uses or `also` selects.
    pub(crate) fn to_mps(&self, resources: &[Resource], also: impl Fn(usize) -> bool) -> Result<String> {
        let mut rows = Vec::new();
        for (index, (resource, terms)) in resources.iter().zip(&self.usage).enumerate() {
            let has_lookalike = || self.model.rows.iter().any(|row| may_mean(row, resource));
            if !terms.is_empty() || also(index) || has_lookalike() {
                let zeroed = |limit: f64| if limit.is_finite() { 0.0 } else { limit };
                let (lower, upper) = (zeroed(resource.lower), zeroed(resource.upper));
                rows.push(RowView { name: &resource.name, lower, upper, terms });
            }
        }
        mps::write(&self.model, &rows)
    }
}

fn separate(
    parsed: Parsed,
    agent: &str,
    sense: Sense,
    resources: &[Resource],
) -> Result<(AgentModel, Vec<bool>)> {
    let Parsed { mut model, objective_name, row_lines, .. } = parsed;
    let agent = quoted(agent);
    let has_objective = model.offset != 0.0 || model.variables.iter().any(|variable| variable.cost != 0.0);
    if model.sense != sense && has_objective {
        let (theirs, ours) = (model.sense.word(), sense.word());
        refuse!(
            "the objective sense of agent {agent} is {theirs}, but the network's is {ours}; all must agree, so \
             state {ours} in this file (OBJSENSE in MPS), negating the objective if it is meant to {theirs}"
        );
    }
    model.sense = sense;
    let indices: FxHashMap<&str, usize> =
        resources.iter().map(|resource| resource.name.as_str()).zip(0..).collect();
    if indices.contains_key(objective_name.as_str()) {
        refuse!(
            "the objective of agent {agent} bears the name of resource {}; rename it",
            quoted(&objective_name)
        );
    }

    let (mut usage, mut named) = (vec![Vec::new(); resources.len()], vec![false; resources.len()]);
    let mut own_rows = Vec::new();
    let rows = std::mem::take(&mut model.rows);
    let by_own_name: Vec<_> = rows.iter().map(|row| indices.get(row.name.as_str()).copied()).collect();
    by_own_name.iter().flatten().for_each(|&index| named[index] = true);
    for ((row, line), index) in rows.into_iter().zip(row_lines).zip(by_own_name) {
        let by_pyomo_name = || indices.get(pyomo_name(&row.name)?).copied().filter(|&index| !named[index]);
        if let Some(index) = index.or_else(by_pyomo_name) {
            check_usage(&row, &resources[index], &agent).map_err(|error| error.at_line(line))?;
            (usage[index], named[index]) = (row.terms, true);
        } else {
            own_rows.push((row, line));
        }
    }
    for (resource, _) in resources.iter().zip(&named).filter(|(_, named)| !**named) {
        if let Some((row, line)) = own_rows.iter().find(|(row, _)| may_mean(row, resource)) {
            let (row, resource) = (quoted(&row.name), quoted(&resource.name));
            let cause = format!(
                "row {row} of agent {agent} names no resource (did you mean {resource}?); if it is the agent's \
                 own row, rename it or add an empty row {resource}"
            );
            return Err(InputError::new(cause).at_line(*line));
        }
    }
    model.rows = own_rows.into_iter().map(|(row, _)| row).filter(|row| !row.is_free()).collect();
    Ok((AgentModel { model, usage }, named))
}

/// Pyomo writes the row `power` as `c_u_power_`, `c_l_power_` or `c_e_power_`.
fn pyomo_name(row: &str) -> Option<&str> {
    ["c_u_", "c_l_", "c_e_"].iter().find_map(|prefix| row.strip_prefix(prefix))?.strip_suffix('_')
}

/// Whether `row` could be meant as the agent's usage of `resource`.
fn may_mean(row: &Row, resource: &Resource) -> bool {
    let name = pyomo_name(&row.name).unwrap_or(&row.name);
    name == resource.name || (nonzero_side(row).is_none() && looks_mistyped(name, &resource.name))
}

fn nonzero_side(row: &Row) -> Option<f64> {
    [row.upper, row.lower].into_iter().find(|side| side.is_finite() && *side != 0.0)
}

fn check_usage(row: &Row, resource: &Resource, agent: &str) -> Result<()> {
    let name = quoted(&row.name);
    if let Some(side) = nonzero_side(row) {
        refuse!(
            "resource row {name} of agent {agent} has the right-hand side {side}, which is ambiguous; make it 0. \
             The shared limit belongs in network.toml. For a limit on this agent alone, add a row of another \
             name. For a fixed load, add a variable fixed at that load to the row"
        );
    }
    let direction = |lower: f64, upper: f64| match (lower.is_finite(), upper.is_finite()) {
        (false, true) => Some("<="),
        (true, false) => Some(">="),
        _ => None,
    };
    if let (Some(ours), Some(theirs)) =
        (direction(row.lower, row.upper), direction(resource.lower, resource.upper))
        && ours != theirs
    {
        refuse!(
            "resource row {name} of agent {agent} has the sense {ours}, but the network's is {theirs}; \
             write it as `usage {theirs} 0`"
        );
    }
    Ok(())
}
