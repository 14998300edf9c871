//! The bootstrap service. It introduces agents to their neighbours and numbers the runs, and sees no
//! model, price or plan.

mod attendance;
mod changes;
mod history;
mod ledger;
mod presence;
mod registry;
mod roster;
mod run;
mod service;
mod steward;
mod verdict;
mod what_if;

use std::path::PathBuf;

use haggle_daemon::{Archive, DaemonError, Lifecycle, RUNS_KEPT_BY_DEFAULT, Server, ServerOptions};
use haggle_proto::{
    Identity, MAX_MESSAGE_BYTES,
    control::{attendance_server, history_server, orders_server},
    v1::{coordinator_server, membership_server},
};
use tokio::sync::watch;
use tonic::service::Routes;

use crate::{history::History, ledger::Ledger, registry::Registry, service::Service};

/// The flags of `haggle coordinator`.
pub struct Config {
    pub network: PathBuf,
    pub data_dir: Option<PathBuf>,
    pub server: ServerOptions,
    pub exit_with_stdin: bool,
}

/// Serves until the process is told to stop.
pub async fn run(config: Config) -> Result<(), DaemonError> {
    run_keeping(config, RUNS_KEPT_BY_DEFAULT).await
}

/// As [`run`], with so many past runs in the history.
#[doc(hidden)]
pub async fn run_keeping(config: Config, runs: usize) -> Result<(), DaemonError> {
    let lifecycle = Lifecycle::new(config.exit_with_stdin)?;
    let ledger = Ledger::open(config.network, config.data_dir.as_deref())?;
    let server = Server::bind(&config.server, &Identity::Coordinator).await?;
    let history = History::new(Archive::open(ledger.folder.as_ref(), runs, ledger.current().wire.number));
    let (registry, view) = watch::channel(Registry::new(ledger));
    tokio::spawn(steward::keep_watch(registry.clone()));
    tokio::spawn(history.clone().keep_noting(view.clone()));
    let service = Service::new(registry, history);
    let runs = coordinator_server::CoordinatorServer::new(service.clone());
    let membership = membership_server::MembershipServer::new(service.clone());
    let attendance = attendance_server::AttendanceServer::new(service.clone());
    let past_runs = history_server::HistoryServer::new(service.clone());
    let orders = orders_server::OrdersServer::new(service);
    let routes = Routes::new(runs.max_decoding_message_size(MAX_MESSAGE_BYTES))
        .add_service(membership.max_decoding_message_size(MAX_MESSAGE_BYTES))
        .add_service(attendance.max_decoding_message_size(MAX_MESSAGE_BYTES))
        .add_service(past_runs)
        .add_service(orders.max_decoding_message_size(MAX_MESSAGE_BYTES));
    let services = [
        coordinator_server::SERVICE_NAME,
        membership_server::SERVICE_NAME,
        attendance_server::SERVICE_NAME,
        orders_server::SERVICE_NAME,
        history_server::SERVICE_NAME,
    ];
    server.start(routes, &services, move || roster::metrics(&view.borrow())).await?;
    lifecycle.run().await;
    Ok(())
}
