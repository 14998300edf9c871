//! Who and which link is left out of a run, and the terms for those who remain.
//!
//! Members are never taken out of a sum under way. The rest make a new *attempt*, with a new tree and new keys.

pub mod best_effort;
mod timetable;

use std::collections::{BTreeMap, HashSet};

use haggle_model::regroup::pieces;
use haggle_model::{Graph, Network, Resource};

pub use self::timetable::Timetable;
use crate::{Reason, Status, Summary, Terms};

/// Causes for which a member is left out.
pub const EMPTY_SET: &str = "its own rows and bounds contradict each other";
pub const NO_POINT: &str = "it found no point of its own in time";
/// The links of one member are not found dead at the same moment. Once one is overdue, those that have been down for
/// this share of the limit count with it.
const LASTING: f64 = 0.5;

/// How far a member has got in an attempt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Course {
    #[default]
    Running,
    /// Ended in a way that an attempt with fewer members might mend.
    Failed,
    Settled,
}

impl Course {
    pub fn of(summary: &Summary) -> Self {
        match (summary.status, summary.reason) {
            (Status::Running, _) => Self::Running,
            (Status::Infeasible, _) | (Status::Unknown, Some(Reason::Stalled)) => Self::Failed,
            (_, Some(Reason::AgentMissing)) => Self::Failed,
            _ => Self::Settled,
        }
    }
}

/// What the coordinator knows of one member of an attempt.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standing<'a> {
    pub has_registered: bool,
    /// Seconds since its last sign of life, or since it was first expected.
    pub silence: f64,
    /// Why it will not or cannot take part.
    pub objection: Option<&'a str>,
    pub course: Course,
}

