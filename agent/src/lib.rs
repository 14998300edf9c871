//! The agent daemon and the host: the shell of sockets, clock and files around one agent's negotiation, or many.
//!
//! The `supervisor` takes runs from the coordinator. Each run has a `session`, which drives the `crew` of state
//! machines over the `links` to other processes and posts its progress on the `board`, where `inspection`
//! reads it.

mod batch;
mod board;
mod clock;
mod contact;
#[doc(hidden)]
pub mod crew;
mod dial;
mod inspection;
mod links;
mod models;
mod peer;
mod records;
mod registration;
mod rules;
mod run;
mod session;
mod storage;
mod supervisor;
mod view;

use std::{path::PathBuf, sync::Arc};

use haggle_daemon::{DaemonError, DataFolder, Lifecycle, Server, ServerOptions};
use haggle_proto::{
    Credentials, Identity, MAX_MESSAGE_BYTES,
    v1::{agent_server, peer_server, trunk_server},
};
use tokio::sync::{Notify, mpsc, watch};
use tonic::service::Routes;

pub use crate::rules::Rules;
use crate::{
    batch::MAX_PEER_BYTES, board::Board, contact::Contact, inspection::Inspection, models::Models,
    peer::Door, storage::State, supervisor::Supervisor,
};

/// The flags of `haggle agent`.
pub struct Config {
    pub name: String,
    pub model: PathBuf,
    pub coordinator: String,
    pub advertise: Option<String>,
    pub data_dir: PathBuf,
    /// Whether writes wait for the disk. Only a folder that is thrown away afterwards can do without.
    pub fsync: bool,
    pub server: ServerOptions,
    pub exit_with_stdin: bool,
}

/// What every part of the daemon may use.
struct Daemon {
    /// The agent's name, or what a host calls itself.
    name: String,
    /// One for each of its agents, in the order of their names. A *slot* is a position in this list.
    models: Vec<Models>,
    rules: Rules,
    /// Where the others are told to find it.
    address: String,
    tls: Option<Credentials>,
    folder: DataFolder,
    /// The current attempt at a run.
    run: watch::Sender<Option<Arc<run::Run>>>,
    board: watch::Sender<Board>,
    contact: watch::Sender<Contact>,
    /// Something has happened that the coordinator should hear of before the next pulse is due.
    has_news: Notify,
}

impl Daemon {
    fn slot(&self, agent: &str) -> Option<usize> {
        self.models.binary_search_by(|models| models.agent.as_str().cmp(agent)).ok()
    }
}

/// Serves until the process is told to stop. Drop the runtime afterwards without polling it again.
pub async fn run(config: Config) -> Result<(), DaemonError> {
    run_with(config, Rules::default()).await
}

/// As [`run`], under the owner's rules.
pub async fn run_with(config: Config, rules: Rules) -> Result<(), DaemonError> {
    let files = vec![(config.name.clone(), config.model.clone())];
    serve(config, rules, files, Kind::Agent).await
}

/// As [`run_with`], for every agent that has a file in the folder `config.model`. The name is only shown.
pub async fn host(config: Config, rules: Rules) -> Result<(), DaemonError> {
    let files = models::files_in(&config.model).map_err(DaemonError::Input)?;
    serve(config, rules, files, Kind::Host).await
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Agent,
    Host,
}

async fn serve(
    config: Config,
    rules: Rules,
    files: Vec<(String, PathBuf)>,
    kind: Kind,
) -> Result<(), DaemonError> {
    let lifecycle = Lifecycle::new(config.exit_with_stdin)?;
    let server = Server::bind(&config.server, &Identity::Agent(files[0].0.clone())).await?;
    if let Some(holder) = config.server.tls.as_ref().map(Credentials::identity)
        && let Some((agent, _)) = files.iter().find(|(agent, _)| !holder.holds(agent))
    {
        return Err(DaemonError::Input(format!(
            "the certificate of {holder} does not list agent {agent:?}; make one with `haggle certs --for-host`"
        )));
    }
    let (word, owner) = if kind == Kind::Host { ("host", "") } else { ("agent", config.name.as_str()) };
    let folder = DataFolder::open(&config.data_dir, word, config.fsync)?;
    let state = State::open(&folder, owner)?;
    let models = files.into_iter().map(|(agent, file)| Models::open(agent, file, kind, &folder));
    let models: Vec<_> = models.collect::<Result<_, _>>()?;
    let daemon = Arc::new(Daemon {
        name: config.name,
        board: watch::Sender::new(Board::new(models.len())),
        models,
        rules,
        address: config.advertise.unwrap_or_else(|| server.address().to_string()),
        tls: config.server.tls,
        folder,
        run: watch::Sender::default(),
        contact: watch::Sender::default(),
        has_news: Notify::new(),
    });
    let (failed, mut failure) = mpsc::channel(1);
    let mut supervisor = Supervisor::resume(daemon.clone(), state, failed)?;

    let inspection = agent_server::AgentServer::new(Inspection(daemon.clone()));
    let peer = peer_server::PeerServer::new(Door(daemon.clone()));
    let trunk = trunk_server::TrunkServer::new(Door(daemon.clone()));
    let routes = Routes::new(inspection.max_decoding_message_size(MAX_MESSAGE_BYTES))
        .add_service(peer.max_decoding_message_size(MAX_PEER_BYTES))
        .add_service(trunk.max_decoding_message_size(MAX_PEER_BYTES));
    let services = [agent_server::SERVICE_NAME, peer_server::SERVICE_NAME, trunk_server::SERVICE_NAME];
    let shown = daemon.clone();
    server.start(routes, &services, move || view::metrics(&shown)).await?;

    let result = tokio::select! {
        biased;
        () = lifecycle.run() => Ok(()),
        Some(error) = failure.recv() => Err(error),
        error = registration::keep_registered(&mut supervisor, &config.coordinator) => Err(error),
    };
    if let Some(run) = supervisor.current() {
        run.interrupt.halt();
    }
    result
}
