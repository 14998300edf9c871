//! One agent's registration, for as long as it stays open.
//!
//! Nothing is queued for an agent: it is told how the registry differs from what it last heard.

use std::time::Duration;

use haggle_proto::v1::{self, instruction::Body};
use tokio::{
    sync::{mpsc, watch},
    time::sleep,
};
use tonic::{Status, Streaming};

use crate::registry::{Line, Registry};

/// The list of members that have yet to register is renewed after this much time for each member, and at
/// most once a second. Renewing it at each registration would take a quadratic number of messages.
const ROLL_CALL_PER_AGENT: Duration = Duration::from_millis(50);

/// What the agent has heard so far.
#[derive(Default)]
struct Heard {
    run_id: Option<u64>,
    proposal_id: Option<u64>,
    directory: Option<v1::Directory>,
}

pub async fn attend(
    registry: watch::Sender<Registry>,
    name: String,
    line: Line,
    mut reports: Streaming<v1::Report>,
    instructions: mpsc::Sender<Result<v1::Instruction, Status>>,
) {
    let listen = async {
        while let Ok(Some(report)) = reports.message().await {
            if let Some(v1::report::Body::Verdict(verdict)) = report.body {
                registry.send_modify(|registry| registry.hear(&name, verdict));
            }
        }
    };
    let tell = async {
        let mut heard = Heard::default();
        while registry.borrow().holds(&name, &line) {
            let news = heard.catch_up(&registry.borrow(), &name);
            for body in news {
                if instructions.send(Ok(v1::Instruction { body: Some(body) })).await.is_err() {
                    return;
                }
            }
            let incomplete = heard.directory.as_ref().is_some_and(|directory| !directory.complete);
            let agents = registry.borrow().ledger.current().network.agents.len() as u32;
            tokio::select! {
                () = line.notified() => {}
                () = sleep(ROLL_CALL_PER_AGENT * agents.max(20)), if incomplete => {}
            }
        }
    };
    tokio::select! {
        () = listen => {}
        () = tell => {}
    }
    registry.send_modify(|registry| registry.hang_up(&name, &line));
}

impl Heard {
    fn catch_up(&mut self, registry: &Registry, name: &str) -> Vec<Body> {
        let mut news = Vec::new();
        let run = registry.ledger.current();
        if self.run_id.replace(run.wire.id) != Some(run.wire.id) {
            news.push(run.assignment(name).map_or(Body::LeftOut(run.wire.number), Body::Assignment));
            self.directory = None;
        }
        let directory = run.has(name).then(|| registry.directory(name));
        if directory != self.directory {
            news.extend(directory.clone().map(Body::Directory));
            self.directory = directory;
        }
        if let Some(proposal) = registry.proposal_for(name)
            && self.proposal_id.replace(proposal.id) != Some(proposal.id)
        {
            news.push(Body::Proposal(proposal.clone()));
        }
        news
    }
}
