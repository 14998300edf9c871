//! What each party uses, for a reader who holds its part of the plan.

use haggle::Solution;
use haggle_model::Problem;
use maud::{Markup, html};

use super::series::Series;
use super::strips::{self, Strip};
use super::{parts, resources};
use crate::output::format::{count, denoised, plain, significant};
use crate::output::{Outcome, Standing};

/// More rows than this would make a page of their own.
pub const MOST_PARTIES: usize = 60;
/// For resources that make no series; more would not fit across the page.
const MOST_COLUMNS: usize = 8;

/// One party's use of each resource.
pub struct Schedule {
    pub party: String,
    pub usage: Vec<f64>,
}

/// The usage rows of the first parties, kept while the agents have the models.
pub struct UsageRows(Vec<PartyRows>);

struct PartyRows {
    party: String,
    variables: usize,
    usage: Vec<Vec<(usize, f64)>>,
}

impl UsageRows {
    pub fn of(Problem { network, models }: &Problem) -> Self {
        let parties = network.agents.iter().zip(models).take(MOST_PARTIES);
        let rows = parties.map(|(party, own)| PartyRows {
            party: party.clone(),
            variables: own.model.variables.len(),
            usage: own.usage.clone(),
        });
        Self(rows.collect())
    }

    /// Empty without a plan or a best effort.
    pub fn schedules(&self, solution: &Solution) -> Vec<Schedule> {
        // The values of a plan that was withheld are still there.
        let is_delivered = solution.summary.plan.is_some() || solution.best_effort.is_some();
        let mut rest = if is_delivered { &solution.values[..] } else { &[] };
        let present = self.0.iter().filter(|rows| is_delivered && !solution.left_out.contains(&rows.party));
        let schedules = present.map_while(|rows| {
            let own = rest.split_off(..rows.variables)?;
            let total = |row: &Vec<(usize, f64)>| row.iter().map(|&(at, factor)| factor * own[at].1).sum();
            Some(Schedule { party: rows.party.clone(), usage: rows.usage.iter().map(total).collect() })
        });
        schedules.collect()
    }
}

pub fn section(outcome: Outcome, series: &[Series], schedules: &[Schedule]) -> Markup {
    let all: Vec<Standing> = outcome.rounded_standings();
    let shown = &schedules[..schedules.len().min(MOST_PARTIES)];
    let usage = |schedule: &Schedule, resource: usize| {
        denoised(schedule.usage.get(resource).copied().unwrap_or(0.0), all[resource].size())
    };
    let strips = |series: &Series| {
        let strips = shown.iter().map(|schedule| Strip {
            name: plain(&schedule.party),
            amounts: series.slots.iter().map(|slot| usage(schedule, slot.index)).collect(),
        });
        strips.filter(|strip| strip.amounts.iter().any(|amount| *amount != 0.0)).collect::<Vec<_>>()
    };
    let figures = resources::drawn_series(series, &all).into_iter().map(|series| (series, strips(series)));
    let figures: Vec<_> = figures.filter(|(_, strips)| !strips.is_empty()).collect();

    let singles = resources::singles(all.len(), series);
    let columns = &singles[..singles.len().min(MOST_COLUMNS)];
    let names = columns.iter().map(|&resource| plain(&all[resource].resource.name));
    let mut table = vec![["party".to_owned()].into_iter().chain(names).collect::<Vec<_>>()];
    table.extend(shown.iter().map(|schedule| {
        let amounts = columns.iter().map(|&resource| significant(usage(schedule, resource), 6));
        [plain(&schedule.party)].into_iter().chain(amounts).collect()
    }));
    html! {
        @if !shown.is_empty() && (!figures.is_empty() || !columns.is_empty()) {
            section #schedules {
                h2 { "Who uses what" }
                @for (series, strips) in &figures { h3 { (series.pattern) } (strips::figure(series, strips)) }
                @if !columns.is_empty() { (parts::table(&table)) }
                p.aside {
                    @if shown.len() + outcome.left_out.len() < outcome.agents {
                        (shown.len()) " of " (count(outcome.agents as u64, "agent")) ". "
                    }
                    @if figures.iter().any(|(_, strips)| strips.len() < shown.len()) {
                        "A party that uses none of a series has no row in it. "
                    }
                    @if columns.len() < singles.len() { "The table has the first " (columns.len()) " resources." }
                }
            }
        }
    }
}
