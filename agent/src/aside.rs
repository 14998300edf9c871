//! Questions between two processes, on the stream that carries their agents' frames. No agent sees them.
//!
//! A *probe* finds a frozen neighbour or a dead link long before the connection's own pings do. A *roll call* takes
//! the place of the coordinator's lease. Any later plan needs a majority of the members, so while a majority is known
//! to be still in this attempt, nothing has replaced its plan.

use std::{
    collections::BTreeMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use haggle_proto::v1;
use tokio::{sync::watch, time::Instant};

use crate::{
    Daemon,
    contact::{Contact, duration},
    offer::Offer,
};

/// In the place of a frame's topic. Its sequence number says what kind of aside it is.
const TOPIC: i32 = 7;
const PROBE: u64 = 0;
const ROLL_CALL: u64 = 1;
const ANSWER: u64 = 2;
/// The coordinator stands for all members, under this number.
const COORDINATOR: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    Probe,
    RollCall,
}

/// A process that was still in the attempt at some moment.
#[derive(Clone, Copy)]
struct Witness {
    members: usize,
    at: Instant,
}

pub struct Asides {
    attempt_id: u64,
    /// The index of this process's first agent, and how many it has.
    own: (u32, usize),
    /// Of all the run's members, present or not.
    majority: usize,
    pub lease: Duration,
    /// Questions carry the time since this moment, and answers bring it back. So an answer that has waited
    /// for a frozen process is not taken for a new one.
    origin: Instant,
    contact: watch::Sender<Contact>,
    /// By the index of their first agent.
    witnesses: Mutex<BTreeMap<u32, Witness>>,
}

fn aside(kind: u64, reals: Vec<f64>) -> v1::Batch {
    let data = v1::Data { sequence: kind, topic: TOPIC, reals, words: Vec::new() };
    let frame = v1::Frame { body: Some(v1::frame::Body::Data(data)), ..v1::Frame::default() };
    v1::Batch { envelopes: vec![v1::Envelope { edge: 0, frame: Some(frame) }] }
}

pub fn aside_in(batch: &v1::Batch) -> Option<&v1::Data> {
    match batch.envelopes.first()?.frame.as_ref()?.body.as_ref()? {
        v1::frame::Body::Data(data) if data.topic == TOPIC => Some(data),
        _ => None,
    }
}

impl Asides {
    pub fn new(daemon: &Daemon, offer: &Offer) -> Self {
        Self {
            attempt_id: offer.attempt.id(&offer.wire),
            own: (offer.assignments[0].index as u32, offer.assignments.len()),
            majority: (offer.terms.agents.len() + offer.attempt.absent.len()) / 2 + 1,
            lease: Duration::from_secs_f64(offer.timetable().lease()),
            origin: Instant::now(),
            contact: daemon.contact.clone(),
            witnesses: Mutex::default(),
        }
    }

    fn witnesses(&self) -> MutexGuard<'_, BTreeMap<u32, Witness>> {
        self.witnesses.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// All whose word is younger than a lease, this process included.
    fn roll(&self, contact: &Contact) -> BTreeMap<u32, Witness> {
        let mut roll = self.witnesses().clone();
        roll.insert(self.own.0, Witness { members: self.own.1, at: Instant::now() });
        if let Some(at) = contact.word(self.attempt_id).and_then(|word| word.leased_at) {
            let at = roll.get(&COORDINATOR).map_or(at, |heard| heard.at.max(at));
            roll.insert(COORDINATOR, Witness { members: self.majority, at });
        }
        roll.retain(|_, witness| witness.at.elapsed() < self.lease);
        roll
    }

    /// No plan of an attempt without this process is current.
    pub fn has_lease(&self, contact: &Contact) -> bool {
        self.roll(contact).values().map(|witness| witness.members).sum::<usize>() >= self.majority
    }

    /// Takes a neighbour's aside, and returns the answer to it.
    pub fn hear(&self, aside: &v1::Data) -> Option<v1::Batch> {
        let (&asked, entries) = aside.reals.split_first()?;
        match aside.sequence {
            PROBE => Some(self::aside(ANSWER, vec![asked])),
            ROLL_CALL => Some(self::aside(ANSWER, [vec![asked], self.testify()].concat())),
            _ => {
                let asked_at = self.origin + duration(asked)?.min(self.origin.elapsed());
                let mut witnesses = self.witnesses();
                witnesses.retain(|_, witness| witness.at.elapsed() < self.lease);
                for &[first, members, age] in entries.as_chunks().0 {
                    let members = (members as usize).min(self.majority);
                    let heard = Witness { members, at: asked_at.checked_sub(duration(age)?)? };
                    let known = witnesses.entry(first as u32).or_insert(heard);
                    known.at = known.at.max(heard.at);
                }
                None
            }
        }
    }

    /// The roll as triples of first agent, members and age. The coordinator learns of the pledge with the next pulse.
    fn testify(&self) -> Vec<f64> {
        let mut roll = BTreeMap::new();
        self.contact.send_if_modified(|contact| {
            if !contact.has_replaced(self.attempt_id) && !contact.is_held(self.attempt_id) {
                contact.pledged_until = contact.pledged_until.max(Instant::now() + self.lease);
                roll = self.roll(contact);
            }
            false
        });
        let entry =
            |(first, one): (u32, Witness)| [first.into(), one.members as f64, one.at.elapsed().as_secs_f64()];
        roll.into_iter().flat_map(entry).collect()
    }

    pub fn batch(&self, question: Question) -> v1::Batch {
        let kind = if question == Question::Probe { PROBE } else { ROLL_CALL };
        aside(kind, vec![self.origin.elapsed().as_secs_f64()])
    }
}
