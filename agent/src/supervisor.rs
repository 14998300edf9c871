//! Moves the daemon from run to run, and from attempt to attempt.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use haggle_daemon::{DaemonError, in_background, random};
use haggle_model::{AgentModel, map_over_cores};
use haggle_negotiation::{HostKeys, Interrupt, Negotiator, Reason, Start, Terms, WarmStart};
use haggle_proto::{check_address, v1};
use tokio::{
    sync::{mpsc, oneshot, watch},
    task::JoinHandle,
    time::Instant,
};

use crate::{
    Daemon,
    clock::since_1970,
    crew::{Crew, Seating},
    dial,
    links::{INBOX_BATCHES, Links},
    models::ModelText,
    run::{Offer, Run, read_terms},
    session::{Session, label},
    storage::{RunFile, State},
};

/// Why an instruction was not followed.
pub enum Setback {
    /// The daemon hangs up and registers again.
    Coordinator(String),
    Fatal(DaemonError),
}

impl From<DaemonError> for Setback {
    fn from(error: DaemonError) -> Self {
        Self::Fatal(error)
    }
}

/// What came of an offer of seats.
pub enum Decision {
    /// The attempt is the daemon's current one, and may have been so before.
    Taken,
    /// Nothing has changed.
    Declined(Vec<v1::Objection>),
}

pub struct Supervisor {
    pub daemon: Arc<Daemon>,
    /// The data folder's identity and secret.
    pub blank: State,
    /// The current run's session, which ends when the sender is dropped.
    session: Option<(oneshot::Sender<()>, JoinHandle<Option<Crew>>)>,
    failed: mpsc::Sender<DaemonError>,
}

impl Supervisor {
    /// Takes up the run in the data folder, if there is one. A session that fails says so on `failed`.
    pub fn resume(
        daemon: Arc<Daemon>,
        state: State,
        failed: mpsc::Sender<DaemonError>,
    ) -> Result<Self, DaemonError> {
        let mut supervisor = Self { daemon: daemon.clone(), blank: state.blank(), session: None, failed };
        let Some(mut file) = state.read_run(&daemon.folder)? else {
            // Among a host's many, one bad model may only mean that its agent is left out.
            if let [only] = &daemon.models[..] {
                only.check_file()?;
            }
            return Ok(supervisor);
        };
        let damaged = |cause| daemon.folder.damaged(&state.run_file_name(), cause);
        let offer = Offer::read(&file.seats).map_err(damaged)?;
        if file.models.len() != offer.assignments.len() {
            return Err(damaged("it lacks a model".to_owned()));
        }
        let models = offer.names().zip(&file.models).map(|(name, text)| text.parse(name, &offer.terms));
        let models: Vec<_> = models.collect::<Result<_, _>>().map_err(damaged)?;
        let earlier =
            daemon.models.iter().map(|models| file.earlier_plans.remove(&models.agent).map(Arc::new));
        let mut plans: Vec<_> = earlier.collect();
        for (member, (name, model)) in offer.names().zip(&models).enumerate() {
            if let Some((slot, plan)) =
                daemon.slot(name).zip(state.record(member).and_then(|r| r.agreed.as_ref()))
            {
                plans[slot] = Some(label(plan, &offer.wire, &offer.attempt, &variable_names(model)));
            }
        }
        daemon.board.send_modify(|board| board.plans = plans);
        let Ok(slots) = supervisor.slots(&offer) else {
            tracing::warn!("an agent of the stored run has no model file any more; waiting for the next run");
            supervisor.blank.store(&daemon.folder)?;
            return Ok(supervisor);
        };
        tracing::info!(run = offer.wire.number, "resuming the stored run");
        let is_latest = |(&slot, stored): (&usize, &ModelText)| {
            daemon.models[slot].latest(&daemon.folder).is_ok_and(|text| text.content == stored.content)
        };
        let outdated = !slots.iter().zip(&file.models).all(is_latest);
        if outdated {
            tracing::warn!("the model has changed; this run keeps the one that it began with");
        }
        supervisor.start(offer, slots, models, state, HashMap::new())?;
        daemon.board.send_modify(|board| board.model_outdated = outdated);
        Ok(supervisor)
    }

    pub fn current(&self) -> Option<Arc<Run>> {
        self.daemon.run.borrow().clone()
    }

    /// What speaks against a run that may start.
    pub async fn consider(&mut self, proposal: &v1::Run) -> Result<Vec<v1::Objection>, Setback> {
        let terms = Arc::new(read_terms(proposal).map_err(unusable)?);
        let slots: Vec<usize> = terms.agents.iter().filter_map(|name| self.daemon.slot(name)).collect();
        Ok(self.examine(terms, &slots).await.err().unwrap_or_default())
    }

