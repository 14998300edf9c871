//! The agent daemon: the shell of sockets, clock and files around one agent's negotiation.
//!
//! The `supervisor` takes runs from the coordinator. Each run has a `session`, which drives the state
//! machine over the `links` to the neighbours and posts its progress on the `board`, where `inspection`
//! reads it.

mod board;
mod clock;
mod dial;
mod inspection;
mod links;
mod models;
mod peer;
mod registration;
mod run;
mod session;
mod storage;
mod supervisor;

use std::{path::PathBuf, sync::Arc};

use haggle_daemon::{DaemonError, DataFolder, Lifecycle, Server, ServerOptions};
use haggle_proto::{
    Credentials, Identity, MAX_MESSAGE_BYTES,
    v1::{agent_server, peer_server},
};
use tokio::sync::{mpsc, watch};
use tonic::service::Routes;

use crate::{
    board::Board, inspection::Inspection, links::MAX_FRAME_BYTES, models::Models, peer::Door, storage::State,
    supervisor::Supervisor,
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
struct Agent {
    name: String,
    /// Where the others are told to find it.
    address: String,
    tls: Option<Credentials>,
    folder: DataFolder,
    models: Models,
    board: watch::Sender<Board>,
}

/// Serves until the process is told to stop. Drop the runtime afterwards without polling it again.
pub async fn run(config: Config) -> Result<(), DaemonError> {
    let lifecycle = Lifecycle::new(config.exit_with_stdin)?;
    let server = Server::bind(&config.server, &Identity::Agent(config.name.clone())).await?;
    let folder = DataFolder::open(&config.data_dir, "agent", config.fsync)?;
    let state = State::open(&folder, &config.name)?;
    let agent = Arc::new(Agent {
        name: config.name,
        address: config.advertise.unwrap_or_else(|| server.address().to_string()),
        tls: config.server.tls,
        models: Models::open(config.model, &folder)?,
        folder,
        board: watch::Sender::default(),
    });
    let (failed, mut failure) = mpsc::channel(1);
    let mut supervisor = Supervisor::resume(agent.clone(), state, failed)?;

    let inspection = agent_server::AgentServer::new(Inspection(agent.clone()));
    let door = peer_server::PeerServer::new(Door(agent.clone()));
    let routes = Routes::new(inspection.max_decoding_message_size(MAX_MESSAGE_BYTES))
        .add_service(door.max_decoding_message_size(MAX_FRAME_BYTES));
    let board = agent.board.subscribe();
    let services = [agent_server::SERVICE_NAME, peer_server::SERVICE_NAME];
    server.start(routes, &services, move || board.borrow().metrics()).await?;

    let result = tokio::select! {
        biased;
        () = lifecycle.run() => Ok(()),
        Some(error) = failure.recv() => Err(error),
        error = registration::keep_registered(&mut supervisor, &config.coordinator) => Err(error),
    };
    if let Some(run) = &agent.board.borrow().run {
        run.interrupt.halt();
    }
    result
}
