//! Watches the members' pulses, and has a run tried again when it must do without some members or links, needs
//! another graph, or turns to its best effort.

use std::time::Duration;

use haggle_negotiation::quorum::{self, Course, Outage, Ruling, Standing, best_effort};
use haggle_proto::{control, v1};
use tokio::{
    sync::watch,
    time::{Instant, sleep},
};

use crate::{presence::Presence, registry::Registry, verdict};

/// A review looks at every member, so a large network gets fewer of them.
const REVIEW_INTERVAL_PER_AGENT: Duration = Duration::from_micros(25);
const SHORTEST_REVIEW_INTERVAL: Duration = Duration::from_millis(50);
/// How long a graph is not drawn again for one host, since others are likely to follow.
const RESHAPE_DELAY: Duration = Duration::from_secs(5);
/// How many silent or slow members an echo names.
const MOST_NAMED: usize = 10;
/// A plan in hand is given up for another attempt only if that has this many times as long as the plan took.
const MARGIN: f64 = 3.0;

pub async fn keep_watch(registry: watch::Sender<Registry>) {
    loop {
        let agents = registry.borrow().ledger.current().network.agents.len() as u32;
        let (interval, since) =
            (SHORTEST_REVIEW_INTERVAL.max(REVIEW_INTERVAL_PER_AGENT * agents), Instant::now());
        sleep(interval).await;
        // If this process was held up, the pulses that wait for it are read before anybody is called silent.
        if since.elapsed() > 2 * interval {
            sleep(interval).await;
        }
        registry.send_modify(review);
    }
}

pub fn review(registry: &mut Registry) {
    if !registry.is_last_attempt {
        start_unordered_run(registry);
        steer(registry);
    }
    if registry.is_last_attempt {
        registry.silent.clear();
        verdict::rule(registry);
    }
}

/// Nobody orders the first run. Its deadline counts from when all have registered; or from when a quorum has, and
/// no other member has come for as long as the deadline.
fn start_unordered_run(registry: &mut Registry) {
    let deadline = registry.ledger.current().timetable.deadline.unwrap_or(f64::INFINITY);
    let is_still = registry.last_newcomer.elapsed().as_secs_f64() >= deadline;
    if registry.ordered_at.is_none()
        && (registry.awaited.is_empty() || (is_still && registry.has_heard_enough()))
    {
        registry.ordered_at = Some(Instant::now());
        registry.wake_all();
    }
}

fn steer(registry: &mut Registry) {
    let run = registry.ledger.current();
    let standings: Vec<_> = run.present.agents.iter().map(|name| standing(registry, name)).collect();
    let outages = outages(registry);
    let patience =
        registry.ordered_at.map_or(run.present.settings.absence_limit, |_| run.timetable.patience());
    let ruling = quorum::review(&run.present, &standings, &outages, patience);

    let late = run.lateness();
    let named = run.present.agents.iter().zip(&standings);
    let silent = named.clone().filter(|(_, one)| one.has_registered && one.silence > late);
    let silent = silent.take(MOST_NAMED).map(|(name, one)| (name.clone(), one.silence)).collect();
    let slow = named.filter(|(_, one)| one.objection == Some(quorum::NO_POINT));
    let slow = slow.take(MOST_NAMED).map(|(name, _)| name.clone()).collect();
    let has_ended = |one: &Standing| one.course != Course::Running;
    let (any_ended, all_ended) = (standings.iter().any(has_ended), standings.iter().all(has_ended));
    let is_whole =
        standings.iter().all(|one| one.has_registered && one.silence <= late && one.objection.is_none());
    let (by_deadline, by_both) = seconds_left(registry);
    let mut next = control::Attempt { number: run.attempt.number + 1, ..run.attempt.clone() };
    let is_due = |since: Instant| registry.awaited.is_empty() || since.elapsed() >= RESHAPE_DELAY;
    let needed = MARGIN * registry.first_plan_took.unwrap_or_default();

    let is_last = match ruling {
        Ruling::LeaveOut(members) if by_deadline > needed => {
            let absence =
                |(at, cause): (usize, String)| v1::Absence { agent: run.present.agents[at].clone(), cause };
            next.absent.extend(members.into_iter().map(absence));
            return try_again(registry, next);
        }
        _ if is_whole && by_deadline > 0.0 && lacks_a_plan(registry) => {
            if all_ended || is_time_for_best_effort(registry) {
                return try_again(registry, control::Attempt { best_effort: true, ..next });
            }
            false
        }
        Ruling::Last => true,
        _ => by_deadline <= 0.0 && any_ended,
    };
    if is_last {
        return close(registry);
    }
    if registry.reshaped_at.is_some_and(is_due) {
        return try_again(registry, next);
    }
    if let Some(links) = dead_links(registry, &outages).filter(|_| !any_ended && by_both > needed) {
        next.dead_links.extend(links);
        return try_again(registry, next);
    }
    (registry.silent, registry.slow) = (silent, slow);
}

fn standing<'a>(registry: &'a Registry, name: &String) -> Standing<'a> {
    let run = registry.ledger.current();
    let Some(party) = registry.holder(name) else {
        return Standing { silence: registry.expected_for(name), ..Standing::default() };
    };
    Standing {
        has_registered: true,
        silence: registry.silence_of(party, registry.ordered_at),
        objection: party.objection(name, run),
        course: party.course(run),
    }
}

