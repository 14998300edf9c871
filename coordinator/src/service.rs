//! The coordinator's services.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use haggle_daemon::refuse;
use haggle_proto::{Backoff, Identity, PROTOCOL_VERSION, control, reachable_address, v1};
use tokio::{
    sync::{Mutex, mpsc, watch},
    time::{Instant, timeout, timeout_at},
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming, codegen::BoxStream};

use crate::{
    attendance::attend,
    history::{self, History},
    ledger::read_file,
    registry::{Registry, Ticket},
    roster,
    run::Run,
    steward, verdict,
    what_if::WhatIfs,
};

/// How long a connected agent may take over an answer, reading its model included.
const ANSWER_TIME: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Service {
    registry: watch::Sender<Registry>,
    history: History,
    what_ifs: WhatIfs,
    /// By now every agent that was waiting for this process has tried again.
    settled: Instant,
    ordering: Arc<Mutex<()>>,
}

/// An order, and where it came from.
struct Order {
    terms: control::Order,
    origin: control::Origin,
}

impl Order {
    /// Only the operator may give one.
    fn of<T>(request: Request<T>, terms: impl FnOnce(T) -> control::Order) -> Result<Self, Status> {
        require_operator(&request)?;
        let (ordered_by, terms) = (Identity::name_of_caller(&request), terms(request.into_inner()));
        let origin =
            control::Origin { ordered_by, ordered_at: history::since_1970(), what_if: terms.what_if };
        Ok(Self { terms, origin })
    }
}

impl Service {
    pub fn new(registry: watch::Sender<Registry>, history: History) -> Self {
        let what_ifs = WhatIfs::new(registry.clone(), history.clone());
        Self {
            registry,
            history,
            what_ifs,
            settled: Instant::now() + 2 * Backoff::LONGEST,
            ordering: Arc::default(),
        }
    }

    /// Asks the members about an order that was given at `ordered_at`. Returns until when seats are waited for.
    async fn propose(&self, order: Order, ordered_at: Instant) -> Result<Instant, Status> {
        let draft = |registry: &Registry| {
            registry.ledger.propose(
                order.terms.clone(),
                order.origin.clone(),
                read_file(&registry.ledger.file),
            )
        };
        let answers_by = |run: &Run| match run.timetable.deadline {
            Some(_) => ordered_at + Duration::from_secs_f64(run.timetable.patience()).min(ANSWER_TIME),
            None => Instant::now() + ANSWER_TIME,
        };
        // After a restart, only the agents may know which run is the current one.
        if !self.registry.borrow().has_heard_enough() {
            let limit =
                draft(&self.registry.borrow()).map_or(self.settled, |run| answers_by(&run).min(self.settled));
            wait(&self.registry, limit, Registry::has_heard_enough).await;
        }
        let run = draft(&self.registry.borrow())?;
        let (limit, has_deadline) = (answers_by(&run), run.timetable.deadline.is_some());
        change(&self.registry, |registry| registry.propose(run));
        wait(&self.registry, limit, |registry| registry.is_proposal_answered(ordered_at)).await;
        Ok(if has_deadline { limit + (limit - ordered_at) } else { Instant::now() + ANSWER_TIME })
    }

    async fn check(self, order: Order) -> Result<control::Readiness, Status> {
        let _turn = self.ordering.lock().await;
        self.propose(order, Instant::now()).await?;
        change(&self.registry, Registry::withdraw)
    }

    /// Asks the members about their models first, so that a bad one costs nobody the current run.
    async fn order(self, order: Order) -> Result<v1::StartRunResponse, Status> {
        let (ordered_at, is_what_if) = (Instant::now(), order.terms.what_if);
        let turn = self.ordering.lock().await;
        let seats_by = self.propose(order, ordered_at).await?;
        if is_what_if {
            let registry = self.what_ifs.start(change(&self.registry, Registry::decide_what_if)?, ordered_at);
            // A real order must not wait for this one's seats.
            drop(turn);
            let is_seated = |one: &Registry| one.awaited.is_empty() && one.are_seats_answered(ordered_at);
            wait(&registry, seats_by, is_seated).await;
            return Ok(started(&registry.borrow()));
        }
        let replaced = self.history.last_record(&self.registry.borrow());
        // With the review, members that have been away for long hold nobody up.
        change(&self.registry, |registry| registry.decide(ordered_at).map(|()| steward::review(registry)))?;
        replaced.into_iter().for_each(|record| self.history.add(&record));
        wait(&self.registry, seats_by, |registry| registry.are_seats_answered(ordered_at)).await;
        Ok(started(&self.registry.borrow()))
    }

