//! Who has registered, and what each of them should be told.

use std::{collections::BTreeMap, sync::Arc};

use haggle_daemon::Metric;
use haggle_proto::v1;
use tokio::sync::Notify;
use tonic::Status;

use crate::{ledger::Ledger, run::Run};

/// How many of the members that have not registered a directory names.
const MOST_NAMED: usize = 100;

/// Wakes the task that serves one registration, and tells it from an earlier one of the same agent.
pub type Line = Arc<Notify>;

#[derive(Default)]
struct Presence {
    address: String,
    instance: u64,
    line: Option<Line>,
    /// The number of the last run that it took.
    run: u64,
    on_proposal: v1::Verdict,
    on_assignment: v1::Verdict,
    model_refused: bool,
}

pub struct Registry {
    pub ledger: Ledger,
    /// A run whose members are checking their models.
    proposal: Option<Run>,
    agents: BTreeMap<String, Presence>,
}

impl Registry {
    pub fn new(ledger: Ledger) -> Self {
        Self { ledger, proposal: None, agents: BTreeMap::new() }
    }

    pub fn register(&mut self, registration: v1::Registration) -> Result<Line, Status> {
        let v1::Registration { name, address, instance, run, .. } = registration;
        if let Some(twin) = self.connected(&name).filter(|known| known.instance != instance) {
            return Err(Status::already_exists(format!(
                "an agent named {name:?} is connected already, from {}; stop one of the two",
                twin.address
            )));
        }
        let before = (self.ledger.current().wire.id, self.is_complete());
        let number = run.as_ref().map_or(0, |run| run.number);
        self.ledger.reconcile(&name, run)?;
        tracing::info!(agent = name, address, member = self.ledger.current().has(&name), "registered");

        // Its earlier line, if that is still open, finds out that it was replaced.
        self.wake([&name]);
        let line = Line::default();
        let presence =
            Presence { address, instance, line: Some(line.clone()), run: number, ..Presence::default() };
        self.agents.insert(name.clone(), presence);
        if before == (self.ledger.current().wire.id, self.is_complete()) {
            self.wake(self.ledger.current().neighbours(&name));
        } else {
            self.wake(self.agents.keys());
        }
        Ok(line)
    }

    pub fn holds(&self, name: &str, line: &Line) -> bool {
        self.agents
            .get(name)
            .and_then(|agent| agent.line.as_ref())
            .is_some_and(|held| Arc::ptr_eq(held, line))
    }

    pub fn hang_up(&mut self, name: &str, line: &Line) {
        if !self.holds(name, line) {
            return;
        }
        tracing::info!(agent = name, "disconnected");
        match self.agents.get_mut(name) {
            Some(agent) if self.ledger.current().has(name) => agent.line = None,
            _ => drop(self.agents.remove(name)),
        }
    }

    pub fn hear(&mut self, name: &str, verdict: v1::Verdict) {
        let Some(agent) = self.agents.get_mut(name) else { return };
        agent.model_refused = verdict.model_refused;
        if verdict.model_refused {
            tracing::warn!(agent = name, "an agent refused its model; its own log says why");
        }
        *(if verdict.assigned { &mut agent.on_assignment } else { &mut agent.on_proposal }) = verdict;
        let current = &self.ledger.current().wire;
        if verdict.assigned && !verdict.model_refused && verdict.run_id == current.id {
            agent.run = current.number;
        }
    }

    pub fn propose(&mut self, run: Run) {
        self.wake(&run.network.agents);
        self.proposal = Some(run);
    }

    pub fn proposal_for(&self, name: &str) -> Option<&v1::Run> {
        self.proposal.as_ref().filter(|run| run.has(name)).map(|run| &run.wire)
    }

    pub fn is_proposal_answered(&self) -> bool {
        self.proposal.as_ref().is_none_or(|run| self.have_answered(run, |agent| agent.on_proposal))
    }

