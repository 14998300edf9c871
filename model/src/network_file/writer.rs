//! Writes `network.toml` as a person would.

use std::collections::BTreeMap;
use std::fmt::Display;

use super::VERSION;
use crate::text::is_tidied_away;
use crate::{CostSettings, LocalMethod, Network, PeakSetting, Resource, Restriction, Settings, Update};

impl Network {
    /// The text of this network's `network.toml`.
    pub fn to_toml(&self) -> String {
        let mut text = format!(
            "version = {VERSION}\nname = {}\nsense = \"{}\"\n",
            string(&self.name),
            self.sense.word()
        );
        text += &list("agents", self.agents.iter().map(|agent| string(agent)));
        // The word stands for the graph only if the seed has not changed since it was drawn.
        let topology = self.graph.topology().filter(|topology| {
            topology.graph(&self.agents, self.settings.seed).is_ok_and(|graph| graph == self.graph)
        });
        let edge = |(one, other): (usize, usize)| {
            format!("[{}, {}]", string(&self.agents[one]), string(&self.agents[other]))
        };
        text += &match topology {
            Some(topology) => format!("topology = \"{topology}\"\n"),
            None => list("edges", self.graph.edges().map(edge)),
        };
        let costs = &self.settings.costs;
        text.extend(self.resources.iter().map(|entry| resource(entry) + &resource_costs(&entry.name, costs)));
        text.extend(costs.peaks.iter().map(peak));
        text += &settings(&self.settings);
        text.extend(self.settings.reserves.iter().map(|(agent, amounts)| reserves(agent, amounts)));
        text
    }
}

/// Escapes the invisible characters too, which reading a file would otherwise remove.
fn string(text: &str) -> String {
    let escaped = text.chars().map(|c| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() || is_tidied_away(c) => {
            format!("\\u{:04X}", u32::from(c))
        }
        _ => c.to_string(),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

/// A name as a key, in quotes only where TOML needs them.
fn key(name: &str) -> String {
    let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    if is_bare { name.to_owned() } else { string(name) }
}

fn list(key: &str, items: impl Iterator<Item = String>) -> String {
    format!("{key} = [\n{}]\n", items.map(|item| format!("    {item},\n")).collect::<String>())
}

fn resource(resource: &Resource) -> String {
    let Resource { lower, upper, .. } = *resource;
    let (sense, limit) = match (lower.is_finite(), upper.is_finite()) {
        (true, true) if lower != upper => ("range", format!("[{lower:?}, {upper:?}]")),
        (true, true) => ("=", format!("{upper:?}")),
        (true, false) => (">=", format!("{lower:?}")),
        (false, _) => ("<=", format!("{upper:?}")),
    };
    format!("\n[[resources]]\nname = {}\nsense = \"{sense}\"\nlimit = {limit}\n", string(&resource.name))
}

fn resource_costs(name: &str, costs: &CostSettings) -> String {
    let prices =
        [("excess_cost", &costs.excess), ("square_cost", &costs.square), ("square_target", &costs.targets)];
    prices.iter().filter_map(|(key, prices)| Some(format!("{key} = {:?}\n", prices.get(name)?))).collect()
}

fn peak(peak: &PeakSetting) -> String {
    let resources = match &peak.resources[..] {
        [pattern] => format!("resources = {}\n", string(pattern)),
        patterns => list("resources", patterns.iter().map(|pattern| string(pattern))),
    };
    let paid = if peak.paid == 0.0 { String::new() } else { format!("paid = {:?}\n", peak.paid) };
    format!("\n[[peaks]]\n{resources}cost = {:?}\n{paid}", peak.cost)
}

fn settings(settings: &Settings) -> String {
    let number = |value: Option<f64>| value.map(|value| format!("{value:?}"));
    let paper = &settings.paper;
    let private = settings.private.as_ref();
    let restriction = match paper.restriction {
        Restriction::Paper => None,
        Restriction::Journal => Some(string("journal")),
        Restriction::Given(amount) => number(Some(amount)),
    };
    let update = match paper.update {
        Update::Neighbours => None,
        Update::Parallel => Some(string("parallel")),
    };
    let local = match paper.local {
        LocalMethod::Columns => None,
        LocalMethod::Subgradient => Some(string("subgradient")),
    };
    let general = [
        ("method", Some(string(settings.method_name()))),
        ("reveal", settings.reveal.map(|reveal| string(reveal.word()))),
        ("epsilon", number(private.map(|private| private.epsilon))),
        ("most_usage", number(private.and_then(|private| private.most_usage))),
        ("gap", number(Some(settings.gap))),
        ("absolute_gap", number(settings.absolute_gap)),
        ("thorough", settings.thorough.then(|| "true".to_owned())),
        (
            "without",
            (!settings.without.is_empty()).then(|| toml::Value::from(settings.without.clone()).to_string()),
        ),
        ("time_limit", number(settings.time_limit)),
        ("deadline", number(settings.deadline)),
        ("best_effort", settings.best_effort.then(|| "true".to_owned())),
        ("rounds", settings.rounds.map(|rounds| rounds.to_string())),
        ("seed", Some(settings.seed.to_string())),
        ("absence_limit", number(Some(settings.absence_limit))),
        ("quorum", settings.quorum.map(|quorum| quorum.to_string())),
    ];
    let of_paper = [
        ("penalty", number(paper.penalty)),
        ("step", number(paper.step)),
        ("step_exponent", number(paper.step_exponent)),
        ("perturbation", number(paper.perturbation)),
        ("margin", number(paper.margin)),
        ("restriction", restriction),
        ("update", update),
        ("local", local),
    ];
    table("settings", &general) + &table("settings.paper", &of_paper)
}

fn reserves(agent: &str, amounts: &BTreeMap<String, f64>) -> String {
    let entries: Vec<_> =
        amounts.iter().map(|(resource, amount)| (key(resource), Some(format!("{amount:?}")))).collect();
    table(&format!("reserves.{}", key(agent)), &entries)
}

/// Nothing if no key has a value.
fn table(name: &str, entries: &[(impl Display, Option<String>)]) -> String {
    let lines: String =
        entries.iter().filter_map(|(key, value)| Some(format!("{key} = {}\n", value.as_ref()?))).collect();
    if lines.is_empty() { lines } else { format!("\n[{name}]\n{lines}") }
}
