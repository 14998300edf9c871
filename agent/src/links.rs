//! One stream to each other process that holds a neighbour, whichever end opened it.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use haggle_proto::{explain, v1};
use tokio::{
    sync::{mpsc, watch},
    time::Instant,
};
use tokio_stream::StreamExt;
use tonic::Code;

use crate::{
    Daemon,
    aside::{Asides, aside_in},
    batch::{Incoming, Outbox},
    crew::Border,
    offer::Offer,
    storage,
};

/// Batches that may wait for the state machines. Beyond that, flow control holds the neighbours back.
pub const INBOX_BATCHES: usize = 64;

/// What the session hears from a link, in order.
pub enum Arrival {
    /// A new stream, with the way into it for as long as it lasts.
    Opened(mpsc::WeakSender<v1::Batch>),
    Batch(v1::Batch),
}

pub struct LinkState {
    pub address: Option<String>,
    /// Whether the open stream, if there is one, was opened by the leading end.
    stream: Option<bool>,
    /// Grows whenever a stream opens or closes.
    serial: u64,
    since: Instant,
    /// The agent has left this run.
    pub retired: bool,
}

impl LinkState {
    pub fn is_open(&self) -> bool {
        self.stream.is_some()
    }

    fn set_stream(&mut self, stream: Option<bool>) {
        (self.stream, self.serial, self.since) = (stream, self.serial + 1, Instant::now());
    }
}

/// An edge of the graph that leaves this process.
pub struct Edge {
    /// Its position among the crew's borders.
    pub border: usize,
    /// The agent at this end.
    pub own: String,
    pub neighbour: String,
    /// The indices of those two.
    ends: (u32, u32),
}

/// All edges to one other process.
pub struct Link {
    /// At least one, in an order that both ends share.
    pub edges: Vec<Edge>,
    /// The leading end dials first, and its stream wins if both ends have dialled.
    pub leads: bool,
    /// False if the neighbour is outbound-only.
    pub takes_calls: bool,
    pub state: watch::Sender<LinkState>,
    questions: Mutex<Questions>,
}

#[derive(Default)]
struct Questions {
    outbox: Option<mpsc::WeakSender<v1::Batch>>,
    /// When a question left on the open stream, after which nothing has arrived.
    open_since: Option<Instant>,
}

impl Link {
    fn questions(&self) -> MutexGuard<'_, Questions> {
        self.questions.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sends an aside, unless the last one is still unanswered.
    pub fn ask(&self, question: &v1::Batch) {
        let mut questions = self.questions();
        let outbox = questions.outbox.as_ref().and_then(mpsc::WeakSender::upgrade);
        if questions.open_since.is_none()
            && outbox.is_some_and(|outbox| outbox.try_send(question.clone()).is_ok())
        {
            questions.open_since = Some(Instant::now());
        }
    }

    /// For how long it has had no stream, or no answer on one.
    fn outage(&self) -> Option<Duration> {
        let state = self.state.borrow();
        if state.is_open() { self.questions().open_since } else { Some(state.since) }
            .map(|since| since.elapsed())
    }

    /// The neighbour that stands for the other process in greetings and logs.
    pub fn name(&self) -> &str {
        &self.edges[0].neighbour
    }

    /// Each once.
    pub fn neighbours(&self) -> BTreeSet<&str> {
        self.edges.iter().map(|edge| edge.neighbour.as_str()).collect()
    }
}

/// Where a border's frames travel.
#[derive(Clone, Copy, Default)]
pub struct Lane {
    pub link: usize,
    pub edge: usize,
}

pub struct Links {
    pub all: Vec<Link>,
    /// For each of the crew's borders.
    pub lanes: Vec<Lane>,
    pub asides: Asides,
    inbox: mpsc::Sender<(usize, Arrival)>,
}

impl Links {
    pub fn new(
        daemon: &Daemon,
        offer: &Offer,
        borders: &[Border],
        inbox: mpsc::Sender<(usize, Arrival)>,
    ) -> Self {
        let mut by_party = BTreeMap::<usize, Vec<Edge>>::new();
        for (border, &Border { member, neighbour, .. }) in borders.iter().enumerate() {
            let index = offer.assignments[member].index;
            by_party.entry(offer.party_of(neighbour).first).or_default().push(Edge {
                border,
                own: offer.terms.agents[index].clone(),
                neighbour: offer.terms.agents[neighbour].clone(),
                ends: (index as u32, neighbour as u32),
            });
        }
        let addresses = storage::read_addresses(&daemon.folder);
        let link = |mut edges: Vec<Edge>| {
            edges.sort_by_key(|&Edge { ends: (own, other), .. }| (own.min(other), own.max(other)));
            let (own, other) = edges[0].ends;
            let (ours, theirs) = (offer.party_of(own as usize), offer.party_of(other as usize));
            let address = addresses.get(&edges[0].neighbour).cloned().filter(|_| !theirs.is_outbound_only);
            let state = LinkState { address, stream: None, serial: 0, since: Instant::now(), retired: false };
            Link {
                edges,
                leads: (theirs.is_outbound_only, ours.first) < (ours.is_outbound_only, theirs.first),
                takes_calls: !theirs.is_outbound_only,
                state: watch::Sender::new(state),
                questions: Mutex::default(),
            }
        };
        let all: Vec<Link> = by_party.into_values().map(link).collect();
        let mut lanes = vec![Lane::default(); borders.len()];
        for (link, Link { edges, .. }) in all.iter().enumerate() {
            edges.iter().zip(0..).for_each(|(one, edge)| lanes[one.border] = Lane { link, edge });
        }
        Self { all, lanes, asides: Asides::new(daemon, offer), inbox }
    }

