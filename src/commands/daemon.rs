//! The flags, log and runtime that the two daemons share.

use std::{
    io::{self, IsTerminal},
    process::ExitCode,
    time::Duration,
};

use clap::builder::BoolishValueParser;
use haggle_daemon::{DaemonError, RUNS_KEPT_BY_DEFAULT, ServerOptions};
use haggle_proto::check_address;
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

use super::tls::TlsFlags;
use crate::usage::UsageError;

pub const DEFAULT_COORDINATOR: &str = "127.0.0.1:7400";

/// How long a shutdown waits for a local solve to notice, or for a write to finish.
const SHUTDOWN_WAIT: Duration = Duration::from_secs(2);
/// HiGHS recurses, and expects the stack of a main thread.
const SOLVER_STACK_BYTES: usize = 16 << 20;

#[derive(clap::Args)]
pub struct DaemonFlags {
    /// Serve Prometheus metrics at http://HOST:PORT/metrics
    #[arg(long, env = "HAGGLE_METRICS", value_name = "HOST:PORT", value_parser = check_address)]
    metrics: Option<String>,
    /// How many past runs to keep for `haggle history`; with 0 there are no bills or what-if results either
    #[arg(long, env = "HAGGLE_KEEP_RUNS", value_name = "N", default_value_t = RUNS_KEPT_BY_DEFAULT)]
    pub keep_runs: usize,
    /// What to log: error, warn, info or debug, or a list such as warn,haggle_agent=debug
    #[arg(long, env = "HAGGLE_LOG", value_name = "FILTER", default_value = "info", value_parser = log_filter)]
    log: Targets,
    /// The form of the log on standard error
    #[arg(long, env = "HAGGLE_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,
    /// Stop when standard input closes, so as not to outlive the parent that holds it
    #[arg(long, env = "HAGGLE_EXIT_WITH_STDIN", hide = true, value_parser = BoolishValueParser::new())]
    pub exit_with_stdin: bool,
    #[command(flatten)]
    tls: TlsFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

/// A misspelt level would be taken for a module's name, and silence the log.
fn log_filter(text: &str) -> Result<Targets, String> {
    let is_clear =
        |part: &str| part.contains('=') || part.parse::<tracing::level_filters::LevelFilter>().is_ok();
    let filter = text.parse().ok().filter(|_| text.split(',').all(is_clear));
    filter.ok_or_else(|| "write a level (error, warn, info, debug, trace), or MODULE=LEVEL".to_owned())
}

impl DaemonFlags {
    pub fn server(&self, listen: String) -> anyhow::Result<ServerOptions> {
        let tls = self.tls.daemon_credentials()?;
        Ok(ServerOptions { listen, metrics: self.metrics.clone(), tls, insecure: self.tls.insecure })
    }

    pub fn serve(&self, daemon: impl Future<Output = Result<(), DaemonError>>) -> anyhow::Result<ExitCode> {
        let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        let log = fmt::layer().with_writer(io::stderr).with_ansi(colour).log_internal_errors(false);
        let log = match self.log_format {
            LogFormat::Text => log.with_target(false).boxed(),
            LogFormat::Json => log.json().flatten_event(true).boxed(),
        };
        tracing_subscriber::registry().with(log).with(self.log.clone()).try_init()?;
        match block_on(daemon)? {
            Ok(()) => Ok(ExitCode::SUCCESS),
            Err(DaemonError::Input(cause)) => Err(UsageError(cause).into()),
            Err(failure) => Err(failure.into()),
        }
    }
}

/// One thread is enough, and spares each frame a hand-over between threads.
pub fn block_on<T>(future: impl Future<Output = T>) -> io::Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_stack_size(SOLVER_STACK_BYTES)
        .build()?;
    let result = runtime.block_on(future);
    runtime.shutdown_timeout(SHUTDOWN_WAIT);
    Ok(result)
}