/// The latest reading of the attempt's clock.
fn clock(registry: &Registry) -> f64 {
    let reading = |(party, pulse): (&Presence, &control::Pulse)| {
        if pulse.clock > 0.0 { pulse.clock + party.silence() } else { 0.0 }
    };
    registry.pulses().map(reading).fold(0.0, f64::max)
}

/// Until the agents are asked to stop: for the deadline, and for that or the time limit.
fn seconds_left(registry: &Registry) -> (f64, f64) {
    let timetable = registry.ledger.current().timetable;
    let by_deadline = timetable.stop_for_deadline().zip(registry.since_order());
    let by_deadline = by_deadline.map_or(f64::INFINITY, |(stop, now)| stop - now);
    (
        by_deadline,
        by_deadline.min(timetable.time_limit.map_or(f64::INFINITY, |limit| limit - clock(registry))),
    )
}

/// The run is to end with a best effort unless a plan turns up.
fn lacks_a_plan(registry: &Registry) -> bool {
    let run = registry.ledger.current();
    let is_open = |pulse: &control::Pulse| {
        let (status, reason) = haggle_proto::ending_of(pulse);
        pulse.plan == 0
            && pulse.silent.is_empty()
            && (pulse.course() == v1::Course::Running || best_effort::may_follow(status, reason))
    };
    best_effort::is_wanted(&run.present.settings)
        && !run.attempt.best_effort
        && registry.pulses().all(|(_, pulse)| is_open(pulse))
}

fn is_time_for_best_effort(registry: &Registry) -> bool {
    let timetable = registry.ledger.current().timetable;
    let left = timetable.stop().zip(timetable.best_effort()).map(|(stop, turn)| stop - turn);
    left.is_some_and(|left| seconds_left(registry).1 <= left)
}

/// A party that has only just come back, or taken its seats, gets the full time to open its links.
fn outages(registry: &Registry) -> Vec<Outage> {
    let agents = registry.ledger.current().present.agents.len();
    let told = registry.pulses().flat_map(|(_, pulse)| &pulse.outages).filter_map(|outage| {
        let (own, neighbour) = (outage.own as usize, outage.neighbour as usize);
        let back = far_end(registry, own, neighbour).map_or(f64::INFINITY, |(_, seconds)| seconds);
        (own.max(neighbour) < agents).then_some(Outage { own, neighbour, seconds: back.min(outage.seconds) })
    });
    told.collect()
}

/// The neighbour's party, if it tells of the same outage, and the seconds that it gives.
fn far_end(registry: &Registry, own: usize, neighbour: usize) -> Option<(&Presence, f64)> {
    let run = registry.ledger.current();
    let other = registry.holder(run.present.agents.get(neighbour)?).filter(|other| other.line.is_some())?;
    let is_back = |back: &&v1::Outage| (back.own as usize, back.neighbour as usize) == (neighbour, own);
    Some((other, other.pulse_in(run)?.outages.iter().find(is_back)?.seconds))
}

/// Links between live members for which the run stands still, if the graph holds together without them.
fn dead_links(registry: &Registry, outages: &[Outage]) -> Option<Vec<control::Link>> {
    let run = registry.ledger.current();
    let patience = run.timetable.patience_with_a_link();
    let waits = |own, neighbour| {
        far_end(registry, own, neighbour).is_some_and(|(party, _)| party.pulse.standstill >= patience)
    };
    let broken = outages.iter().filter(|outage| outage.seconds >= patience / 2.0);
    let is_overdue = |outage: &Outage| {
        outage.seconds >= patience
            && waits(outage.own, outage.neighbour)
            && waits(outage.neighbour, outage.own)
    };
    if !broken.clone().any(is_overdue) {
        return None;
    }
    let ends: Vec<_> = broken.map(|outage| (outage.own, outage.neighbour)).collect();
    quorum::graph_without(&run.present, &ends)?;
    let position = |index: usize| run.position(&run.present.agents[index]).unwrap_or_default() as u32;
    let links = ends.into_iter().filter(|(one, other)| one < other);
    let links = links.map(|(one, other)| control::Link { one: position(one), other: position(other) });
    let new: Vec<_> = links.filter(|link| !run.attempt.dead_links.contains(link)).collect();
    (!new.is_empty()).then_some(new)
}

fn try_again(registry: &mut Registry, attempt: control::Attempt) {
    let run = registry.ledger.current();
    let (known_absences, known_links) = (run.attempt.absent.len(), run.attempt.dead_links.len());
    let attempt = control::Attempt { parties: registry.shapes(run), ..attempt };
    match registry.ledger.try_again(attempt) {
        Ok(()) => {
            let run = registry.ledger.current();
            run.log_absences(known_absences);
            for (one, other) in run.dead_links().skip(known_links) {
                tracing::warn!(run = run.wire.number, one, other, "the run goes on without a dead link");
            }
            let (attempt, agents) = (run.attempt.number, run.present.agents.len());
            let best_effort = run.attempt.best_effort;
            tracing::info!(run = run.wire.number, attempt, agents, best_effort, "handed out a new graph");
            registry.announce();
        }
        Err(status) => {
            tracing::error!(reason = status.message(), "cannot try the run again");
            registry.obstacle = Some(status.message().to_owned());
            close(registry);
        }
    }
}

fn close(registry: &mut Registry) {
    registry.is_last_attempt = true;
    let run = registry.ledger.current();
    registry.parties.values_mut().for_each(|party| party.renew_lease(run, true));
    registry.wake_all();
}
