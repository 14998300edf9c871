//! The object that `--json` prints. Its fields are a contract: add to them, never rename one.

use haggle_negotiation::{PaperReport, PrivacyReport, Reason, Stage, Status, WorkerReport};
use serde::Serialize;

use super::Outcome;

#[derive(Serialize)]
struct Object<'a> {
    status: Status,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    rounds: u64,
    seconds: f64,
    messages: u64,
    bytes: u64,
    agents: usize,
    stage: Stage,
    reason: Option<Reason>,
    verdict: String,
    detail: Option<&'a str>,
    plan: Option<u64>,
    hops: u64,
    least_excess: Option<f64>,
    missing: &'a [String],
    left_out: &'a [String],
    silent: Vec<String>,
    best_effort: bool,
    resources: Vec<ResourceObject<'a>>,
    paper: Option<&'a PaperReport>,
    privacy: Option<PrivacyReport>,
    workers: &'a [WorkerReport],
}

#[derive(Serialize)]
struct ResourceObject<'a> {
    name: &'a str,
    #[serde(rename = "use")]
    usage: Option<f64>,
    lower: Option<f64>,
    upper: Option<f64>,
    price: Option<f64>,
}

impl Serialize for Outcome<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let summary = self.summary;
        let finite = |limit: f64| limit.is_finite().then_some(limit);
        let resources = self.standings().map(|standing| ResourceObject {
            name: &standing.resource.name,
            usage: standing.usage,
            lower: finite(standing.resource.lower),
            upper: finite(standing.resource.upper),
            price: standing.price,
        });
        let object = Object {
            status: summary.status,
            objective: summary.objective(),
            bound: summary.bound,
            gap: summary.gap(),
            rounds: summary.rounds,
            seconds: self.seconds,
            messages: summary.messages,
            bytes: summary.bytes,
            agents: self.agents,
            stage: summary.stage,
            reason: summary.reason,
            verdict: self.verdict(),
            detail: summary.detail.as_deref(),
            plan: summary.plan.as_ref().map(|plan| plan.number),
            hops: summary.hops,
            least_excess: summary.least_excess,
            missing: &summary.missing,
            left_out: self.left_out,
            silent: self.silent(),
            best_effort: self.best_effort.is_some(),
            resources: resources.collect(),
            paper: summary.paper.as_ref(),
            privacy: self.privacy,
            workers: self.workers,
        };
        object.serialize(serializer)
    }
}