/// A link that has had no stream for some time, as one end tells it.
#[derive(Clone, Copy, Debug)]
pub struct Outage {
    pub own: usize,
    pub neighbour: usize,
    pub seconds: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Ruling {
    Wait,
    /// This attempt is the run's last, however it ends.
    Last,
    /// Try again without these members, for these causes.
    LeaveOut(Vec<(usize, String)>),
}

/// Decides how a run goes on. `network` and `standings` hold the members of the current attempt, and an absence
/// may last `limit` seconds.
pub fn review(network: &Network, standings: &[Standing], outages: &[Outage], limit: f64) -> Ruling {
    let any = |course| standings.iter().any(|standing| standing.course == course);
    let Some(quorum) = network.settings.quorum else {
        return if any(Course::Failed) || any(Course::Settled) { Ruling::Last } else { Ruling::Wait };
    };
    // Its owner may be acting on that plan already.
    if any(Course::Settled) {
        return Ruling::Last;
    }
    let cause = |standing: &Standing| match standing.objection {
        Some(objection) => Some(objection.to_owned()),
        None if standing.silence < limit => None,
        None if standing.has_registered => Some("it stayed away".to_owned()),
        None => Some("it never registered".to_owned()),
    };
    let mut out: Vec<_> = standings.iter().zip(0..).filter_map(|(one, at)| Some((at, cause(one)?))).collect();
    let is_overdue = outages.iter().any(|outage| outage.seconds >= limit);
    if out.is_empty() && is_overdue {
        let lasting: Vec<_> =
            outages.iter().copied().filter(|outage| outage.seconds >= LASTING * limit).collect();
        let cause = "its neighbours could not reach it";
        out = cut_off(network, &lasting).into_iter().map(|member| (member, cause.to_owned())).collect();
    }
    match out.len() {
        0 if any(Course::Running) => Ruling::Wait,
        count if count > 0 && standings.len() - count >= quorum => Ruling::LeaveOut(out),
        // Too few are left, but some may come back before their neighbours give up.
        _ if !is_overdue && !any(Course::Failed) => Ruling::Wait,
        _ => Ruling::Last,
    }
}

/// All but the largest piece of the graph.
fn cut_off(network: &Network, outages: &[Outage]) -> Vec<usize> {
    let broken: Vec<_> = outages.iter().map(|outage| (outage.own, outage.neighbour)).collect();
    let pieces = pieces(network.agents.len(), &edges_without(network, &broken));
    let largest = commonest(pieces.iter().copied());
    (0..pieces.len()).filter(|&member| Some(pieces[member]) != largest).collect()
}

/// None if the graph would fall apart.
pub fn graph_without(network: &Network, links: &[(usize, usize)]) -> Option<Graph> {
    Graph::from_edges(&network.agents, &edges_without(network, links)).ok()
}

fn edges_without(network: &Network, links: &[(usize, usize)]) -> Vec<(usize, usize)> {
    let links: HashSet<_> = links.iter().flat_map(|&(one, other)| [(one, other), (other, one)]).collect();
    network.graph.edges().filter(|edge| !links.contains(edge)).collect()
}

fn commonest(values: impl Iterator<Item = usize>) -> Option<usize> {
    let mut counts = BTreeMap::<usize, usize>::new();
    values.for_each(|value| *counts.entry(value).or_default() += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(value, _)| value)
}

/// The terms for the members that remain, with the reserves of the `absent` ones kept free.
pub fn terms_without(network: &Network, absent: &HashSet<&str>) -> Terms {
    let reserves = network.settings.reserves.iter().filter(|(agent, _)| absent.contains(agent.as_str()));
    let reserves: Vec<_> = reserves.map(|(_, amounts)| amounts).collect();
    let narrowed = |resource: &Resource| {
        less_reserves(resource, reserves.iter().filter_map(|amounts| amounts.get(&resource.name).copied()))
    };
    Terms {
        sense: network.sense,
        resources: network.resources.iter().map(narrowed).collect(),
        agents: network.agents.iter().filter(|agent| !absent.contains(agent.as_str())).cloned().collect(),
        settings: network.settings.clone(),
    }
}

/// An absent member uses anything from nothing up to its reserve, and the limits must hold either way. Where
/// they are too close together for that, as in an equation, it is taken to use exactly its reserve.
fn less_reserves(resource: &Resource, amounts: impl Iterator<Item = f64>) -> Resource {
    let (least, most) = amounts.fold((0.0, 0.0), |(least, most), r| (least + r.min(0.0), most + r.max(0.0)));
    let (lower, upper) = match (resource.lower - least, resource.upper - most) {
        (lower, upper) if lower <= upper => (lower, upper),
        _ => (resource.lower - (least + most), resource.upper - (least + most)),
    };
    Resource { name: resource.name.clone(), lower, upper }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    fn ring_of_five() -> Network {
        let text = "version = 1\nagents = ['a', 'b', 'c', 'd', 'e']\ntopology = 'ring'\nresources = []\n\
                    [settings]\nquorum = 3\nabsence_limit = 10\n";
        Network::parse(text, Path::new("network.toml")).unwrap()
    }

    fn left_out(standings: &[Standing], broken: &[(usize, usize)]) -> Option<Vec<usize>> {
        let outages: Vec<_> =
            broken.iter().map(|&(own, neighbour)| Outage { own, neighbour, seconds: 10.0 }).collect();
        match review(&ring_of_five(), standings, &outages, 10.0) {
            Ruling::Wait => Some(Vec::new()),
            Ruling::Last => None,
            Ruling::LeaveOut(out) => Some(out.into_iter().map(|(member, _)| member).collect()),
        }
    }

    #[test]
    fn members_are_left_out_only_while_a_quorum_remains_and_nobody_has_settled() {
        let mut standings = [Standing::default(); 5];
        standings[0].silence = 9.9;
        assert_eq!(left_out(&standings, &[]), Some(vec![]));
        (standings[0].silence, standings[3].objection) = (10.0, Some("no"));
        assert_eq!(left_out(&standings, &[]), Some(vec![0, 3]));
        standings[1].course = Course::Settled;
        assert_eq!(left_out(&standings, &[]), None);
        standings[1] = standings[0];
        assert_eq!(left_out(&standings, &[]), Some(vec![]));
        assert_eq!(left_out(&standings, &[(2, 1)]), None);
    }

    #[test]
    fn the_larger_side_of_a_partition_goes_on() {
        let standings = [Standing::default(); 5];
        assert_eq!(left_out(&standings, &[(1, 2), (4, 0)]), Some(vec![0, 1]));
        assert_eq!(left_out(&standings, &[(1, 2)]), Some(vec![]));
        assert_eq!(left_out(&standings, &[(0, 1), (2, 3), (3, 4)]), None);
    }

    #[test]
    fn a_graph_does_without_dead_links_only_while_it_holds_together() {
        let without =
            |dead: &[(usize, usize)]| graph_without(&ring_of_five(), dead).map(|g| g.edges().count());
        assert_eq!([without(&[(2, 1)]), without(&[(1, 2), (4, 0)])], [Some(4), None]);
    }

    #[test]
    fn limits_hold_whether_or_not_a_reserve_is_used() {
        let narrowed = |lower, upper, amounts: &[f64]| {
            let resource = Resource { name: String::new(), lower, upper };
            let Resource { lower, upper, .. } = less_reserves(&resource, amounts.iter().copied());
            (lower, upper)
        };
        assert_eq!(narrowed(0.0, 10.0, &[3.0, -2.0, 1.0]), (2.0, 6.0));
        assert_eq!(narrowed(5.0, f64::INFINITY, &[3.0]), (5.0, f64::INFINITY));
        assert_eq!(narrowed(10.0, 10.0, &[3.0]), (7.0, 7.0));
    }
}
