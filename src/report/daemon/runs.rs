//! The runs that have ended, latest first.

use haggle_proto::v1;
use maud::{Markup, html};

use super::{Medium, Run};
use crate::output::Outcome;
use crate::output::format::{UNKNOWN, in_utc, optional, percent, plain, some_names};

pub fn section(past: &[Run], medium: Medium) -> Markup {
    html! {
        section #runs {
            h2 { "Past runs" }
            div.wide {
                table.runs {
                    thead {
                        tr { @for heading in ["run", "status", "objective", "gap", "left out", "ended", "ordered by"] { th { (heading) } } }
                    }
                    tbody { @for run in past.iter().rev() { (row(run, medium)) } }
                }
            }
        }
    }
}

fn row(run: &Run, medium: Medium) -> Markup {
    let (record, summary) = (&run.record, run.state.as_ref().map(|state| &state.summary));
    let mut left_out = match (&record.end, &run.state) {
        (Some(end), _) => end.left_out.keys().cloned().collect(),
        (None, state) => state.as_ref().map(|state| state.left_out.clone()).unwrap_or_default(),
    };
    left_out.sort();
    html! {
        tr {
            td { (medium.link(record.run, format!("run {}", record.run))) @if record.is_what_if() { " " span.aside { "what-if" } } }
            td { (status(run)) }
            td { (optional(summary.and_then(|summary| summary.objective()))) }
            td { (percent(summary.and_then(|summary| summary.gap()))) }
            td.names { (some_names(&left_out)) }
            td { (record.ended_at.map_or(UNKNOWN.into(), in_utc)) }
            td { (record.origin.as_ref().map_or(UNKNOWN.into(), |origin| plain(&origin.ordered_by))) }
        }
    }
}

pub fn status(run: &Run) -> Markup {
    let word = match (&run.state, run.record.end.as_ref().map(|end| end.status())) {
        (Some(state), _) => Outcome::of_state(state).status(),
        (None, Some(v1::Status::Solved)) => "solved",
        (None, Some(v1::Status::Feasible)) => "feasible",
        (None, Some(v1::Status::Infeasible)) => "infeasible",
        (None, Some(v1::Status::Unbounded)) => "unbounded",
        (None, _) => "unknown",
    };
    html! { span.status.(word) { (word) } }
}