    /// Notes the address of each neighbour for which `address_of` has one.
    pub fn locate<'a>(&self, daemon: &Daemon, address_of: impl Fn(&str) -> Option<&'a String>) {
        let mut moved = false;
        for link in &self.all {
            let Some(address) = address_of(link.name()) else { continue };
            moved |= link
                .state
                .send_if_modified(|state| state.address.replace(address.clone()).as_ref() != Some(address));
        }
        if moved {
            let known =
                self.all.iter().filter_map(|link| Some((link.name(), link.state.borrow().address.clone()?)));
            storage::store_addresses(&daemon.folder, &known.collect());
        }
    }

    /// Makes a stream the link's own, in place of any other. False if the link keeps the one that it has.
    pub fn attach(self: &Arc<Self>, link: usize, dialled: bool, incoming: Incoming, outbox: Outbox) -> bool {
        let Link { leads, state, .. } = &self.all[link];
        let from_leader = dialled == *leads;
        if state.borrow().retired || (state.borrow().stream == Some(true) && !from_leader) {
            return false;
        }
        state.send_modify(|state| state.set_stream(Some(from_leader)));
        tracing::debug!(neighbour = self.all[link].name(), dialled, "stream opened");
        let (links, serial, mut state) = (self.clone(), state.borrow().serial, state.subscribe());
        tokio::spawn(async move {
            tokio::select! {
                // First, so that no frame of a replaced stream follows the opening of the next.
                biased;
                () = async { drop(state.wait_for(|state| state.serial != serial).await) } => {}
                () = links.receive(link, incoming, &outbox) => links.close(link),
            }
        });
        true
    }

    async fn receive(&self, link: usize, mut incoming: Incoming, outbox: &Outbox) {
        let neighbour = self.all[link].name();
        *self.all[link].questions() = Questions { outbox: Some(outbox.downgrade()), open_since: None };
        let mut arrival = Some(Arrival::Opened(outbox.downgrade()));
        loop {
            if let Some(arrival) = arrival.take()
                && self.inbox.send((link, arrival)).await.is_err()
            {
                return;
            }
            let next = incoming.try_next().await;
            self.all[link].questions().open_since = None;
            match next {
                Ok(Some(batch)) => match aside_in(&batch) {
                    // A neighbour that reads nothing loses its stream by the frames that it is sent.
                    Some(aside) => drop(self.asides.hear(aside).map(|answer| outbox.try_send(answer))),
                    None => arrival = Some(Arrival::Batch(batch)),
                },
                Ok(None) => return tracing::debug!(neighbour, "stream closed"),
                Err(status) if status.code() == Code::OutOfRange => {
                    let reason = format!("it is oversized ({})", status.message());
                    return tracing::warn!(neighbour, reason, "refused a frame and closed its stream");
                }
                Err(status) => return tracing::info!(neighbour, reason = explain(&status), "stream broken"),
            }
        }
    }

    pub fn close(&self, link: usize) {
        self.all[link].state.send_modify(|state| state.set_stream(None));
    }

    /// Closes every stream for good.
    pub fn retire(&self) {
        for link in &self.all {
            link.state.send_modify(|state| {
                state.set_stream(None);
                state.retired = true;
            });
        }
    }

    /// The neighbours that have had no stream, or given no answer, for at least `time`.
    pub fn away_for(&self, time: Duration) -> Vec<String> {
        let away = self.all.iter().filter(|link| link.outage().is_some_and(|outage| outage >= time));
        away.flat_map(Link::neighbours).map(str::to_owned).collect()
    }

    /// The first edges that are down, for the coordinator.
    pub fn outages(&self) -> Vec<v1::Outage> {
        const MOST: usize = 256;
        let outage = |(link, edge): (&Link, &Edge)| {
            let (own, neighbour) = edge.ends;
            Some(v1::Outage { own, neighbour, seconds: link.outage()?.as_secs_f64() })
        };
        self.edges().filter_map(outage).take(MOST).collect()
    }

    /// Of the edges of agent `own`, or of all.
    pub fn health(&self, own: Option<&str>) -> Vec<v1::Neighbour> {
        let health = |(link, edge): (&Link, &Edge)| {
            let state = link.state.borrow();
            v1::Neighbour {
                name: edge.neighbour.clone(),
                address: state.address.clone().unwrap_or_default(),
                connected: state.is_open(),
                away_seconds: if state.is_open() { 0.0 } else { state.since.elapsed().as_secs() as f64 },
            }
        };
        self.edges().filter(|(_, edge)| own.is_none_or(|own| edge.own == own)).map(health).collect()
    }

    /// In the order of the crew's borders.
    fn edges(&self) -> impl Iterator<Item = (&Link, &Edge)> {
        self.lanes.iter().map(|lane| (&self.all[lane.link], &self.all[lane.link].edges[lane.edge]))
    }
}
