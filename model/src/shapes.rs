//! Draws the graph of a topology.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use crate::error::{Result, quoted, refuse, suggestion};
use crate::graph::check_edge_count;
use crate::text::read_text;
use crate::{Graph, Topology};

impl Topology {
    /// The graph of this shape over `agents`. Only `regular:K` depends on the seed.
    pub fn graph(&self, agents: &[String], seed: u64) -> Result<Graph> {
        let count = agents.len();
        let edges = match *self {
            Self::EdgeFile(ref path) if !path.exists() => refuse!(
                "the topology {} is not regular:K, ring, star, complete or an edge file that exists{}",
                quoted(&self.to_string()),
                self.closest_word()
            ),
            Self::EdgeFile(ref path) => {
                return Graph::parse_edges(&read_text(path)?, agents).map_err(|error| error.in_file(path));
            }
            Self::Regular(degree) if degree < count.saturating_sub(1) => regular(count, degree, seed)?,
            Self::Ring if count > 2 => (0..count).map(|agent| (agent, (agent + 1) % count)).collect(),
            Self::Star | Self::Ring => (1..count).map(|agent| (0, agent)).collect(),
            Self::Complete | Self::Regular(_) => {
                check_edge_count(count * count.saturating_sub(1) / 2)?;
                (0..count).flat_map(|one| (0..one).map(move |other| (other, one))).collect()
            }
        };
        Ok(Graph::from_edges(agents, &edges)?.drawn_from(self))
    }

    pub(crate) fn closest_word(&self) -> String {
        suggestion(&self.to_string(), ["regular:6", "ring", "star", "complete"])
    }
}

/// A ring in random order keeps the graph connected. Its chords are shuffled by swaps, which keep
/// every degree. If `count` and `degree` are both odd, one agent has a neighbour fewer.
fn regular(count: usize, degree: usize, seed: u64) -> Result<Vec<(usize, usize)>> {
    const SWAPS_PER_CHORD: usize = 4;
    if degree < 2 {
        refuse!("regular:{degree} cannot connect {count} agents; use regular:2 or more");
    }
    check_edge_count(count * degree / 2)?;
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut order: Vec<usize> = (0..count).collect();
    order.shuffle(&mut random);
    let edge = |one: usize, other: usize| (one.min(other), one.max(other));
    let step = |from: usize, by: usize| edge(order[from], order[(from + by) % count]);
    let mut edges: Vec<_> =
        (1..=degree / 2).flat_map(|by| (0..count).map(move |from| step(from, by))).collect();
    if degree % 2 == 1 {
        edges.extend((0..count / 2).map(|from| step(from, count / 2)));
    }
    let mut present: FxHashSet<_> = edges.iter().copied().collect();
    let chords = &mut edges[count..];
    for first in (0..chords.len()).cycle().take(SWAPS_PER_CHORD * chords.len()) {
        let second = random.random_range(0..chords.len());
        let ((a, b), (c, d)) = (chords[first], chords[second]);
        let swapped = if random.random() { [edge(a, c), edge(b, d)] } else { [edge(a, d), edge(b, c)] };
        if swapped.iter().all(|new| new.0 != new.1 && !present.contains(new)) {
            present.remove(&chords[first]);
            present.remove(&chords[second]);
            present.extend(swapped);
            [chords[first], chords[second]] = swapped;
        }
    }
    Ok(edges)
}
