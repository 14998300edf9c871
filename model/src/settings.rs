//! How a run is to be made.

mod privacy;

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

pub use self::privacy::{PrivateSettings, Reveal};
use crate::error::{Result, quoted, refuse, suggestion};
use crate::{CostSettings, Network, number};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// Price, choose and settle.
    #[default]
    Auto,
    /// The primal decomposition of Camisa, Notarnicola and Notarstefano.
    Paper,
}

/// The settings of a run, the same for all agents.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    pub method: Method,
    /// With these, the differentially private method runs in place of [`Method::Auto`]. Default none.
    pub private: Option<PrivateSettings>,
    /// Which sums the default method may take. Default none, which means all.
    pub reveal: Option<Reveal>,
    /// Stop at this relative gap. Default 0.001.
    pub gap: f64,
    /// Stop only once plan and bound are also this close. Default none.
    pub absolute_gap: Option<f64>,
    /// Never stall: go on until the gap or a limit. Default false.
    pub thorough: bool,
    /// The default method's workers that are turned off, to measure their worth.
    #[doc(hidden)]
    pub without: Vec<String>,
    /// Stop after this many seconds. Default none.
    pub time_limit: Option<f64>,
    /// Seconds from the order to a result at every live member. Default none.
    pub deadline: Option<f64>,
    /// Where no plan meets the limits, deliver the one that passes them least. Default false.
    pub best_effort: bool,
    /// Stop after this many price rounds. Default none.
    pub rounds: Option<u64>,
    /// Seeds the graph and every random choice. Default 0.
    pub seed: u64,
    /// Seconds that a neighbour may stay away before the run ends without it. Default 120.
    pub absence_limit: f64,
    /// Plan without absent, refusing or infeasible members while this many remain. Default none: all must.
    pub quorum: Option<usize>,
    /// By agent's name and then resource's name: the usage that is kept free while that agent is left out.
    pub reserves: BTreeMap<String, BTreeMap<String, f64>>,
    /// Public costs on the resources' totals. Default none.
    pub costs: CostSettings,
    pub paper: PaperSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            private: None,
            reveal: None,
            gap: 1e-3,
            absolute_gap: None,
            thorough: false,
            without: Vec::new(),
            time_limit: None,
            deadline: None,
            best_effort: false,
            rounds: None,
            seed: 0,
            absence_limit: 120.0,
            quorum: None,
            reserves: BTreeMap::new(),
            costs: CostSettings::default(),
            paper: PaperSettings::default(),
        }
    }
}

impl Settings {
    /// Refuses values that no run can have, naming the setting.
    pub fn validate(&self) -> Result<()> {
        // Seconds beyond this overflow clocks.
        const LONGEST: f64 = 1e9;
        let given = if let Restriction::Given(amount) = self.paper.restriction { Some(amount) } else { None };
        let private = self.private.as_ref();
        for (name, value, may_be_zero, most) in [
            ("gap", Some(self.gap), true, f64::MAX),
            ("absolute_gap", self.absolute_gap, true, f64::MAX),
            ("time_limit", self.time_limit, true, LONGEST),
            ("deadline", self.deadline, false, LONGEST),
            ("epsilon", private.map(|private| private.epsilon), false, f64::MAX),
            ("most_usage", private.and_then(|private| private.most_usage), false, f64::MAX),
            ("absence_limit", Some(self.absence_limit), false, LONGEST),
            ("penalty", self.paper.penalty, false, f64::MAX),
            ("step", self.paper.step, false, f64::MAX),
            ("margin", self.paper.margin, true, f64::MAX),
            ("restriction", given, true, f64::MAX),
        ] {
            match value {
                Some(value) if value > most && value.is_finite() => {
                    refuse!("`{name}` is {value:e}; it must be at most {most:e} seconds")
                }
                Some(value) if !value.is_finite() || value < 0.0 || (value == 0.0 && !may_be_zero) => {
                    let least = if may_be_zero { "0 or more" } else { "above 0" };
                    refuse!("`{name}` is {value}; it must be a finite number, {least}")
                }
                _ => {}
            }
        }
        for (name, value) in
            [("step_exponent", self.paper.step_exponent), ("perturbation", self.paper.perturbation)]
        {
            if let Some(value) = value.filter(|value| !(0.0..=1.0).contains(value)) {
                refuse!("`{name}` is {value}; it must be a number from 0 to 1");
            }
        }
        match self.costs.first_key() {
            Some(key) if self.method == Method::Paper => {
                refuse!("the paper's method has no `{key}`; use the method `auto`, or remove that cost")
            }
            _ => self.validate_privacy(),
        }
    }

