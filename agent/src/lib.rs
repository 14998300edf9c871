//! The agent daemon and the host: the shell of sockets, clock and files around one agent's negotiation, or many.
//!
//! The `supervisor` takes runs from the coordinator. Each run has a `session`, which drives the `crew` of state
//! machines over the `links` to other processes and posts its progress on the `board`, where `inspection`
//! reads it. When a run has ended, `history` stores it with its `bills`, and `recollection` serves that.
//!
//! A *track* is one sequence of runs with all of the above. The standing track has the plans that members follow, and
//! `what_if` runs have a second.

mod aside;
mod asking;
mod batch;
#[doc(hidden)]
pub mod bills;
mod board;
mod clock;
mod contact;
mod course;
#[doc(hidden)]
pub mod crew;
mod dial;
mod history;
mod inspection;
mod links;
mod models;
mod offer;
mod peer;
mod readiness;
mod recollection;
mod records;
mod registration;
#[doc(hidden)]
pub mod responder;
mod rules;
mod run;
#[doc(hidden)]
pub mod salvage;
mod session;
mod spending;
mod storage;
mod supervisor;
#[doc(hidden)]
pub mod trace;
mod view;
mod what_if;

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
};

use haggle_daemon::{
    Archive, DaemonError, DataFolder, Lifecycle, RUNS_KEPT_BY_DEFAULT, Server, ServerOptions, random,
};
use haggle_proto::{
    Credentials, Identity, MAX_MESSAGE_BYTES,
    control::{history_server, member_server},
    v1::{agent_server, ledger_server, peer_server, trunk_server},
};
use tokio::sync::{Notify, mpsc, watch};
use tonic::service::Routes;

pub use crate::rules::Rules;
use crate::{
    batch::MAX_PEER_BYTES, board::Board, contact::Contact, history::History, inspection::Inspection,
    models::Models, peer::Door, readiness::Precedents, storage::State, supervisor::Supervisor,
    trace::TraceFile,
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

/// Begins the names of the files of the what-if track.
const WHAT_IF_FILES: &str = "what-if-";

/// What every part of one track may use. The fields up to `home` are alike on both tracks.
struct Daemon {
    /// The agent's name, or what a host calls itself.
    name: String,
    /// One for each of its agents, in the order of their names. A *slot* is a position in this list.
    models: Arc<[Models]>,
    rules: Rules,
    spending: Arc<spending::Spending>,
    precedents: Arc<Mutex<Precedents>>,
    history: Arc<History>,
    /// Where the others are told to find it.
    address: String,
    /// Tells this process from any other with the same data folder.
    life: u64,
    tls: Option<Credentials>,
    /// The whole data folder, and the section of it that holds this track's run.
    home: DataFolder,
    folder: DataFolder,
    /// The what-if track, unless this is it.
    what_if: Option<Arc<Daemon>>,
    trace: Option<Arc<TraceFile>>,
    noted: history::Noted,
    /// The current attempt at a run.
    run: watch::Sender<Option<Arc<run::Run>>>,
    board: watch::Sender<Board>,
    contact: watch::Sender<Contact>,
    /// Something has happened that the coordinator should hear of before the next pulse is due.
    has_news: Notify,
}

impl Daemon {
    /// The standing track of the daemon that has this what-if track.
    fn beside(what_if: Arc<Self>) -> Self {
        Self {
            name: what_if.name.clone(),
            models: what_if.models.clone(),
            rules: what_if.rules.clone(),
            spending: what_if.spending.clone(),
            precedents: what_if.precedents.clone(),
            history: what_if.history.clone(),
            address: what_if.address.clone(),
            life: what_if.life,
            tls: what_if.tls.clone(),
            home: what_if.home.clone(),
            folder: what_if.home.clone(),
            trace: what_if.rules.trace.as_deref().map(TraceFile::new),
            noted: history::Noted::default(),
            run: watch::Sender::default(),
            board: watch::Sender::new(Board::new(what_if.models.len())),
            contact: watch::Sender::default(),
            has_news: Notify::new(),
            what_if: Some(what_if),
        }
    }

    fn is_what_if(&self) -> bool {
        self.what_if.is_none()
    }

    fn tracks(self: &Arc<Self>) -> impl Iterator<Item = Arc<Self>> + use<> {
        [self.clone()].into_iter().chain(self.what_if.clone())
    }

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
    let archive = Archive::open(Some(&folder), rules.keep_runs.unwrap_or(RUNS_KEPT_BY_DEFAULT), state.run);
    let what_if = Arc::new(Daemon {
        name: config.name,
        board: watch::Sender::new(Board::new(models.len())),
        models: models.into(),
        rules,
        spending: Arc::new(spending::Spending::open(&folder)?),
        precedents: Arc::default(),
        history: Arc::new(History::new(archive, state.run)),
        address: config.advertise.unwrap_or_else(|| server.address().to_string()),
        life: u64::from_le_bytes(random()?),
        tls: config.server.tls,
        folder: folder.section(WHAT_IF_FILES),
        home: folder,
        what_if: None,
        trace: None,
        noted: history::Noted::default(),
        run: watch::Sender::default(),
        contact: watch::Sender::default(),
        has_news: Notify::new(),
    });
    let daemon = Arc::new(Daemon::beside(what_if.clone()));
    let (failed, mut failure) = mpsc::channel(1);
    let mut supervisor = Supervisor::resume(daemon.clone(), state, failed)?;
    daemon.tracks().for_each(|track| drop(tokio::spawn(history::keep_noting(track))));
    tokio::spawn(what_if::keep_attending(daemon.clone(), what_if, config.coordinator.clone()));

    let inspection = agent_server::AgentServer::new(Inspection(daemon.clone()));
    let peer = peer_server::PeerServer::new(Door(daemon.clone()));
    let trunk = trunk_server::TrunkServer::new(Door(daemon.clone()));
    let routes = Routes::new(inspection.max_decoding_message_size(MAX_MESSAGE_BYTES))
        .add_service(ledger_server::LedgerServer::new(Inspection(daemon.clone())))
        .add_service(member_server::MemberServer::new(Inspection(daemon.clone())))
        .add_service(history_server::HistoryServer::new(Inspection(daemon.clone())))
        .add_service(peer.max_decoding_message_size(MAX_PEER_BYTES))
        .add_service(trunk.max_decoding_message_size(MAX_PEER_BYTES));
    let services = [
        agent_server::SERVICE_NAME,
        ledger_server::SERVICE_NAME,
        member_server::SERVICE_NAME,
        history_server::SERVICE_NAME,
        peer_server::SERVICE_NAME,
        trunk_server::SERVICE_NAME,
    ];
    let shown = daemon.clone();
    server.start(routes, &services, move || view::metrics(&shown)).await?;

    let result = tokio::select! {
        biased;
        () = lifecycle.run() => Ok(()),
        Some(error) = failure.recv() => Err(error),
        error = registration::keep_registered(&mut supervisor, &config.coordinator, 0) => Err(error),
    };
    for run in daemon.tracks().filter_map(|track| track.run.borrow().clone()) {
        run.interrupt.halt();
    }
    result
}
