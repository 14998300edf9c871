//! New terms that are stated as changes to the old ones.

use std::path::Path;

use haggle_model::{Method, Network, Reveal, Settings};
use toml::{Table, Value};

/// A resource's keys that are settings, and not part of its limit.
const COSTS: [&str; 3] = ["excess_cost", "square_cost", "square_target"];

/// The `terms`, in which each key of `changes` replaces its namesake. Settings are replaced one by one.
pub fn apply(terms: &str, changes: &str) -> Result<String, String> {
    let parse =
        |text: &str| text.parse::<Table>().map_err(|error| format!("the changes are unusable: {error}"));
    let (mut terms, mut changes) = (parse(terms)?, parse(changes)?);
    if let (Some(Value::Array(old)), Some(Value::Array(new))) =
        (terms.get("resources"), changes.get_mut("resources"))
    {
        COSTS.into_iter().try_for_each(|key| keep_cost(key, old, new))?;
    }
    if changes.contains_key("topology") || changes.contains_key("edges") {
        terms.retain(|key, _| !["topology", "edges"].contains(&key));
    }
    if let (Some(Value::Table(old)), Some(Value::Table(new))) =
        (terms.get("settings"), changes.get_mut("settings"))
    {
        fill(new, old);
    }
    terms.extend(changes);
    Ok(terms.to_string())
}

/// Whole `terms` that say nothing of `reveal` keep the `totals` of the `current` settings, so that no omission shows
/// the members' models. Unusable terms are left for the run to refuse.
pub fn no_less_private(terms: String, current: &Settings) -> String {
    if current.reveal != Some(Reveal::Totals) {
        return terms;
    }
    match Network::parse(&terms, Path::new("network.toml")) {
        Ok(mut network) if network.settings.reveal.is_none() && network.settings.method == Method::Auto => {
            network.settings.reveal = current.reveal;
            network.to_toml()
        }
        _ => terms,
    }
}

/// Adds the keys of `old` that `new` lacks.
fn fill(new: &mut Table, old: &Table) {
    for (key, old) in old {
        if let (Value::Table(new), Value::Table(old)) = (new.entry(key).or_insert_with(|| old.clone()), old) {
            fill(new, old);
        }
    }
}

/// Unless this cost is stated anew, resources keep theirs. It must not fade away as a horizon moves on.
fn keep_cost(key: &str, old: &[Value], new: &mut [Value]) -> Result<(), String> {
    if new.iter().any(|resource| resource.get(key).is_some()) {
        return Ok(());
    }
    for (name, cost) in old.iter().filter_map(|resource| resource.get("name").zip(resource.get(key))) {
        let same =
            new.iter_mut().find(|resource| resource.get("name") == Some(name)).and_then(Value::as_table_mut);
        let gone = || format!("resource {name} has {key}, and is not among the new ones; state {key} anew");
        same.ok_or_else(gone)?.insert(key.to_owned(), cost.clone());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use haggle_model::Network;

    use super::*;

    fn resource(name: &str) -> String {
        format!("[[resources]]\nname = '{name}'\nsense = '<='\nlimit = 1\n")
    }

    #[test]
    fn what_is_not_changed_stays_and_no_cost_is_lost_unnoticed() {
        let terms = format!(
            "version = 1\nsense = 'maximize'\nagents = ['a', 'b', 'c']\nedges = [['a', 'b'], ['b', 'c']]\n\
             {}excess_cost = 3\n[settings]\nquorum = 2\ngap = 0.5\n",
            resource("grid_0")
        );
        let changes =
            format!("topology = 'ring'\n{}{}[settings]\ngap = 0.1\n", resource("grid_1"), resource("grid_0"));
        let network = Network::parse(&apply(&terms, &changes).unwrap(), Path::new("new.toml")).unwrap();
        let settings = &network.settings;
        assert_eq!((settings.quorum, settings.gap, settings.costs.excess["grid_0"]), (Some(2), 0.1, 3.0));
        assert_eq!(
            (network.sense.sign(), network.resources.len(), network.graph.edges().count()),
            (-1.0, 2, 3)
        );
        assert!(apply(&terms, &resource("grid_1")).unwrap_err().contains("grid_0"));
    }
}
