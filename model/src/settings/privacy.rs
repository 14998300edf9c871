//! What a run may show its members of each other.

use serde::{Deserialize, Serialize};

use crate::error::{Result, quoted, refuse};
use crate::{Method, Network, Settings};

/// Which kinds of sum a run may take, from the least revealing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Reveal {
    /// Only totals of usage, cost and counts, which are coarse where they only steer.
    Totals,
    /// Matrices, bids and single coefficients too.
    All,
}

impl Reveal {
    /// Its name in `network.toml` and on the command line.
    #[doc(hidden)]
    pub fn word(self) -> &'static str {
        match self {
            Self::Totals => "totals",
            Self::All => "all",
        }
    }
}

/// The settings of the differentially private method.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PrivateSettings {
    /// What one run may spend of each agent's privacy.
    pub epsilon: f64,
    /// A public bound on the 2-norm of one agent's usage. No run starts without it.
    pub most_usage: Option<f64>,
}

impl PrivateSettings {
    /// The δ of (ε, δ)-differential privacy.
    pub const DELTA: f64 = 1e-6;
    /// So many members may pool their shares of the noise, and the rest is still enough.
    #[doc(hidden)]
    pub const COLLUDERS: usize = 7;
    /// The most sums without noise.
    #[doc(hidden)]
    pub const EXACT_SUMS: u64 = 4;
    /// With the exact sums and those that hold nothing of a model, a run then takes under 130.
    const NOISY_SUMS: u64 = 110;
    const FEWEST_ROUNDS: u64 = 20;

    pub fn new(epsilon: f64) -> Self {
        Self { epsilon, most_usage: None }
    }
}

impl Settings {
    /// `auto`, `paper` or `private`.
    #[doc(hidden)]
    pub fn method_name(&self) -> &'static str {
        match self.method {
            Method::Paper => "paper",
            Method::Auto if self.private.is_some() => "private",
            Method::Auto => "auto",
        }
    }

    /// The most that a run with these settings reveals.
    pub fn revealed(&self) -> Reveal {
        match self.method {
            Method::Paper => Reveal::All,
            Method::Auto if self.private.is_some() => Reveal::Totals,
            Method::Auto => self.reveal.unwrap_or(Reveal::All),
        }
    }

    /// The rounds among which the private method shares out its epsilon. Each later one is an exact sum.
    #[doc(hidden)]
    pub fn noisy_rounds(&self) -> u64 {
        let allowed = self.rounds.unwrap_or(u64::MAX).saturating_sub(PrivateSettings::EXACT_SUMS);
        allowed.min(PrivateSettings::NOISY_SUMS)
    }

    pub(super) fn validate_privacy(&self) -> Result<()> {
        if self.method == Method::Paper && self.reveal == Some(Reveal::Totals) {
            refuse!(
                "the paper's method shows each agent's prices to its neighbours, so `reveal` cannot be `totals`; \
                 use the method `auto`, or let `reveal` be `all`"
            );
        }
        let fewest = PrivateSettings::FEWEST_ROUNDS;
        match (self.method, self.rounds, self.costs.first_key()) {
            _ if self.private.is_none() => Ok(()),
            (Method::Paper, ..) => refuse!("the paper's method has no `epsilon`; use the method `private`"),
            (_, Some(rounds), _) if rounds < fewest => {
                refuse!("`rounds` is {rounds}; the method `private` needs at least {fewest}")
            }
            (.., Some(key)) => {
                refuse!("the method `private` has no `{key}`; use the method `auto`, or remove that cost")
            }
            _ => Ok(()),
        }
    }

    /// Refuses resources and a number of members that the private method cannot take, if it is the method.
    #[doc(hidden)]
    pub fn check_private(&self, resources: &[crate::Resource], members: usize) -> Result<()> {
        if self.private.is_none() {
            return Ok(());
        }
        if let Some(resource) = resources.iter().find(|r| r.lower.is_finite() && r.upper.is_finite()) {
            let kind = if resource.lower == resource.upper { "an equality" } else { "a range" };
            refuse!(
                "resource {} is {kind}, but the method `private` keeps a margin for its noise and so takes only \
                 one-sided limits; use the method `auto` with `reveal` set to `totals`",
                quoted(&resource.name)
            );
        }
        let colluders = PrivateSettings::COLLUDERS;
        if members <= colluders {
            refuse!(
                "{members} agents are too few for the method `private` at any epsilon, since its noise must hold if \
                 {colluders} pool their shares; it suits a thousand agents or more"
            );
        }
        Ok(())
    }
}

impl Network {
    pub(crate) fn check_private(&self) -> Result<()> {
        self.settings.check_private(&self.resources, self.settings.quorum.unwrap_or(self.agents.len()))
    }
}
