use haggle_model::{Graph, Topology};

use crate::support::*;

fn edges(topology: &str, agents: usize) -> Vec<(usize, usize)> {
    topology.parse::<Topology>().unwrap().graph(&names(agents), 0).unwrap().edges().collect()
}

/// The number of hops from the first agent to the farthest.
fn depth(graph: &Graph, agents: usize) -> usize {
    let mut reached = vec![false; agents];
    let (mut frontier, mut hops) = (vec![0], 0);
    reached[0] = true;
    while reached.contains(&false) {
        let next = frontier.iter().flat_map(|&agent| graph.neighbours(agent)).copied();
        frontier = next.filter(|&agent| !std::mem::replace(&mut reached[agent], true)).collect();
        assert!(!frontier.is_empty());
        hops += 1;
    }
    hops
}

#[test]
fn a_walk_goes_round_a_ring_both_ways() {
    let ring = "ring".parse::<Topology>().unwrap().graph(&names(6), 0).unwrap();
    assert_eq!(ring.walk_from(2), [(2, 0), (1, 1), (3, 1), (0, 2), (4, 2), (5, 3)]);
}

#[test]
fn the_named_shapes() {
    assert_eq!(edges("ring", 4), [(0, 1), (0, 3), (1, 2), (2, 3)]);
    assert_eq!(edges("star", 4), [(0, 1), (0, 2), (0, 3)]);
    assert_eq!(edges("complete", 3), [(0, 1), (0, 2), (1, 2)]);
    assert_eq!(edges("regular:6", 7), edges("complete", 7));
    for topology in ["ring", "star", "complete", "regular:1", "regular:6"] {
        assert_eq!((edges(topology, 1), edges(topology, 2)), (vec![], vec![(0, 1)]));
    }
}

#[test]
fn regular_graphs_are_regular_at_every_size() {
    for (degree, agents) in (2..9).flat_map(|degree| (degree + 1..40).map(move |agents| (degree, agents))) {
        let graph = Topology::Regular(degree).graph(&names(agents), agents as u64).unwrap();
        assert!((0..agents).all(|agent| graph.neighbours(agent).len() <= degree));
        assert_eq!(graph.edges().count(), agents * degree / 2, "{agents} agents, degree {degree}");
    }
}

#[test]
fn regular_graphs_are_shallow_and_follow_their_seed() {
    let draw = |seed| Topology::default().graph(&names(5000), seed).unwrap();
    assert!(depth(&draw(1), 5000) <= 8);
    assert_eq!(draw(1), draw(1));
    assert_ne!(draw(1), draw(2));
}

#[test]
fn edge_files_name_or_count_agents() {
    let agents = ["north", "old town", "a,b"].map(String::from);
    for text in [
        "north old town\nold town a,b",
        "# a remark\n\"old town\",north\n\"a,b\";\"old town\" # another\nnorth\told town",
        "0 1 {}\n2 1 {}",
        "1,2\n2,3",
    ] {
        let graph = Graph::parse_edges(text, &agents).unwrap();
        assert_eq!(graph.edges().collect::<Vec<_>>(), [(0, 1), (1, 2)], "{text}");
    }
}

#[test]
fn faults_name_the_agent() {
    for (text, parts) in [
        ("a1 a2\na2 a3", ["disconnected", "agent `a0` cannot be reached"]),
        ("a0 a1\na2 a3", ["disconnected", "agent `a2` cannot be reached"]),
        ("a0 a1\na1 b2", ["line 2", "`b2`, which is not an agent (did you mean `a2`?)"]),
        ("a1 a1", ["line 1", "`a1` to itself"]),
        ("a0 a1 a2", ["line 1", "two agents"]),
    ] {
        assert_refused(Graph::parse_edges(text, &names(4)), &parts);
    }
    assert_refused("regular:x".parse::<Topology>(), &["whole number"]);
    assert_refused(Topology::Regular(1).graph(&names(4), 0), &["cannot connect"]);
    assert_refused("rign".parse::<Topology>().unwrap().graph(&names(4), 0), &["did you mean `ring`"]);
}