    async fn admit(
        &self,
        caller: Option<Identity>,
        source: Option<SocketAddr>,
        words: &mut Streaming<control::PartyWord>,
    ) -> Result<(watch::Sender<Registry>, Ticket), Status> {
        let first = timeout(ANSWER_TIME, words.message()).await.unwrap_or(Ok(None))?;
        let Some(control::party_word::Body::Enrolment(mut enrolment)) = first.and_then(|word| word.body)
        else {
            return Err(Status::invalid_argument("the first word must be an enrolment"));
        };
        check_party(caller, &enrolment.agents, enrolment.protocol)?;
        enrolment.address =
            reachable_address(&enrolment.address, source).map_err(Status::invalid_argument)?;
        let registry = match enrolment.what_if {
            0 => self.registry.clone(),
            id => self.what_ifs.registry(id).ok_or_else(|| Status::not_found("that what-if run is over"))?,
        };
        let ticket = change(&registry, |registry| registry.register(enrolment))?;
        Ok((registry, ticket))
    }

    /// A caller that has just seen a run end expects to find it in the history.
    fn catch_up(&self) {
        self.history.note(&self.registry.borrow());
        self.what_ifs.note();
    }
}

fn change<T>(registry: &watch::Sender<Registry>, change: impl FnOnce(&mut Registry) -> T) -> T {
    let mut result = None;
    registry.send_modify(|registry| result = Some(change(registry)));
    result.expect("send_modify calls its argument")
}

async fn wait(registry: &watch::Sender<Registry>, deadline: Instant, done: impl Fn(&Registry) -> bool) {
    let _ = timeout_at(deadline, registry.subscribe().wait_for(done)).await;
}

fn started(registry: &Registry) -> v1::StartRunResponse {
    let v1::Roster { run, mut members, .. } = roster::roster(registry);
    members.retain(|agent| agent.member);
    let agents = members.len() as u32;
    let absent = members.into_iter().filter(|agent| agent.run != run).map(|agent| agent.name).collect();
    v1::StartRunResponse { run, agents, absent }
}

fn check_party(caller: Option<Identity>, agents: &[String], protocol: u32) -> Result<(), Status> {
    let first = agents.first().ok_or_else(|| Status::invalid_argument("it names no agent"))?;
    if let Some(caller) = caller
        && let Some(name) = agents.iter().find(|name| !caller.holds(name))
    {
        return Err(Status::permission_denied(format!("{caller} may not register as agent {name:?}")));
    }
    if protocol != PROTOCOL_VERSION {
        return Err(Status::failed_precondition(format!(
            "agent {first:?} speaks protocol version {protocol}, and the coordinator {PROTOCOL_VERSION}; \
             upgrade the older one"
        )));
    }
    Ok(())
}

/// In a task of its own, so that a caller that hangs up leaves no proposal half done.
async fn see_through<T: Send + 'static>(
    source: Option<SocketAddr>,
    work: impl Future<Output = Result<T, Status>> + Send + 'static,
) -> Result<Response<T>, Status> {
    let result = tokio::spawn(work).await.map_err(|error| Status::internal(error.to_string()))?;
    result.map(Response::new).map_err(|status| refuse("a new run", source, status))
}

fn refuse_old_route(source: Option<SocketAddr>, fault: Option<Status>) -> Status {
    let advice = || Status::failed_precondition("register with haggle.control.Attendance/Attend");
    refuse("a registration", source, fault.unwrap_or_else(advice))
}

fn require_operator<T>(request: &Request<T>) -> Result<(), Status> {
    match Identity::of_caller(request)? {
        None | Some(Identity::Operator | Identity::Coordinator) => Ok(()),
        Some(caller) => {
            let denial =
                format!("this is for the operator, not for {caller}; use the operator's certificate");
            Err(refuse("a call", request.remote_addr(), Status::permission_denied(denial)))
        }
    }
}

#[tonic::async_trait]
impl v1::coordinator_server::Coordinator for Service {
    type RegisterStream = ReceiverStream<Result<v1::Instruction, Status>>;

    async fn get_roster(
        &self,
        request: Request<v1::GetRosterRequest>,
    ) -> Result<Response<v1::Roster>, Status> {
        require_operator(&request)?;
        Ok(Response::new(roster::roster(&self.registry.borrow())))
    }

    async fn start_run(
        &self,
        request: Request<v1::StartRunRequest>,
    ) -> Result<Response<v1::StartRunResponse>, Status> {
        let terms =
            |v1::StartRunRequest { network_toml }| control::Order { network_toml, ..Default::default() };
        see_through(request.remote_addr(), self.clone().order(Order::of(request, terms)?)).await
    }

    async fn register(
        &self,
        request: Request<Streaming<v1::Report>>,
    ) -> Result<Response<Self::RegisterStream>, Status> {
        let (caller, source) = (Identity::of_caller(&request)?, request.remote_addr());
        let first = timeout(ANSWER_TIME, request.into_inner().message()).await.unwrap_or(Ok(None))?;
        let fault = match first.and_then(|report| report.body) {
            Some(v1::report::Body::Registration(old)) => check_party(caller, &[old.name], old.protocol).err(),
            _ => None,
        };
        Err(refuse_old_route(source, fault))
    }
}

#[tonic::async_trait]
impl v1::membership_server::Membership for Service {
    type AttendStream = ReceiverStream<Result<v1::CoordinatorWord, Status>>;

