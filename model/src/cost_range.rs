//! Costs that are too large for the agents' sums.

use crate::error::{Result, quoted, refuse};
use crate::{Model, limits};

/// Refuses an agent none of whose plans could be added up, and warns of a cost that rules some out.
/// `agent` is in quotes.
pub(crate) fn check(model: &Model, agent: impl Fn() -> String) -> Result<()> {
    let mut ranges: Vec<(f64, f64)> = model.variables.iter().map(|one| (one.lower, one.upper)).collect();
    for row in &model.rows {
        if let [(column, factor)] = row.terms[..] {
            let (lower, upper) = ordered(row.lower / factor, row.upper / factor);
            ranges[column] = (ranges[column].0.max(lower), ranges[column].1.min(upper));
        }
    }
    // Such a model has no plan at all, which the run will say.
    if ranges.iter().any(|(lower, upper)| lower > upper) {
        return Ok(());
    }
    let (mut least, mut most) = (0.0, 0.0);
    for (variable, (lower, upper)) in model.variables.iter().zip(ranges).filter(|(one, _)| one.cost != 0.0) {
        let (lower, upper) =
            if variable.kind.is_semi() { (lower.min(0.0), upper.max(0.0)) } else { (lower, upper) };
        let (low, high) = ordered(variable.cost * lower, variable.cost * upper);
        (least, most) = (least + low, most + high);
    }
    let size = f64::max(least, -most);
    if size >= limits::COST {
        refuse!(
            "the objective of agent {} is at least {size:e} in size, and from {:e} on it counts as infinite; \
             state all costs in a larger unit",
            agent(),
            limits::COST
        );
    }
    if let Some(variable) = model.variables.iter().find(|variable| variable.cost.abs() >= limits::COST) {
        tracing::warn!(
            "{} of agent {} costs {:e}, and no plan is found in which an agent's objective reaches {:e} in size; \
             state all costs in a larger unit",
            quoted(&variable.name),
            agent(),
            variable.cost,
            limits::COST
        );
    }
    Ok(())
}

fn ordered(one: f64, other: f64) -> (f64, f64) {
    (one.min(other), one.max(other))
}
