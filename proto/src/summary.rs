//! Summaries to and from the wire.

use haggle_negotiation::{PaperReport, PlanTotals, Reason, Stage, Status, Summary};

use crate::{Malformed, control, v1};

/// Pairs each variant with the wire's variant of the same name.
macro_rules! pairs {
    ($kind:ident: $($variant:ident),*) => { &[$(($kind::$variant, v1::$kind::$variant as i32)),*] };
}

const STATUSES: &[(Status, i32)] = pairs!(Status: Running, Solved, Feasible, Infeasible, Unbounded, Unknown);
const STAGES: &[(Stage, i32)] = pairs!(Stage: Setup, Price, Choose, Settle, Done);
const REASONS: &[(Reason, i32)] = pairs!(Reason: GapReached, TimeLimit, RoundLimit, Stalled, Interrupted,
    Proof, RestrictionInfeasible, Unsupported, AgentMissing);

fn number_of<T: PartialEq>(pairs: &[(T, i32)], value: T) -> i32 {
    pairs.iter().find(|pair| pair.0 == value).map_or(0, |pair| pair.1)
}

fn variant_of<T: Copy>(pairs: &[(T, i32)], number: i32) -> Option<T> {
    pairs.iter().find(|pair| pair.1 == number).map(|pair| pair.0)
}

/// A party's status and reason.
pub fn ending_of(pulse: &control::Pulse) -> (Status, Option<Reason>) {
    (variant_of(STATUSES, pulse.status).unwrap_or_default(), variant_of(REASONS, pulse.reason))
}

/// Builds one struct from the like-named fields of another.
macro_rules! paper_report {
    ($kind:path, $from:expr) => {{
        use $kind as Report;
        Report {
            restriction: $from.restriction,
            margin: $from.margin,
            penalty: $from.penalty,
            step: $from.step,
            violation: $from.violation,
            usage: $from.usage,
            relaxed_objective: $from.relaxed_objective,
            slater_slack: $from.slater_slack,
            asymptotic_bound: $from.asymptotic_bound,
            finite_time_bound: $from.finite_time_bound,
        }
    }};
}

impl From<&Summary> for v1::Summary {
    fn from(summary: &Summary) -> Self {
        Self {
            status: number_of(STATUSES, summary.status),
            stage: number_of(STAGES, summary.stage),
            reason: summary.reason.map_or(0, |reason| number_of(REASONS, reason)),
            detail: summary.detail.clone(),
            plan: summary.plan.clone().map(|PlanTotals { number, objective, usage }| v1::PlanTotals {
                number,
                objective,
                usage,
            }),
            bound: summary.bound,
            gap: summary.gap(),
            prices: summary.prices.clone(),
            least_excess: summary.least_excess,
            missing: summary.missing.clone(),
            rounds: summary.rounds,
            hops: summary.hops,
            messages: summary.messages,
            bytes: summary.bytes,
            paper: summary.paper.clone().map(|paper| paper_report!(v1::PaperReport, paper)),
        }
    }
}

impl TryFrom<v1::Summary> for Summary {
    type Error = Malformed;

    fn try_from(wire: v1::Summary) -> Result<Self, Malformed> {
        if !is_finite(&wire) {
            return Err(Malformed("it holds a number that is NaN or infinite"));
        }
        Ok(Self {
            status: variant_of(STATUSES, wire.status).ok_or(Malformed("its status is unknown"))?,
            stage: variant_of(STAGES, wire.stage).unwrap_or_default(),
            reason: variant_of(REASONS, wire.reason),
            detail: wire.detail,
            plan: wire.plan.map(|plan| PlanTotals {
                number: plan.number,
                objective: plan.objective,
                usage: plan.usage,
            }),
            bound: wire.bound,
            prices: wire.prices,
            least_excess: wire.least_excess,
            missing: wire.missing,
            rounds: wire.rounds,
            hops: wire.hops,
            messages: wire.messages,
            bytes: wire.bytes,
            paper: wire.paper.map(|paper| paper_report!(PaperReport, paper)),
        })
    }
}

fn is_finite(summary: &v1::Summary) -> bool {
    let mut numbers = summary.prices.clone();
    numbers.extend([summary.bound, summary.least_excess].iter().flatten());
    if let Some(plan) = &summary.plan {
        numbers.extend(plan.usage.iter().chain([&plan.objective]));
    }
    if let Some(paper) = &summary.paper {
        numbers.extend(paper.restriction.iter().chain(&paper.usage));
        numbers.extend([paper.margin, paper.penalty, paper.step]);
        numbers.extend([paper.violation, paper.relaxed_objective, paper.slater_slack].iter().flatten());
        numbers.extend([paper.asymptotic_bound, paper.finite_time_bound].iter().flatten());
    }
    numbers.iter().all(|number| number.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_summary_crosses_the_wire_unchanged_unless_it_holds_nan() {
        let mut summary = Summary {
            status: Status::Feasible,
            stage: Stage::Done,
            reason: Some(Reason::AgentMissing),
            plan: Some(PlanTotals { number: 3, objective: -2.5, usage: vec![1.0, 2.0] }),
            bound: Some(-3.0),
            missing: vec!["car".to_owned()],
            paper: Some(PaperReport { margin: 0.4, violation: Some(0.0), ..PaperReport::default() }),
            ..Summary::default()
        };
        assert_eq!(v1::Summary::from(&summary).try_into(), Ok(summary.clone()));
        summary.bound = Some(f64::NAN);
        assert!(Summary::try_from(v1::Summary::from(&summary)).is_err());
    }
}
