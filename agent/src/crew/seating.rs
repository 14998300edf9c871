//! Which thread runs each member of a crew. It decides how soon a run ends, never how.

use haggle_negotiation::Assignment;

/// With fewer agents a thread, waiting for the other threads costs more than they help.
const LEAST_SHARE: usize = 2;

/// A link that leaves the process.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Border {
    pub member: usize,
    pub link: usize,
    /// The other end's position among the run's agents.
    pub neighbour: usize,
}

/// Where a link leads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Route {
    Inner { worker: u32, place: u32, link: u32 },
    Border(u32),
}

/// Most frames go up and down the agents' tree, so each worker gets whole branches of it.
pub struct Seating {
    pub borders: Vec<Border>,
    /// For each worker, its members by their places: each after those below it in the tree.
    pub(super) shares: Vec<Vec<usize>>,
    /// Each member's position among the run's agents.
    pub(super) indices: Vec<usize>,
    /// Each member's worker and place.
    pub(super) seats: Vec<(usize, usize)>,
    /// By worker, place and link.
    pub(super) routes: Vec<Vec<Vec<Route>>>,
}

impl Seating {
    /// A *member* is a position in `assignments`, which are in increasing order of index.
    pub fn new(assignments: &[Assignment]) -> Self {
        Self::on_cores(assignments, std::thread::available_parallelism().map_or(1, usize::from))
    }

    fn on_cores(assignments: &[Assignment], cores: usize) -> Self {
        let member_of = |agent: usize| assignments.binary_search_by_key(&agent, |other| other.index).ok();
        let inner: Vec<Vec<Option<usize>>> = assignments
            .iter()
            .map(|assignment| assignment.neighbours.iter().copied().map(member_of).collect())
            .collect();
        let share = assignments.len().div_ceil(cores).max(LEAST_SHARE);
        let shares: Vec<Vec<usize>> = leaves_first(&inner).chunks(share).map(<[usize]>::to_vec).collect();
        let mut seats = vec![(0, 0); assignments.len()];
        for (worker, share) in shares.iter().enumerate() {
            share.iter().enumerate().for_each(|(place, &member)| seats[member] = (worker, place));
        }
        let mut borders = Vec::new();
        let mut routes: Vec<_> = shares.iter().map(|share| vec![Vec::new(); share.len()]).collect();
        for (member, assignment) in assignments.iter().enumerate() {
            let route = |(link, &neighbour): (usize, &usize)| match inner[member][link] {
                Some(other) => {
                    let back =
                        assignments[other].neighbours.partition_point(|&agent| agent < assignment.index);
                    Route::Inner {
                        worker: seats[other].0 as u32,
                        place: seats[other].1 as u32,
                        link: back as u32,
                    }
                }
                None => {
                    borders.push(Border { member, link, neighbour });
                    Route::Border(borders.len() as u32 - 1)
                }
            };
            let (worker, place) = seats[member];
            routes[worker][place] = assignment.neighbours.iter().enumerate().map(route).collect();
        }
        let indices = assignments.iter().map(|assignment| assignment.index).collect();
        Self { borders, shares, indices, seats, routes }
    }
}

/// The post-order of the tree that the agents will build: breadth first from the first member, with each
/// under the first of its neighbours that is nearer the root. Pieces that it cannot reach follow likewise.
fn leaves_first(inner: &[Vec<Option<usize>>]) -> Vec<usize> {
    let (mut depths, mut roots) = (vec![usize::MAX; inner.len()], Vec::new());
    for root in 0..inner.len() {
        if depths[root] != usize::MAX {
            continue;
        }
        roots.push(root);
        depths[root] = 0;
        let mut queue = std::collections::VecDeque::from([root]);
        while let Some(member) = queue.pop_front() {
            for &next in inner[member].iter().flatten() {
                if depths[next] == usize::MAX {
                    depths[next] = depths[member] + 1;
                    queue.push_back(next);
                }
            }
        }
    }
    let mut children = vec![Vec::new(); inner.len()];
    for (member, neighbours) in inner.iter().enumerate() {
        if let Some(&parent) = neighbours.iter().flatten().find(|&&other| depths[other] < depths[member]) {
            children[parent].push(member);
        }
    }
    let (mut order, mut waiting) = (Vec::with_capacity(inner.len()), roots);
    while let Some(member) = waiting.pop() {
        order.push(member);
        waiting.extend(&children[member]);
    }
    order.reverse();
    order
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use haggle_model::{Graph, Network};

    use super::*;

    fn six() -> Vec<Assignment> {
        let text = "version = 1\nagents = ['0', '1', '2', '3', '4', '5']\nresources = []\n";
        let mut network = Network::parse(text, Path::new("network.toml")).unwrap();
        let edges = [(0, 1), (0, 2), (1, 4), (1, 5), (2, 3), (2, 5)];
        network.graph = Graph::from_edges(&network.agents, &edges).unwrap();
        Assignment::for_all(&network)
    }

    #[test]
    fn branches_stay_together_and_routes_lead_back() {
        let seating = Seating::on_cores(&six(), 2);
        assert_eq!(seating.shares, [[4, 5, 1], [3, 2, 0]]);
        // Agent 5 is the third neighbour of both 1 and 2.
        let inner = |worker, place, link| Route::Inner { worker, place, link };
        assert_eq!(seating.routes[0][1], [inner(0, 2, 2), inner(1, 1, 2)]);
    }

    #[test]
    fn links_to_other_processes_are_borders() {
        let seating = Seating::on_cores(&six()[2..5], 1);
        let ends: Vec<_> = seating.borders.iter().map(|b| (b.member, b.link, b.neighbour)).collect();
        assert_eq!(ends, [(0, 0, 0), (0, 2, 5), (2, 0, 1)]);
        assert_eq!(seating.shares, [[1, 0, 2]]);
    }
}
