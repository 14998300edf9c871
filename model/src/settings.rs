//! How a run is to be made.

use serde::{Deserialize, Serialize};

use crate::error::{Result, refuse};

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
    /// Stop at this relative gap. Default 0.001.
    pub gap: f64,
    /// Stop after this many seconds. Default none.
    pub time_limit: Option<f64>,
    /// Stop after this many price rounds. Default none.
    pub rounds: Option<u64>,
    /// Seeds the graph and every random choice. Default 0.
    pub seed: u64,
    /// Seconds that a neighbour may stay away before the run ends without it. Default 120.
    pub absence_limit: f64,
    pub paper: PaperSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            gap: 1e-3,
            time_limit: None,
            rounds: None,
            seed: 0,
            absence_limit: 120.0,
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
        for (name, value, may_be_zero, most) in [
            ("gap", Some(self.gap), true, f64::MAX),
            ("time_limit", self.time_limit, true, LONGEST),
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
        Ok(())
    }
}

/// What the paper leaves to its user. The agents derive each value that is not given.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PaperSettings {
    /// M, the price of exceeding an allocation.
    pub penalty: Option<f64>,
    /// The first step size; round t uses this over t^0.6.
    pub step: Option<f64>,
    /// δ, the restriction added for feasibility in finite time.
    pub margin: Option<f64>,
    pub restriction: Restriction,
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