    /// Takes an attempt in place of the current one, unless the owner's rules or a model speak against it.
    pub async fn take(&mut self, seats: &v1::Seats) -> Result<Decision, Setback> {
        let offer = Offer::read(seats).map_err(unusable)?;
        let (slots, number) = (self.slots(&offer).map_err(unusable)?, offer.wire.number);
        if let Some(current) = self.current() {
            if current.id == offer.attempt.id(&offer.wire) && current.slots == slots {
                return Ok(Decision::Taken);
            }
            if (current.wire.number, current.attempt.number) >= (number, offer.attempt.number) {
                return Err(unusable(format!("run {number} does not follow run {}", current.wire.number)));
            }
        }
        let (texts, models): (Vec<_>, Vec<_>) = match self.examine(offer.terms.clone(), &slots).await {
            Ok(read) => read.into_iter().unzip(),
            Err(objections) => {
                // With no plan to show, nothing is lost by stopping, and its user is most likely watching.
                let is_hopeless = self.current().is_none() && offer.terms.settings.quorum.is_none();
                return match self.daemon.board.borrow().model_refusals.values().next().filter(|_| is_hopeless)
                {
                    Some(cause) => Err(DaemonError::Input(cause.clone()).into()),
                    None => Ok(Decision::Declined(objections)),
                };
            }
        };
        let mut state = self.blank.clone();
        if let Some(current) = self.current().filter(|current| current.wire.number == number) {
            let waited =
                (current.attempt.absent != offer.attempt.absent).then(|| since_1970() - current.taken_at);
            state.earlier_seconds = self.daemon.board.borrow().seconds.max(waited.unwrap_or(0.0));
        }
        let warm = self.end_session().await;
        let (daemon, seats) = (self.daemon.clone(), seats.clone());
        let plans = daemon.board.borrow().plans.clone();
        let state = in_background(move || {
            let named = daemon.models.iter().zip(plans);
            let plans =
                named.filter_map(|(models, plan)| Some((models.agent.clone(), Arc::unwrap_or_clone(plan?))));
            state.begin(&daemon.folder, &RunFile::new(seats, texts, plans.collect()))
        })
        .await?;
        tracing::info!(
            run = number,
            attempt = offer.attempt.number,
            members = offer.terms.agents.len(),
            "run started"
        );
        for v1::Absence { agent, cause } in &offer.attempt.absent {
            tracing::warn!(run = number, agent, cause, "the run goes on without an agent");
        }
        self.start(offer, slots, models, state, warm)?;
        Ok(Decision::Taken)
    }

    /// Takes the directory of the current run.
    pub fn locate(&self, directory: &v1::Directory) {
        let Some(run) = self.current() else { return };
        run.links
            .locate(&self.daemon, |name| directory.addresses.get(name).filter(|a| check_address(a).is_ok()));
        if directory.complete {
            run.complete_at.get_or_init(Instant::now);
        }
        self.daemon.contact.send_modify(|contact| contact.unregistered.clone_from(&directory.unregistered));
    }

    /// The others have gone on without this daemon. Its last plan stays readable.
    pub fn leave(&self, exclusion: v1::Exclusion) {
        let (run, cause) = (exclusion.run, &exclusion.cause);
        if cause.is_empty() {
            tracing::warn!(run, "not a member of this run; waiting to be added with `haggle run --network`");
        } else {
            tracing::warn!(run, cause, "left out of this run; waiting for the next");
        }
        if let Some(run) = self.current() {
            run.links.retire();
            run.stop(Reason::Interrupted);
        }
        self.daemon.board.send_modify(|board| board.exclusion = Some(exclusion));
    }

    fn slots(&self, offer: &Offer) -> Result<Vec<usize>, String> {
        let slots: Option<Vec<_>> = offer.names().map(|name| self.daemon.slot(name)).collect();
        slots.ok_or_else(|| "it is meant for another agent".to_owned())
    }

    /// These agents' latest models, if they and the owner's rules suit the terms.
    async fn examine(
        &self,
        terms: Arc<Terms>,
        slots: &[usize],
    ) -> Result<Vec<(ModelText, AgentModel)>, Vec<v1::Objection>> {
        let objection = |slot: usize, rule: &str| v1::Objection {
            agent: self.daemon.models[slot].agent.clone(),
            rule: rule.to_owned(),
        };
        let broken_rule = self.daemon.rules.broken_by(&terms);
        self.daemon.board.send_modify(|board| {
            if let Some(reason) = broken_rule.as_ref().filter(|_| broken_rule != board.broken_rule) {
                tracing::error!(reason, "refused the run");
            }
            board.broken_rule.clone_from(&broken_rule);
        });
        if let Some(rule) = broken_rule {
            return Err(slots.iter().map(|&slot| objection(slot, &rule)).collect());
        }
        let (daemon, wanted) = (self.daemon.clone(), slots.to_vec());
        let results: Vec<_> = in_background(move || {
            let read = |&slot: &usize| {
                let text = daemon.models[slot].latest(&daemon.folder)?;
                text.parse(&daemon.models[slot].agent, &terms).map(|model| (text, model))
            };
            map_over_cores(&wanted, read)
        })
        .await;
        let (mut read, mut objections) = (Vec::new(), Vec::new());
        self.daemon.board.send_modify(|board| {
            for (&slot, result) in slots.iter().zip(results) {
                let known = board.model_refusals.remove(&slot);
                match result {
                    Ok(model) => read.push(model),
                    Err(reason) => {
                        if known.as_ref() != Some(&reason) {
                            tracing::error!(reason, "refused the model");
                        }
                        board.model_refusals.insert(slot, reason);
                        objections.push(objection(slot, ""));
                    }
                }
            }
        });
        if objections.is_empty() { Ok(read) } else { Err(objections) }
    }

