//! The `haggle` binary as a command and as a daemon.

use std::{
    ffi::OsStr,
    fs,
    io::{BufRead, BufReader},
    path::Path,
    process::{Child, ChildStdout, Command, Stdio},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use tempfile::NamedTempFile;

use super::eventually;

/// The command, to be run in `folder`.
pub fn haggle(folder: &Path, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_haggle"));
    command.current_dir(folder).args(args);
    command
}

#[derive(Debug)]
pub struct Finished {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    #[track_caller]
    pub fn success(self) -> Self {
        assert_eq!(self.code, Some(0), "{self:?}");
        self
    }

    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.success().stdout).unwrap()
    }

    #[track_caller]
    pub fn assert_fails(&self, code: i32, words: &str) {
        assert!(
            self.code == Some(code) && self.stderr.contains(words),
            "expected {code} and {words:?}: {self:?}"
        );
    }
}

/// A process that is killed when this is dropped.
pub struct Daemon {
    pub child: Child,
    pub address: String,
    stdout: BufReader<ChildStdout>,
    log: NamedTempFile,
}

impl Daemon {
    pub fn spawn(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        command.env("HAGGLE_EXIT_WITH_STDIN", "1").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.stderr(log.reopen().unwrap()).spawn().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        Self { child, address: String::new(), stdout, log }
    }

    /// Returns once it listens.
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        let mut daemon = Self::spawn(command);
        daemon.address = daemon.read_address("listening on ");
        daemon
    }

    #[track_caller]
    pub fn read_address(&mut self, prefix: &str) -> String {
        let mut line = String::new();
        self.stdout.read_line(&mut line).unwrap();
        line.trim().strip_prefix(prefix).unwrap_or_else(|| panic!("no address: {}", self.log())).to_owned()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.log.path()).unwrap()
    }

    #[track_caller]
    pub fn await_log(&self, words: &str) {
        eventually(&format!("the log says {words:?}"), || self.log().contains(words));
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    /// Waits for it to exit by itself.
    #[track_caller]
    pub fn finish(mut self) -> Finished {
        let stdout = std::thread::scope(|scope| {
            let reader = scope.spawn(|| std::io::read_to_string(&mut self.stdout).unwrap());
            let start = std::time::Instant::now();
            while !reader.is_finished() && start.elapsed() < super::PATIENCE {
                std::thread::sleep(std::time::Duration::from_millis(2));
            }
            if !reader.is_finished() {
                self.child.kill().unwrap();
            }
            reader.join().unwrap()
        });
        Finished { code: self.child.wait().unwrap().code(), stdout, stderr: self.log() }
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("--- log of {}\n{}", self.address, self.log());
        }
    }
}
