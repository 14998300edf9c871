//! Three workshops, modelled with good_lp, share 20 kW and negotiate in this process.
//!
//!     cargo run --release --example good_lp

use good_lp::{Constraint, Expression, IntoAffineExpression, ProblemVariables, constraint, variable};
use haggle::{Interrupt, Solution};
use haggle_model::{AgentModel, Kind, Model, Problem, Resource, Row, Sense, Variable};

pub fn main() -> anyhow::Result<()> {
    let Solution { summary, values, .. } = negotiate()?;
    println!("{:?}", summary.status);
    for (name, value) in values {
        println!("{name} = {value}");
    }
    Ok(())
}

pub fn negotiate() -> anyhow::Result<Solution> {
    let workshops = [("north", 5.0, 30.0), ("south", 4.0, 2.0), ("east", 3.0, 1.0)];
    let agents = workshops.map(|(name, ..)| name.to_owned());
    let models = workshops.map(|(name, margin, start_cost)| workshop(name, margin, start_cost));
    let power = Resource { name: "power".into(), lower: f64::NEG_INFINITY, upper: 20.0 };
    let problem = Problem::new(Sense::Maximize, vec![power], agents.into(), models.into())?;
    Ok(haggle::solve(problem, &Interrupt::default(), |_progress| {})?)
}

/// An open workshop makes up to five batches, at 2 kW each.
fn workshop(name: &str, margin: f64, start_cost: f64) -> AgentModel {
    let mut variables = ProblemVariables::new();
    let open = variables.add(variable().binary().name(format!("{name}_open")));
    let batches = variables.add(variable().integer().clamp(0, 5).name(format!("{name}_batches")));
    let profit = margin * batches - start_cost * open;
    agent(&variables, &profit, &[constraint!(batches <= 5 * open)], &[2 * batches])
}

/// Turns any good_lp model into an agent. `usage` has an expression, with no constant, for each resource.
fn agent(
    variables: &ProblemVariables,
    objective: &Expression,
    rows: &[Constraint],
    usage: &[Expression],
) -> AgentModel {
    let columns: std::collections::HashMap<_, _> =
        variables.iter_variables_with_def().map(|(v, _)| v).zip(0..).collect();
    let terms = |sum: &Expression| -> Vec<(usize, f64)> {
        sum.linear_coefficients().map(|(variable, factor)| (columns[&variable], factor)).collect()
    };
    let mut model = Model { offset: objective.constant(), ..Model::default() };
    for (_, given) in variables.iter_variables_with_def() {
        let kind = if given.is_integer() { Kind::Integer } else { Kind::Continuous };
        let (lower, upper) = (given.get_min(), given.get_max());
        model.variables.push(Variable { name: given.get_name().into(), cost: 0.0, lower, upper, kind });
    }
    for (column, cost) in terms(objective) {
        model.variables[column].cost = cost;
    }
    for (number, row) in rows.iter().enumerate() {
        // good_lp keeps every row as `expression <= 0` or `expression == 0`.
        let upper = -row.expression().constant();
        let lower = if row.is_equality() { upper } else { f64::NEG_INFINITY };
        model.rows.push(Row { name: format!("row{number}"), lower, upper, terms: terms(row.expression()) });
    }
    AgentModel { model, usage: usage.iter().map(terms).collect() }
}
