//! Clients of the two daemons.

use std::{error::Error, time::Duration};

use haggle_negotiation::WorkerReport;
use tonic::{Code, Request, Response, Status, Streaming, metadata::MetadataValue, transport::Channel};
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use crate::{
    AGENT_HEADER, AgentState, Credentials, Identity, MAX_MESSAGE_BYTES, Malformed, OwnPlan, connect, control,
    explain, v1,
};

/// A call that was refused or got no answer.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct ClientError {
    code: Code,
    message: String,
}

impl ClientError {
    /// The daemon's code, or `Unavailable` if it gave no answer.
    pub fn code(&self) -> Code {
        self.code
    }
}

/// The daemon that a client talks to, for its errors.
#[derive(Clone, Debug)]
pub(crate) struct Remote {
    address: String,
    tls: bool,
}

impl Remote {
    pub async fn open(
        address: &str,
        tls: Option<&Credentials>,
        expected: Option<Identity>,
    ) -> Result<(Self, Channel), ClientError> {
        let remote = Self { address: address.to_owned(), tls: tls.is_some() };
        let channel = connect(address, tls, expected).await.map_err(|status| remote.error(&status))?;
        Ok((remote, channel))
    }

    pub fn answer<T>(&self, result: Result<Response<T>, Status>) -> Result<T, ClientError> {
        result.map(Response::into_inner).map_err(|status| self.error(&status))
    }

    pub fn error(&self, status: &Status) -> ClientError {
        let (address, cause) = (&self.address, explain(status));
        if status.source().is_some() || status.code() == Code::Unavailable {
            let hint = if self.tls {
                "with TLS from the same authority"
            } else {
                "and give --tls-dir if it uses TLS"
            };
            let message =
                format!("no answer from {address}: {cause}. Check that the daemon runs there, {hint}");
            return ClientError { code: Code::Unavailable, message };
        }
        let message = match status.code() {
            Code::Unimplemented => format!("{address} is another kind of server; check the address"),
            _ => format!("{address}: {cause}"),
        };
        ClientError { code: status.code(), message }
    }

    fn state(&self, wire: impl TryInto<AgentState, Error = Malformed>) -> Result<AgentState, ClientError> {
        wire.try_into().map_err(|cause| self.error(&Status::data_loss(format!("unusable state: {cause}"))))
    }
}

/// A request about one of a host's agents, or about all.
pub(crate) fn request_about<T>(agent: Option<&str>, message: T) -> Request<T> {
    let mut request = Request::new(message);
    if let Some(name) = agent {
        request.metadata_mut().insert_bin(AGENT_HEADER, MetadataValue::from_bytes(name.as_bytes()));
    }
    request
}

/// Inspects and steers one agent.
#[derive(Clone, Debug)]
pub struct AgentClient {
    pub(crate) remote: Remote,
    client: v1::agent_client::AgentClient<Channel>,
    ledger: v1::ledger_client::LedgerClient<Channel>,
    /// A daemon of an earlier release does not serve this.
    member: control::member_client::MemberClient<Channel>,
    pub(crate) channel: Channel,
    pub(crate) agent: Option<String>,
}

impl AgentClient {
    pub async fn connect(address: &str, tls: Option<&Credentials>) -> Result<Self, ClientError> {
        let (remote, channel) = Remote::open(address, tls, None).await?;
        let ledger = v1::ledger_client::LedgerClient::new(channel.clone());
        let member = control::member_client::MemberClient::new(channel.clone());
        let member = member.max_decoding_message_size(usize::MAX);
        let client =
            v1::agent_client::AgentClient::new(channel.clone()).max_decoding_message_size(usize::MAX);
        Ok(Self { remote, client, ledger, member, channel, agent: None })
    }

    /// Has a host answer for this one of its agents, and not for all.
    pub fn for_agent(self, name: Option<&str>) -> Self {
        Self { agent: name.map(str::to_owned), ..self }
    }

    fn request<T>(&self, message: T) -> Request<T> {
        request_about(self.agent.as_deref(), message)
    }

    pub async fn state(&self) -> Result<AgentState, ClientError> {
        let request = || self.request(v1::GetStateRequest {});
        match self.member.clone().get_standing(request()).await {
            Err(status) if status.code() == Code::Unimplemented => {
                self.remote.state(self.remote.answer(self.client.clone().get_state(request()).await)?)
            }
            result => self.remote.state(self.remote.answer(result)?),
        }
    }

    /// What each worker of the default method has done in the current run. A daemon of an earlier release has none.
    pub async fn workers(&self) -> Result<Vec<WorkerReport>, ClientError> {
        match self.ledger.clone().get_workers(self.request(v1::GetWorkersRequest {})).await {
            Err(status) if status.code() == Code::Unimplemented => Ok(Vec::new()),
            result => Ok(self.remote.answer(result)?.workers.into_iter().map(WorkerReport::from).collect()),
        }
    }

    /// The state now, then its changes at most once per `interval`; a run's start and end come at once.
    pub async fn watch(&self, interval: Duration) -> Result<StateWatch, ClientError> {
        let interval_ms = interval.as_millis().clamp(1, u32::MAX.into()) as u32;
        let request = || self.request(v1::WatchStateRequest { interval_ms });
        let states = match self.member.clone().watch_standing(request()).await {
            Err(status) if status.code() == Code::Unimplemented => {
                States::Plain(self.remote.answer(self.client.clone().watch_state(request()).await)?)
            }
            result => States::Standings(self.remote.answer(result)?),
        };
        Ok(StateWatch { remote: self.remote.clone(), states })
    }

