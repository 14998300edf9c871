//! What the coordinator knows of one party: an agent's daemon, or a host of many.

use std::{collections::HashMap, sync::Arc, time::Duration};

use haggle_negotiation::quorum::{Course, EMPTY_SET, NO_POINT};
use haggle_proto::{control, v1};
use tokio::{sync::Notify, time::Instant};

use crate::run::Run;

const MODEL_REFUSED: &str = "it refused its model; its own log says why";
const RESTARTING: &str = "it kept restarting";
/// Each restart takes all members back to the start of their method, so a run with a deadline bears with only one.
const MOST_RESTARTS: u32 = 1;
/// A rule is a sentence. The rest of a longer text would only fill others' messages.
const LONGEST_RULE: usize = 200;

pub struct Presence {
    pub agents: Vec<String>,
    pub address: String,
    pub instance: u64,
    pub life: u64,
    /// In the current run.
    pub restarts: u32,
    pub is_outbound_only: bool,
    /// Wakes the task that serves it. None once it has hung up.
    pub line: Option<Arc<Notify>>,
    /// The number of the last run that it took, and the id of that attempt.
    pub taken: (u64, u64),
    pub heard_at: Instant,
    pub pulse: control::Pulse,
    /// An attempt whose plan it may call current, and until when.
    pub lease: Option<(u64, Instant)>,
    pub on_proposal: Answer,
    pub on_seats: Answer,
    /// Whether its last answer was to seats.
    answered_seats: bool,
}

#[derive(Default)]
pub struct Answer {
    pub id: u64,
    /// By agent: why it will not take part.
    pub objections: HashMap<String, String>,
}

impl Presence {
    pub fn new(enrolment: control::Enrolment, taken: (u64, u64), line: Arc<Notify>) -> Self {
        Self {
            agents: enrolment.agents,
            address: enrolment.address,
            instance: enrolment.instance,
            life: enrolment.life,
            restarts: 0,
            is_outbound_only: enrolment.outbound_only,
            line: Some(line),
            taken,
            heard_at: Instant::now(),
            pulse: enrolment.pulse.unwrap_or_default(),
            lease: None,
            on_proposal: Answer::default(),
            on_seats: Answer::default(),
            answered_seats: false,
        }
    }

    pub fn wake(&self) {
        self.line.iter().for_each(|line| line.notify_one());
    }

    pub fn silence(&self) -> f64 {
        self.heard_at.elapsed().as_secs_f64()
    }

    /// Takes its last pulse. Under a quorum, only the run's last attempt has a current plan.
    pub fn renew_lease(&mut self, run: &Run, is_last_attempt: bool) {
        self.lease.take_if(|(attempt_id, _)| *attempt_id != self.pulse.attempt_id);
        if self.pulse_in(run).is_some() && (is_last_attempt || run.network.settings.quorum.is_none()) {
            self.lease =
                Some((run.attempt_id, self.heard_at + Duration::from_secs_f64(run.timetable.lease())));
        }
    }

    pub fn lease_in(&self, run: &Run) -> bool {
        self.lease.is_some_and(|(attempt_id, _)| attempt_id == run.attempt_id)
    }

    pub fn hear_answer(&mut self, answer: v1::Answer, current: &Run) {
        let objection = |v1::Objection { agent, rule }| match rule.is_empty() {
            true => (agent, MODEL_REFUSED.to_owned()),
            false => (agent, rule.chars().take(LONGEST_RULE).collect()),
        };
        if let Some((agent, cause)) = answer.objections.first().cloned().map(objection) {
            tracing::warn!(agent, cause, agents = answer.objections.len(), "an agent will not take part");
        } else if answer.seated && answer.id == current.attempt_id {
            self.taken = (current.wire.number, answer.id);
        }
        self.answered_seats = answer.seated;
        let slot = if answer.seated { &mut self.on_seats } else { &mut self.on_proposal };
        *slot = Answer { id: answer.id, objections: answer.objections.into_iter().map(objection).collect() };
    }

    /// Why the agent would not take part when it was last asked.
    pub fn last_objection(&self, agent: &str) -> Option<&str> {
        let answer = if self.answered_seats { &self.on_seats } else { &self.on_proposal };
        answer.objections.get(agent).map(String::as_str)
    }

    pub fn refused_model(&self, agent: &str) -> bool {
        self.last_objection(agent) == Some(MODEL_REFUSED)
    }

    /// Its last pulse, if that tells of the current attempt.
    pub fn pulse_in(&self, run: &Run) -> Option<&control::Pulse> {
        Some(&self.pulse).filter(|pulse| pulse.attempt_id == run.attempt_id)
    }

    /// Why the agent will not or cannot take part in the current attempt.
    pub fn objection(&self, agent: &String, run: &Run) -> Option<&str> {
        let stated = self.on_seats.objections.get(agent).filter(|_| self.on_seats.id == run.attempt_id);
        let pulse = self.pulse_in(run);
        let found = [
            (pulse.is_some_and(|pulse| pulse.empty.contains(agent)), EMPTY_SET),
            (pulse.is_some_and(|pulse| pulse.slow.contains(agent)), NO_POINT),
            (run.timetable.deadline.is_some() && self.restarts > MOST_RESTARTS, RESTARTING),
        ];
        stated.map(String::as_str).or(found.into_iter().find_map(|(holds, cause)| holds.then_some(cause)))
    }

    pub fn course(&self, run: &Run) -> Course {
        match self.pulse_in(run).map(control::Pulse::course) {
            Some(v1::Course::Failed) => Course::Failed,
            Some(v1::Course::Settled) => Course::Settled,
            Some(v1::Course::Running) | None => Course::Running,
        }
    }

    /// None for one agent that takes calls, which any graph suits.
    pub fn shape(&self, run: &Run) -> Option<v1::Party> {
        let mut members: Vec<u32> =
            self.agents.iter().filter_map(|agent| Some(run.position(agent)? as u32)).collect();
        members.sort_unstable();
        let is_special = members.len() > 1 || (self.is_outbound_only && !members.is_empty());
        is_special.then_some(v1::Party { members, outbound_only: self.is_outbound_only })
    }

    /// It takes part in the current attempt, whose graph was drawn without knowing of its shape.
    pub fn needs_new_graph(&self, run: &Run) -> bool {
        self.taken.1 != run.attempt_id
            && self.agents.iter().any(|agent| run.index(agent).is_some())
            && self.shape(run).is_some_and(|shape| !run.attempt.parties.contains(&shape))
    }
}
