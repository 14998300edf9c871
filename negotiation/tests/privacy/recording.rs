//! A driver that delivers every frame at once, and keeps the messages.

// The tests and the benchmark each use a part of this.
#![allow(dead_code)]

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use haggle_model::{Graph, Problem, Topology};
use haggle_negotiation::witness::{Seen, watch};
use haggle_negotiation::{Assignment, Body, Message, Negotiator, Record, Refusal, Start, Status, Topic};

/// Shapes in which one member carries all of another's traffic, and the default one.
pub const SHAPES: [&str; 4] = ["star", "ring", "bridge", "regular:6"];

/// A `bridge` is two complete graphs with a single edge between them.
pub fn with_shape(mut problem: Problem, shape: &str) -> Problem {
    let agents = &problem.network.agents;
    problem.network.graph = if shape == "bridge" {
        let half = agents.len() / 2;
        let pairs = (0..agents.len()).flat_map(|one| (0..one).map(move |other| (other, one)));
        let is_edge = |&(one, other): &(usize, usize)| (one < half) == (other < half) || one + 1 == other;
        Graph::from_edges(agents, &pairs.filter(is_edge).collect::<Vec<_>>()).unwrap()
    } else {
        shape.parse::<Topology>().unwrap().graph(agents, 1).unwrap()
    };
    problem
}

/// A different secret for each number.
pub fn secret(number: usize) -> [u8; 32] {
    let mut secret = [1; 32];
    secret[..8].copy_from_slice(&(number as u64).to_le_bytes());
    secret
}

pub struct Recording {
    pub agents: Vec<Negotiator>,
    /// By sender and receiver, in order.
    pub messages: BTreeMap<(usize, usize), Vec<Arc<Message>>>,
    pub refusals: Vec<Refusal>,
    /// The totals that agent 0 has seen.
    pub seen: Vec<Seen>,
    /// What each agent has last stored.
    pub stored: Vec<Option<Record>>,
    /// Those of a large network would fill the memory.
    pub keeps_messages: bool,
    graph: Graph,
}

impl Recording {
    pub fn new(problem: &Problem, secret_of: impl Fn(usize) -> Option<[u8; 32]>) -> Self {
        let start = |(assignment, model): (Assignment, _)| {
            let start = Start { secret: secret_of(assignment.index), ..Start::default() };
            Negotiator::new(assignment, model, start)
        };
        let agents = Assignment::for_all(&problem.network).into_iter().zip(problem.models.clone());
        let (agents, graph) = (agents.map(start).collect(), problem.network.graph.clone());
        let stored = vec![None; problem.models.len()];
        Self {
            agents,
            stored,
            seen: Vec::new(),
            messages: BTreeMap::new(),
            refusals: Vec::new(),
            keeps_messages: true,
            graph,
        }
    }

    /// Changes each agent before the run.
    pub fn each(mut self, change: impl Fn(usize, Negotiator) -> Negotiator) -> Self {
        self.agents =
            self.agents.into_iter().enumerate().map(|(index, agent)| change(index, agent)).collect();
        self
    }

    pub fn run(self) -> Self {
        let ended = self.run_with(|_, _| true);
        assert!(ended.agents.iter().all(|agent| agent.summary().status != Status::Running));
        ended
    }

    /// Runs until the first sum has reached the root.
    pub fn run_one_sum(self) -> Self {
        self.run_with(|_, message| message.topic != Topic::Down)
    }

    /// `passes` sees each message with its sender, may change it, and says whether it arrives.
    pub fn run_with(mut self, mut passes: impl FnMut(usize, &mut Arc<Message>) -> bool) -> Self {
        let mut turns: VecDeque<usize> = (0..self.agents.len()).collect();
        while let Some(sender) = turns.pop_front() {
            if !self.agents[sender].wants_advance() {
                continue;
            }
            let mut advance = || self.agents[sender].advance();
            let (output, seen) = if sender == 0 { watch(advance) } else { (advance(), Vec::new()) };
            self.seen.extend(seen);
            self.stored[sender] = output.store.or(self.stored[sender].take());
            self.refusals.extend(output.refusals.into_iter().map(|(_, refusal)| refusal));
            for (link, mut frame) in output.send {
                let receiver = self.graph.neighbours(sender)[link];
                if let Body::Data { message, .. } = &mut frame.body {
                    if !passes(sender, message) {
                        continue;
                    }
                    if self.keeps_messages {
                        self.messages.entry((sender, receiver)).or_default().push(message.clone());
                    }
                }
                let back = self.graph.neighbours(receiver).binary_search(&sender).unwrap();
                self.refusals.extend(self.agents[receiver].receive(back, frame).err());
                turns.push_back(receiver);
            }
            turns.push_back(sender);
        }
        self
    }

    /// The messages of one topic on each link that has any, by sender and receiver.
    pub fn on_topic(&self, topic: Topic) -> impl Iterator<Item = ((usize, usize), Vec<&Message>)> {
        let links = self.messages.iter().map(move |(&link, messages)| {
            (
                link,
                messages.iter().map(Arc::as_ref).filter(|message| message.topic == topic).collect::<Vec<_>>(),
            )
        });
        links.filter(|(_, messages)| !messages.is_empty())
    }

    /// For each sum, what `agent` added to its children's words. None for the root, which sends nothing up.
    pub fn own_words(&self, agent: usize) -> Option<Vec<Vec<i128>>> {
        let (_, sent) = self.on_topic(Topic::Up).find(|((sender, _), _)| *sender == agent)?;
        let mut sums: Vec<Vec<i128>> = sent.iter().map(|message| message.words.clone()).collect();
        for (_, received) in self.on_topic(Topic::Up).filter(|((_, receiver), _)| *receiver == agent) {
            for (sum, theirs) in sums.iter_mut().zip(received) {
                sum.iter_mut()
                    .zip(&theirs.words)
                    .for_each(|(word, theirs)| *word = word.wrapping_sub(*theirs));
            }
        }
        Some(sums)
    }
}