    async fn get_notices(
        &self,
        request: Request<v1::GetNoticesRequest>,
    ) -> Result<Response<v1::Notices>, Status> {
        require_operator(&request)?;
        Ok(Response::new(v1::Notices { notices: roster::notices(&self.registry.borrow()) }))
    }

    async fn attend(
        &self,
        request: Request<Streaming<v1::PartyWord>>,
    ) -> Result<Response<Self::AttendStream>, Status> {
        let (caller, source) = (Identity::of_caller(&request)?, request.remote_addr());
        let first = timeout(ANSWER_TIME, request.into_inner().message()).await.unwrap_or(Ok(None))?;
        let fault = match first.and_then(|word| word.body) {
            Some(v1::party_word::Body::Enrolment(old)) => {
                check_party(caller, &old.agents, old.protocol).err()
            }
            _ => None,
        };
        Err(refuse_old_route(source, fault))
    }
}

#[tonic::async_trait]
impl control::orders_server::Orders for Service {
    async fn place_order(
        &self,
        request: Request<control::Order>,
    ) -> Result<Response<v1::StartRunResponse>, Status> {
        see_through(request.remote_addr(), self.clone().order(Order::of(request, |terms| terms)?)).await
    }

    async fn check_order(
        &self,
        request: Request<control::Order>,
    ) -> Result<Response<control::Readiness>, Status> {
        see_through(request.remote_addr(), self.clone().check(Order::of(request, |terms| terms)?)).await
    }

    async fn get_hindrances(
        &self,
        request: Request<v1::GetRosterRequest>,
    ) -> Result<Response<control::Hindrances>, Status> {
        require_operator(&request)?;
        Ok(Response::new(roster::hindrances(&self.registry.borrow())))
    }

    async fn await_run(
        &self,
        request: Request<control::AwaitRunRequest>,
    ) -> Result<Response<control::RunEnd>, Status> {
        require_operator(&request)?;
        let (run, mut registry) = (request.get_ref().run, self.registry.subscribe());
        let mut is_unchecked = true;
        loop {
            let is_invited = registry.borrow().invitation.as_ref().is_some_and(|one| one.wire.number == run);
            if (std::mem::take(&mut is_unchecked) || is_invited)
                && let Some(end) = self.what_ifs.await_end(run).await
            {
                return Ok(Response::new(end));
            }
            let end = verdict::run_end(&registry.borrow_and_update());
            if let Some(end) = end.filter(|end| end.run >= run) {
                return Ok(Response::new(end));
            }
            registry.changed().await.map_err(|_| Status::unavailable("the coordinator is stopping"))?;
        }
    }
}

#[tonic::async_trait]
impl control::history_server::History for Service {
    type ListRunsStream = BoxStream<control::RunRecord>;

    async fn list_runs(
        &self,
        request: Request<control::ListRunsRequest>,
    ) -> Result<Response<Self::ListRunsStream>, Status> {
        require_operator(&request)?;
        self.catch_up();
        let under_way = self.what_ifs.under_way().map(|record| record.run);
        let records = self.history.in_brief(request.into_inner(), under_way);
        Ok(Response::new(Box::pin(tokio_stream::iter(records.map(Ok)))))
    }

    async fn get_run(
        &self,
        request: Request<control::GetRunRequest>,
    ) -> Result<Response<control::RunRecord>, Status> {
        require_operator(&request)?;
        self.catch_up();
        let current = self.registry.borrow().ledger.current().wire.number;
        let run = Some(request.get_ref().run).filter(|&run| run > 0).unwrap_or(current);
        let found = match self.what_ifs.under_way().filter(|record| record.run == run) {
            None => self.history.read(run).map_err(Status::data_loss)?,
            under_way => under_way,
        };
        let so_far = || (run == current).then(|| history::record(&self.registry.borrow(), None));
        let unknown = || Status::not_found(format!("it has no record of run {run}"));
        found.or_else(so_far).map(Response::new).ok_or_else(unknown)
    }

    async fn get_bills(
        &self,
        _: Request<control::GetBillsRequest>,
    ) -> Result<Response<control::Bills>, Status> {
        Err(Status::not_found("the coordinator sees no bills; ask an agent"))
    }
}

#[tonic::async_trait]
impl control::attendance_server::Attendance for Service {
    type AttendStream = ReceiverStream<Result<control::CoordinatorWord, Status>>;

    async fn attend(
        &self,
        request: Request<Streaming<control::PartyWord>>,
    ) -> Result<Response<Self::AttendStream>, Status> {
        let (caller, source) = (Identity::of_caller(&request)?, request.remote_addr());
        let mut words = request.into_inner();
        let admission = self.admit(caller, source, &mut words).await;
        let (registry, ticket) = admission.map_err(|status| refuse("a registration", source, status))?;
        let (replies, stream) = mpsc::channel(1);
        tokio::spawn(attend(registry, ticket, words, replies));
        Ok(Response::new(ReceiverStream::new(stream)))
    }
}
