//! The agents' bills: as CSV, as JSON and as a sentence.

use std::{collections::HashSet, path::Path, sync::Arc};

use anyhow::Context;
use haggle::Solution;
use haggle_agent::{
    bills::{Bill, Halt, Settlement, in_time},
    trace::as_text,
};
use haggle_model::{AgentModel, Network, Resource, map_over_cores};
use haggle_negotiation::quorum::terms_without;
use serde_json::{Map, Value, json};

use crate::output::{
    self,
    format::{number, some_names},
};

/// Each agent's bill in a plan of `solve`, from its own model and part alone. None without a plan.
pub fn of_solution(
    network: &Network,
    models: &[AgentModel],
    solution: &Solution,
    seconds: f64,
) -> Option<Vec<Bill>> {
    let totals = solution.summary.plan.as_ref().map(|plan| &plan.usage).or(solution.best_effort.as_ref())?;
    let left_out: HashSet<&str> = solution.left_out.iter().map(String::as_str).collect();
    let terms = Arc::new(terms_without(network, &left_out));
    let settlement = Settlement::new(terms, &solution.summary.prices, totals)?;
    let present = network.agents.iter().zip(models).filter(|(name, _)| !left_out.contains(name.as_str()));
    let mut values = solution.values.iter().map(|(_, value)| *value);
    let mut parts = Vec::new();
    for (index, (_, agent)) in present.enumerate() {
        parts.push((index, agent, Vec::from_iter(values.by_ref().take(agent.model.variables.len()))));
    }
    let halt = Halt::default();
    let bill = |(index, agent, values): &(usize, &AgentModel, Vec<f64>)| {
        settlement.bill(*index, agent, values, &halt)
    };
    in_time(parts.len(), seconds, &halt, || map_over_cores(&parts, bill)).into_iter().collect()
}

/// A row for each of the `agents`, of whom the `bills` are in the same order. Unknown figures are empty cells.
pub fn write(path: &Path, agents: &[String], bills: &[Bill]) -> anyhow::Result<()> {
    let write = || {
        let (mut table, mut rest) = (csv::Writer::from_path(path)?, bills.iter().peekable());
        table.write_record(["agent", "cost", "payment", "lost"])?;
        for agent in agents {
            let bill = rest.next_if(|bill| bill.agent == *agent);
            let (cost, payment, lost) =
                bill.map(|bill| (Some(bill.cost), bill.payment, bill.lost)).unwrap_or_default();
            table.serialize((as_text(agent), cost, payment, lost))?;
        }
        anyhow::Ok(table.flush()?)
    };
    write().with_context(|| format!("cannot write the bills to {}", path.display()))?;
    let unproved = bills.iter().filter(|bill| bill.payment.is_some() && !bill.lost_is_exact);
    let unproved: Vec<_> = unproved.map(|bill| bill.agent.clone()).collect();
    if !unproved.is_empty() {
        let names = some_names(&unproved);
        output::note(&format!("These agents may have lost more, since no best response was proved: {names}"));
    }
    Ok(())
}

/// As [`write`], for the agents that have a bill. If none has, it only says so.
pub fn write_own(path: &Path, bills: &[Bill]) -> anyhow::Result<()> {
    if bills.is_empty() {
        say_none(path);
        return Ok(());
    }
    write(path, &Vec::from_iter(bills.iter().map(|bill| bill.agent.clone())), bills)
}

pub fn say_none(path: &Path) {
    let stale = if path.is_file() { "; the file there is not from this run" } else { "" };
    output::note(&format!("There are no bills to write to {}{stale}.", path.display()));
}

pub fn json(bill: &Bill, resources: &[Resource]) -> Value {
    let used = |(resource, &used): (&Resource, &f64)| (resource.name.clone(), used.into());
    json!({
        "cost": bill.cost,
        "usage": resources.iter().zip(&bill.usage).map(used).collect::<Map<_, _>>(),
        "payment": bill.payment,
        "public_cost": bill.public_cost,
        "lost": bill.lost,
        "lost_is_exact": bill.lost_is_exact,
    })
}

pub fn sentence(bill: &Bill) -> String {
    let mut parts = vec![format!("own objective {}", number(bill.cost))];
    parts.extend(bill.payment.map(|payment| format!("payment {}", number(payment))));
    parts.extend(
        (bill.public_cost != 0.0).then(|| format!("share of public costs {}", number(bill.public_cost))),
    );
    let at_least = if bill.lost_is_exact { "" } else { "at least " };
    parts.extend(bill.lost.map(|lost| format!("lost opportunity {at_least}{}", number(lost))));
    format!("Its bill, by its own model: {}.", parts.join(", "))
}
