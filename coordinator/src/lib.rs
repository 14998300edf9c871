//! The bootstrap service. It introduces agents to their neighbours and numbers the runs, and sees no
//! model, price or plan.

mod attendance;
mod ledger;
mod registry;
mod run;
mod service;

use std::path::PathBuf;

use haggle_daemon::{DaemonError, Lifecycle, Server, ServerOptions};
use haggle_proto::{
    Identity, MAX_MESSAGE_BYTES,
    v1::coordinator_server::{CoordinatorServer, SERVICE_NAME},
};
use tokio::sync::watch;
use tonic::service::Routes;

use crate::{ledger::Ledger, registry::Registry, service::Service};

/// The flags of `haggle coordinator`.
pub struct Config {
    pub network: PathBuf,
    pub data_dir: Option<PathBuf>,
    pub server: ServerOptions,
    pub exit_with_stdin: bool,
}

/// Serves until the process is told to stop.
pub async fn run(config: Config) -> Result<(), DaemonError> {
    let lifecycle = Lifecycle::new(config.exit_with_stdin)?;
    let ledger = Ledger::open(config.network, config.data_dir.as_deref())?;
    let server = Server::bind(&config.server, &Identity::Coordinator).await?;
    let (registry, view) = watch::channel(Registry::new(ledger));
    let service = CoordinatorServer::new(Service::new(registry)).max_decoding_message_size(MAX_MESSAGE_BYTES);
    server.start(Routes::new(service), &[SERVICE_NAME], move || view.borrow().metrics()).await?;
    lifecycle.run().await;
    Ok(())
}
