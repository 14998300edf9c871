//! One thread's agents, and the order of their turns.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::mpsc::SyncSender;

use haggle_negotiation::{Body, Frame, Negotiator, Status, Summary, Topic};

use super::post::{Letter, Post};
use super::seating::Seating;

/// Frames for other threads are posted after this many agents' turns, or when a turn was slow.
const BATCH: usize = 32;

pub(super) struct Worker<'a> {
    post: &'a Post,
    seating: &'a Seating,
    number: usize,
    agents: Vec<Negotiator>,
    /// The places that a sum has reached. Taking the lowest first finishes a branch while it is in the cache.
    summing: BinaryHeap<Reverse<usize>>,
    /// The others that want a turn.
    ready: VecDeque<usize>,
    is_ready: Vec<bool>,
    /// Link and frame. Frames wait for the agent's turn, so that its state is brought into the cache once.
    waiting: Vec<Vec<(u32, Frame)>>,
    progress: SyncSender<Summary>,
}

impl<'a> Worker<'a> {
    pub fn new(
        post: &'a Post,
        seating: &'a Seating,
        number: usize,
        agents: Vec<Negotiator>,
        progress: SyncSender<Summary>,
    ) -> Self {
        let (ready, is_ready) = ((0..agents.len()).collect(), vec![true; agents.len()]);
        let (waiting, summing) = (vec![Vec::new(); agents.len()], BinaryHeap::new());
        Self { post, seating, number, agents, summing, ready, is_ready, waiting, progress }
    }

    /// Returns the agents once all have ended; none if another worker has panicked.
    pub fn run(mut self) -> Option<Vec<Negotiator>> {
        let mut outboxes: Vec<Vec<Letter>> = vec![Vec::new(); self.seating.shares.len()];
        let (mut letters, mut shown) = (Vec::new(), Summary::default());
        let mut running = self.agents.len();
        while running > 0 {
            for _ in 0..BATCH {
                let Some(place) = self.summing.pop().map(|first| first.0).or_else(|| self.ready.pop_front())
                else {
                    break;
                };
                running -= usize::from(self.take_turn(place, &mut outboxes));
                if self.seating.shares[self.number][place] == 0 {
                    self.show(place, &mut shown);
                }
                if !self.agents[place].is_quick() {
                    break;
                }
            }
            for (worker, outbox) in outboxes.iter_mut().enumerate().filter(|(_, outbox)| !outbox.is_empty()) {
                self.post.deliver(worker, outbox);
            }
            self.post.collect(
                self.number,
                &mut letters,
                self.summing.is_empty() && self.ready.is_empty() && running > 0,
            );
            if self.post.has_failed() {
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
            let [worker, place, link] = self.seating.routes[self.number][place][link];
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
        let is_sum = matches!(&frame.body, Body::Data { message, .. } if matches!(message.topic, Topic::Up | Topic::Down));
        self.waiting[place].push((link, frame));
        match std::mem::replace(&mut self.is_ready[place], true) {
            true => {}
            false if is_sum => self.summing.push(Reverse(place)),
            false => self.ready.push_back(place),
        }
    }

    fn show(&self, place: usize, shown: &mut Summary) {
        let summary = self.agents[place].summary();
        if summary != shown && self.progress.try_send(summary.clone()).is_ok() {
            shown.clone_from(summary);
        }
    }
}

impl Drop for Worker<'_> {
    /// After a panic, wakes the other workers, who would wait for ever.
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.post.fail();
        }
    }
}