    /// Gives what the agents have left for their next run, by slot.
    async fn end_session(&mut self) -> HashMap<usize, WarmStart> {
        let Some(((cancel, session), run)) = self.session.take().zip(self.current()) else {
            return HashMap::new();
        };
        drop(cancel);
        run.links.retire();
        let Ok(Some(crew)) = session.await else { return HashMap::new() };
        let warm = in_background(move || crew.disband(Negotiator::into_warm_start)).await;
        run.slots.iter().copied().zip(warm).collect()
    }

    fn start(
        &mut self,
        offer: Offer,
        slots: Vec<usize>,
        models: Vec<AgentModel>,
        state: State,
        mut warm: HashMap<usize, WarmStart>,
    ) -> Result<(), DaemonError> {
        let (daemon, seating) = (&self.daemon, Seating::new(&offer.assignments));
        let (arrivals, inbox) = mpsc::channel(INBOX_BATCHES);
        let run = Arc::new(Run {
            links: Arc::new(Links::new(daemon, &offer, &seating.borders, arrivals)),
            id: offer.attempt.id(&offer.wire),
            wire: offer.wire,
            attempt: offer.attempt,
            terms: offer.terms,
            slots,
            interrupt: Interrupt::default(),
            taken_at: since_1970(),
            complete_at: OnceLock::new(),
            stopping: OnceLock::new(),
            report: watch::Sender::default(),
        });
        let secret = random()?;
        let keys = (models.len() > 1).then(|| Arc::new(HostKeys::new(secret, &offer.assignments)));
        let signer = daemon.tls.as_ref().map(|tls| tls.signer(&v1::Run { id: run.id, ..run.wire.clone() }));
        let (variables, plans) =
            (models.iter().map(variable_names).collect(), daemon.board.borrow().plans.clone());
        let mut members = Vec::new();
        for (member, (assignment, model)) in offer.assignments.into_iter().zip(models).enumerate() {
            let slot = run.slots[member];
            let start = Start {
                record: state.record(member).cloned(),
                warm: Some(with_last_plan(warm.remove(&slot).unwrap_or_default(), plans[slot].as_deref())),
                secret: keys.is_none().then_some(secret),
                interrupt: run.interrupt.clone(),
            };
            let mut agent = Negotiator::new(assignment, model, start);
            if !daemon.rules.lots_from_seed {
                agent = agent.with_lots(state.lots(&daemon.models[slot].agent));
            }
            if let Some(keys) = &keys {
                agent = agent.hosted(keys.clone());
            }
            if let Some(signer) = &signer {
                agent = agent.signed_by(signer.clone());
            }
            members.push(agent);
        }
        for link in 0..run.links.all.len() {
            tokio::spawn(dial::keep_open(daemon.clone(), run.clone(), link, state.record(0).is_some()));
        }
        let (crew, (cancel, cancelled)) =
            (Crew::new(seating, members, |agent| agent, true), oneshot::channel());
        let session =
            Session::open(daemon.clone(), run.clone(), state, variables, &crew).drive(crew, inbox, cancelled);
        self.session =
            Some((cancel, tokio::spawn(report_failure(tokio::spawn(session), self.failed.clone()))));
        self.daemon.run.send_replace(Some(run));
        Ok(())
    }
}

fn variable_names(model: &AgentModel) -> Vec<String> {
    model.model.variables.iter().map(|variable| variable.name.clone()).collect()
}

fn with_last_plan(warm: WarmStart, plan: Option<&v1::Plan>) -> WarmStart {
    let Some(plan) = plan else { return warm };
    let (names, values) =
        plan.variables.iter().map(|variable| (variable.name.clone(), variable.value)).unzip();
    warm.with_plan(names, values)
}

/// A daemon that went on without its session would look healthy to its neighbours for ever.
async fn report_failure(
    session: JoinHandle<Result<Option<Crew>, DaemonError>>,
    failed: mpsc::Sender<DaemonError>,
) -> Option<Crew> {
    let crashed =
        |error| Err(DaemonError::Failure(format!("{error}; start the agent again to resume the run")));
    session.await.unwrap_or_else(crashed).map_err(|error| failed.try_send(error)).ok()?
}

fn unusable(cause: String) -> Setback {
    Setback::Coordinator(format!("it sent an unusable run: {cause}"))
}
