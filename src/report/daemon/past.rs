//! A daemon's list of past runs. It reads a file for each, so the list is asked for only when it has changed.

use haggle_proto::HistoryClient;
use haggle_proto::control::RunRecord;

use super::{Run, Subject, if_served};

/// `haggle history` lists the older ones.
const RECENT_RUNS: u32 = 30;

#[derive(Default)]
pub struct PastRuns {
    runs: Vec<Run>,
    listed_at: Option<Mark>,
}

/// It changes whenever a run ends. A what-if run may end before the current one, whose number is lower.
#[derive(PartialEq)]
struct Mark {
    latest: Vec<RunRecord>,
    current_ended_at: Option<f64>,
}

impl PastRuns {
    pub async fn list(
        &mut self,
        history: &HistoryClient,
        subject: Subject,
        current: Option<&Run>,
    ) -> anyhow::Result<Vec<Run>> {
        let last = match subject {
            Subject::Present => RECENT_RUNS,
            Subject::PastRuns { last } => last,
            Subject::Run(_) => return Ok(Vec::new()),
        };
        let Some(latest) = if_served(history.runs(0, 1).await)? else { return Ok(Vec::new()) };
        let mark = Some(Mark { latest, current_ended_at: current.and_then(|run| run.record.ended_at) });
        if mark != self.listed_at {
            self.runs = history.runs(0, last).await?.into_iter().map(Run::new).collect::<Result<_, _>>()?;
            self.listed_at = mark;
        }
        Ok(self.runs.clone())
    }
}
