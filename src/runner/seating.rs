//! Which thread runs each agent. It decides how soon a run ends, never how.

use haggle_model::Graph;

/// With fewer agents a thread, waiting for the other threads costs more than they help.
const LEAST_SHARE: usize = 2;

/// Most frames go up and down the agents' tree, so each worker gets whole branches of it.
pub(super) struct Seating {
    /// For each worker, its agents by their places: each after those below it in the tree.
    pub shares: Vec<Vec<usize>>,
    /// For each worker, place and link: the receiver's worker, place and link.
    pub routes: Vec<Vec<Vec<[u32; 3]>>>,
}

impl Seating {
    pub fn new(graph: &Graph, agents: usize, cores: usize) -> Self {
        let share = agents.div_ceil(cores).max(LEAST_SHARE);
        let shares: Vec<Vec<usize>> =
            leaves_first(graph, agents).chunks(share).map(<[usize]>::to_vec).collect();
        let mut seats = vec![[0; 2]; agents];
        for (worker, share) in (0..).zip(&shares) {
            (0..).zip(share).for_each(|(place, &agent)| seats[agent] = [worker, place]);
        }
        let routes_of = |&agent: &usize| {
            let route = |&neighbour: &usize| {
                let [worker, place] = seats[neighbour];
                [worker, place, graph.neighbours(neighbour).partition_point(|&other| other < agent) as u32]
            };
            graph.neighbours(agent).iter().map(route).collect()
        };
        Self { routes: shares.iter().map(|share| share.iter().map(routes_of).collect()).collect(), shares }
    }
}

/// The post-order of the tree that the agents will build: breadth first from agent 0, with each agent under
/// the first of its neighbours that is nearer the root.
fn leaves_first(graph: &Graph, agents: usize) -> Vec<usize> {
    let (mut children, mut depths) = (vec![Vec::new(); agents], vec![0; agents]);
    graph.walk_from(0).into_iter().for_each(|(agent, depth)| depths[agent] = depth);
    for agent in 0..agents {
        if let Some(&parent) = graph.neighbours(agent).iter().find(|&&other| depths[other] < depths[agent]) {
            children[parent].push(agent);
        }
    }
    let (mut order, mut waiting) = (Vec::with_capacity(agents), vec![0]);
    while let Some(agent) = waiting.pop() {
        order.push(agent);
        waiting.extend(&children[agent]);
    }
    order.reverse();
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn branches_stay_together_and_routes_lead_back() {
        let names: Vec<String> = (0..6).map(|agent| agent.to_string()).collect();
        let graph = Graph::from_edges(&names, &[(0, 1), (0, 2), (1, 4), (1, 5), (2, 3), (2, 5)]).unwrap();
        let seating = Seating::new(&graph, 6, 2);
        assert_eq!(seating.shares, [[4, 5, 1], [3, 2, 0]]);
        // Agent 5 is the third neighbour of both 1 and 2.
        assert_eq!(seating.routes[0][1], [[0, 2, 2], [1, 1, 2]]);
    }
}