    pub fn is_assignment_answered(&self) -> bool {
        self.have_answered(self.ledger.current(), |agent| agent.on_assignment)
    }

    /// Starts the proposed run, unless a member has refused its model.
    pub fn decide(&mut self) -> Result<(), Status> {
        let run = self.proposal.take().ok_or_else(|| Status::aborted("no run is proposed"))?;
        let refusal = v1::Verdict { run_id: run.wire.id, model_refused: true, assigned: false };
        let refuses =
            |name: &&String| self.agents.get(*name).is_some_and(|agent| agent.on_proposal == refusal);
        let refusing: Vec<_> =
            run.network.agents.iter().filter(refuses).map(|name| format!("{name:?}")).collect();
        if !refusing.is_empty() {
            return Err(Status::failed_precondition(format!(
                "no run was started, and the last plan stands: the model of agent {} was refused. \
                 Its log and `haggle status` tell its owner why; mend the model and try again",
                refusing.join(" and of agent ")
            )));
        }
        self.ledger.order(run)?;
        tracing::info!(run = self.ledger.current().wire.number, "started a run");
        self.wake(self.agents.keys());
        Ok(())
    }

    /// Whether every member has registered with this process at some time.
    pub fn is_complete(&self) -> bool {
        self.unregistered().next().is_none()
    }

    pub fn directory(&self, name: &str) -> v1::Directory {
        // The address of one that has gone may be older than what its neighbours know.
        let address = |name: &String| Some((name.clone(), self.connected(name)?.address.clone()));
        v1::Directory {
            addresses: self.ledger.current().neighbours(name).filter_map(address).collect(),
            complete: self.is_complete(),
            unregistered: self.unregistered().take(MOST_NAMED).cloned().collect(),
        }
    }

    pub fn roster(&self) -> v1::Roster {
        let (run, nobody) = (self.ledger.current(), Presence::default());
        let others = self.agents.keys().filter(|name| !run.has(name) && self.connected(name).is_some());
        let members = run.network.agents.iter().chain(others).map(|name| {
            let agent = self.agents.get(name).unwrap_or(&nobody);
            v1::Member {
                name: name.clone(),
                address: agent.address.clone(),
                connected: agent.line.is_some(),
                run: agent.run,
                member: run.has(name),
                model_refused: agent.model_refused,
            }
        });
        v1::Roster { network: run.wire.network.clone(), run: run.wire.number, members: members.collect() }
    }

    pub fn metrics(&self) -> Vec<Metric> {
        let roster = self.roster();
        let count = |which: fn(&v1::Member) -> bool| {
            Some(roster.members.iter().filter(|agent| agent.member && which(agent)).count() as f64)
        };
        vec![
            Metric::Gauge("run", "The number of the current run", Some(roster.run as f64)),
            Metric::Gauge("agents", "Members of the current run", count(|_| true)),
            Metric::Gauge("agents_connected", "Members connected to the coordinator", count(|a| a.connected)),
            Metric::Gauge("models_refused", "Members whose model was refused", count(|a| a.model_refused)),
        ]
    }

    fn connected(&self, name: &str) -> Option<&Presence> {
        self.agents.get(name).filter(|agent| agent.line.is_some())
    }

    fn unregistered(&self) -> impl Iterator<Item = &String> {
        self.ledger.current().network.agents.iter().filter(|name| !self.agents.contains_key(*name))
    }

    fn have_answered(&self, run: &Run, verdict: fn(&Presence) -> v1::Verdict) -> bool {
        let mut connected = run.network.agents.iter().filter_map(|name| self.connected(name));
        connected.all(|agent| verdict(agent).run_id == run.wire.id)
    }

    fn wake<'a>(&self, names: impl IntoIterator<Item = &'a String>) {
        for line in names.into_iter().filter_map(|name| self.agents.get(name)?.line.as_ref()) {
            line.notify_one();
        }
    }
}
