//! The open nodes of a tree. All agents hold the same ones, and only the agent that branched knows on what.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use haggle_solver::Restriction;

use crate::agent::Agent;

/// The open nodes of all agents together, each of some 60 bytes, before the search goes depth first.
const ROOM: f64 = 2e6;
/// A node at this depth is not branched. Only integers without bounds lead so deep.
pub(super) const DEEPEST: u32 = 2000;

/// Whether a node with this bound holds no plan that is worth finding.
pub(super) fn is_beaten(agent: &Agent, bound: f64) -> bool {
    bound == f64::INFINITY
        || agent.rounded_up(bound) >= agent.best_cost() - agent.allowed_gap(agent.best_cost())
}

/// The branches on this agent's own variables that lead to a node, from the last.
#[derive(Clone, Default)]
pub(super) struct Path(Option<Arc<(Restriction, Path)>>);

impl Path {
    fn with(&self, restriction: Restriction) -> Self {
        Self(Some(Arc::new((restriction, self.clone()))))
    }

    pub fn restrictions(&self) -> impl Iterator<Item = Restriction> {
        std::iter::successors(self.0.as_deref(), |(_, earlier)| earlier.0.as_deref()).map(|step| step.0)
    }
}

#[derive(Clone)]
pub(super) struct Node {
    /// No plan within it costs less.
    pub bound: f64,
    pub depth: u32,
    /// Where its rounds begin.
    pub prices: Arc<[f64]>,
    pub path: Path,
}

impl Node {
    /// `branches` are those on this agent's variable, if it is the one that branches.
    pub fn children(&self, branches: Option<[Restriction; 2]>) -> [Self; 2] {
        [0, 1].map(|side| Self {
            depth: self.depth + 1,
            path: branches.map_or_else(|| self.path.clone(), |both| self.path.with(both[side])),
            ..self.clone()
        })
    }
}

/// Least bound first, and then the latest.
struct Ranked {
    node: Node,
    number: u64,
}

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> Ordering {
        other.node.bound.total_cmp(&self.node.bound).then(self.number.cmp(&other.number))
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ranked {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

impl Eq for Ranked {}

pub(super) struct Nodes {
    by_bound: BinaryHeap<Ranked>,
    /// Those that found no room there. They go first, from the latest, so there are few more than the depth.
    overflow: Vec<Node>,
    room: usize,
    opened: u64,
    /// The least bound of the nodes that were left without children.
    closed_bound: f64,
}

impl Nodes {
    pub fn among(agents: f64) -> Self {
        Self::new((ROOM / agents) as usize)
    }

    fn new(room: usize) -> Self {
        Self {
            by_bound: BinaryHeap::new(),
            overflow: Vec::new(),
            room,
            opened: 0,
            closed_bound: f64::INFINITY,
        }
    }

    pub fn open(&mut self, node: Node) {
        self.opened += 1;
        match self.by_bound.len() < self.room {
            true => self.by_bound.push(Ranked { node, number: self.opened }),
            false => self.overflow.push(node),
        }
    }

    pub fn close(&mut self, bound: f64) {
        self.closed_bound = self.closed_bound.min(bound);
    }

    pub fn take(&mut self) -> Option<Node> {
        self.overflow.pop().or_else(|| Some(self.by_bound.pop()?.node))
    }

    /// Of all nodes but those that are taken.
    pub fn bound(&self) -> f64 {
        let open = self.overflow.iter().chain(self.by_bound.peek().map(|first| &first.node));
        open.fold(self.closed_bound, |least, node| least.min(node.bound))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_tree_goes_depth_first_and_forgets_no_bound() {
        let mut nodes = Nodes::new(2);
        for bound in [5.0, 4.0, 3.0, 9.0] {
            nodes.open(Node { bound, depth: 0, prices: Arc::new([]), path: Path::default() });
        }
        nodes.close(4.5);
        let taken = std::iter::from_fn(|| Some((nodes.bound(), nodes.take()?.bound)));
        assert_eq!(Vec::from_iter(taken), [(3.0, 9.0), (3.0, 3.0), (4.0, 4.0), (4.5, 5.0)]);
    }
}
