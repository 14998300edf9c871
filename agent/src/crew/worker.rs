//! One thread's agents, and the order of their turns.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use haggle_negotiation::{Body, Frame, Negotiator, Topic};

use super::post::{Letter, Post};
use super::seating::{Route, Seating};
use super::{Output, Watcher};

/// Frames for other threads are posted after this many agents' turns, or when a turn was slow.
const BATCH: usize = 32;
/// Frames for other processes wait while each such batch of turns adds to them, up to this many.
const MOST_HELD_FRAMES: usize = 1024;

pub(super) struct Worker {
    number: usize,
    pub agents: Vec<Negotiator>,
    /// The places that a sum has reached. Taking the lowest first finishes a branch while it is in the cache.
    summing: BinaryHeap<Reverse<usize>>,
    /// The others that want a turn.
    ready: VecDeque<usize>,
    is_ready: Vec<bool>,
    /// Link and frame. Frames wait for the agent's turn, so that its state is brought into the cache once.
    waiting: Vec<Vec<(u32, Frame)>>,
    keeps_records: bool,
}

/// Closes the post when its worker returns or panics, since the others would wait for ever.
struct Shift<'a>(&'a Post);

impl Drop for Shift<'_> {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl Worker {
    pub fn new(number: usize, agents: Vec<Negotiator>, keeps_records: bool) -> Self {
        let (ready, is_ready) = ((0..agents.len()).collect(), vec![true; agents.len()]);
        let (waiting, summing) = (vec![Vec::new(); agents.len()], BinaryHeap::new());
        Self { number, agents, summing, ready, is_ready, waiting, keeps_records }
    }

    pub fn has_work(&self) -> bool {
        !self.summing.is_empty() || !self.ready.is_empty()
    }

    pub fn wake(&mut self, place: usize) -> &mut Negotiator {
        if !std::mem::replace(&mut self.is_ready[place], true) {
            self.ready.push_back(place);
        }
        &mut self.agents[place]
    }

    pub fn collect(&mut self, post: &Post) {
        post.collect(self.number).into_iter().for_each(|letter| self.hand_over(letter));
    }

    pub fn run(&mut self, post: &Post, seating: &Seating, watcher: Watcher) -> Output {
        let _shift = Shift(post);
        let mut outboxes: Vec<Vec<Letter>> = vec![Vec::new(); seating.shares.len()];
        let (mut output, mut pauses) = (Output::default(), false);
        while !pauses {
            let held = output.send.len();
            for _ in 0..BATCH {
                let Some(place) = self.next_place() else { break };
                // Neighbours elsewhere can work during a slow turn, if they have their frames.
                if !output.send.is_empty() && !self.agents[place].is_quick() {
                    pauses = true;
                    break;
                }
                if self.summing.pop().is_none() {
                    self.ready.pop_front();
                }
                self.take_turn(place, seating, &mut outboxes, &mut output);
                pauses = seating.shares[self.number][place] == 0 && watcher(self.agents[place].summary());
                if pauses || !self.agents[place].is_quick() {
                    break;
                }
            }
            let may_add_more = (held + 1..MOST_HELD_FRAMES).contains(&output.send.len()) && self.has_work();
            pauses |= !output.send.is_empty() && !may_add_more;
            for (worker, outbox) in outboxes.iter_mut().enumerate().filter(|(_, outbox)| !outbox.is_empty()) {
                post.deliver(worker, outbox);
            }
            if !pauses && !self.has_work() {
                post.wait(self.number);
            }
            self.collect(post);
            pauses |= post.is_closed();
        }
        output
    }

    fn next_place(&self) -> Option<usize> {
        self.summing.peek().map(|first| first.0).or_else(|| self.ready.front().copied())
    }

    fn take_turn(&mut self, place: usize, seating: &Seating, outboxes: &mut [Vec<Letter>], all: &mut Output) {
        let (agent, routes) = (&mut self.agents[place], &seating.routes[self.number][place]);
        for (link, frame) in self.waiting[place].drain(..) {
            all.refusals.extend(agent.receive(link as usize, frame).err().map(|refusal| (None, refusal)));
        }
        let output = agent.advance();
        self.is_ready[place] = agent.wants_advance();
        if self.is_ready[place] {
            self.ready.push_back(place);
        }
        if let Some(record) = output.store.filter(|_| self.keeps_records) {
            all.store.push((seating.shares[self.number][place], record));
        }
        for (link, refusal) in output.refusals {
            let border = if let Route::Border(border) = routes[link] { Some(border as usize) } else { None };
            all.refusals.push((border, refusal));
        }
        for (link, frame) in output.send {
            match routes[link] {
                Route::Inner { worker, place, link } if worker as usize == self.number => {
                    self.hand_over((place, link, frame));
                }
                Route::Inner { worker, place, link } => outboxes[worker as usize].push((place, link, frame)),
                Route::Border(border) => all.send.push((border as usize, frame)),
            }
        }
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
}
