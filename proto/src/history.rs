//! The client of any daemon's past runs.

use tonic::{Code, Request, Response, Status, transport::Channel};

use crate::{
    AgentClient, AgentState, ClientError, Credentials, Malformed,
    client::{Remote, request_about},
    control::{self, RunRecord},
};

/// Reads the history of an agent, a host or the coordinator.
#[derive(Clone, Debug)]
pub struct HistoryClient {
    remote: Remote,
    client: control::history_client::HistoryClient<Channel>,
    agent: Option<String>,
}

impl HistoryClient {
    pub async fn connect(address: &str, tls: Option<&Credentials>) -> Result<Self, ClientError> {
        let (remote, channel) = Remote::open(address, tls, None).await?;
        Ok(Self::over(remote, channel))
    }

    /// Over the connection of `client`, and about the same agent.
    pub fn of(client: &AgentClient) -> Self {
        Self::over(client.remote.clone(), client.channel.clone()).for_agent(client.agent.as_deref())
    }

    fn over(remote: Remote, channel: Channel) -> Self {
        let client = control::history_client::HistoryClient::new(channel);
        Self { remote, client: client.max_decoding_message_size(usize::MAX), agent: None }
    }

    /// Has a host answer for this one of its agents, and not for all.
    pub fn for_agent(self, name: Option<&str>) -> Self {
        Self { agent: name.map(str::to_owned), ..self }
    }

    /// The `last` runs that have ended, or all if that is 0, with numbers above `after`. Oldest first.
    pub async fn runs(&self, after: u64, last: u32) -> Result<Vec<RunRecord>, ClientError> {
        let request = self.request(control::ListRunsRequest { after, last });
        let mut stream = self.remote.answer(self.client.clone().list_runs(request).await)?;
        let mut records = Vec::new();
        while let Some(record) = stream.message().await.map_err(|status| self.remote.error(&status))? {
            records.push(record);
        }
        Ok(records)
    }

    /// Exactly this run, or the current one for 0. None if the daemon does not know it.
    pub async fn run(&self, run: u64) -> Result<Option<RunRecord>, ClientError> {
        self.found(self.client.clone().get_run(self.request(control::GetRunRequest { run })).await)
    }

    /// None unless the run has ended with a plan. Without `wait`, only one agent's bill that is at hand.
    pub async fn bills(&self, run: u64, wait: bool) -> Result<Option<Vec<control::Bill>>, ClientError> {
        let request = self.request(control::GetBillsRequest { run, wait });
        Ok(self.found(self.client.clone().get_bills(request).await)?.map(|found| found.bills))
    }

    fn request<T>(&self, message: T) -> Request<T> {
        request_about(self.agent.as_deref(), message)
    }

    fn found<T>(&self, result: Result<Response<T>, Status>) -> Result<Option<T>, ClientError> {
        match result {
            Err(status) if status.code() == Code::NotFound => Ok(None),
            result => self.remote.answer(result).map(Some),
        }
    }
}

impl RunRecord {
    /// The result, as `haggle status` shows one. None in the coordinator's records.
    pub fn state(&self) -> Result<Option<AgentState>, Malformed> {
        self.standing.clone().map(AgentState::try_from).transpose()
    }

    pub fn is_what_if(&self) -> bool {
        self.origin.as_ref().is_some_and(|origin| origin.what_if)
    }
}
