//! One thread's agents, and the post between threads.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::SyncSender;
use std::sync::{Condvar, Mutex, PoisonError};

use haggle_model::Graph;
use haggle_negotiation::{Frame, Negotiator, Status, Summary};

/// With fewer agents a thread, waiting for the other threads costs more than they help.
const LEAST_SHARE: usize = 2;
/// Tree sums hand over between threads every few microseconds, which is too often to sleep.
const SPINS: u32 = 2000;
/// Frames for other threads are posted after this many agents' turns, or when a turn was slow.
const BATCH: usize = 32;

/// The receiver's place among its worker's agents, its link, and the frame.
type Letter = (u32, u32, Frame);

#[derive(Default)]
#[repr(align(128))]
struct Inbox {
    /// The letters, and whether the worker sleeps.
    state: Mutex<(Vec<Letter>, bool)>,
    has_letters: AtomicBool,
    wake: Condvar,
}

pub(super) struct Post {
    inboxes: Vec<Inbox>,
    /// For each agent, its worker and its place there.
    seats: Vec<(usize, usize)>,
    /// For each worker, place and link: the receiver's worker, place and link.
    routes: Vec<Vec<Vec<[u32; 3]>>>,
    failed: AtomicBool,
}

impl Post {
    pub fn new(graph: &Graph, agents: usize, cores: usize) -> Self {
        let workers = cores.min(agents.div_ceil(LEAST_SHARE)).max(1);
        // Dealt in turn, because models list alike agents together.
        let seats: Vec<(usize, usize)> =
            (0..agents).map(|agent| (agent % workers, agent / workers)).collect();
        let mut routes = vec![Vec::new(); workers];
        for (agent, seat) in seats.iter().enumerate() {
            let route = |&neighbour: &usize| {
                let back = graph.neighbours(neighbour).partition_point(|&other| other < agent);
                [seats[neighbour].0 as u32, seats[neighbour].1 as u32, back as u32]
            };
            routes[seat.0].push(graph.neighbours(agent).iter().map(route).collect());
        }
        Self {
            inboxes: (0..workers).map(|_| Inbox::default()).collect(),
            seats,
            routes,
            failed: AtomicBool::new(false),
        }
    }

    pub fn workers(&self) -> usize {
        self.inboxes.len()
    }

    pub fn seat(&self, agent: usize) -> (usize, usize) {
        self.seats[agent]
    }

    fn deliver(&self, worker: usize, letters: &mut Vec<Letter>) {
        let inbox = &self.inboxes[worker];
        let mut state = inbox.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.0.append(letters);
        inbox.has_letters.store(true, Ordering::Release);
        if state.1 {
            inbox.wake.notify_one();
        }
    }

    fn collect(&self, worker: usize, letters: &mut Vec<Letter>, wait: bool) {
        let inbox = &self.inboxes[worker];
        let has_letters = || inbox.has_letters.load(Ordering::Acquire);
        for _ in (0..if wait { SPINS } else { 0 }).take_while(|_| !has_letters()) {
            std::hint::spin_loop();
        }
        if wait || has_letters() {
            let mut state = inbox.state.lock().unwrap_or_else(PoisonError::into_inner);
            while !has_letters() {
                state.1 = true;
                state = inbox.wake.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
            state.1 = false;
            inbox.has_letters.store(false, Ordering::Release);
            std::mem::swap(&mut state.0, letters);
        }
    }
}

pub(super) struct Worker<'a> {
    post: &'a Post,
    number: usize,
    agents: Vec<Negotiator>,
    ready: VecDeque<usize>,
    is_ready: Vec<bool>,
    /// Link and frame. Frames wait for the agent's turn, so that its state is brought into the cache once.
    waiting: Vec<Vec<(u32, Frame)>>,
    progress: SyncSender<Summary>,
}

impl<'a> Worker<'a> {
    pub fn new(
        post: &'a Post,
        number: usize,
        agents: Vec<Negotiator>,
        progress: SyncSender<Summary>,
    ) -> Self {
        let (ready, is_ready) = ((0..agents.len()).collect(), vec![true; agents.len()]);
        Self { post, number, waiting: vec![Vec::new(); agents.len()], agents, ready, is_ready, progress }
    }

    /// Returns the agents once all have ended; none if another worker has panicked.
    pub fn run(mut self) -> Option<Vec<Negotiator>> {
        let mut outboxes: Vec<Vec<Letter>> = (0..self.post.workers()).map(|_| Vec::new()).collect();
        let (mut letters, mut shown) = (Vec::new(), Summary::default());
        let mut running = self.agents.len();
        while running > 0 {
            for _ in 0..BATCH {
                let Some(place) = self.ready.pop_front() else { break };
                running -= usize::from(self.take_turn(place, &mut outboxes));
                if (self.number, place) == (0, 0) {
                    self.show(&mut shown);
                }
                if !self.agents[place].is_quick() {
                    break;
                }
            }
            for (worker, outbox) in outboxes.iter_mut().enumerate().filter(|(_, outbox)| !outbox.is_empty()) {
                self.post.deliver(worker, outbox);
            }
            self.post.collect(self.number, &mut letters, self.ready.is_empty() && running > 0);
            if self.post.failed.load(Ordering::Acquire) {
                return None;
            }
            letters.drain(..).for_each(|letter| self.hand_over(letter));
        }
        Some(std::mem::take(&mut self.agents))
    }

    /// True if the agent has just ended.
    fn take_turn(&mut self, place: usize, outboxes: &mut [Vec<Letter>]) -> bool {
        let agent = &mut self.agents[place];
        let was_running = agent.summary().status == Status::Running;
        for (link, frame) in self.waiting[place].drain(..) {
            if let Err(refusal) = agent.receive(link as usize, frame) {
                // Nothing resends within a process, so going on would hang.
                panic!("an agent refused a frame of its own network: {refusal}");
            }
        }
        let output = agent.advance();
        let has_ended = was_running && agent.summary().status != Status::Running;
        self.is_ready[place] = agent.wants_advance();
        if self.is_ready[place] {
            self.ready.push_back(place);
        }
        for (link, frame) in output.send {
            let [worker, place, link] = self.post.routes[self.number][place][link];
            if worker as usize == self.number {
                self.hand_over((place, link, frame));
            } else {
                outboxes[worker as usize].push((place, link, frame));
            }
        }
        has_ended
    }

    fn hand_over(&mut self, (place, link, frame): Letter) {
        let place = place as usize;
        self.waiting[place].push((link, frame));
        if !std::mem::replace(&mut self.is_ready[place], true) {
            self.ready.push_back(place);
        }
    }

    fn show(&self, shown: &mut Summary) {
        let summary = self.agents[0].summary();
        if summary != shown && self.progress.try_send(summary.clone()).is_ok() {
            shown.clone_from(summary);
        }
    }
}

impl Drop for Worker<'_> {
    /// After a panic, wakes the other workers, who would wait for ever.
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.post.failed.store(true, Ordering::Release);
            (0..self.post.workers()).for_each(|worker| self.post.deliver(worker, &mut Vec::new()));
        }
    }
}
