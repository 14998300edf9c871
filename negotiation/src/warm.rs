//! What outlives a run.

use crate::record::LastPlan;
use crate::{auto, paper};

/// The last run's prices, points and allocation, from which the next run starts.
#[derive(Clone, Debug, Default)]
pub struct WarmStart {
    pub(crate) auto: auto::WarmStart,
    pub(crate) paper: paper::WarmStart,
    pub(crate) last_plan: Option<LastPlan>,
}

impl WarmStart {
    /// The names of the agent's variables, which a driver then need not keep a copy of.
    #[doc(hidden)]
    pub fn variable_names(&mut self) -> &mut Vec<String> {
        &mut self.auto.variables
    }

    /// Adds this agent's part of the last agreed plan, which the next run tries first.
    pub fn with_plan(self, variable_names: Vec<String>, values: Vec<f64>) -> Self {
        Self { last_plan: Some(LastPlan { names: variable_names, values }), ..self }
    }
}
