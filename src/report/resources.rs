//! Each resource's use, limits and price: on a time axis where the names make a series, and otherwise in rows.

use maud::{Markup, html};

use super::parts::{self, Meter};
use super::series::Series;
use super::timeline;
use crate::output::format::{self, count, optional, plain};
use crate::output::{Outcome, Standing};

/// More than these would bury the rest of the page.
const MOST_SERIES: usize = 8;
const MOST_ROWS: usize = 200;

pub fn section(outcome: Outcome, series: &[Series]) -> anyhow::Result<Markup> {
    let all: Vec<Standing> = outcome.rounded_standings();
    let drawn = drawn_series(series, &all);
    let singles: Vec<&Standing> = singles(all.len(), series).into_iter().map(|index| &all[index]).collect();
    let is_cut = singles.len() > MOST_ROWS || series.len() > MOST_SERIES;
    let rows = dearest(singles, MOST_ROWS, |row| worth(row));
    Ok(html! {
        section #resources {
            h2 { "Use, limits and prices" }
            @for series in drawn { (timeline::figure(series, &all)?) }
            @if !rows.is_empty() { (meters(&rows)) }
            p.aside {
                @if all.iter().all(|row| row.usage.is_none()) { "There is no plan, so no use is shown. " }
                "A price is the marginal cost of use. It is also what one more unit of the limit is worth, "
                "except under a square_cost, whose slope it includes."
                @if is_cut { " Only the resources of most worth are drawn; the table has all." }
            }
            @if rows.len() < all.len() || outcome.summary.paper.is_some() {
                details #table {
                    summary { "Table of " (count(all.len() as u64, "resource")) }
                    (parts::table(&outcome.resource_table()))
                }
            }
        }
    })
}

/// The resources that are in no series.
pub fn singles(resources: usize, series: &[Series]) -> Vec<usize> {
    let mut is_single = vec![true; resources];
    series.iter().flat_map(|series| &series.slots).for_each(|slot| is_single[slot.index] = false);
    (0..resources).filter(|&index| is_single[index]).collect()
}

/// The series that the page has room for.
pub fn drawn_series<'a>(series: &'a [Series], all: &[Standing]) -> Vec<&'a Series> {
    let total = |series: &&Series| series.slots.iter().map(|slot| worth(&all[slot.index])).sum();
    dearest(series.iter().collect(), MOST_SERIES, total)
}

/// Those that matter most to the objective, in their own order.
fn dearest<T>(all: Vec<T>, most: usize, worth: impl Fn(&T) -> f64) -> Vec<T> {
    let mut ranked: Vec<_> =
        all.into_iter().enumerate().map(|(place, one)| (place, worth(&one), one)).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    ranked.truncate(most);
    ranked.sort_by_key(|(place, ..)| *place);
    ranked.into_iter().map(|(.., one)| one).collect()
}

fn worth(row: &Standing) -> f64 {
    row.price.unwrap_or(0.0).abs() * row.size()
}

/// Each use is drawn against its own limits, since resources have units of their own.
fn meters(rows: &[&Standing]) -> Markup {
    html! {
        table.meters {
            thead { tr { th { "resource" } th.meter { } th { "use" } th { "limit" } th { "price" } } }
            tbody {
                @for row in rows {
                    tr {
                        td { (plain(&row.resource.name)) }
                        td.meter { (Meter { amount: row.usage, marks: &[row.resource.lower, row.resource.upper] }) }
                        td { (optional(row.usage)) }
                        td { (format::limits(row.resource)) }
                        td { (format::price(row.price)) }
                    }
                }
            }
        }
    }
}
