//! Who talks to whom.

use crate::error::{Result, quoted, refuse};
use crate::{Topology, limits};

/// A connected undirected graph over agent indices.
#[derive(Clone, Debug, Eq)]
pub struct Graph {
    neighbours: Vec<Vec<usize>>,
    topology: Option<Topology>,
}

impl PartialEq for Graph {
    fn eq(&self, other: &Self) -> bool {
        self.neighbours == other.neighbours
    }
}

impl Graph {
    /// Joins `agents` by `edges`, which may repeat. Refuses a graph that is not connected.
    pub fn from_edges(agents: &[String], edges: &[(usize, usize)]) -> Result<Self> {
        check_edge_count(edges.len())?;
        let mut neighbours = vec![Vec::new(); agents.len()];
        for &(one, other) in edges {
            if one.max(other) >= agents.len() {
                refuse!("an edge names agent {}, but there are only {}", one.max(other), agents.len());
            }
            if one == other {
                refuse!("an edge joins agent {} to itself; remove it", quoted(&agents[one]));
            }
            neighbours[one].push(other);
            neighbours[other].push(one);
        }
        for list in &mut neighbours {
            list.sort_unstable();
            list.dedup();
        }
        let graph = Self { neighbours, topology: None };
        graph.check_connected(agents)?;
        Ok(graph)
    }

    /// The agents next to `agent`, in increasing order.
    pub fn neighbours(&self, agent: usize) -> &[usize] {
        &self.neighbours[agent]
    }

    /// Each edge once, with its smaller end first.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let lists = self.neighbours.iter().enumerate();
        lists.flat_map(|(one, list)| {
            list.iter().filter(move |&&other| one < other).map(move |&other| (one, other))
        })
    }

    /// Each agent that `start` can reach, with its distance in links, in breadth-first order.
    pub fn walk_from(&self, start: usize) -> Vec<(usize, usize)> {
        let mut reached = vec![false; self.neighbours.len()];
        reached[start] = true;
        let (mut visits, mut next) = (vec![(start, 0)], 0);
        while let Some(&(agent, distance)) = visits.get(next) {
            let fresh =
                self.neighbours[agent].iter().filter(|&&to| !std::mem::replace(&mut reached[to], true));
            visits.extend(fresh.map(|&to| (to, distance + 1)));
            next += 1;
        }
        visits
    }

    /// The word that this graph was drawn from, unless its edges were listed.
    pub(crate) fn topology(&self) -> Option<&Topology> {
        self.topology.as_ref()
    }

    pub(crate) fn drawn_from(self, topology: &Topology) -> Self {
        Self { topology: Some(topology.clone()), ..self }
    }

    fn check_connected(&self, agents: &[String]) -> Result<()> {
        // From the best-linked agent, so that the message names a stray one and not all the rest.
        let Some(start) = (0..agents.len()).rev().max_by_key(|&agent| self.neighbours[agent].len()) else {
            refuse!("a network needs at least one agent");
        };
        let mut reached = vec![false; agents.len()];
        self.walk_from(start).into_iter().for_each(|(agent, _)| reached[agent] = true);
        if let Some(stray) = reached.iter().position(|reached| !reached) {
            refuse!(
                "the graph is disconnected: agent {} cannot be reached from {}; add an edge that joins them",
                quoted(&agents[stray]),
                quoted(&agents[start])
            );
        }
        Ok(())
    }
}

pub(crate) fn check_edge_count(edges: usize) -> Result<()> {
    if edges > limits::EDGES {
        refuse!("{edges} edges pass the limit of {}; use a sparser graph such as regular:6", limits::EDGES);
    }
    Ok(())
}
