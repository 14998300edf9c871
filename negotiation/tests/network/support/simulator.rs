//! A driver with simulated time, links and disks. The same seed gives the same run.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use haggle_model::Problem;
use haggle_negotiation::{
    Assignment, Body, Frame, HostKeys, Interrupt, Message, Negotiator, Output, Record, Refusal, Start,
    Status, Summary, Topic, WarmStart,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Times are in nanoseconds.
#[derive(Clone, Copy)]
pub struct Conditions {
    pub seed: u64,
    /// The least and the most time that a frame takes.
    pub latency: (u64, u64),
    /// The longest that an agent lets frames wait before it takes its turn.
    pub sloth: u64,
    pub secrets: bool,
    /// A turn takes as long as it really does, which makes times differ from run to run.
    pub counts_work: bool,
}

impl Conditions {
    pub const STEADY: Self =
        Self { seed: 0, latency: (1000, 1000), sloth: 0, secrets: false, counts_work: false };
}

/// The frame as another process gets it. Agents that held the very same message would share what they derive from
/// it, which would hide any that derived something else.
fn over_the_wire(frame: Frame) -> Frame {
    let Body::Data { sequence, message } = &frame.body else { return frame };
    let reals: Vec<u8> = message.reals.iter().flat_map(|real| real.to_le_bytes()).collect();
    let words: Vec<u8> = message.words.iter().flat_map(|word| word.to_le_bytes()).collect();
    let message = Message {
        topic: message.topic,
        reals: reals.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect(),
        words: words.as_chunks().0.iter().copied().map(i128::from_le_bytes).collect(),
    };
    Frame { body: Body::Data { sequence: *sequence, message: Arc::new(message) }, ..frame }
}

pub enum Event {
    /// `stream` tells a frame of a link that has since been broken.
    Arrive {
        agent: usize,
        link: usize,
        stream: u64,
        frame: Frame,
    },
    Turn(usize),
}

/// One end of an edge.
#[derive(Clone, Default)]
pub struct End {
    pub is_open: bool,
    stream: u64,
    /// When the last frame sent from here arrives, so that none overtakes it.
    last_arrival: u64,
    /// Frames sent to this end that it has not taken yet.
    pub queued: usize,
    /// Of the frames sent from here.
    pub bytes: u64,
}

#[derive(Default)]
pub struct Node {
    /// None while it is down.
    pub negotiator: Option<Negotiator>,
    pub disk: Option<Record>,
    pub interrupt: Interrupt,
    pub ends: Vec<End>,
    /// Agents that share these share a process: their frames to each other take no time.
    host: Option<Arc<HostKeys>>,
    /// While it is frozen, what waits for it.
    held: Option<Vec<Event>>,
    has_turn: bool,
    busy_until: u64,
}

pub struct Simulator {
    pub problem: Problem,
    pub nodes: Vec<Node>,
    pub now: u64,
    pub random: ChaCha8Rng,
    pub refusals: Vec<Refusal>,
    /// The test forges totals, which can make a bound false.
    pub has_liars: bool,
    assignments: Vec<Assignment>,
    conditions: Conditions,
    /// By time, then by order of scheduling.
    events: BTreeMap<(u64, u64), Event>,
    scheduled: u64,
}

impl Simulator {
    pub fn new(problem: &Problem, conditions: Conditions) -> Self {
        Self::warm(problem, conditions, Vec::new())
    }

    /// Starts all agents, with the warm starts given, and opens all links.
    pub fn warm(problem: &Problem, conditions: Conditions, warm: Vec<WarmStart>) -> Self {
        Self::on_hosts(problem, conditions, warm, &[])
    }

    /// The same, where the agents of each of `hosts` share a process.
    pub fn on_hosts(
        problem: &Problem,
        conditions: Conditions,
        warm: Vec<WarmStart>,
        hosts: &[Vec<usize>],
    ) -> Self {
        let assignments = Assignment::for_all(&problem.network);
        let node =
            |a: &Assignment| Node { ends: vec![End::default(); a.neighbours.len()], ..Node::default() };
        let mut simulator = Self {
            problem: problem.clone(),
            nodes: assignments.iter().map(node).collect(),
            now: 0,
            random: ChaCha8Rng::seed_from_u64(conditions.seed),
            refusals: Vec::new(),
            has_liars: false,
            assignments,
            conditions,
            events: BTreeMap::new(),
            scheduled: 0,
        };
        for members in hosts {
            let assignments = members.iter().map(|&agent| &simulator.assignments[agent]);
            let keys = Arc::new(HostKeys::new(simulator.random.random(), assignments));
            members.iter().for_each(|&agent| simulator.nodes[agent].host = Some(keys.clone()));
        }
        let mut warm = warm.into_iter();
        (0..problem.models.len()).for_each(|agent| simulator.start(agent, warm.next()));
        problem.network.graph.edges().for_each(|(one, other)| simulator.open(one, other));
        simulator
    }

    pub fn neighbours(&self, agent: usize) -> &[usize] {
        &self.assignments[agent].neighbours
    }

    pub fn link(&self, agent: usize, neighbour: usize) -> usize {
        self.neighbours(agent).binary_search(&neighbour).expect("only neighbours have a link")
    }

    pub fn share_a_host(&self, one: usize, other: usize) -> bool {
        self.nodes[one]
            .host
            .as_ref()
            .zip(self.nodes[other].host.as_ref())
            .is_some_and(|(a, b)| Arc::ptr_eq(a, b))
    }

    pub fn agent(&self, agent: usize) -> &Negotiator {
        self.nodes[agent].negotiator.as_ref().expect("the agent is up")
    }

    pub fn summary(&self) -> &Summary {
        self.agent(0).summary()
    }

    pub fn has_ended(&self) -> bool {
        self.nodes
            .iter()
            .all(|node| node.negotiator.as_ref().is_some_and(|n| n.summary().status != Status::Running))
    }

    fn schedule(&mut self, time: u64, event: Event) {
        self.scheduled += 1;
        self.events.insert((time, self.scheduled), event);
    }

    /// Gives the agent a turn soon, if it wants one.
    pub fn wake(&mut self, agent: usize) {
        let node = &mut self.nodes[agent];
        if !node.has_turn && node.negotiator.as_ref().is_some_and(Negotiator::wants_advance) {
            node.has_turn = true;
            let time = node.busy_until.max(self.now) + self.random.random_range(0..=self.conditions.sloth);
            self.schedule(time, Event::Turn(agent));
        }
    }

    /// Starts an agent that is down, from its disk.
    pub fn start(&mut self, agent: usize, warm: Option<WarmStart>) {
        let node = &mut self.nodes[agent];
        if node.negotiator.is_none() {
            node.interrupt = Interrupt::default();
            let secret = self.conditions.secrets.then(|| self.random.random());
            let start = Start { record: node.disk.clone(), warm, secret, interrupt: node.interrupt.clone() };
            let (assignment, model) = (self.assignments[agent].clone(), self.problem.models[agent].clone());
            let negotiator = Negotiator::new(assignment, model, start);
            node.negotiator = Some(match node.host.clone() {
                Some(keys) => negotiator.hosted(keys),
                None => negotiator,
            });
            self.wake(agent);
        }
    }

    /// Loses all but the agent's disk. What it has sent may still arrive.
    pub fn crash(&mut self, agent: usize) {
        self.thaw(agent);
        self.nodes[agent].negotiator = None;
        for end in &mut self.nodes[agent].ends {
            (end.is_open, end.stream) = (false, end.stream + 1);
        }
        for neighbour in self.neighbours(agent).to_vec() {
            let back = self.link(neighbour, agent);
            self.nodes[neighbour].ends[back].is_open = false;
        }
    }

    /// Breaks an edge's stream, and loses what is on its way.
    pub fn cut(&mut self, one: usize, other: usize) {
        for (agent, link) in [(one, self.link(one, other)), (other, self.link(other, one))] {
            let end = &mut self.nodes[agent].ends[link];
            (end.is_open, end.stream) = (false, end.stream + 1);
        }
    }

    /// Opens a new stream, if both ends are up and there is none.
    pub fn open(&mut self, one: usize, other: usize) {
        let ends = [(one, self.link(one, other)), (other, self.link(other, one))];
        let is_ready = |&(agent, link): &(usize, usize)| {
            self.nodes[agent].negotiator.is_some() && !self.nodes[agent].ends[link].is_open
        };
        if ends.iter().all(is_ready) {
            for (agent, link) in ends {
                let node = &mut self.nodes[agent];
                node.ends[link].is_open = true;
                node.negotiator.iter_mut().for_each(|negotiator| negotiator.connected(link));
                self.wake(agent);
            }
        }
    }

    pub fn freeze(&mut self, agent: usize) {
        self.nodes[agent].held.get_or_insert_default();
    }

    /// What has waited comes before anything else.
    pub fn thaw(&mut self, agent: usize) {
        for event in self.nodes[agent].held.take().unwrap_or_default() {
            self.schedule(0, event);
        }
    }

    /// Hands the agent a frame as if it came from this link.
    pub fn deliver(&mut self, agent: usize, link: usize, frame: Frame) {
        if let Some(negotiator) = &mut self.nodes[agent].negotiator {
            self.refusals.extend(negotiator.receive(link, frame).err());
            self.wake(agent);
        }
    }

    /// Runs up to the next turn of any agent, and returns what that agent wants done. None if
    /// nothing is left to happen.
    pub fn next_turn(&mut self) -> Option<(usize, Output)> {
        loop {
            let ((time, _), event) = self.events.pop_first()?;
            self.now = self.now.max(time);
            let (Event::Arrive { agent, .. } | Event::Turn(agent)) = event;
            let node = &mut self.nodes[agent];
            match (event, &mut node.held) {
                (event, Some(held)) => held.push(event),
                (Event::Arrive { link, stream, frame, .. }, None) => {
                    node.ends[link].queued -= 1;
                    if stream == node.ends[link].stream {
                        self.deliver(agent, link, frame);
                    }
                }
                (Event::Turn(_), None) => {
                    node.has_turn = false;
                    let Some(negotiator) = &mut node.negotiator else { continue };
                    let started = self.conditions.counts_work.then(Instant::now);
                    let output = negotiator.advance();
                    assert!(
                        self.has_liars || negotiator.discarded_bounds() == 0,
                        "a plan contradicts a bound"
                    );
                    node.busy_until =
                        self.now + started.map_or(1, |started| started.elapsed().as_nanos() as u64);
                    return Some((agent, output));
                }
            }
        }
    }

    /// Stores, and then sends.
    pub fn carry_out(&mut self, agent: usize, output: Output) {
        if output.store.is_some() {
            self.nodes[agent].disk = output.store;
        }
        self.refusals.extend(output.refusals.into_iter().map(|(_, refusal)| refusal));
        for (link, frame) in output.send {
            let is_inner = self.share_a_host(agent, self.neighbours(agent)[link]);
            let (node, (least, most)) =
                (&mut self.nodes[agent], if is_inner { (0, 0) } else { self.conditions.latency });
            let end = &mut node.ends[link];
            if end.is_open {
                end.bytes += frame.wire_size() as u64;
                end.last_arrival =
                    end.last_arrival.max(node.busy_until + self.random.random_range(least..=most));
                let (time, neighbour) = (end.last_arrival, self.neighbours(agent)[link]);
                let link = self.link(neighbour, agent);
                let end = &mut self.nodes[neighbour].ends[link];
                end.queued += 1;
                let stream = end.stream;
                let frame = if is_inner { frame } else { over_the_wire(frame) };
                self.schedule(time, Event::Arrive { agent: neighbour, link, stream, frame });
            }
        }
        self.wake(agent);
    }

    /// One agent's turn, carried out. Returns whose it was.
    pub fn step(&mut self) -> Option<usize> {
        let (agent, output) = self.next_turn()?;
        self.carry_out(agent, output);
        Some(agent)
    }

    /// Runs until nothing is left to happen. Returns the number of turns.
    pub fn run(&mut self) -> usize {
        std::iter::from_fn(|| self.step()).count()
    }

    /// Runs to the end with all agents in the same round, and calls `observe` between rounds.
    pub fn run_in_step(&mut self, mut observe: impl FnMut(&Self)) {
        let is_prices = |(_, frame): &(usize, Frame)| matches!(&frame.body, Body::Data { message, .. } if message.topic == Topic::Prices);
        while !self.events.is_empty() {
            let mut held = Vec::new();
            while let Some((agent, mut output)) = self.next_turn() {
                let send = output.send.extract_if(.., |sent| is_prices(sent)).collect();
                held.push((agent, Output { send, ..Output::default() }));
                self.carry_out(agent, output);
            }
            observe(self);
            held.into_iter().for_each(|(agent, output)| self.carry_out(agent, output));
        }
    }

    /// A whole run without faults.
    pub fn solve(problem: &Problem) -> Self {
        let mut simulator = Self::new(problem, Conditions::STEADY);
        simulator.run();
        assert!(simulator.has_ended(), "the agents wait for each other");
        simulator
    }

    /// All agents' parts of the shown plan, in the order of `Problem::to_model`.
    pub fn joined_plan(&self) -> Option<Vec<f64>> {
        let parts = (0..self.nodes.len()).map(|agent| Some(self.agent(agent).plan()?.values.clone()));
        Some(parts.collect::<Option<Vec<_>>>()?.concat())
    }
}
