//! The `haggle.v1.Coordinator` service.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use haggle_daemon::refuse;
use haggle_proto::{Backoff, Identity, PROTOCOL_VERSION, reachable_address, v1};
use tokio::{
    sync::{Mutex, mpsc, watch},
    time::{Instant, timeout, timeout_at},
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::{
    attendance::attend,
    ledger::read_file,
    registry::{Line, Registry},
};

/// How long a connected agent may take over an answer, reading its model included.
const ANSWER_TIME: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Service {
    registry: watch::Sender<Registry>,
    /// By now every agent that was waiting for this process has tried again.
    settled: Instant,
    ordering: Arc<Mutex<()>>,
}

impl Service {
    pub fn new(registry: watch::Sender<Registry>) -> Self {
        Self { registry, settled: Instant::now() + 2 * Backoff::LONGEST, ordering: Arc::default() }
    }

    fn change<T>(&self, change: impl FnOnce(&mut Registry) -> T) -> T {
        let mut result = None;
        self.registry.send_modify(|registry| result = Some(change(registry)));
        result.expect("send_modify calls its argument")
    }

    async fn wait(&self, deadline: Instant, done: fn(&Registry) -> bool) {
        let _ = timeout_at(deadline, self.registry.subscribe().wait_for(done)).await;
    }

    /// Asks the members about their models first, so that a bad one costs nobody the current run.
    async fn order(self, network_toml: Option<String>) -> Result<v1::StartRunResponse, Status> {
        let _turn = self.ordering.lock().await;
        // After a restart, only the agents may know which run is the current one.
        self.wait(self.settled, Registry::is_complete).await;
        self.change(|registry| {
            let run = registry.ledger.propose(network_toml, read_file(&registry.ledger.file));
            run.map(|run| registry.propose(run))
        })?;
        self.wait(Instant::now() + ANSWER_TIME, Registry::is_proposal_answered).await;
        self.change(Registry::decide)?;
        self.wait(Instant::now() + ANSWER_TIME, Registry::is_assignment_answered).await;

        let v1::Roster { run, mut members, .. } = self.registry.borrow().roster();
        members.retain(|agent| agent.member);
        let agents = members.len() as u32;
        let absent = members.into_iter().filter(|agent| agent.run != run).map(|agent| agent.name).collect();
        Ok(v1::StartRunResponse { run, agents, absent })
    }

    async fn admit(
        &self,
        caller: Option<Identity>,
        source: Option<SocketAddr>,
        reports: &mut Streaming<v1::Report>,
    ) -> Result<(String, Line), Status> {
        let first = timeout(ANSWER_TIME, reports.message()).await.unwrap_or(Ok(None))?;
        let Some(v1::report::Body::Registration(mut registration)) = first.and_then(|report| report.body)
        else {
            return Err(Status::invalid_argument("the first report must be a registration"));
        };
        let name = registration.name.clone();
        if let Some(caller) = caller.filter(|caller| *caller != Identity::Agent(name.clone())) {
            return Err(Status::permission_denied(format!("{caller} may not register as agent {name:?}")));
        }
        if registration.protocol != PROTOCOL_VERSION {
            return Err(Status::failed_precondition(format!(
                "agent {name:?} speaks protocol version {}, and the coordinator {PROTOCOL_VERSION}; \
                 upgrade the older one",
                registration.protocol
            )));
        }
        registration.address =
            reachable_address(&registration.address, source).map_err(Status::invalid_argument)?;
        Ok((name, self.change(|registry| registry.register(registration))?))
    }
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
        Ok(Response::new(self.registry.borrow().roster()))
    }

    async fn start_run(
        &self,
        request: Request<v1::StartRunRequest>,
    ) -> Result<Response<v1::StartRunResponse>, Status> {
        require_operator(&request)?;
        let source = request.remote_addr();
        // A task of its own, so that a caller that hangs up leaves no proposal half done.
        let order = tokio::spawn(self.clone().order(request.into_inner().network_toml));
        let result = order.await.map_err(|error| Status::internal(error.to_string()))?;
        result.map(Response::new).map_err(|status| refuse("a new run", source, status))
    }

    async fn register(
        &self,
        request: Request<Streaming<v1::Report>>,
    ) -> Result<Response<Self::RegisterStream>, Status> {
        let (caller, source) = (Identity::of_caller(&request)?, request.remote_addr());
        let mut reports = request.into_inner();
        let admission = self.admit(caller, source, &mut reports).await;
        let (name, line) = admission.map_err(|status| refuse("a registration", source, status))?;
        let (instructions, stream) = mpsc::channel(1);
        tokio::spawn(attend(self.registry.clone(), name, line, reports, instructions));
        Ok(Response::new(ReceiverStream::new(stream)))
    }
}
