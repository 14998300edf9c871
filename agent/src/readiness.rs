//! Tells a model that was written for other resources than a run's.
//!
//! A row such as `grid_0 <= 0` states a usage only while `grid_0` is a resource. Otherwise it would be read as the
//! agent's own limit, and the model's use of the resources that have taken its place would count as nothing.

use std::collections::{HashMap, HashSet};

use haggle_model::{AgentModel, Resource, Row, is_from_split, name_words};

use crate::models::ModelText;

/// For the operator, who is told no row's name.
pub const NOT_READY: &str = "it is not ready, since its model was written for other resources";

/// What earlier runs have shown. Names are kept as their words, which no modelling tool changes.
#[derive(Clone, Default)]
pub struct Precedents {
    /// The last run's resources, and rows that were found to be meant as resources.
    resources: HashSet<String>,
    /// By slot: the families in which a model has had rows of its own.
    own_families: HashMap<usize, HashSet<String>>,
}

/// Names that differ only in their numbers, such as `grid_0` and `grid_1`, are of one *family*.
fn family(words: &str) -> String {
    words.replace(|c: char| !c.is_alphabetic(), "")
}

/// A run's resources, for checking many models against them.
pub struct Horizon {
    names: HashSet<String>,
    families: HashSet<String>,
}

impl Horizon {
    pub fn of(resources: &[Resource]) -> Self {
        let names: HashSet<_> = resources.iter().map(|resource| name_words(&resource.name)).collect();
        Self { families: names.iter().map(|name| family(name)).collect(), names }
    }

    /// The model's own rows that look like the usage of a further resource, with their family.
    fn lookalikes<'a>(&self, model: &'a AgentModel) -> impl Iterator<Item = (&'a Row, String)> {
        let is_zero = |side: f64| side == 0.0 || side.is_infinite();
        let rows = own_rows(model).filter(move |row| is_zero(row.lower) && is_zero(row.upper));
        rows.map(|row| (row, family(&name_words(&row.name))))
            .filter(|(_, family)| self.families.contains(family))
    }

    pub fn own_families(&self, model: &AgentModel) -> HashSet<String> {
        self.lookalikes(model).map(|(_, family)| family).collect()
    }
}

fn own_rows(model: &AgentModel) -> impl Iterator<Item = &Row> {
    model.model.rows.iter().filter(|row| !row.terms.is_empty() && !row.name.is_empty())
}

impl Precedents {
    /// Takes a run that starts, with each agent's slot and [`Horizon::own_families`].
    pub fn enter(&mut self, horizon: Horizon, agents: impl Iterator<Item = (usize, HashSet<String>)>) {
        self.resources = horizon.names;
        self.own_families.extend(agents.filter(|(_, families)| !families.is_empty()));
    }

    /// A host's run goes on without an agent that is not ready, and the next one must still know its row.
    pub fn remember(&mut self, row: &str) {
        self.resources.insert(name_words(row));
    }

    /// A row of the model that is meant as a resource which run number `run` lacks.
    pub fn stray_row(
        &self,
        slot: usize,
        text: &ModelText,
        model: &AgentModel,
        horizon: &Horizon,
        run: u64,
    ) -> Option<String> {
        let has_moved = !self.resources.is_subset(&horizon.names);
        let former = || own_rows(model).find(|row| self.resources.contains(&name_words(&row.name)));
        // In a first run nothing has moved yet, and `haggle split` knew which rows were shared.
        let may_have_missed = run > 1 && !is_from_split(&text.content);
        let is_own = |family: &String| self.own_families.get(&slot).is_some_and(|own| own.contains(family));
        let lookalike = || horizon.lookalikes(model).find(|(_, family)| !is_own(family)).map(|(row, _)| row);
        let row = has_moved.then(former).flatten().or_else(|| may_have_missed.then(lookalike).flatten());
        row.map(|row| row.name.clone())
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use haggle_model::Sense;

    use super::*;

    /// The stray row of a model with the `second` rows under `now`, after a first run with the `first` under `before`.
    fn stray(before: &[&str], first: &[&str], now: &[&str], second: &[&str]) -> Option<String> {
        let read = |resources: &[&str], rows: &[&str]| {
            let resource =
                |name: &&str| Resource { name: name.to_string(), lower: f64::NEG_INFINITY, upper: 5.0 };
            let resources: Vec<_> = resources.iter().map(resource).collect();
            let rows: String = rows.iter().map(|row| format!(" {row}: x - y <= 0\n")).collect();
            let content = format!("min\n x\nst\n{rows}end\n").into_bytes();
            let model =
                AgentModel::parse(&content, Path::new("a.lp"), "a", Sense::Minimize, &resources).unwrap();
            (ModelText { file_name: "a.lp".into(), content }, model, Horizon::of(&resources))
        };
        let (mut precedents, (_, model, horizon)) = (Precedents::default(), read(before, first));
        let own = horizon.own_families(&model);
        precedents.enter(horizon, [(0, own)].into_iter());
        let (text, model, horizon) = read(now, second);
        precedents.stray_row(0, &text, &model, &horizon, 2)
    }

    #[test]
    fn a_model_is_for_the_resources_that_its_rows_name() {
        let (old, new) = (["grid_0", "grid_1"], ["grid_1", "grid_2"]);
        assert_eq!(stray(&old, &old, &new, &new), None);
        assert_eq!(stray(&old, &old, &new, &["grid_1"]), None);
        assert_eq!(stray(&old, &old, &new, &["c_u_grid(0)_", "grid_1"]).unwrap(), "c_u_grid(0)_");
        assert_eq!(stray(&old, &old, &old, &new).unwrap(), "grid_2");
        assert_eq!(stray(&old, &old, &["grid_8", "grid_9"], &["grid_7", "grid_8"]).unwrap(), "grid_7");
        assert_eq!(stray(&["monday"], &["monday"], &["friday"], &["monday"]).unwrap(), "monday");
        assert_eq!(stray(&["c1"], &["c1", "c2"], &["c1"], &["c1", "c2", "c3"]), None);
    }
}
