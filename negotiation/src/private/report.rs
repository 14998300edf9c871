//! What a result says of its privacy.

use haggle_model::{PrivateSettings, Settings};
use serde::{Deserialize, Serialize};

use crate::Summary;

/// The guarantee of a run of the private method.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct PrivacyReport {
    pub epsilon: f64,
    pub delta: f64,
    /// The sums without noise, which the guarantee does not cover.
    pub exact_sums: u64,
}

impl PrivacyReport {
    /// None under any other method.
    pub fn of(settings: &Settings, summary: &Summary) -> Option<Self> {
        Some(Self {
            epsilon: settings.private.as_ref()?.epsilon,
            delta: PrivateSettings::DELTA,
            exact_sums: summary.rounds.saturating_sub(settings.noisy_rounds()),
        })
    }
}
