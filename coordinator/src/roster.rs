//! What the operator is shown.

use std::collections::BTreeMap;

use haggle_daemon::{Metric, some_names};
use haggle_proto::{control, v1};

use crate::registry::Registry;

/// Causes beyond these are in the log.
const MOST_CAUSES: usize = 20;

pub fn roster(registry: &Registry) -> v1::Roster {
    let run = registry.ledger.current();
    let connected = registry.parties.values().filter(|party| party.line.is_some());
    let mut others: Vec<_> =
        connected.flat_map(|party| &party.agents).filter(|name| run.position(name).is_none()).collect();
    others.sort();
    let members = run.network.agents.iter().chain(others).map(|name| {
        let party = registry.holder(name);
        v1::Member {
            name: name.clone(),
            address: party.map(|party| party.address.clone()).unwrap_or_default(),
            connected: party.is_some_and(|party| party.line.is_some()),
            run: party.map_or(0, |party| party.taken.0),
            member: run.position(name).is_some(),
            model_refused: party.is_some_and(|party| party.refused_model(name)),
        }
    });
    v1::Roster { network: run.wire.network.clone(), run: run.wire.number, members: members.collect() }
}

pub fn notices(registry: &Registry) -> Vec<String> {
    let run = registry.ledger.current();
    let mut notices = Vec::from_iter(registry.obstacle.clone());
    if let Some(first) = registry.awaited.first().filter(|_| !registry.is_last_attempt) {
        let (seconds, names) = (registry.expected_for(first), some_names(&registry.awaited));
        notices.push(format!("waiting for {names} to register, for {seconds:.0} s now"));
    }
    let silent: BTreeMap<_, _> = registry.silent.iter().collect();
    notices.extend(
        silent.iter().map(|(name, seconds)| format!("waiting for {name:?}, silent for {seconds:.0} s")),
    );
    notices
        .extend(registry.slow.iter().map(|name| format!("{name:?} has found no point of its own in time")));
    notices.extend(
        run.dead_links().map(|(one, other)| format!("the link between {one:?} and {other:?} is dead")),
    );
    let mut by_cause = BTreeMap::<String, Vec<&String>>::new();
    for v1::Absence { agent, cause } in &run.attempt.absent {
        by_cause
            .entry(format!("left out of run {}, because {cause}", run.wire.number))
            .or_default()
            .push(agent);
    }
    for name in &run.present.agents {
        if let Some(cause) = registry.holder(name).and_then(|party| party.last_objection(name)) {
            by_cause.entry(format!("will not take part, because {cause}")).or_default().push(name);
        }
    }
    let causes = by_cause.into_iter().take(MOST_CAUSES);
    notices.extend(causes.map(|(cause, names)| format!("{}: {cause}", some_names(names))));
    notices
}

pub fn hindrances(registry: &Registry) -> control::Hindrances {
    let run = registry.ledger.current();
    let objection =
        |name: &String| Some((name.clone(), registry.holder(name)?.last_objection(name)?.to_owned()));
    let mut silent = Vec::from_iter(registry.silent.keys().cloned());
    silent.sort();
    control::Hindrances {
        left_out: run.attempt.absent.iter().map(|one| (one.agent.clone(), one.cause.clone())).collect(),
        unready: run.network.agents.iter().filter_map(objection).collect(),
        silent,
    }
}

pub fn metrics(registry: &Registry) -> Vec<Metric> {
    let roster = roster(registry);
    let count = |which: fn(&v1::Member) -> bool| {
        Some(roster.members.iter().filter(|agent| agent.member && which(agent)).count() as f64)
    };
    let left_out = registry.ledger.current().attempt.absent.len() as f64;
    vec![
        Metric::Gauge("run", "The number of the current run", Some(roster.run as f64)),
        Metric::Gauge("agents", "Members of the current run", count(|_| true)),
        Metric::Gauge("agents_connected", "Members connected to the coordinator", count(|a| a.connected)),
        Metric::Gauge("agents_left_out", "Members that the current run does without", Some(left_out)),
        Metric::Gauge("models_refused", "Members whose model was refused", count(|a| a.model_refused)),
    ]
}
