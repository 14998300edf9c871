//! An owner's own bill and variables. The daemon gives them to nobody else.

use haggle_model::is_added_variable;
use haggle_proto::control::{Bill, RunRecord};
use haggle_proto::{AgentState, v1};
use maud::{Markup, html};

use super::Medium;
use crate::output::Outcome;
use crate::output::format::{UNKNOWN, count, denoised, number, plain, significant};
use crate::report::schedules::MOST_PARTIES;
use crate::report::{parts, series, timeline};

/// A solution file is the place for more.
const MOST_CHARTS: usize = 6;
const MOST_VARIABLES: usize = 500;
/// A table up to this long is shown unfolded.
const FEW_VARIABLES: usize = 12;
const HEADINGS: [&str; 4] =
    ["own cost", "payment at the prices", "share of public costs", "lost opportunity"];

/// `present` is the agent's state, if this is its current run.
pub fn section(
    record: &RunRecord,
    present: Option<&AgentState>,
    outcome: Outcome,
    medium: Medium,
) -> anyhow::Result<Markup> {
    let Some(plan) = &record.plan else { return Ok(html! {}) };
    let is_current =
        present.map(|state| state.is_plan_current() && state.last_plan == Some((plan.run, plan.number)));
    Ok(html! {
        section #own {
            h2 { "Your plan and bill" }
            p {
                @match (is_current, medium) {
                    (Some(true), Medium::Live) => { span.status.solved.currency { "current" } " The others count on it." },
                    (Some(true), Medium::File) => "This plan was current when the report was written.",
                    (Some(false), _) => { span.status { "not current" } " The others may not count on it." },
                    (None, _) => "This is a record. It does not say whether the plan is current.",
                }
            }
            @if record.bills.is_empty() { p.aside { "There is no bill yet. It is worked out after the run." } }
            @else { (bills(&record.bills, outcome.money_scale())) }
            (variables(plan)?)
        }
    })
}

fn bills(bills: &[Bill], run_scale: f64) -> Markup {
    let figures = |bill: &Bill| {
        let money = |amount: f64| significant(denoised(amount, run_scale), 6);
        let lost = |lost: f64| match lost {
            f64::INFINITY => "without end".to_owned(),
            _ if bill.lost_is_exact => money(lost),
            _ => format!("at least {}", money(lost)),
        };
        let unknown = || UNKNOWN.to_owned();
        let (payment, lost) =
            (bill.payment.map_or_else(unknown, money), bill.lost.map_or_else(unknown, lost));
        [money(bill.cost), payment, money(bill.public_cost), lost]
    };
    let mut rows = vec![["agent"].into_iter().chain(HEADINGS).map(String::from).collect::<Vec<_>>()];
    let shown = bills.iter().take(MOST_PARTIES);
    rows.extend(shown.map(|bill| [plain(&bill.agent)].into_iter().chain(figures(bill)).collect()));
    html! {
        @match bills {
            [only] => (parts::facts(&Vec::from_iter(HEADINGS.into_iter().zip(figures(only))))),
            _ => (parts::table(&rows)),
        }
        p.aside {
            "Own cost is the agent's part of the objective. Lost opportunity is what it would gain, at these prices, "
            "by its best response in place of the plan. The figures are self-reported: nobody else can check them."
            @if bills.len() > MOST_PARTIES { " These are the first " (MOST_PARTIES) " of " (bills.len()) " bills." }
        }
    }
}

fn variables(plan: &v1::Plan) -> anyhow::Result<Markup> {
    let own = || plan.variables.iter().filter(|variable| !is_added_variable(&variable.name));
    // Where the party gets nothing, even its largest value can be a solver's noise.
    let largest = denoised(own().map(|variable| variable.value.abs()).fold(0.0, f64::max), 1.0);
    let (names, values): (Vec<&str>, Vec<f64>) =
        own().map(|variable| (variable.name.as_str(), denoised(variable.value, largest))).unzip();
    let mut series = series::find(&names);
    series.retain(|series| series.slots.iter().any(|slot| values[slot.index] != 0.0));

    let set = || names.iter().zip(&values).filter(|(_, value)| **value != 0.0);
    let mut rows = vec![vec!["variable".to_owned(), "value".to_owned()]];
    rows.extend(set().take(MOST_VARIABLES).map(|(name, value)| vec![plain(name), number(*value)]));
    let set = set().count();
    Ok(html! {
        @if !series.is_empty() {
            div.charts { @for series in series.iter().take(MOST_CHARTS) { (timeline::of_values(series, &values)?) } }
        }
        details #variables open[series.is_empty() && set <= FEW_VARIABLES] {
            summary { "Not zero: " (set) " of " (count(names.len() as u64, "variable")) }
            @if set > 0 { (parts::table(&rows)) }
            @if set > MOST_VARIABLES { p.aside { "These are the first " (MOST_VARIABLES) "; --solution writes all." } }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_is_not_listed_even_if_it_is_all_that_a_plan_has() {
        for (values, listed) in [([0.0, 3e-9], 0), ([4.0, 3e-9], 1), ([4e-5, 3e-9], 2)] {
            let named = ["bought", "sold"].into_iter().zip(values);
            let own = named.map(|(name, value)| v1::Variable { name: name.into(), value }).collect();
            let page = variables(&v1::Plan { variables: own, ..v1::Plan::default() }).unwrap().into_string();
            assert!(page.contains(&format!("Not zero: {listed} of 2")), "{page}");
        }
    }
}
