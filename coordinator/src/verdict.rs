//! How a run has ended, as far as the pulses tell.

use std::{collections::BTreeSet, time::Duration};

use haggle_proto::{control, v1};
use tokio::time::Instant;

use crate::{presence::Presence, registry::Registry};

/// How long word of the end is awaited from the other members, once one has ended. A deadline ends all at once.
const STRAGGLING: Duration = Duration::from_secs(1);
const STRAGGLING_AT_A_DEADLINE: Duration = Duration::from_millis(100);
/// A run of which no member has told this long after its deadline has no result.
const OVERDUE_SECONDS: f64 = 0.4;

fn has_ended(pulse: &control::Pulse) -> bool {
    pulse.course() != v1::Course::Running
}

/// Members that give up can be one plan apart. All hold the later one, so that is the run's. A member that turns
/// up with a still later one comes too late, since the others may have acted by then.
pub fn rule(registry: &mut Registry) {
    if registry.final_plan.is_some() || !registry.pulses().any(|(_, pulse)| has_ended(pulse)) {
        return;
    }
    let since = *registry.first_end.get_or_insert_with(Instant::now);
    let run = registry.ledger.current();
    let straggling = run.timetable.deadline.map_or(STRAGGLING, |_| STRAGGLING_AT_A_DEADLINE);
    let is_away = |party: &Presence| party.line.is_none() || party.silence() > run.lateness();
    let is_told = registry.pulses().all(|(party, pulse)| has_ended(pulse) || is_away(party));
    let latest = registry.pulses().map(|(_, pulse)| (pulse.r#final, pulse.plan)).max().unwrap_or_default();
    // A coordinator that has restarted must first hear of what it has ruled before.
    let is_informed = latest.0 || latest.1 == 0 || registry.has_heard_enough();
    if is_informed && (is_told || since.elapsed() >= straggling) {
        registry.final_plan = Some(latest.1);
        registry.wake_all();
    }
}

/// None while the current run goes on.
pub fn run_end(registry: &Registry) -> Option<control::RunEnd> {
    let run = registry.ledger.current();
    let overdue_by = run.timetable.deadline.zip(registry.since_order()).map(|(deadline, now)| now - deadline);
    let is_over = registry.final_plan.is_some() && registry.hold() == 0.0;
    (is_over || overdue_by.is_some_and(|seconds| seconds >= OVERDUE_SECONDS))
        .then(|| end_so_far(registry, &run.present.agents))
}

/// How the current run has ended, or else stands, when another takes its place.
pub fn last_word(registry: &Registry) -> control::RunEnd {
    run_end(registry).unwrap_or_else(|| end_so_far(registry, &[]))
}

/// `suspects` count as silent if no member has told of an end.
fn end_so_far(registry: &Registry, suspects: &[String]) -> control::RunEnd {
    let run = registry.ledger.current();
    let ended = || registry.pulses().map(|(_, pulse)| pulse).filter(|pulse| has_ended(pulse));
    let witness = ended().max_by_key(|pulse| (Some(pulse.plan) == registry.final_plan, pulse.plan));
    let silent: BTreeSet<_> = match witness {
        Some(_) => ended().flat_map(|pulse| &pulse.silent).collect(),
        None => suspects.iter().collect(),
    };
    control::RunEnd {
        run: run.wire.number,
        status: witness.map_or(v1::Status::Unknown.into(), |pulse| pulse.status),
        left_out: run.attempt.absent.iter().map(|one| (one.agent.clone(), one.cause.clone())).collect(),
        silent: silent.into_iter().cloned().collect(),
        best_effort: run.attempt.best_effort && witness.is_some_and(|pulse| pulse.plan > 0),
    }
}
