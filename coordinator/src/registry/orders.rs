//! An operator's order, from its proposal to the members until it becomes the current run.

use haggle_daemon::some_names;
use haggle_proto::{control, v1};
use tokio::time::Instant;
use tonic::Status;

use super::Registry;
use crate::{presence::Presence, run::Run};

impl Registry {
    pub fn propose(&mut self, run: Run) {
        self.proposal = Some(run);
        self.wake_all();
    }

    pub fn is_proposal_answered(&self, ordered_at: Instant) -> bool {
        let answered =
            |run: &Run| self.reachable(run, ordered_at).all(|party| party.on_proposal.id == run.wire.id);
        self.proposal.as_ref().is_none_or(answered)
    }

    pub fn are_seats_answered(&self, ordered_at: Instant) -> bool {
        let run = self.ledger.current();
        let is_seated = |party: &&Presence| party.agents.iter().any(|agent| run.index(agent).is_some());
        self.reachable(run, ordered_at).filter(is_seated).all(|party| party.on_seats.id == run.attempt_id)
    }

    /// The parties of `run` whose answer is worth waiting for.
    fn reachable<'a>(&'a self, run: &'a Run, ordered_at: Instant) -> impl Iterator<Item = &'a Presence> {
        // A party pulses while it reads its models, so one that is silent for a whole lease is not merely busy.
        let patience = run.timetable.patience().min(self.leases.length);
        let connected =
            self.parties.values().filter(|party| party.line.is_some() && run.has_any(&party.agents));
        connected.filter(move |party| self.silence_of(party, Some(ordered_at)) < patience)
    }

    /// The member's answer to the proposal of this run, if it has given one: its objection, or none.
    fn answer_to(&self, run: &Run, name: &str) -> Option<Option<&String>> {
        let answer = &self.holder(name)?.on_proposal;
        (answer.id == run.wire.id).then(|| answer.objections.get(name))
    }

    /// Drops the proposed run, and tells who would have taken it.
    pub fn withdraw(&mut self) -> Result<control::Readiness, Status> {
        let run = self.proposal.take().ok_or_else(|| Status::aborted("no run is proposed"))?;
        let mut readiness = control::Readiness::default();
        for name in &run.network.agents {
            match self
                .answer_to(&run, name)
                .map(|objection| objection.map(String::as_str))
                .unwrap_or(Some("it does not answer"))
            {
                Some(cause) => drop(readiness.unready.insert(name.clone(), cause.to_owned())),
                None => readiness.ready.push(name.clone()),
            }
        }
        readiness.enough =
            readiness.ready.len() >= run.network.settings.quorum.unwrap_or(run.network.agents.len());
        Ok(readiness)
    }

    /// Gives the proposed what-if run a number, among the members that are ready now. Nobody is waited for.
    pub fn decide_what_if(&mut self) -> Result<Run, Status> {
        let run = self.proposal.clone().ok_or_else(|| Status::aborted("no run is proposed"))?;
        let mut readiness = self.withdraw()?;
        let absence =
            |name: &String| Some(v1::Absence { agent: name.clone(), cause: readiness.unready.remove(name)? });
        let absent: Vec<_> = run.network.agents.iter().filter_map(absence).collect();
        if !readiness.enough {
            return Err(Status::failed_precondition(self.explain_refusal(&absent)));
        }
        let attempt = control::Attempt { absent, parties: self.shapes(&run), ..run.attempt.clone() };
        let mut run = run.with_attempt(attempt).map_err(Status::invalid_argument)?;
        self.ledger.number(&mut run)?;
        tracing::info!(run = run.wire.number, "started a what-if run");
        run.log_absences(0);
        Ok(run)
    }

    pub fn invite_to(&mut self, what_if: Option<Run>) {
        self.invitation = what_if;
        self.wake_all();
    }

    /// Starts the proposed run, unless it cannot do without the members that object to it.
    pub fn decide(&mut self, ordered_at: Instant) -> Result<(), Status> {
        let run = self.proposal.take().ok_or_else(|| Status::aborted("no run is proposed"))?;
        let objection = |name: &String| {
            Some(v1::Absence { agent: name.clone(), cause: self.answer_to(&run, name)??.clone() })
        };
        let members = &run.network.agents;
        let absent: Vec<_> = members.iter().filter_map(objection).collect();
        if members.len() - absent.len() < run.network.settings.quorum.unwrap_or(members.len()) {
            return Err(Status::failed_precondition(self.explain_refusal(&absent)));
        }
        let attempt = control::Attempt { absent, parties: self.shapes(&run), ..run.attempt.clone() };
        let run = run.with_attempt(attempt).map_err(Status::invalid_argument)?;
        let newcomers =
            run.network.agents.iter().filter(|name| self.ledger.current().position(name).is_none());
        self.added_at.extend(newcomers.map(|name| (name.clone(), Instant::now())));
        self.ledger.order(run)?;
        tracing::info!(run = self.ledger.current().wire.number, "started a run");
        self.ledger.current().log_absences(0);
        self.announce();
        self.ordered_at = Some(ordered_at);
        Ok(())
    }

    fn explain_refusal(&self, absent: &[v1::Absence]) -> String {
        let by_model = |absence: &&v1::Absence| {
            self.holder(&absence.agent).is_some_and(|p| p.refused_model(&absence.agent))
        };
        let (models, rules): (Vec<_>, Vec<_>) = absent.iter().partition(by_model);
        let names = |absences: &[&v1::Absence]| some_names(absences.iter().map(|absence| &absence.agent));
        let mut text = "no run was started, and the last plan stands:".to_owned();
        if !models.is_empty() {
            text += &format!(
                " the model of agent {} was refused. \
                 Its log and `haggle status` tell its owner why; mend the model and try again.",
                names(&models)
            );
        }
        if let Some(first) = rules.first() {
            text += &format!(" agent {} refused the run: {}.", names(&rules), first.cause);
        }
        text
    }
}
