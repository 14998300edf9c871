//! Moves the daemon from run to run, and from attempt to attempt.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
};

use haggle_daemon::{DaemonError, in_background, random};
use haggle_model::{AgentModel, map_over_cores};
use haggle_negotiation::{
    HostKeys, Interrupt, Negotiator, Reason, Start, Terms, WarmStart, quorum::best_effort,
};
use haggle_proto::{check_address, control, v1};
use tokio::{
    sync::{mpsc, oneshot, watch},
    task::JoinHandle,
    time::Instant,
};

use crate::{
    Daemon, asking,
    clock::since_1970,
    crew::{Crew, Seating},
    dial, history,
    links::{INBOX_BATCHES, Links},
    models::ModelText,
    offer::{Offer, read_terms},
    readiness::{Horizon, NOT_READY, Precedents},
    run::Run,
    session::{Session, label},
    storage::{self, RunFile, State},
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

/// By slot.
type Parsed = HashMap<usize, (ModelText, AgentModel)>;

pub struct Supervisor {
    pub daemon: Arc<Daemon>,
    /// The data folder's identity and secret.
    pub blank: State,
    /// The current run's session, which ends when the sender is dropped.
    session: Option<(oneshot::Sender<()>, JoinHandle<Option<Crew>>)>,
    /// The id of the run that was proposed last, and its models. Parsing a large one twice would eat into a deadline.
    proposed: Option<(u64, Parsed)>,
    failed: mpsc::Sender<DaemonError>,
}

impl Supervisor {
    /// Takes up the run in the data folder, if there is one. A session that fails says so on `failed`.
    pub fn resume(
        daemon: Arc<Daemon>,
        state: State,
        failed: mpsc::Sender<DaemonError>,
    ) -> Result<Self, DaemonError> {
        let mut supervisor =
            Self { daemon: daemon.clone(), blank: state.blank(), session: None, proposed: None, failed };
        let Some(mut file) = state.read_run(&daemon.folder)? else {
            // Among a host's many, one bad model may only mean that its agent is left out.
            if let ([only], false) = (&daemon.models[..], daemon.is_what_if()) {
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
            daemon.models[slot].latest(&daemon.home).is_ok_and(|text| text.content == stored.content)
        };
        let outdated = !slots.iter().zip(&file.models).all(is_latest);
        if outdated {
            tracing::warn!("the model has changed; this run keeps the one that it began with");
        }
        let attempt_id = offer.attempt.id(&offer.wire);
        supervisor.start(offer, slots, models, state, HashMap::new())?;
        daemon.board.send_modify(|board| board.model_outdated = outdated);
        if let Some(exclusion) = storage::read_exclusion(&daemon.folder, attempt_id)? {
            supervisor.withdraw(exclusion);
        }
        Ok(supervisor)
    }

    pub fn current(&self) -> Option<Arc<Run>> {
        self.daemon.run.borrow().clone()
    }

    /// What speaks against a run that may start.
    pub async fn consider(
        &mut self,
        proposal: &v1::Run,
        is_what_if: bool,
    ) -> Result<Vec<v1::Objection>, Setback> {
        let terms = Arc::new(read_terms(proposal).map_err(unusable)?);
        let slots: Vec<usize> = terms.agents.iter().filter_map(|name| self.daemon.slot(name)).collect();
        self.proposed = None;
        match self.examine(terms, &slots, (proposal.number, is_what_if), HashMap::new(), Parsed::new()).await
        {
            Ok(_) if is_what_if => {}
            Ok(read) => self.proposed = Some((proposal.id, slots.into_iter().zip(read).collect())),
            Err(objections) => return Ok(objections),
        }
        Ok(Vec::new())
    }

    /// Takes an attempt in place of the current one, unless the owner's rules or a model speak against it.
    pub async fn take(&mut self, seats: &control::Seats) -> Result<Decision, Setback> {
        let offer = Offer::read(seats).map_err(unusable)?;
        let (slots, number) = (self.slots(&offer).map_err(unusable)?, offer.wire.number);
        if offer.attempt.is_what_if() != self.daemon.is_what_if() {
            return Err(unusable(format!("run {number} is not of the kind that it was announced as")));
        }
        if let Some(current) = self.current() {
            if current.id == offer.attempt.id(&offer.wire) && current.slots == slots {
                storage::discard_exclusion(&self.daemon.folder);
                return Ok(Decision::Taken);
            }
            if (current.wire.number, current.attempt.number) >= (number, offer.attempt.number) {
                return Err(unusable(format!("run {number} does not follow run {}", current.wire.number)));
            }
        }
        let earlier = self.current().filter(|current| current.wire.number == number);
        let in_use = self.models_in(earlier.clone()).await?;
        let parsed = self.proposed.take_if(|(id, _)| *id == offer.wire.id).unwrap_or_default().1;
        let (texts, models): (Vec<_>, Vec<_>) = match self
            .examine(offer.terms.clone(), &slots, (number, self.daemon.is_what_if()), in_use, parsed)
            .await
        {
            Ok(read) => read.into_iter().unzip(),
            Err(objections) => {
                // With no plan to show, nothing is lost by stopping, and its user is most likely watching.
                let is_first = self.current().is_none() && !self.daemon.is_what_if();
                let is_hopeless = is_first && offer.terms.settings.quorum.is_none();
                return match self.daemon.board.borrow().model_refusals.values().next().filter(|_| is_hopeless)
                {
                    Some(cause) => Err(DaemonError::Input(cause.clone()).into()),
                    None => Ok(Decision::Declined(objections)),
                };
            }
        };
        self.go_on_to(number).await;
        let state = earlier.map_or_else(|| self.blank.clone(), |earlier| self.carried_over(&earlier, &offer));
        // A best effort's prices are those of another problem.
        let is_best_effort =
            offer.attempt.best_effort || self.current().is_some_and(|run| run.attempt.best_effort);
        let warm = Some(self.end_session().await).filter(|_| !is_best_effort).unwrap_or_default();
        let (daemon, seats) = (self.daemon.clone(), seats.clone());
        let plans = daemon.board.borrow().plans.clone();
        let charge = offer
            .terms
            .settings
            .private
            .as_ref()
            .map(|private| (Vec::from_iter(offer.names().cloned()), private.epsilon));
        let state = in_background(move || {
            charge
                .map_or(Ok(()), |(agents, epsilon)| daemon.spending.charge(&daemon.home, &agents, epsilon))?;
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
            method = offer.terms.settings.method_name(),
            reveals = offer.terms.settings.revealed().word(),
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
    pub async fn leave(&self, exclusion: v1::Exclusion) -> Result<(), DaemonError> {
        let (run, cause) = (exclusion.run, &exclusion.cause);
        if cause.is_empty() {
            tracing::warn!(run, "not a member of this run; waiting to be added with `haggle run --network`");
        } else {
            tracing::warn!(run, cause, "left out of this run; waiting for the next");
        }
        self.go_on_to(run).await;
        self.withdraw(exclusion.clone());
        let (daemon, Some(run)) = (self.daemon.clone(), self.current()) else { return Ok(()) };
        in_background(move || storage::store_exclusion(&daemon.folder, run.id, exclusion)).await
    }

    /// Ends the track's last run.
    pub async fn close(mut self) {
        history::note_for_good(&self.daemon).await;
        self.current().iter().for_each(|run| run.interrupt.halt());
        self.end_session().await;
    }

    /// Records the run that this one takes the place of.
    async fn go_on_to(&self, run: u64) {
        let left_out_of = self.daemon.board.borrow().exclusion.as_ref().map(|exclusion| exclusion.run);
        if left_out_of.or(self.current().map(|current| current.wire.number)) != Some(run) {
            history::note_for_good(&self.daemon).await;
        }
    }

    fn precedents(&self) -> MutexGuard<'_, Precedents> {
        self.daemon.precedents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn withdraw(&self, exclusion: v1::Exclusion) {
        if let Some(run) = self.current() {
            run.links.retire();
            run.stop(Reason::Interrupted);
        }
        self.daemon.board.send_modify(|board| board.exclusion = Some(exclusion));
        self.daemon.has_news.notify_one();
    }

    /// By slot. A run keeps its models through all its attempts, so that an owner may send the next one early.
    async fn models_in(&self, attempt: Option<Arc<Run>>) -> Result<HashMap<usize, ModelText>, DaemonError> {
        let Some(run) = attempt else { return Ok(HashMap::new()) };
        let (daemon, state) = (self.daemon.clone(), self.blank.at(&run.wire, &run.attempt));
        let file = in_background(move || state.read_run(&daemon.folder)).await?;
        Ok(run.slots.iter().copied().zip(file.into_iter().flat_map(|file| file.models)).collect())
    }

    /// What a further attempt at a run takes over from the one before.
    fn carried_over(&self, earlier: &Run, offer: &Offer) -> State {
        let (board, report, mut state) =
            (self.daemon.board.borrow(), earlier.report.borrow(), self.blank.clone());
        state.ordered = report.ordered_at.map(|moment| since_1970() - moment.elapsed().as_secs_f64());
        state.before =
            earlier.before.clone().or_else(|| offer.attempt.best_effort.then(|| board.summary.clone()));
        if earlier.attempt.absent != offer.attempt.absent {
            state.earlier_seconds = board.seconds.max(since_1970() - earlier.taken_at);
        } else {
            // Among the same members, the time limit goes on.
            state.earlier_seconds = (board.seconds - report.seconds).max(0.0);
            state.began = (report.seconds > 0.0).then(|| since_1970() - report.seconds);
        }
        state
    }

    fn slots(&self, offer: &Offer) -> Result<Vec<usize>, String> {
        let slots: Option<Vec<_>> = offer.names().map(|name| self.daemon.slot(name)).collect();
        slots.ok_or_else(|| "it is meant for another agent".to_owned())
    }

    /// These agents' models, if they and the owner's rules suit the terms of this run: those `in_use`, or the latest.
    async fn examine(
        &self,
        terms: Arc<Terms>,
        slots: &[usize],
        (run, is_what_if): (u64, bool),
        in_use: HashMap<usize, ModelText>,
        parsed: Parsed,
    ) -> Result<Vec<(ModelText, AgentModel)>, Vec<v1::Objection>> {
        let objection = |slot: usize, rule: &str| v1::Objection {
            agent: self.daemon.models[slot].agent.clone(),
            rule: rule.to_owned(),
        };
        let broken_rule = self.daemon.rules.broken_by(&terms, is_what_if).or_else(|| {
            let (epsilon, cap) = (terms.settings.private.as_ref()?.epsilon, self.daemon.rules.most_epsilon?);
            self.daemon.spending.refusal(
                slots.iter().map(|&slot| &self.daemon.models[slot].agent),
                epsilon,
                cap,
            )
        });
        self.daemon.board.send_modify(|board| {
            if let Some(reason) = broken_rule.as_ref().filter(|_| broken_rule != board.broken_rule) {
                tracing::error!(reason, "refused the run");
            }
            board.broken_rule.clone_from(&broken_rule);
        });
        if let Some(rule) = broken_rule {
            return Err(slots.iter().map(|&slot| objection(slot, &rule)).collect());
        }
        let (daemon, wanted, precedents) = (self.daemon.clone(), slots.to_vec(), self.precedents().clone());
        let results: Vec<_> = in_background(move || {
            let (horizon, parsed) = (Horizon::of(&terms.resources), Mutex::new(parsed));
            let read = |&slot: &usize| {
                let text = in_use
                    .get(&slot)
                    .cloned()
                    .map_or_else(|| daemon.models[slot].latest(&daemon.home), Ok)?;
                let known = parsed.lock().ok().and_then(|mut parsed| parsed.remove(&slot));
                let model = match known.filter(|(read, _)| read.content == text.content) {
                    Some((_, model)) => model,
                    None => text.parse(&daemon.models[slot].agent, &terms)?,
                };
                let stray_row = precedents.stray_row(slot, &text, &model, &horizon, run);
                Ok::<_, String>((text, model, stray_row))
            };
            map_over_cores(&wanted, read)
        })
        .await;
        let (mut read, mut objections) = (Vec::new(), Vec::new());
        self.daemon.board.send_modify(|board| {
            for (&slot, result) in slots.iter().zip(results) {
                let known = board.model_refusals.remove(&slot);
                let known_row = board.stray_rows.remove(&slot);
                match result {
                    Ok((text, model, None)) => read.push((text, model)),
                    Ok((.., Some(row))) => {
                        if known_row.as_ref() != Some(&row) {
                            tracing::warn!(
                                run,
                                row,
                                "not ready: the model has a row for a resource that the run lacks"
                            );
                        }
                        board.stray_rows.insert(slot, row);
                        objections.push(objection(slot, NOT_READY));
                    }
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
        mut models: Vec<AgentModel>,
        state: State,
        mut warm: HashMap<usize, WarmStart>,
    ) -> Result<(), DaemonError> {
        let (daemon, seating) = (&self.daemon, Arc::new(Seating::new(&offer.assignments)));
        if !daemon.is_what_if() {
            let (horizon, mut precedents) = (Horizon::of(&offer.terms.resources), self.precedents());
            let own_families = map_over_cores(&models, |model| horizon.own_families(model));
            precedents.enter(horizon, slots.iter().copied().zip(own_families));
            daemon.board.borrow().stray_rows.values().for_each(|row| precedents.remember(row));
        }
        if offer.attempt.best_effort {
            let range = best_effort::tie_break(&offer.terms.resources, offer.terms.agents.len());
            models.iter_mut().for_each(|model| best_effort::shrink_costs(model, range));
        }
        let (arrivals, inbox) = mpsc::channel(INBOX_BATCHES);
        let run = Arc::new(Run {
            links: Arc::new(Links::new(daemon, &offer, &seating.borders, arrivals)),
            id: offer.attempt.id(&offer.wire),
            timetable: offer.timetable(),
            before: state.before.clone(),
            wire: offer.wire,
            attempt: offer.attempt,
            members: offer.members,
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
        let resumes = state.record(0).is_some();
        let tracer = daemon.trace.as_ref().and_then(|trace| trace.tracer(run.id, &run.terms, resumes));
        let mut members = Vec::new();
        for (member, (assignment, model)) in offer.assignments.into_iter().zip(models).enumerate() {
            let slot = run.slots[member];
            let start = Start {
                record: state.record(member).cloned(),
                warm: Some(with_last_plan(warm.remove(&slot).unwrap_or_default(), plans[slot].as_deref())),
                secret: keys.is_none().then_some(secret),
                interrupt: run.interrupt.clone(),
            };
            let oracle = crate::responder::Responders::default().oracle(&assignment, &model);
            let mut agent =
                Negotiator::new(assignment, model, start).traced(tracer.clone()).answered_by(oracle);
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
            tokio::spawn(dial::keep_open(daemon.clone(), run.clone(), link, resumes));
        }
        tokio::spawn(asking::keep_asking(run.clone(), daemon.contact.subscribe()));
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
