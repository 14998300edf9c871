//! What the daemon has to show. Readers copy from here, so none of them can hold up a run.

use std::{collections::BTreeMap, sync::Arc};

use haggle_negotiation::{Local, Summary, WorkerReport};
use haggle_proto::v1;

use crate::{course::Course, run::Run};

#[derive(Default)]
pub struct Board {
    pub run: Option<Arc<Run>>,
    pub summary: Summary,
    pub workers: Vec<WorkerReport>,
    pub course: Course,
    /// For each member of the run's crew.
    pub locals: Vec<Local>,
    pub seconds: f64,
    /// The totals of the plan, where that is the run's best effort.
    pub best_effort: Option<Vec<f64>>,
    /// By slot: the last agreed plan, which is an earlier run's until the current one has its own.
    pub plans: Vec<Option<Arc<v1::Plan>>>,
    /// A run that goes on without this daemon.
    pub exclusion: Option<v1::Exclusion>,
    /// By slot: why the model was refused. It may quote the model, so it is for the owner alone.
    pub model_refusals: BTreeMap<usize, String>,
    /// By slot: a row of the model that is meant for a resource which the last run on offer lacked. For the owner, too.
    pub stray_rows: BTreeMap<usize, String>,
    /// By slot: what the last run found wrong with the model. For the owner alone, too.
    pub model_faults: BTreeMap<usize, String>,
    /// The owner's rule that the last run on offer broke.
    pub broken_rule: Option<String>,
    /// The run was resumed with a stored model, which is no longer the latest.
    pub model_outdated: bool,
    /// Frames from neighbours that were not taken.
    pub refusals: u64,
}

impl Board {
    pub fn new(slots: usize) -> Self {
        Self { plans: vec![None; slots], ..Self::default() }
    }
}
