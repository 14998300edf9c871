//! What is wrong with a model, in words for its owner. They quote the model, so nobody else may see them.

use haggle_model::{AgentModel, Model, Resource, Row, tolerance};

use crate::diagram::Diagram;
use crate::formulation::{Formulation, size_range};
use crate::milp::Milp;
use crate::{Effort, Halt, LocalSet};

/// These bound the search for a small conflict. If it runs out, the conflict is only larger.
const MOST_TRIALS: usize = 300;
const TRIAL_NODES: u32 = 100;
const MOST_NAMED: usize = 12;

impl LocalSet {
    /// False only if the set is known to have a point.
    #[doc(hidden)]
    pub fn may_be_empty(&self) -> bool {
        self.parts().diagram.is_none_or(|diagram| diagram.paths == 0.0)
    }
}

/// Names a few requirements that cannot hold together. The model must be known to have no point.
pub fn conflict(model: &Model, halt: &Halt) -> String {
    let has_no_value = |variable: &&haggle_model::Variable| {
        Formulation::new(&Model { variables: vec![(*variable).clone()], ..Model::default() }).contradictory
    };
    if let Some(variable) = model.variables.iter().find(has_no_value) {
        return format!("the bounds of variable {} leave it no value", variable.name);
    }
    let rows = conflicting_rows(model, halt);
    let names: Vec<&str> = rows.iter().take(MOST_NAMED).map(|row| row.name.as_str()).collect();
    match (names.join(", "), rows.len()) {
        (name, 1) => format!("row {name} cannot hold within its variables' bounds"),
        (names, ..=MOST_NAMED) => format!("rows {names} cannot all hold within their variables' bounds"),
        (names, count) => {
            format!(
                "rows {names} and {} more cannot all hold within their variables' bounds",
                count - MOST_NAMED
            )
        }
    }
}

/// The deletion filter (Chinneck and Dravnieks 1991), on ever shorter runs of rows: a run is dropped if the
/// other rows are proved to conflict without it.
fn conflicting_rows<'a>(model: &'a Model, halt: &Halt) -> Vec<&'a Row> {
    let mut kept: Vec<&Row> = model.rows.iter().collect();
    let (mut length, mut trials) = (kept.len(), 0);
    while length > 1 {
        length = length.div_ceil(2);
        let mut start = 0;
        while start < kept.len() && trials < MOST_TRIALS && !halt.is_raised() {
            let others = [&kept[..start], &kept[kept.len().min(start + length)..]].concat();
            trials += 1;
            match are_proved_to_conflict(model, &others, halt) {
                true => kept = others,
                false => start += length,
            }
        }
    }
    kept
}

fn are_proved_to_conflict(model: &Model, rows: &[&Row], halt: &Halt) -> bool {
    let rows = rows.iter().map(|&row| row.clone()).collect();
    let set = Formulation::new(&Model { variables: model.variables.clone(), rows, ..Model::default() });
    if let Some(diagram) = Diagram::compile(&set) {
        return diagram.paths == 0.0;
    }
    let costs = vec![0.0; set.len()];
    Milp::new(set, halt).minimise(&costs, None, Effort::nodes(TRIAL_NODES)).is_empty()
}

/// Names the first row that needs more digits than a double has.
pub fn imprecise_row(agent: &AgentModel, resources: &[Resource]) -> Option<String> {
    let own = agent
        .model
        .rows
        .iter()
        .filter(|row| !row.is_product())
        .map(|row| (&row.name, &row.terms, (row.lower, row.upper)));
    let shared =
        resources.iter().zip(&agent.usage).map(|(row, terms)| (&row.name, terms, (row.lower, row.upper)));
    own.chain(shared).find_map(|(name, terms, limits)| {
        let cause = imprecision(&agent.model, terms, limits)?;
        Some(format!("row {name} is beyond double precision: {cause}; change its variables' units"))
    })
}

fn imprecision(model: &Model, terms: &[(usize, f64)], (lower, upper): (f64, f64)) -> Option<String> {
    let (smallest, largest) = size_range(terms.iter().map(|term| term.1));
    let least_term = |&(index, factor): &(usize, f64)| {
        let variable = &model.variables[index];
        if variable.kind.is_semi() { 0.0 } else { factor * variable.lower.max(0.0).min(variable.upper) }
    };
    let forced = size_range(terms.iter().map(least_term)).1;
    let width = upper - lower + 2.0 * tolerance::allowance(upper, tolerance::unit(terms));
    if largest * f64::EPSILON > smallest {
        Some(format!("its coefficients range from {smallest:e} to {largest:e}"))
    } else {
        (forced * f64::EPSILON > width.abs())
            .then(|| format!("terms of {forced:e} must cancel to within {width:e}"))
    }
}
