//! One party's registration, for as long as it stays open.
//!
//! Nothing is queued for a party: it is told how the registry differs from what it last heard.

use haggle_proto::{
    control::{self, coordinator_word::Body},
    v1,
};
use tokio::sync::{mpsc, watch};
use tonic::{Status, Streaming};

use crate::{
    presence::Presence,
    registry::{Registry, Ticket},
    steward,
};

/// What the party has heard so far.
#[derive(Default)]
struct Heard {
    attempt_id: Option<u64>,
    is_seated: bool,
    proposal_id: Option<u64>,
    directory: Option<v1::Directory>,
    /// The last echo without the figures that only time changes.
    echo: Option<control::Echo>,
}

pub async fn attend(
    registry: watch::Sender<Registry>,
    Ticket { serial, line }: Ticket,
    mut words: Streaming<control::PartyWord>,
    replies: mpsc::Sender<Result<control::CoordinatorWord, Status>>,
) {
    let listen = async {
        while let Ok(Some(word)) = words.message().await {
            let Some(body) = word.body else { continue };
            registry.send_modify(|registry| {
                if registry.hear(serial, body) {
                    steward::review(registry);
                }
            });
        }
    };
    let tell = async {
        let mut heard = Heard::default();
        loop {
            let news = {
                let registry = registry.borrow();
                let Some(party) = registry.parties.get(&serial) else { return };
                heard.catch_up(&registry, party)
            };
            for body in news {
                if replies.send(Ok(control::CoordinatorWord { body: Some(body) })).await.is_err() {
                    return;
                }
            }
            line.notified().await;
        }
    };
    tokio::select! {
        () = listen => {}
        () = tell => {}
    }
    registry.send_modify(|registry| registry.hang_up(serial));
}

impl Heard {
    fn catch_up(&mut self, registry: &Registry, party: &Presence) -> Vec<Body> {
        let mut news = Vec::new();
        let run = registry.ledger.current();
        if self.attempt_id != Some(run.attempt_id) {
            let place = place(registry, party);
            self.attempt_id = place.is_some().then_some(run.attempt_id);
            (self.is_seated, self.directory) = (matches!(place, Some(Body::Seats(_))), None);
            news.extend(place);
        }
        let directory = self.is_seated.then(|| registry.directory(party));
        if directory != self.directory {
            news.extend(directory.clone().map(Body::Directory));
            self.directory = directory;
        }
        if let Some(proposal) = registry.proposal.as_ref().filter(|run| run.has_any(&party.agents))
            && self.proposal_id.replace(proposal.wire.id) != Some(proposal.wire.id)
        {
            let kind = if proposal.attempt.is_what_if() { Body::WhatIfProposal } else { Body::Proposal };
            news.push(kind(proposal.wire.clone()));
        }
        let invitation = registry.invitation.as_ref().filter(|run| run.has_any(&party.agents));
        let echo = control::Echo {
            sent_ms: party.pulse.sent_ms,
            attempt_id: run.attempt_id,
            lease: party.lease_in(run) && registry.has_heard_enough(),
            last: registry.is_last_attempt,
            interval_ms: (1000.0 * registry.pulse_interval()) as u32,
            since_order: registry.ordered_at.map(|_| 0.0),
            final_plan: registry.final_plan,
            slow: registry.slow.clone(),
            what_if: invitation.map_or(0, |run| run.wire.id),
            ..control::Echo::default()
        };
        if self.echo.replace(echo.clone()).as_ref() != Some(&echo) {
            let (silent, since_order, hold) =
                (registry.silent.clone(), registry.since_order(), registry.hold());
            news.push(Body::Echo(control::Echo { silent, since_order, hold, ..echo }));
        }
        news
    }
}

/// The party's seats in the current attempt, or why it has none. None while it waits for a graph that suits it.
fn place(registry: &Registry, party: &Presence) -> Option<Body> {
    let run = registry.ledger.current();
    let exclusion = |cause: &str| {
        Body::Exclusion(v1::Exclusion {
            run: run.wire.number,
            network: run.wire.network.clone(),
            cause: cause.to_owned(),
        })
    };
    if party.needs_new_graph(run) {
        let cause = registry.obstacle.as_deref().unwrap_or("it registered after the run had ended");
        return registry.is_last_attempt.then(|| exclusion(cause));
    }
    Some(run.seats(&party.agents).map(Body::Seats).unwrap_or_else(|| {
        let member = party.agents.iter().find(|agent| run.position(agent).is_some());
        let absence = run.attempt.absent.iter().find(|absence| Some(&absence.agent) == member);
        exclusion(absence.map_or("", |absence| &absence.cause))
    }))
}
