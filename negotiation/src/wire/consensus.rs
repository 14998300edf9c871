//! Max- and average-consensus, which use no tree: only exchanges with neighbours, and a bound
//! `span` on the hops between any two agents.

use super::{Flow, Port};
use crate::Topic;

/// An interval that holds an average. All agents have the same one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bracket {
    pub least: f64,
    pub most: f64,
}

/// Merges scores by taking the larger in each place.
pub(crate) fn maxima(mine: &mut [f64], theirs: &[f64]) {
    for (mine, theirs) in mine.iter_mut().zip(theirs) {
        *mine = mine.max(*theirs);
    }
}

impl Port {
    /// The largest of all agents' values in each place.
    pub async fn max_consensus(&self, mut values: Vec<f64>, span: usize) -> Flow<Vec<f64>> {
        for _ in 0..span {
            let sent = values.clone();
            self.exchange(Topic::Consensus, &sent, |_, theirs| maxima(&mut values, theirs)).await?;
        }
        Ok(values)
    }

    /// The average of all agents' values in each place, by Metropolis weights.
    ///
    /// A max- and a min-consensus run beside it. It ends when they agree within the relative
    /// `tolerance`, or with a wider bracket after about `most_steps`.
    pub async fn average_consensus(
        &self,
        mut values: Vec<f64>,
        span: usize,
        tolerance: f64,
        most_steps: usize,
    ) -> Flow<Vec<Bracket>> {
        let (count, degree) = (values.len(), self.mailbox().links.len() as f64);
        let mut weights = Vec::new();
        let weigh = |_, theirs: &[f64]| weights.push(1.0 / (1.0 + degree.max(theirs[0])));
        self.exchange(Topic::Consensus, &[degree], weigh).await?;
        let mut steps = 0;
        loop {
            // The largest values, then the largest negated ones. Averaging never leaves their range.
            let mut extremes: Vec<f64> = values.iter().copied().chain(values.iter().map(|v| -v)).collect();
            for _ in 0..span {
                let sent = [values.as_slice(), &extremes].concat();
                let mix = |link: usize, theirs: &[f64]| {
                    for (place, value) in values.iter_mut().enumerate() {
                        *value += weights[link] * (theirs[place] - sent[place]);
                    }
                    maxima(&mut extremes, &theirs[count..]);
                };
                self.exchange(Topic::Consensus, &sent, mix).await?;
            }
            steps += span.max(1);
            let brackets: Vec<Bracket> = (0..count)
                .map(|place| Bracket { least: -extremes[count + place], most: extremes[place] })
                .collect();
            let agrees = |b: &Bracket| b.most - b.least <= tolerance * b.most.abs().max(b.least.abs());
            if steps >= most_steps || brackets.iter().all(agrees) {
                return Ok(brackets);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::task::{Context, Poll, Waker};

    use haggle_model::{Graph, Topology};

    use super::*;
    use crate::Record;
    use crate::wire::Mailbox;

    /// Runs `task` on every agent of `graph` until all have returned.
    fn on_all<T>(graph: &Graph, agents: usize, task: impl AsyncFn(Port, usize) -> Flow<T>) -> Vec<T> {
        let port = |agent| Port::new(Mailbox::new(graph.neighbours(agent).len(), Record::default()));
        let ports: Vec<Port> = (0..agents).map(port).collect();
        ports.iter().for_each(|port| port.mailbox().restart = false);
        let mut tasks: Vec<_> =
            (0..agents).map(|agent| Box::pin(task(ports[agent].clone(), agent))).collect();
        let mut results: Vec<Option<T>> = (0..agents).map(|_| None).collect();
        while results.iter().any(Option::is_none) {
            for (agent, result) in results.iter_mut().enumerate().filter(|(_, result)| result.is_none()) {
                if let Poll::Ready(value) =
                    tasks[agent].as_mut().poll(&mut Context::from_waker(Waker::noop()))
                {
                    *result = Some(value.unwrap());
                }
                let sent = std::mem::take(&mut ports[agent].mailbox().output.send);
                for (link, frame) in sent {
                    let neighbour = graph.neighbours(agent)[link];
                    let back = graph.neighbours(neighbour).binary_search(&agent).unwrap();
                    ports[neighbour].mailbox().accept(back, frame).unwrap();
                }
            }
        }
        results.into_iter().flatten().collect()
    }

    /// Graphs with their sizes and bounds on their diameters.
    fn graphs() -> Vec<(Graph, usize, usize)> {
        let cases = [("ring", 1, 0), ("ring", 2, 1), ("ring", 17, 8), ("star", 12, 2), ("regular:3", 30, 12)];
        let graph = |(topology, agents, span): (&str, usize, usize)| {
            let names: Vec<String> = (0..agents).map(|agent| agent.to_string()).collect();
            (topology.parse::<Topology>().unwrap().graph(&names, 7).unwrap(), agents, span)
        };
        cases.into_iter().map(graph).collect()
    }

    fn values(agent: usize) -> Vec<f64> {
        vec![agent as f64 + 1.0, -((agent * agent) as f64) - 3.0]
    }

    fn averages(agents: usize) -> [f64; 2] {
        let n = agents as f64;
        [(n + 1.0) / 2.0, -(n - 1.0) * (2.0 * n - 1.0) / 6.0 - 3.0]
    }

    #[test]
    fn every_agent_learns_the_maximum() {
        for (graph, agents, span) in graphs() {
            let found =
                on_all(&graph, agents, async |port, agent| port.max_consensus(values(agent), span).await);
            assert_eq!(found, vec![vec![agents as f64, -3.0]; agents]);
        }
    }

    #[test]
    fn every_agent_brackets_the_average_even_when_cut_short() {
        for ((graph, agents, span), most_steps) in
            graphs().iter().flat_map(|case| [(case, 10), (case, 100_000)])
        {
            let found = on_all(graph, *agents, async |port, agent| {
                port.average_consensus(values(agent), *span, 1e-8, most_steps).await
            });
            assert!(found.iter().all(|brackets| *brackets == found[0]));
            for (bracket, average) in found[0].iter().zip(averages(*agents)) {
                assert!(bracket.least - 1e-10 <= average && average <= bracket.most + 1e-10);
                assert!(most_steps == 10 || bracket.most - bracket.least <= 2e-8 * average.abs());
            }
        }
    }
}
