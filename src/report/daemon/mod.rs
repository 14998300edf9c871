//! A standing network as one daemon shows it: the live page, and the reports of `status` and `history`.

mod members;
mod observer;
mod own;
mod page;
mod past;
mod runs;

use anyhow::Context;
use haggle_proto::control::{Hindrances, RunRecord};
use haggle_proto::{AgentState, ClientError, v1};
use maud::{Markup, html};
use tonic::Code;

pub use observer::Observer;

/// What a page is about.
#[derive(Clone, Copy)]
pub enum Subject {
    /// The current run, and the latest that have ended.
    Present,
    Run(u64),
    /// So many of the latest runs that have ended; 0 for all.
    PastRuns {
        last: u32,
    },
}

/// Where a page is shown.
#[derive(Clone, Copy, PartialEq)]
pub enum Medium {
    /// It follows the network, and has a page for each run.
    Live,
    File,
}

impl Medium {
    fn link(self, run: u64, text: impl maud::Render) -> Markup {
        html! { @if self == Self::Live { a href={ "/runs/" (run) } { (text) } } @else { (text) } }
    }
}

/// What one look at a daemon has found.
pub struct Sight {
    subject: Subject,
    network: String,
    attendance: Attendance,
    /// The run that the page is about, if the daemon knows it.
    run: Option<Run>,
    /// Oldest first.
    past: Vec<Run>,
    /// The member whose figures the coordinator's page shows.
    witness: Option<String>,
}

/// Who is there now, as far as the daemon knows.
enum Attendance {
    Coordinator { roster: v1::Roster, hindrances: Hindrances, notices: Vec<String> },
    Member(Box<AgentState>),
}

#[derive(Clone)]
struct Run {
    record: RunRecord,
    /// The coordinator has none of its own.
    state: Option<AgentState>,
}

impl Run {
    fn new(record: RunRecord) -> anyhow::Result<Self> {
        let state =
            record.state().with_context(|| format!("the record of run {} is unusable", record.run))?;
        Ok(Self { record, state })
    }

    /// A member that was left out has only that to tell.
    fn has_figures(&self) -> bool {
        self.state.as_ref().is_some_and(|state| !state.left_out.contains(&state.name))
    }

    /// Only what all members know alike. Without TLS a witness gives its own plan too, which stays off the page.
    fn take_figures(&mut self, seen: Run) {
        if seen.has_figures() {
            (self.record.workers, self.record.course) = (seen.record.workers, seen.record.course);
            self.state = seen.state;
            self.state.iter_mut().for_each(|state| state.notices.clear());
        }
    }
}

impl Sight {
    pub fn run_number(&self) -> Option<u64> {
        self.run.as_ref().map(|run| run.record.run)
    }

    /// The members that may have the figures.
    fn witnesses(&self) -> Vec<&v1::Member> {
        let Attendance::Coordinator { roster, hindrances, .. } = &self.attendance else { return Vec::new() };
        let left_out = match self.subject {
            Subject::Present => Some(&hindrances.left_out),
            _ => self.run.as_ref().and_then(|run| Some(&run.record.end.as_ref()?.left_out)),
        };
        let may_know = |member: &&v1::Member| {
            member.connected
                && member.member
                && !hindrances.silent.contains(&member.name)
                && left_out.is_none_or(|left_out| !left_out.contains_key(&member.name))
        };
        roster.members.iter().filter(may_know).collect()
    }

    fn take_figures(&mut self, seen: Sight) {
        if let Attendance::Member(state) = seen.attendance {
            self.witness = Some(state.name);
        }
        if let (Some(run), Some(seen)) = (&mut self.run, seen.run) {
            run.take_figures(seen);
        }
        for seen in seen.past {
            if let Ok(place) = self.past.binary_search_by_key(&seen.record.run, |run| run.record.run) {
                self.past[place].take_figures(seen);
            }
        }
    }
}

/// None where the daemon is of another kind, or of an earlier release.
fn if_served<T>(answer: Result<T, ClientError>) -> Result<Option<T>, ClientError> {
    match answer {
        Err(error) if error.code() == Code::Unimplemented => Ok(None),
        answer => answer.map(Some),
    }
}
