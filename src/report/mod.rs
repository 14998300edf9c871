//! A run as HTML: the file that `--report` writes, and the sections that the live page shows too.

mod chart;
mod course;
pub mod daemon;
mod graph;
mod history;
pub mod parts;
mod resources;
mod schedules;
mod series;
mod strips;
mod timeline;
mod workers;

use std::path::Path;

use anyhow::Context;
use haggle_model::Network;
use maud::{Markup, html};

pub use course::Course;
pub use history::History;
pub use schedules::{Schedule, UsageRows};

use crate::bill::Bill;
use crate::output::Outcome;
use crate::output::format::plain;

/// What the reader knows of a run. A section for which it knows nothing is left out.
pub struct Report<'a> {
    pub outcome: Outcome<'a>,
    pub notices: &'a [String],
    pub history: Option<&'a History>,
    pub public_costs: Option<&'a Bill>,
    pub schedules: &'a [Schedule],
    pub network: Option<&'a Network>,
}

impl<'a> Report<'a> {
    pub fn new(outcome: Outcome<'a>) -> Self {
        Self { outcome, notices: &[], history: None, public_costs: None, schedules: &[], network: None }
    }

    pub fn write(&self, path: &Path, title: &str, subtitle: &str) -> anyhow::Result<()> {
        let (title, sections) = (plain(title), self.sections().context("cannot draw the report")?);
        write_page(
            path,
            &title,
            html! { header { h1 { (title) } p.aside { (subtitle) } } (self.result()) (sections) },
        )
    }

    /// The status and the main figures.
    fn result(&self) -> Markup {
        let outcome = self.outcome;
        let notices = self.notices.iter().filter(|&notice| outcome.summary.detail.as_ref() != Some(notice));
        html! {
            section #result {
                p { span.status.(outcome.status()) { (outcome.status()) } " " (outcome.verdict()) }
                @if let Some(remark) = outcome.remark() { p { (remark) } }
                @for notice in notices { p.notice { (plain(notice)) } }
                (parts::facts(&outcome.facts()))
            }
        }
    }

    /// All that follows the result.
    fn sections(&self) -> anyhow::Result<Markup> {
        let (outcome, paper) = (self.outcome, self.outcome.paper_facts());
        let names: Vec<&str> = outcome.resources.iter().map(|resource| resource.name.as_str()).collect();
        let series = series::find(&names);
        Ok(html! {
            @if !paper.is_empty() {
                section #paper { h2 { "The paper's method" } (parts::facts(&paper)) }
            }
            @if let Some(course) = self.history.map(|history| &history.course).filter(|course| !course.is_empty()) {
                section #rounds { h2 { "Round by round" } (course.figure(outcome)?) }
            }
            @if let Some(bill) = self.public_costs {
                section #costs {
                    h2 { "Public costs" }
                    p { (bill.sentence()) }
                    @let charges = bill.table();
                    @if charges.len() > 1 { (parts::table(&charges)) }
                }
            }
            @if let Some(history) = self.history.filter(|history| !history.is_empty()) {
                section #history { h2 { "Plan and bound over time" } (history.figure()?) }
            }
            @if !outcome.resources.is_empty() { (resources::section(outcome, &series)?) }
            (schedules::section(outcome, &series, self.schedules))
            (workers::section(outcome.workers))
            @if let Some(network) = self.network {
                section #graph { h2 { "Network" } (graph::figure(network)?) }
            }
        })
    }
}

/// One page that needs no script, font or other file.
fn write_page(path: &Path, title: &str, body: Markup) -> anyhow::Result<()> {
    /// Should a name ever slip through as markup, it still cannot run or fetch anything.
    const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
    let head = html! { meta http-equiv="Content-Security-Policy" content=(POLICY); };
    std::fs::write(path, parts::document(title, head, body))
        .with_context(|| format!("cannot write the report to {}", path.display()))
}
