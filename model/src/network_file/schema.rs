//! The keys of `network.toml`.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::{Spanned, Value};

use crate::{LocalMethod, Reveal, Update};

/// Read first, as a newer format may have any other keys.
#[derive(Deserialize)]
pub(super) struct Versioned {
    pub version: Option<Spanned<Value>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    pub version: Spanned<u32>,
    pub name: Option<Spanned<String>>,
    pub sense: Option<Spanned<String>>,
    pub agents: Vec<Spanned<String>>,
    pub topology: Option<Spanned<String>>,
    pub edges: Option<Vec<Spanned<Vec<String>>>>,
    #[serde(default)]
    pub resources: Vec<Resource>,
    #[serde(default)]
    pub peaks: Vec<Peak>,
    #[serde(default)]
    pub settings: Settings,
    #[serde(default)]
    pub reserves: ByName<ByName<Value>>,
}

pub(super) type ByName<T> = BTreeMap<Spanned<String>, T>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Resource {
    pub name: Spanned<String>,
    pub sense: Spanned<String>,
    pub limit: Spanned<Value>,
    pub excess_cost: Option<Spanned<Value>>,
    pub square_cost: Option<Spanned<Value>>,
    pub square_target: Option<Spanned<Value>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Peak {
    pub resources: Spanned<Value>,
    pub cost: Spanned<Value>,
    pub paid: Option<Spanned<Value>>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Method {
    Auto,
    Paper,
    Private,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    pub method: Option<Spanned<Method>>,
    pub reveal: Option<Spanned<Reveal>>,
    pub epsilon: Option<Spanned<f64>>,
    pub most_usage: Option<Spanned<f64>>,
    pub gap: Option<Spanned<f64>>,
    pub absolute_gap: Option<Spanned<f64>>,
    #[serde(default)]
    pub thorough: bool,
    #[serde(default)]
    pub without: Vec<String>,
    pub time_limit: Option<Spanned<f64>>,
    pub deadline: Option<Spanned<f64>>,
    #[serde(default)]
    pub best_effort: bool,
    pub rounds: Option<u64>,
    pub seed: Option<u64>,
    pub absence_limit: Option<Spanned<f64>>,
    pub quorum: Option<Spanned<usize>>,
    #[serde(default)]
    pub paper: Paper,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Paper {
    pub penalty: Option<Spanned<f64>>,
    pub step: Option<Spanned<f64>>,
    pub step_exponent: Option<Spanned<f64>>,
    pub perturbation: Option<Spanned<f64>>,
    pub margin: Option<Spanned<f64>>,
    pub restriction: Option<Spanned<Value>>,
    #[serde(default)]
    pub update: Update,
    #[serde(default)]
    pub local: LocalMethod,
}

/// Where each key belongs, for one that stands in the wrong table.
pub(super) const HOMES: &[(&[&str], &str)] = &[
    (&["version", "agents", "topology", "edges", "sense"], "above the first [table]"),
    (&["reserves"], "in tables of its own, such as [reserves.AGENT]"),
    (&["limit", "excess_cost", "square_cost", "square_target"], "under [[resources]]"),
    (&["paid"], "under [[peaks]]"),
    (&["peaks"], "in tables of its own, each headed [[peaks]]"),
    (&["cost"], "under [[peaks]]; a resource takes `excess_cost` or `square_cost`"),
    (
        &[
            "method",
            "reveal",
            "epsilon",
            "most_usage",
            "gap",
            "absolute_gap",
            "thorough",
            "time_limit",
            "deadline",
            "best_effort",
            "rounds",
            "seed",
            "absence_limit",
            "quorum",
        ],
        "under [settings]",
    ),
    (
        &["penalty", "step", "step_exponent", "perturbation", "margin", "restriction", "update", "local"],
        "under [settings.paper]",
    ),
];
