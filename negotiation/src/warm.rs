//! What outlives a run.

use crate::{auto, paper};

/// The last run's prices, points and allocation, from which the next run starts.
#[derive(Clone, Debug, Default)]
pub struct WarmStart {
    pub(crate) auto: auto::WarmStart,
    pub(crate) paper: paper::WarmStart,
}
