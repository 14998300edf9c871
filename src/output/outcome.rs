//! What a run came to, in words that the terminal, the JSON and the report share.

use std::collections::HashSet;
use std::process::ExitCode;

use haggle_model::Resource;
use haggle_negotiation::{PaperReport, PrivacyReport, Reason, Status, Summary, WorkerReport};
use haggle_proto::AgentState;

use super::format::{self, count, number, optional};

/// Prices are found less exactly than plans, by about this factor.
const PRICE_SLACK: f64 = 10.0;

/// A run's summary with what is needed to show it.
#[derive(Clone, Copy)]
pub struct Outcome<'a> {
    pub summary: &'a Summary,
    pub resources: &'a [Resource],
    pub agents: usize,
    pub seconds: f64,
    pub workers: &'a [WorkerReport],
    /// Those of the missing agents that the plan does without.
    pub left_out: &'a [String],
    /// The totals of the best effort that is delivered in place of a plan.
    pub best_effort: Option<&'a [f64]>,
    pub privacy: Option<PrivacyReport>,
}

/// A label and its value.
pub type Fact = (&'static str, String);

/// How one resource stands.
pub struct Standing<'a> {
    pub resource: &'a Resource,
    pub usage: Option<f64>,
    pub price: Option<f64>,
    /// The paper's σ.
    pub restriction: Option<f64>,
}

impl Standing<'_> {
    /// The largest of its use and limits.
    pub fn size(&self) -> f64 {
        let amounts = [self.resource.lower, self.resource.upper].into_iter().chain(self.usage);
        amounts.filter(|amount| amount.is_finite()).map(f64::abs).fold(0.0, f64::max)
    }
}

impl<'a> Outcome<'a> {
    pub fn new(summary: &'a Summary, resources: &'a [Resource], agents: usize, seconds: f64) -> Self {
        Self {
            summary,
            resources,
            agents,
            seconds,
            workers: &[],
            left_out: &[],
            best_effort: None,
            privacy: None,
        }
    }

    /// As an agent or a host tells it.
    pub fn of_state(state: &'a AgentState) -> Self {
        Self {
            left_out: &state.left_out,
            best_effort: state.best_effort.as_deref(),
            privacy: state.privacy,
            ..Self::new(&state.summary, &state.resources, state.agents, state.seconds)
        }
    }

