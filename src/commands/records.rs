//! Past runs as text and as JSON.

use console::{Alignment, measure_text_width, pad_str};
use haggle_negotiation::WorkerReport;
use haggle_proto::control::{RunEnd, RunRecord};
use serde_json::{Value, json};

use super::standing::{self, Details};
use crate::{
    bills,
    output::{
        Outcome,
        format::{UNKNOWN, moment, optional, percent, plain, some_names},
    },
};

/// The object of `status --json` for this daemon, and where the run came from.
pub fn json(record: &RunRecord) -> anyhow::Result<Value> {
    let mut object = match record.state()? {
        Some(state) => {
            let workers = Vec::from_iter(record.workers.iter().cloned().map(WorkerReport::from));
            let bill = record.bills.iter().find(|bill| bill.agent == state.name);
            let details = Details { workers: &workers, bill, is_what_if: record.is_what_if() };
            serde_json::to_value(standing::state_json(&state, &details))?
        }
        None => {
            let mut object = standing::roster_json(&record.roster.clone().unwrap_or_default(), &[]);
            add_end(&mut object, record.end.as_ref());
            object["what_if"] = record.is_what_if().into();
            object
        }
    };
    let origin = record.origin.as_ref().filter(|origin| origin.ordered_at > 0.0);
    object["ordered_by"] = json!(origin.map(|origin| &origin.ordered_by));
    object["ordered_at"] = json!(origin.and_then(|origin| moment(origin.ordered_at, "T", "Z")));
    object["ended_at"] = json!(record.ended_at.and_then(|seconds| moment(seconds, "T", "Z")));
    if !record.network_toml.is_empty() {
        (object["network_toml"], object["member_names"]) =
            (json!(record.network_toml), json!(record.members));
    }
    Ok(object)
}

/// Adds what the coordinator knows of a run's end, if it has had one.
pub fn add_end(object: &mut Value, end: Option<&RunEnd>) {
    object["status"] = status(end).into();
    let Some(end) = end else { return };
    let mut left_out = Vec::from_iter(end.left_out.keys());
    left_out.sort();
    (object["left_out"], object["silent"]) = (json!(left_out), json!(end.silent));
    object["best_effort"] = end.best_effort.into();
}

fn status(end: Option<&RunEnd>) -> String {
    end.map_or("running".into(), |end| {
        end.status().as_str_name().trim_start_matches("STATUS_").to_lowercase()
    })
}

pub fn end_lines(end: &RunEnd) -> Vec<String> {
    let effort = if end.best_effort { ", with a best effort" } else { "" };
    let mut left_out = Vec::from_iter(&end.left_out);
    left_out.sort();
    let mut lines = vec![format!("Run {} has ended as {}{effort}", end.run, status(Some(end)))];
    lines.extend(left_out.iter().map(|(name, cause)| plain(&format!("{name} is left out, because {cause}"))));
    lines.extend((!end.silent.is_empty()).then(|| format!("Silent: {}", some_names(&end.silent))));
    lines
}

/// One run in full.
pub fn text(record: &RunRecord) -> anyhow::Result<String> {
    let mut lines = Vec::new();
    if let Some(state) = record.state()? {
        lines.extend([
            standing::heading(&state),
            String::new(),
            Outcome::of_state(&state).text(),
            String::new(),
        ]);
        lines.extend(record.bills.iter().find(|bill| bill.agent == state.name).map(bills::sentence));
    } else {
        lines.extend([
            format!("Coordinator of {}, run {}", plain(&record.network), record.run),
            String::new(),
        ]);
        lines.extend(record.end.as_ref().map_or(vec!["It is under way.".to_owned()], end_lines));
        lines.push(format!("Members: {}", some_names(&record.members)));
    }
    if let Some(origin) = &record.origin
        && let Some(time) = moment(origin.ordered_at, " ", " UTC")
    {
        lines.push(format!("Ordered by {} at {time}.", plain(&origin.ordered_by)));
    }
    lines.extend(
        record.ended_at.and_then(|at| moment(at, " ", " UTC")).map(|time| format!("Ended at {time}.")),
    );
    lines.extend(
        record.is_what_if().then(|| "This is a what-if run, so nobody is to follow its plan.".to_owned()),
    );
    Ok(lines.join("\n").trim_end().to_owned())
}

/// A line for each run. Columns that no run has a figure for are dropped.
pub fn table(records: &[RunRecord]) -> anyhow::Result<String> {
    const HEADINGS: [&str; 9] =
        ["run", "ended (UTC)", "status", "objective", "gap", "payment", "lost", "ordered by", "note"];
    if records.is_empty() {
        return Ok("No run has ended yet, or none is kept.".to_owned());
    }
    let mut rows = vec![HEADINGS.map(String::from)];
    for record in records {
        rows.push(row(record)?);
    }
    let is_used = |&column: &usize| rows[1..].iter().any(|row| row[column] != UNKNOWN);
    let width = |column: usize| rows.iter().map(|row| measure_text_width(&row[column])).max().unwrap_or(0);
    let columns: Vec<_> = (0..HEADINGS.len()).filter(is_used).map(|column| (column, width(column))).collect();
    let line = |row: &[String; 9]| {
        let cells =
            columns.iter().map(|&(column, width)| pad_str(&row[column], width, Alignment::Left, None));
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    Ok(rows.iter().map(line).collect::<Vec<_>>().join("\n"))
}

fn row(record: &RunRecord) -> anyhow::Result<[String; 9]> {
    let state = record.state()?;
    let (summary, bill) = (state.as_ref().map(|state| &state.summary), record.bills.first());
    let left_out = state
        .as_ref()
        .map(|state| state.left_out.len())
        .or(record.end.as_ref().map(|end| end.left_out.len()));
    let mut notes = Vec::from_iter(record.is_what_if().then(|| "what-if".to_owned()));
    notes.extend(state.as_ref().filter(|state| state.is_plan_current()).map(|_| "current".to_owned()));
    notes.extend(left_out.filter(|&count| count > 0).map(|count| format!("{count} left out")));
    let cells = [
        record.run.to_string(),
        record.ended_at.and_then(|seconds| moment(seconds, " ", "")).unwrap_or_default(),
        state
            .as_ref()
            .map_or_else(|| status(record.end.as_ref()), |state| Outcome::of_state(state).status().into()),
        optional(summary.and_then(|summary| summary.objective())),
        percent(summary.and_then(|summary| summary.gap())),
        optional(bill.and_then(|bill| bill.payment)),
        optional(bill.and_then(|bill| bill.lost)),
        record.origin.as_ref().map(|origin| plain(&origin.ordered_by)).unwrap_or_default(),
        notes.join(", "),
    ];
    Ok(cells.map(|cell| if cell.is_empty() { UNKNOWN.to_owned() } else { cell }))
}
