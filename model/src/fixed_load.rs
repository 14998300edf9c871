//! A constant in a usage row, which is a load that the agent cannot change.

use crate::error::{Result, quoted, refuse};
use crate::resource_rows::nonzero_side;
use crate::{AgentModel, Resource, Row, Variable, derived};

/// The load in a row that names `resource`. `constant` is what its file had beside the terms.
///
/// Most tools move a constant to the right-hand side, where a mistaken limit would stand too. It is taken
/// for a load only if it is negative and no limit of the resource is.
pub(crate) fn of_row(row: &Row, constant: Option<f64>, resource: &Resource, agent: &str) -> Result<f64> {
    let Some(side) = nonzero_side(row).or(constant.map(|_| 0.0)) else { return Ok(0.0) };
    let is_range = row.lower.is_finite() && row.upper.is_finite() && row.lower != row.upper;
    let has_negative_limit =
        [resource.lower, resource.upper].iter().any(|limit| limit.is_finite() && *limit < 0.0);
    let is_load = match constant {
        Some(constant) => side == -constant,
        None => side < 0.0 && !has_negative_limit,
    };
    if is_load && !is_range {
        return Ok(-side);
    }
    refuse!(
        "resource row {} of agent {agent} has the right-hand side {}, which is ambiguous; make it 0. \
         The shared limit belongs in network.toml. For a limit on this agent alone, add a row of another \
         name. For a fixed load or feed-in, add a variable whose two bounds are that amount to the row",
        quoted(&row.name),
        side + constant.unwrap_or(0.0)
    )
}

/// Makes each resource's load a term of one more variable, which is fixed at 1.
pub(crate) fn add(agent: &mut AgentModel, loads: &[(usize, f64)]) {
    if loads.is_empty() {
        return;
    }
    let variables = &mut agent.model.variables;
    let mut names = (1..).map(|number| derived::name("usage", derived::LOAD, number));
    let name = names.find(|name| variables.iter().all(|variable| variable.name != *name)).unwrap_or_default();
    loads.iter().for_each(|&(resource, load)| agent.usage[resource].push((variables.len(), load)));
    variables.push(Variable { lower: 1.0, upper: 1.0, ..Variable::non_negative(&name) });
}
