//! The child processes. None outlives this one, however it ends.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, PipeReader, PipeWriter};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};
use std::time::Duration;

use anyhow::{Context, anyhow};
use haggle_model::{Problem, agent_file};
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use super::scratch::Scratch;
use crate::usage::UsageError;

const DEATH_POLL: Duration = Duration::from_millis(200);
const LOG_LINES_SHOWN: usize = 5;

pub struct Daemons {
    running: Vec<Daemon>,
    /// Every daemon's standard input. The system closes the other end even after kill -9, and they exit.
    lifeline: (PipeReader, PipeWriter),
    /// Last, so that it is dropped after the daemons that write to it.
    scratch: Scratch,
}

struct Daemon {
    title: String,
    process: Child,
    log: PathBuf,
}

impl Daemons {
    /// Writes the network folder and starts its coordinator, whose address is returned.
    pub fn start_coordinator(problem: Problem) -> anyhow::Result<(Self, String)> {
        // This process and the coordinator hold a socket for each agent. If this fails, so may they, and say so.
        let _ = getrlimit(Resource::RLIMIT_NOFILE)
            .and_then(|(_, most)| setrlimit(Resource::RLIMIT_NOFILE, most, most));
        let scratch =
            Scratch::new().context("cannot make a temporary folder; set TMPDIR to one you may write to")?;
        let mut daemons = Self { running: Vec::new(), lifeline: io::pipe()?, scratch };
        problem.write_folder(&daemons.network()).map_err(|error| anyhow!("{error}; is TMPDIR full?"))?;

        let (announcement, stdout) = io::pipe()?;
        let mut command = daemons.command("coordinator")?;
        command.arg("--network").arg(daemons.network().join("network.toml")).stdout(stdout);
        let coordinator = daemons.spawn("the coordinator".into(), command)?;
        let mut line = String::new();
        BufReader::new(announcement).read_line(&mut line)?;
        match line.trim_end().strip_prefix("listening on ") {
            Some(address) => Ok((daemons, address.to_owned())),
            None => {
                let status = coordinator.process.wait()?;
                Err(coordinator.obituary(status))
            }
        }
    }

    pub fn start_agent(
        &mut self,
        name: &str,
        coordinator: &str,
        trace: Option<PathBuf>,
    ) -> anyhow::Result<()> {
        let mut command = self.command("agent")?;
        // Joined by `=`, since a name may begin with a dash.
        command.arg(format!("--name={name}")).args(["--coordinator", coordinator, "--no-fsync"]);
        command.args(["--lots-from-seed", "--keep-runs=0"]);
        command.arg("--model").arg(agent_file(&self.network(), name));
        command.arg("--data-dir").arg(self.data_dir(self.running.len() - 1));
        if let Some(trace) = trace {
            command.arg("--trace").arg(trace);
        }
        command.stdout(self.scratch.lease()?);
        self.spawn(format!("agent {name}"), command).map(drop)
    }

    /// Waits until a daemon has exited, which none should, and tells why it did.
    pub async fn first_death(&mut self) -> anyhow::Error {
        loop {
            for daemon in &mut self.running {
                if let Ok(Some(status)) = daemon.process.try_wait() {
                    return daemon.obituary(status);
                }
            }
            tokio::time::sleep(DEATH_POLL).await;
        }
    }

    /// Where the agent at this position may trace its rounds.
    pub fn trace(&self, agent: usize) -> PathBuf {
        self.scratch.path().join(format!("trace-{agent}.csv"))
    }

    pub fn data_dir(&self, agent: usize) -> PathBuf {
        self.scratch.path().join(format!("data-{agent}"))
    }

    pub fn kill(&mut self) {
        // Their data is temporary, so they have nothing to save. These calls fail only for one already gone.
        self.running.iter_mut().for_each(|daemon| drop(daemon.process.kill()));
        self.running.iter_mut().for_each(|daemon| drop(daemon.process.wait()));
    }

    fn network(&self) -> PathBuf {
        self.scratch.path().join("network")
    }

    fn command(&self, role: &str) -> anyhow::Result<Command> {
        let mut command =
            Command::new(std::env::current_exe().context("cannot find haggle's own executable")?);
        command.args([role, "--listen", "127.0.0.1:0", "--log", "warn", "--exit-with-stdin"]);
        // In its own group it does not hear the terminal's Ctrl-C, and stays to hand over its plan.
        command.process_group(0).stdin(self.lifeline.0.try_clone()?);
        // Such variables are meant for the user's own daemons.
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"HAGGLE_"))
        {
            command.env_remove(name);
        }
        Ok(command)
    }

    fn spawn(&mut self, title: String, mut command: Command) -> anyhow::Result<&mut Daemon> {
        let index = self.running.len();
        let log = self.scratch.path().join(format!("log-{index}"));
        let process =
            File::create(&log).and_then(|file| command.stderr(file).spawn()).with_context(|| {
                format!(
                    "cannot start {title}; raise the limits that `ulimit -a` shows, or leave out --processes"
                )
            })?;
        self.running.push(Daemon { title, process, log });
        Ok(&mut self.running[index])
    }
}

impl Drop for Daemons {
    fn drop(&mut self) {
        self.kill();
    }
}

impl Daemon {
    fn obituary(&self, status: ExitStatus) -> anyhow::Error {
        let log = String::from_utf8_lossy(&fs::read(&self.log).unwrap_or_default()).into_owned();
        let skipped = log.lines().count().saturating_sub(LOG_LINES_SHOWN);
        let last_words: String = log.lines().skip(skipped).map(|line| format!("\n  {line}")).collect();
        match status.code() {
            Some(2) => UsageError(format!("{} refused its input:{last_words}", self.title)).into(),
            _ => anyhow!(
                "{} (process {}) died with {status}; run again, or leave out --processes if memory is short{last_words}",
                self.title,
                self.process.id(),
            ),
        }
    }
}
