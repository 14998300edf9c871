//! The epsilon that each of a daemon's agents has spent, over all runs.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use haggle_daemon::{DaemonError, DataFolder};

/// A JSON object with a number for each agent's name.
const FILE: &str = "epsilon";
/// Sums such as 0.1 + 0.2 must not pass a cap of 0.3.
const ROUNDING: f64 = 1e-12;

pub struct Spending(Mutex<BTreeMap<String, f64>>);

impl Spending {
    pub fn open(folder: &DataFolder) -> Result<Self, DaemonError> {
        let stored = folder.read(FILE)?.map(|bytes| serde_json::from_slice(&bytes)).transpose();
        Ok(Self(Mutex::new(stored.map_err(|error| folder.damaged(FILE, error))?.unwrap_or_default())))
    }

    fn by_agent(&self) -> MutexGuard<'_, BTreeMap<String, f64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The most that any of these agents has spent.
    fn most<'a>(&self, agents: impl Iterator<Item = &'a String>) -> f64 {
        let spent = self.by_agent();
        agents.filter_map(|agent| spent.get(agent).copied()).fold(0.0, f64::max)
    }

    /// Why these agents may not spend `epsilon` more, in words for the owner and the operator.
    pub fn refusal<'a>(
        &self,
        agents: impl Iterator<Item = &'a String>,
        epsilon: f64,
        cap: f64,
    ) -> Option<String> {
        let spent = self.most(agents);
        (spent + epsilon > cap * (1.0 + ROUNDING)).then(|| {
            format!(
                "its owner allows an epsilon of {cap} in all (--most-epsilon); it has spent {}, and the run \
                 asks for {epsilon}",
                spent as f32
            )
        })
    }

    /// Returns once the charge is on disk, so call it before the agents send anything.
    pub fn charge(&self, folder: &DataFolder, agents: &[String], epsilon: f64) -> Result<(), DaemonError> {
        let mut spent = self.by_agent().clone();
        for agent in agents {
            let total = spent.entry(agent.clone()).or_default();
            *total = (*total + epsilon).min(f64::MAX);
        }
        let bytes = serde_json::to_vec(&spent).map_err(|error| DaemonError::Failure(error.to_string()))?;
        folder.write(FILE, &bytes)?;
        *self.by_agent() = spent;
        tracing::info!(epsilon, spent = self.most(agents.iter()), "charged the run to the ledger of epsilon");
        Ok(())
    }
}