    /// The agent's part of the last agreed plan, which may be an earlier run's.
    pub async fn plan(&self) -> Result<Option<OwnPlan>, ClientError> {
        match self.client.clone().get_plan(self.request(v1::GetPlanRequest {})).await {
            Err(status) if status.code() == Code::NotFound => Ok(None),
            result => Ok(Some(self.remote.answer(result)?.into())),
        }
    }

    /// Sets the model of later runs. The file name gives its format.
    pub async fn replace_model(&self, file_name: &str, content: Vec<u8>) -> Result<(), ClientError> {
        let request = v1::ReplaceModelRequest { file_name: file_name.to_owned(), content };
        self.remote.answer(self.client.clone().replace_model(self.request(request)).await).map(drop)
    }

    /// Ends the current run with its best plan.
    pub async fn stop(&self) -> Result<(), ClientError> {
        self.remote.answer(self.client.clone().stop_run(self.request(v1::StopRunRequest {})).await).map(drop)
    }
}

/// An agent's states as they change.
#[derive(Debug)]
pub struct StateWatch {
    remote: Remote,
    states: States,
}

#[derive(Debug)]
enum States {
    Standings(Streaming<control::Standing>),
    Plain(Streaming<v1::AgentState>),
}

impl StateWatch {
    /// Waits for the next state. Safe to cancel.
    pub async fn next(&mut self) -> Result<AgentState, ClientError> {
        let bare = |state| control::Standing { state: Some(state), ..control::Standing::default() };
        let next = match &mut self.states {
            States::Standings(standings) => standings.message().await,
            States::Plain(states) => states.message().await.map(|state| state.map(bare)),
        };
        match next {
            Ok(Some(state)) => self.remote.state(state),
            Ok(None) => Err(self.remote.error(&Status::unavailable("the agent has stopped"))),
            Err(status) => Err(self.remote.error(&status)),
        }
    }
}

/// Asks the coordinator who is there, and starts runs.
#[derive(Clone, Debug)]
pub struct CoordinatorClient {
    remote: Remote,
    client: v1::coordinator_client::CoordinatorClient<Channel>,
    membership: v1::membership_client::MembershipClient<Channel>,
    orders: control::orders_client::OrdersClient<Channel>,
}

impl CoordinatorClient {
    pub async fn connect(address: &str, tls: Option<&Credentials>) -> Result<Self, ClientError> {
        let (remote, channel) = Remote::open(address, tls, Some(Identity::Coordinator)).await?;
        let membership = v1::membership_client::MembershipClient::new(channel.clone());
        let orders = control::orders_client::OrdersClient::new(channel.clone());
        let orders = orders.max_decoding_message_size(MAX_MESSAGE_BYTES);
        let client = v1::coordinator_client::CoordinatorClient::new(channel);
        Ok(Self { remote, client: client.max_decoding_message_size(MAX_MESSAGE_BYTES), membership, orders })
    }

    pub async fn roster(&self) -> Result<v1::Roster, ClientError> {
        self.remote.answer(self.client.clone().get_roster(v1::GetRosterRequest {}).await)
    }

    /// Who is waited for, who is left out, and why. A coordinator of the first release has none.
    pub async fn notices(&self) -> Result<Vec<String>, ClientError> {
        match self.membership.clone().get_notices(v1::GetNoticesRequest {}).await {
            Err(status) if status.code() == Code::Unimplemented => Ok(Vec::new()),
            result => Ok(self.remote.answer(result)?.notices),
        }
    }

    /// Starts the next run, on new terms if the text of a network.toml is given.
    pub async fn start_run(&self, network_toml: Option<String>) -> Result<v1::StartRunResponse, ClientError> {
        self.remote.answer(self.client.clone().start_run(v1::StartRunRequest { network_toml }).await)
    }

    #[doc(hidden)]
    pub async fn order(&self, order: control::Order) -> Result<v1::StartRunResponse, ClientError> {
        self.remote.answer(self.orders.clone().place_order(order).await)
    }

    /// Who would be ready for this order. No run starts.
    #[doc(hidden)]
    pub async fn readiness(&self, order: control::Order) -> Result<control::Readiness, ClientError> {
        self.remote.answer(self.orders.clone().check_order(order).await)
    }

    /// A coordinator of an earlier release knows of none.
    #[doc(hidden)]
    pub async fn hindrances(&self) -> Result<control::Hindrances, ClientError> {
        match self.orders.clone().get_hindrances(v1::GetRosterRequest {}).await {
            Err(status) if status.code() == Code::Unimplemented => Ok(control::Hindrances::default()),
            result => self.remote.answer(result),
        }
    }

    /// Returns when this run, or a later one, has ended.
    #[doc(hidden)]
    pub async fn await_run(&self, run: u64) -> Result<control::RunEnd, ClientError> {
        self.remote.answer(self.orders.clone().await_run(control::AwaitRunRequest { run }).await)
    }
}

/// Succeeds if the daemon at `address` says that it serves.
pub async fn check_health(address: &str, tls: Option<&Credentials>) -> Result<(), ClientError> {
    let (remote, channel) = Remote::open(address, tls, None).await?;
    match remote.answer(HealthClient::new(channel).check(HealthCheckRequest::default()).await)?.status() {
        ServingStatus::Serving => Ok(()),
        _ => Err(remote.error(&Status::failed_precondition("it is not serving; read its log"))),
    }
}
