//! Which of the default method's workers found the plans and closed the gap.

use haggle_negotiation::WorkerReport;
use maud::{Markup, html};

use super::parts::Meter;
use crate::output::format::plain;

pub fn section(workers: &[WorkerReport]) -> Markup {
    let mut active: Vec<_> = workers.iter().filter(|worker| worker.turns > 0).collect();
    active.sort_by(|a, b| b.plans.cmp(&a.plans).then(b.gap_closed.total_cmp(&a.gap_closed)));
    let most_plans = active.first().map_or(0, |worker| worker.plans).max(1) as f64;
    let percent = |share: f64| format!("{:.0}%", 100.0 * share);
    html! {
        @if !active.is_empty() {
            section #workers {
                h2 { "Who found the plans" }
                table.meters.unmarked {
                    thead {
                        tr { th { "worker" } th.meter {} th { "plans" } th { "gap closed" } th { "work" } th { "turns" } }
                    }
                    tbody {
                        @for worker in active {
                            tr {
                                td { (plain(&worker.name)) }
                                td.meter { (Meter { amount: Some(worker.plans as f64), marks: &[most_plans] }) }
                                td { (worker.plans) }
                                td { (percent(worker.gap_closed)) }
                                td { (percent(worker.work)) }
                                td { (worker.turns) }
                            }
                        }
                    }
                }
                p.aside { "A worker is one way to find prices, bounds or plans. Each plan was better than the one before." }
            }
        }
    }
}
