//! Carries the Python package's connections over TLS. Python's gRPC cannot check a revocation list or who
//! holds a certificate, so it speaks plainly to a private socket, and this checks what every command checks.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Context;
use haggle_proto::{Credentials, Identity, check_address};
use serde::Serialize;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream};

use crate::commands::daemon::block_on;
use crate::output;
use crate::usage::UsageError;

/// A socket's path has room for about 100 bytes.
const LONGEST_TEMPORARY_FOLDER: usize = 70;

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_parser = check_address)]
    address: String,
    #[arg(long)]
    tls_dir: PathBuf,
    /// The other end must be the coordinator
    #[arg(long)]
    coordinator: bool,
    /// The other end must run this agent [default: one of the certificate's own]
    #[arg(long)]
    agent: Option<String>,
}

#[derive(Serialize)]
struct Opened {
    socket: PathBuf,
    /// Holds a [`Failure`] for as long as the last connection is one that failed.
    failure: PathBuf,
    /// The certificate is that of the owner of the agent at the other end.
    is_owner: bool,
}

#[derive(Serialize)]
struct Failure {
    /// gRPC's name for it.
    code: &'static str,
    cause: String,
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self { code: "UNAVAILABLE", cause: error.to_string() }
    }
}

/// Runs until standard input closes.
pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let tls = Credentials::read_folder(&args.tls_dir).map_err(|error| UsageError(error.to_string()))?;
    let usual = Some(std::env::temp_dir()).filter(|path| path.as_os_str().len() <= LONGEST_TEMPORARY_FOLDER);
    // Whoever reaches the socket acts under the certificate.
    let folder = tempfile::Builder::new()
        .prefix("haggle-")
        .permissions(Permissions::from_mode(0o700))
        .tempdir_in(usual.unwrap_or_else(|| "/tmp".into()))
        .context("cannot make a folder for a socket")?;
    let is_owner = match &args.agent {
        Some(name) => tls.identity().holds(name),
        None => matches!(tls.identity(), Identity::Agent(_) | Identity::Host { .. }),
    };
    let opened =
        Opened { socket: folder.path().join("socket"), failure: folder.path().join("failure"), is_owner };
    block_on(serve(Arc::new((args, tls, opened))))??;
    Ok(ExitCode::SUCCESS)
}

async fn serve(tunnel: Arc<(Args, Credentials, Opened)>) -> anyhow::Result<()> {
    let listener = UnixListener::bind(&tunnel.2.socket).context("cannot open a socket")?;
    output::print_json(&tunnel.2)?;
    let mut closed = tokio::task::spawn_blocking(|| io::copy(&mut io::stdin(), &mut io::sink()));
    loop {
        let (mut caller, _) = tokio::select! {
            _ = &mut closed => return Ok(()),
            accepted = listener.accept() => accepted?,
        };
        let tunnel = tunnel.clone();
        tokio::spawn(async move {
            let (args, tls, Opened { failure: file, .. }) = &*tunnel;
            // The caller learns of a failure when its socket closes, and then looks for the cause.
            if let Err(failure) = carry(&mut caller, args, tls, file).await {
                let draft = file.with_extension("new");
                let _ = fs::write(&draft, serde_json::to_vec(&failure).unwrap_or_default());
                let _ = fs::rename(draft, file);
            }
        });
    }
}

async fn carry(
    caller: &mut UnixStream,
    args: &Args,
    tls: &Credentials,
    failure: &Path,
) -> Result<(), Failure> {
    tls.reload()?;
    let (holder, daemon) = tls.dial(&args.address).await?;
    if let Some(meant) = args.other_than(&holder, tls.identity()) {
        let cause = format!("it holds the certificate of {holder}, not of {meant}");
        return Err(Failure { code: "PERMISSION_DENIED", cause });
    }
    let ((mut from_daemon, mut to_daemon), (mut from_caller, mut to_caller)) =
        (tokio::io::split(daemon), caller.split());
    let sending = async {
        let mut buffer = vec![0; 1 << 16];
        loop {
            // A caller that has gone needs no cause.
            let length @ 1.. = from_caller.read(&mut buffer).await.unwrap_or(0) else { return Ok(()) };
            // No byte may reach a daemon that has been revoked meanwhile.
            tls.reload()?;
            to_daemon.write_all(&buffer[..length]).await?;
            to_daemon.flush().await?;
        }
    };
    let receiving = async {
        // Only the first answer shows that the daemon has taken this party's certificate.
        let first = from_daemon.read_u8().await?;
        let _ = fs::remove_file(failure);
        to_caller.write_u8(first).await?;
        Ok(tokio::io::copy(&mut from_daemon, &mut to_caller).await.map(drop)?)
    };
    tokio::select! {
        ended = sending => ended,
        ended = receiving => ended,
    }
}

impl Args {
    /// Who was meant, if that is not the `holder` of the certificate at the other end.
    fn other_than(&self, holder: &Identity, own: &Identity) -> Option<Identity> {
        let meant = match (&self.agent, own, holder) {
            _ if self.coordinator => Identity::Coordinator,
            (Some(name), ..) => Identity::Agent(name.clone()),
            // The operator may ask any agent about its state.
            (None, Identity::Operator | Identity::Coordinator, _) => return None,
            (None, _, Identity::Agent(name)) if own.holds(name) => return None,
            (None, Identity::Host { name, .. }, Identity::Host { name: other, .. }) if name == other => {
                return None;
            }
            (None, ..) => own.clone(),
        };
        (!holder.stands_for(&meant)).then_some(meant)
    }
}
