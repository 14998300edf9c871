//! An agent's state and the coordinator's roster, as text and as JSON.

use haggle_model::Sense;
use haggle_negotiation::WorkerReport;
use haggle_proto::{AgentState, control::Bill, v1};
use serde::Serialize;
use serde_json::{Value, json};

use crate::{
    bills,
    output::{
        self, Outcome,
        format::{count, plain},
    },
};

/// The object of `solve --json`, and what only an agent has.
#[derive(Serialize)]
struct StateJson<'a> {
    #[serde(flatten)]
    outcome: Outcome<'a>,
    name: &'a str,
    network: &'a str,
    run: u64,
    last_plan: Option<Value>,
    plan_current: bool,
    own_prices: &'a [f64],
    allocation: &'a [f64],
    neighbours: Vec<Value>,
    coordinator_connected: bool,
    epoch: u64,
    notices: &'a [String],
    bill: Option<Value>,
    what_if: bool,
    what_if_under_way: Option<u64>,
}

/// What an agent tells of a run besides its state.
#[derive(Default)]
pub struct Details<'a> {
    pub workers: &'a [WorkerReport],
    pub bill: Option<&'a Bill>,
    pub is_what_if: bool,
}

pub fn heading(state: &AgentState) -> String {
    if state.run == 0 {
        return format!("Agent {}, no run yet", plain(&state.name));
    }
    format!(
        "Agent {} of {}, run {}: {}, {}, {}",
        plain(&state.name),
        plain(&state.network),
        state.run,
        count(state.agents as u64, "agent"),
        count(state.resources.len() as u64, "resource"),
        if state.sense == Sense::Maximize { "maximise" } else { "minimise" },
    )
}

pub fn state_json<'a>(state: &'a AgentState, details: &Details<'a>) -> impl Serialize + use<'a> {
    let neighbour = |n: &v1::Neighbour| json!({ "name": n.name, "address": n.address, "connected": n.connected, "away_seconds": n.away_seconds });
    StateJson {
        outcome: Outcome { workers: details.workers, ..Outcome::of_state(state) },
        name: &state.name,
        network: &state.network,
        run: state.run,
        last_plan: state.last_plan.map(|(run, number)| json!({ "run": run, "number": number })),
        plan_current: state.is_plan_current(),
        own_prices: &state.prices,
        allocation: &state.allocation,
        neighbours: state.neighbours.iter().map(neighbour).collect(),
        coordinator_connected: state.coordinator_connected,
        epoch: state.epoch,
        notices: &state.notices,
        bill: details.bill.map(|bill| bills::json(bill, &state.resources)),
        what_if: details.is_what_if,
        what_if_under_way: state.what_if_under_way,
    }
}

pub fn text(state: &AgentState, details: &Details) -> String {
    let summary = &state.summary;
    let mut lines = vec![heading(state), String::new()];
    if state.run > 0 {
        lines.extend([Outcome::of_state(state).text(), String::new()]);
    }
    lines.extend(details.bill.map(bills::sentence));
    lines.extend(
        details.is_what_if.then(|| "This is a what-if run, so nobody is to follow its plan.".to_owned()),
    );
    lines.extend(
        state.what_if_under_way.map(|run| format!("What-if run {run} is under way; --run {run} shows it.")),
    );
    if let Some((run, number)) = state.last_plan.filter(|(run, _)| *run != state.run) {
        lines.push(format!("The last agreed plan is plan {number} of run {run}."));
    }
    let away: Vec<_> = state.neighbours.iter().filter(|neighbour| !neighbour.connected).collect();
    lines.push(format!(
        "Connected to {} of {}, and {}to the coordinator.",
        state.neighbours.len() - away.len(),
        count(state.neighbours.len() as u64, "neighbour"),
        if state.coordinator_connected { "" } else { "not " },
    ));
    lines.extend(away.iter().map(|n| format!("{} has been away for {} s.", plain(&n.name), n.away_seconds)));
    lines.extend(state.notices.iter().filter(|&notice| summary.detail.as_ref() != Some(notice)).map(note));
    lines.join("\n")
}

fn note(notice: impl AsRef<str>) -> String {
    format!("Note: {}", plain(notice.as_ref()))
}

pub fn roster_json(v1::Roster { network, run, members }: &v1::Roster, notices: &[String]) -> Value {
    let member = |m: &v1::Member| {
        json!({
            "name": m.name, "address": m.address, "connected": m.connected,
            "run": m.run, "member": m.member, "model_refused": m.model_refused,
        })
    };
    let members: Vec<_> = members.iter().map(member).collect();
    json!({ "network": network, "run": run, "members": members, "notices": notices })
}

pub fn print_roster(roster: &v1::Roster, notices: &[String], as_json: bool) -> anyhow::Result<()> {
    let v1::Roster { network, run, members } = roster;
    if as_json {
        return output::print_json(&roster_json(roster, notices));
    }
    let width = members.iter().map(|member| plain(&member.name).chars().count()).max().unwrap_or(0);
    let mut lines = vec![format!("Coordinator of {}, run {run}", plain(network)), String::new()];
    lines.extend(members.iter().map(|member| {
        let standing = match member {
            v1::Member { address, .. } if address.is_empty() => "not registered",
            v1::Member { connected: false, .. } => "away",
            v1::Member { model_refused: true, .. } => "refused its model",
            v1::Member { member: false, .. } => "waiting to join",
            _ => "connected",
        };
        let line = format!("{:width$}  {standing:17}  {}", plain(&member.name), plain(&member.address));
        line.trim_end().to_owned()
    }));
    lines.extend(notices.iter().map(note));
    output::print(&lines.join("\n"))
}