    /// What to tell a user whose gap looks like a percentage.
    pub fn gap_warning(&self) -> Option<String> {
        let gap = self.gap;
        (gap >= 1.0)
            .then(|| format!("a gap of {gap} means {}%; for {gap}%, give {}", 100.0 * gap, gap / 100.0))
    }
}

impl Network {
    /// As [`Settings::validate`], and refuses a quorum, reserve or cost that does not suit these members and resources.
    pub fn validate_settings(&self) -> Result<()> {
        self.settings.validate()?;
        self.settings.quorum.map_or(Ok(()), |quorum| check_quorum(quorum, self.agents.len()))?;
        self.public_costs()?;
        self.check_private()?;
        let names = ReserveNames::of(self);
        for (agent, amounts) in &self.settings.reserves {
            names.check_agent(agent)?;
            for (resource, &amount) in amounts {
                names.check_resource(resource)?;
                reserved_amount(resource, Some(amount))?;
            }
        }
        Ok(())
    }
}

/// Any two majorities share a member, so the parts of a split network cannot both make a plan.
pub(crate) fn check_quorum(quorum: usize, members: usize) -> Result<()> {
    let majority = members / 2 + 1;
    if !(majority..=members).contains(&quorum) {
        refuse!(
            "`quorum` is {quorum}; it must be a majority of the {members} members and at most all: \
             from {majority} to {members}"
        );
    }
    Ok(())
}

pub(crate) fn reserved_amount(resource: &str, amount: Option<f64>) -> Result<f64> {
    match amount {
        Some(amount) if number::as_bound(amount).is_finite() => Ok(amount),
        _ => {
            refuse!("the reserve of {} must be one number, without quotes, and below 1e20", quoted(resource))
        }
    }
}

/// The names that a reserve may use.
pub(crate) struct ReserveNames<'a> {
    network: &'a Network,
    agents: FxHashSet<&'a str>,
    resources: FxHashSet<&'a str>,
}

impl<'a> ReserveNames<'a> {
    pub fn of(network: &'a Network) -> Self {
        let agents = network.agents.iter().map(String::as_str).collect();
        let resources = network.resources.iter().map(|resource| resource.name.as_str()).collect();
        Self { network, agents, resources }
    }

    pub fn check_agent(&self, name: &str) -> Result<()> {
        if !self.agents.contains(name) {
            let hint = suggestion(name, self.network.agents.iter().map(String::as_str));
            refuse!("there is a reserve for {}, which is not an agent{hint}", quoted(name));
        }
        Ok(())
    }

    pub fn check_resource(&self, name: &str) -> Result<()> {
        if !self.resources.contains(name) {
            let hint = suggestion(name, self.network.resources.iter().map(|known| known.name.as_str()));
            refuse!("there is a reserve of {}, which is not a resource{hint}", quoted(name));
        }
        Ok(())
    }
}

/// What the paper leaves to its user. The agents derive each value that is not given.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PaperSettings {
    /// M, the price of exceeding an allocation.
    pub penalty: Option<f64>,
    /// The first step size; round t then uses this over t to the power of `step_exponent`.
    pub step: Option<f64>,
    /// How fast the steps shrink. Default 0.6; the paper's proof needs more than 0.5.
    pub step_exponent: Option<f64>,
    /// The size of the private changes of cost that break ties, as a share of the agents' mean range of cost.
    pub perturbation: Option<f64>,
    /// δ, the restriction added for feasibility in finite time.
    pub margin: Option<f64>,
    pub restriction: Restriction,
    pub update: Update,
    pub local: LocalMethod,
}

/// How the paper's method moves the allocations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Update {
    /// By the differences between an agent's prices and its neighbours'.
    #[default]
    #[serde(alias = "neighbors")]
    Neighbours,
    /// By the difference between an agent's prices and the mean of all: a centralised subgradient step.
    Parallel,
}

/// How an agent finds its prices in the paper's method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum LocalMethod {
    /// By column generation, which is exact unless the agent's MILP is hard.
    #[default]
    Columns,
    /// Approximately, by a dual subgradient method that keeps no points.
    Subgradient,
}

/// How much of each resource the paper's method holds back.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Restriction {
    /// σ^ASY of the 2018 paper.
    #[default]
    Paper,
    /// The tighter one of the authors' 2022 journal version.
    Journal,
    /// This amount of every resource.
    Given(f64),
}
