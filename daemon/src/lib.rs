//! What the agent and coordinator daemons share: their sockets, data folder, metrics and life cycle.

mod archive;
mod folder;
mod input;
mod lifecycle;
mod metrics;
mod renewal;
mod server;

#[doc(hidden)]
pub use archive::{Archive, RUNS_KEPT_BY_DEFAULT, latest_runs};
pub use folder::{DataFolder, digest};
pub use input::check_input_file;
pub use lifecycle::Lifecycle;
pub use metrics::Metric;
pub use server::{Server, ServerOptions, refuse};

/// Why a daemon cannot start or go on.
#[derive(Debug, thiserror::Error)]
pub enum DaemonError {
    /// A flag, file or folder is wrong, and starting again would not help.
    #[error("{0}")]
    Input(String),
    #[error("{0}")]
    Failure(String),
}

/// The first few names. A gRPC error travels in a header, which cannot hold thousands.
pub fn some_names<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    const MOST_NAMED: usize = 10;
    let mut names = names.into_iter();
    let named =
        names.by_ref().take(MOST_NAMED).map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => named,
        more => format!("{named} and {more} more"),
    }
}

/// Random bytes from the operating system.
pub fn random<const N: usize>() -> Result<[u8; N], DaemonError> {
    use rand::TryRngCore;
    let mut bytes = [0; N];
    rand::rngs::OsRng
        .try_fill_bytes(&mut bytes)
        .map_err(|error| DaemonError::Failure(format!("the system gave no random numbers: {error}")))?;
    Ok(bytes)
}

/// Does slow work off the runtime's one thread, which must stay free to answer pings.
pub async fn in_background<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(result) => result,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is shutting down, and drops this future next.
        Err(Err(_)) => std::future::pending().await,
    }
}