    /// The missing agents that the plan still counts on.
    pub fn silent(&self) -> Vec<String> {
        let left_out: HashSet<_> = self.left_out.iter().collect();
        self.summary.missing.iter().filter(|name| !left_out.contains(name)).cloned().collect()
    }

    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(match self.summary.status {
            Status::Solved | Status::Feasible => 0,
            Status::Infeasible | Status::Unbounded => 3,
            Status::Unknown | Status::Running => 4,
        })
    }

    pub fn status(&self) -> &'static str {
        match self.summary.status {
            Status::Running => "running",
            Status::Solved => "solved",
            Status::Feasible => "feasible",
            Status::Infeasible => "infeasible",
            Status::Unbounded => "unbounded",
            Status::Unknown => "unknown",
        }
    }

    /// What the status means and why the run stopped.
    pub fn verdict(&self) -> String {
        let found = match self.summary.status {
            Status::Running if self.summary.detail.is_some() => return "the run is held up".into(),
            Status::Running => return "the agents are still negotiating".into(),
            Status::Solved => return "a verified plan within the gap asked for".into(),
            Status::Infeasible => return "it is proved that no plan exists".into(),
            Status::Unbounded => return "it is proved that plans get better without end".into(),
            Status::Feasible => "a verified plan",
            Status::Unknown => "no plan found",
        };
        let why = match self.summary.reason {
            Some(Reason::TimeLimit) => "stopped at the time limit",
            Some(Reason::RoundLimit) => "stopped at the round limit",
            Some(Reason::Stalled) => "stopped because progress stalled",
            Some(Reason::Interrupted) => "interrupted",
            Some(Reason::RestrictionInfeasible) => "the paper's restricted problem is infeasible",
            Some(Reason::Unsupported) => "the method cannot take this problem",
            Some(Reason::AgentMissing) => "stopped because an agent stayed away",
            _ => return found.into(),
        };
        format!("{found}; {why}")
    }

    /// The agents' own words on the end of the run, or else what to try next.
    pub fn remark(&self) -> Option<String> {
        let advice = match (self.summary.status, self.summary.reason) {
            (Status::Unknown, Some(Reason::TimeLimit)) => Some("Allow more time with --time-limit."),
            (Status::Unknown, Some(Reason::RoundLimit)) => Some("Allow more rounds with --rounds."),
            (Status::Unknown, Some(Reason::Stalled)) => Some("Try another --seed, or loosen the limits."),
            (_, Some(Reason::RestrictionInfeasible)) => {
                Some("Try --method auto, which needs no restriction.")
            }
            _ => None,
        };
        self.summary.detail.as_deref().or(advice).map(format::plain)
    }

    pub fn facts(&self) -> Vec<Fact> {
        let summary = self.summary;
        let mut facts = vec![
            ("objective", optional(summary.objective())),
            ("bound", optional(summary.bound.map(|bound| format::denoised(bound, self.money_scale())))),
            ("gap", format::percent(summary.gap())),
        ];
        match (&summary.plan, summary.least_excess) {
            (Some(plan), _) => facts.push(("plan number", plan.number.to_string())),
            (None, Some(excess)) => facts.push(("least excess", number(excess))),
            (None, None) => {}
        }
        if self.best_effort.is_some() {
            facts.push(("best effort", "delivered in place of a plan, with that excess".into()));
        }
        for (label, names) in [("left out", self.left_out), ("silent", &self.silent())] {
            facts.extend((!names.is_empty()).then(|| (label, format::some_names(names))));
        }
        if let Some(PrivacyReport { epsilon, delta, exact_sums }) = self.privacy {
            let (epsilon, exact) = (number(epsilon), count(exact_sums, "exact sum"));
            facts.push(("privacy", format!("epsilon {epsilon}, delta {delta:e}; {exact} outside it")));
        }
        let (messages, bytes) = (count(summary.messages, "message"), format::bytes(summary.bytes));
        facts.push(("time", format!("{:.2} s, {}", self.seconds, count(summary.rounds, "round"))));
        facts.push(("traffic", format!("{messages}, {bytes}, {}", count(summary.hops, "hop"))));
        facts
    }

    /// The paper's own quantities; empty for the default method.
    pub fn paper_facts(&self) -> Vec<Fact> {
        self.summary.paper.as_ref().map(paper_facts).unwrap_or_default()
    }

    pub fn standings(&self) -> impl Iterator<Item = Standing<'a>> + use<'a> {
        let summary = self.summary;
        let usage = summary.plan.as_ref().map(|plan| &plan.usage[..]).or(self.best_effort);
        self.resources.iter().enumerate().map(move |(index, resource)| Standing {
            resource,
            usage: usage.and_then(|usage| usage.get(index).copied()),
            price: summary.prices.get(index).copied(),
            restriction: summary.paper.as_ref().and_then(|paper| paper.restriction.get(index).copied()),
        })
    }

    /// As people are shown them: without a solver's noise. A price is noise if the resource's worth at it is.
    pub fn rounded_standings(&self) -> Vec<Standing<'a>> {
        let mut all: Vec<_> = self.standings().collect();
        let (money, largest) = (self.money_scale(), all.iter().map(Standing::size).fold(0.0, f64::max));
        for standing in &mut all {
            let limits = Standing { usage: None, ..*standing }.size();
            let size = [limits, largest.max(1.0)].into_iter().find(|size| *size > 0.0).unwrap_or(1.0);
            standing.usage = standing.usage.map(|usage| format::denoised(usage, size));
            standing.price = standing.price.map(|price| format::denoised(price, PRICE_SLACK * money / size));
        }
        all
    }

    /// The size of the run's amounts of money.
    pub fn money_scale(&self) -> f64 {
        let known = self.summary.objective().or(self.summary.bound).filter(|amount| *amount != 0.0);
        let worths = self.standings().map(|standing| standing.price.unwrap_or(0.0).abs() * standing.size());
        worths.fold(known.map_or(1.0, f64::abs), f64::max)
    }

    /// A row of headings, then a row for each resource.
    pub fn resource_table(&self) -> Vec<Vec<String>> {
        let mut rows =
            vec![["resource", "use", "limit", "price", "restriction σ"].map(String::from).to_vec()];
        rows.extend(self.rounded_standings().into_iter().map(|standing| {
            vec![
                format::plain(&standing.resource.name),
                optional(standing.usage),
                format::limits(standing.resource),
                format::price(standing.price),
                optional(standing.restriction),
            ]
        }));
        if self.summary.paper.is_none() {
            rows.iter_mut().for_each(|row| drop(row.pop()));
        }
        rows
    }
}

fn paper_facts(paper: &PaperReport) -> Vec<Fact> {
    let extremes = [f64::min, f64::max].map(|pick| optional(paper.restriction.iter().copied().reduce(pick)));
    let restriction = if extremes[0] == extremes[1] { extremes[0].clone() } else { extremes.join(" to ") };
    let mut facts = vec![
        ("restriction σ", restriction),
        ("margin δ", number(paper.margin)),
        ("penalty M", number(paper.penalty)),
        ("first step", number(paper.step)),
    ];
    let distance = |bound: Option<f64>| match bound {
        Some(bound) => format!("within {} of the optimum", number(bound)),
        None => format::UNKNOWN.into(),
    };
    match paper.slater_slack {
        Some(slack) => facts.extend([
            ("Slater slack ζ", number(slack)),
            ("asymptotic bound", distance(paper.asymptotic_bound)),
            ("finite-time bound", distance(paper.finite_time_bound)),
        ]),
        None => facts.push(("paper's bounds", "none, since no Slater point was found".into())),
    }
    facts
}
