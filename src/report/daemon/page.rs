//! Puts the sections of a daemon's page together.

use std::path::Path;

use anyhow::Context;
use haggle_model::Network;
use haggle_negotiation::WorkerReport;
use haggle_proto::AgentState;
use maud::{Markup, html};

use super::{Attendance, Medium, Run, Sight, Subject, members, own, runs};
use crate::bill::Bill;
use crate::output::format::{in_utc, plain};
use crate::output::{Outcome, problem_heading};
use crate::report::{self, History, Report, Schedule};

impl Sight {
    pub fn title(&self) -> String {
        let network = if self.network.is_empty() { "No network yet".into() } else { plain(&self.network) };
        match (self.subject, self.run_number()) {
            (Subject::Run(run), _) | (_, Some(run)) => format!("{network}, run {run}"),
            _ => network,
        }
    }

    /// The page is about a run that the daemon does not know.
    pub fn is_missing(&self) -> bool {
        matches!(self.subject, Subject::Run(_)) && self.run.is_none()
    }

    pub fn write(&self, path: &Path) -> anyhow::Result<()> {
        report::write_page(path, &self.title(), self.body(Medium::File).context("cannot draw the report")?)
    }

    /// Each of its elements has an id, by which the live page replaces those that have changed.
    pub fn body(&self, medium: Medium) -> anyhow::Result<Markup> {
        let terms = self.run.as_ref().map(|run| &run.record.network_toml);
        let terms = terms.and_then(|terms| Network::parse(terms, Path::new("network.toml")).ok());
        let is_present = matches!(self.subject, Subject::Present);
        let members = if is_present {
            members::section(self)
        } else {
            html! {}
        };
        Ok(html! {
            header #heading {
                @if medium == Medium::Live && !is_present { p { a href="/" { "← The current run" } } }
                h1 { (self.title()) }
                p.aside { (self.source()) @if let Some(terms) = &terms { " · " (problem_heading(terms)) } }
                (self.remarks(medium))
            }
            @match &self.run {
                Some(run @ Run { state: Some(state), .. }) => (self.figures(run, state, terms.as_ref(), members, medium)?),
                _ => { (self.no_figures()) (members) }
            }
            @if !self.past.is_empty() { (runs::section(&self.past, medium)) }
            @else if matches!(self.subject, Subject::PastRuns { .. }) { p #runs { "No run has ended yet." } }
        })
    }

    fn source(&self) -> String {
        match (&self.attendance, &self.witness) {
            (Attendance::Member(state), _) => format!("As {} sees it", plain(&state.name)),
            (_, Some(witness)) => format!("From the coordinator, with {}'s figures", plain(witness)),
            (_, None) => "From the coordinator".into(),
        }
    }

    fn remarks(&self, medium: Medium) -> Markup {
        let record = self.run.as_ref().map(|run| &run.record);
        let is_present = matches!(self.subject, Subject::Present);
        let beside =
            self.run.as_ref().and_then(|run| run.state.as_ref()?.what_if_under_way).filter(|_| is_present);
        html! {
            @if let Some(origin) = record.and_then(|record| record.origin.as_ref()) {
                p.aside { "Ordered by " (plain(&origin.ordered_by)) " at " (in_utc(origin.ordered_at)) }
                @if origin.what_if { p.notice { "This is a what-if run. Its plan never becomes current." } }
            }
            @if let Some(run) = beside {
                p.notice { (medium.link(run, format!("What-if run {run}"))) " is under way beside this one." }
            }
        }
    }

    fn no_figures(&self) -> Markup {
        html! {
            @match (&self.run, self.subject) {
                (Some(run), _) => section #result {
                    @if run.record.end.is_some() { p { (runs::status(run)) } }
                    @else if !run.record.network.is_empty() { p { span.status.running { "running" } " the coordinator has heard of no end" } }
                    p.notice { "The coordinator knows no figures, and no member of this run gives them." }
                },
                (None, Subject::Run(_)) => p #result { "The daemon does not remember this run." },
                (None, Subject::Present) => p #result { "The agent has no run yet." },
                (None, Subject::PastRuns { .. }) => {},
            }
        }
    }

    fn figures(
        &self,
        Run { record, .. }: &Run,
        state: &AgentState,
        terms: Option<&Network>,
        members: Markup,
        medium: Medium,
    ) -> anyhow::Result<Markup> {
        let workers: Vec<WorkerReport> = record.workers.iter().cloned().map(Into::into).collect();
        let outcome = Outcome { workers: &workers, ..Outcome::of_state(state) };
        let history = History::recorded(&record.course, state.seconds);
        let schedule = |bill: &haggle_proto::control::Bill| Schedule {
            party: bill.agent.clone(),
            usage: bill.usage.clone(),
        };
        let schedules: Vec<_> = record.bills.iter().map(schedule).collect();
        let public_costs = terms.and_then(|terms| public_costs(terms, state));
        // A record's notices, and whether its plan is current, are of the moment at which the run ended.
        let is_present = matches!(self.subject, Subject::Present);
        let report = Report {
            notices: if is_present { &state.notices } else { &[] },
            history: Some(&history),
            public_costs: public_costs.as_ref(),
            schedules: &schedules,
            ..Report::new(outcome)
        };
        Ok(html! {
            (report.result())
            (members)
            (own::section(record, is_present.then_some(state), outcome, medium)?)
            (report.sections()?)
        })
    }
}

fn public_costs(terms: &Network, state: &AgentState) -> Option<Bill> {
    let plan = state.summary.plan.as_ref().filter(|plan| plan.usage.len() == terms.resources.len())?;
    // A quorum takes the reserves of absent members off the limits, which the terms do not show.
    if !state.left_out.is_empty() && !terms.settings.reserves.is_empty() {
        return None;
    }
    Bill::new(&terms.public_costs().ok()?, &terms.resources, &plan.usage)
}
