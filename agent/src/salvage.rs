//! The result of agents that cannot finish, for a driver that has started all of them and so holds all their records.

use std::{path::Path, sync::Arc};

use haggle_daemon::DataFolder;
use haggle_negotiation::{Plan, Reason, Record, Stage, Status, Summary, Terms};

use crate::{offer::Offer, storage::State};

/// The run as of the latest plan that any agent has taken as agreed, with each agent's values in that plan.
/// None if an agent lacks its part, which can only be because the records were read while they changed.
pub fn join(records: &[Record], sign: f64) -> Option<(Summary, Vec<Vec<f64>>)> {
    let rank = |record: &&Record| {
        let number = record.agreed.as_ref().map(|plan| plan.totals.number);
        (number, record.summary.status != Status::Running, record.summary.rounds)
    };
    let furthest = records.iter().rev().max_by_key(rank)?;
    let mut summary = furthest.summary.clone();
    if summary.status == Status::Running {
        summary.plan = furthest.agreed.as_ref().map(|plan| plan.totals.clone());
        summary.status = if summary.plan.is_some() { Status::Feasible } else { Status::Unknown };
        (summary.stage, summary.reason) = (Stage::Done, Some(Reason::TimeLimit));
    }
    let Some(totals) = &summary.plan else { return Some((summary.for_users(), Vec::new())) };
    summary.bound = summary.bound.map(|bound| sign * (sign * bound).min(sign * totals.objective));
    let is_part = |plan: &&Plan| plan.totals.number == totals.number;
    let part =
        |record: &Record| Some(record.agreed.iter().chain(&record.proposed).find(is_part)?.values.clone());
    let parts = records.iter().map(part).collect::<Option<_>>()?;
    Some((summary.for_users(), parts))
}

/// What an agent daemon has left in its data folder.
pub struct Remains {
    pub attempt: u32,
    pub terms: Arc<Terms>,
    pub is_best_effort: bool,
    /// How the attempt before a best effort had ended.
    pub before: Option<Summary>,
    pub record: Record,
}

impl Remains {
    /// None if the agent has not taken a run.
    pub fn read(data_dir: &Path, agent: &str) -> Option<Self> {
        let folder = DataFolder::open(data_dir, "agent", false).ok()?;
        let state = State::open(&folder, agent).ok()?;
        let file = state.read_run(&folder).ok()??;
        let Offer { attempt, terms, .. } = Offer::read(&file.seats).ok()?;
        Some(Self {
            attempt: attempt.number,
            terms,
            is_best_effort: attempt.best_effort,
            record: state.record(0).cloned().unwrap_or_default(),
            before: state.before,
        })
    }
}
