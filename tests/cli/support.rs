//! Runs the binary in a folder of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::TempDir;

pub use crate::waiting::wait_for;

pub const HAGGLE: &str = env!("CARGO_BIN_EXE_haggle");

pub fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn signal(process: u32, signal: Signal) {
    kill(Pid::from_raw(process as i32), signal).unwrap();
}

/// A working folder that holds the project's examples and its own temporary folder.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::create_dir(folder.path("tmp")).unwrap();
        std::os::unix::fs::symlink(checkout().join("examples"), folder.path("examples")).unwrap();
        folder
    }

    pub fn with(name: &str, text: &str) -> Self {
        let folder = Self::new();
        folder.write(name, text);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `words` are split at spaces. Output goes to the files `stdout` and `stderr`.
    pub fn command(&self, program: &str, words: &str) -> Command {
        let file = |name| fs::File::create(self.path(name)).unwrap();
        let mut command = Command::new(program);
        command.args(words.split_whitespace()).current_dir(self.0.path()).env("TMPDIR", self.path("tmp"));
        command.env_remove("NO_COLOR").env_remove("CLICOLOR").env_remove("CLICOLOR_FORCE");
        command.stdin(Stdio::null()).stdout(file("stdout")).stderr(file("stderr"));
        command
    }

    pub fn spawn(&self, command: &mut Command) -> Running<'_> {
        Running { folder: self, process: command.spawn().unwrap() }
    }

    pub fn start(&self, words: &str) -> Running<'_> {
        self.spawn(&mut self.command(HAGGLE, words))
    }

    pub fn run(&self, words: &str) -> Ended {
        self.start(words).finish()
    }

    /// The JSON of a `solve` that must find a plan.
    pub fn solve(&self, words: &str) -> Value {
        self.run(&format!("solve {words} --json")).exits(0).json()
    }

    /// The id and command line of each process that names this folder's temporary files.
    pub fn processes(&self) -> Vec<(u32, String)> {
        let listing = Command::new("ps").args(["-A", "-ww", "-o", "pid=,args="]).output().unwrap().stdout;
        let ours = self.path("tmp").display().to_string();
        let listing = String::from_utf8_lossy(&listing);
        let lines = listing
            .lines()
            .filter(|line| line.contains(&ours))
            .filter_map(|line| line.trim().split_once(' '));
        lines.map(|(id, words)| (id.parse().unwrap(), words.to_owned())).collect()
    }

    pub fn is_clean(&self) -> bool {
        self.processes().is_empty() && fs::read_dir(self.path("tmp")).unwrap().next().is_none()
    }
}

pub struct Running<'a> {
    folder: &'a Folder,
    process: Child,
}

impl Running<'_> {
    pub fn id(&self) -> u32 {
        self.process.id()
    }

    pub fn await_stderr(&mut self, text: &str) {
        wait_for(text, || {
            let ended = self.process.try_wait().unwrap().is_some();
            let stderr = self.folder.read("stderr");
            assert!(stderr.contains(text) || !ended, "it ended without {text:?}:\n{stderr}");
            stderr.contains(text).then_some(())
        });
    }

    pub fn finish(mut self) -> Ended {
        let status = wait_for("the command to end", || self.process.try_wait().unwrap());
        Ended { code: status.code(), stdout: self.folder.read("stdout"), stderr: self.folder.read("stderr") }
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[derive(Debug)]
pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}\n{}", self.stdout, self.stderr);
        self
    }

    /// The words must be on one of the two streams.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        let (stdout, stderr) = (&self.stdout, &self.stderr);
        assert!(stdout.contains(words) || stderr.contains(words), "no {words:?} in\n{stdout}\n{stderr}");
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in {self:#?}"))
    }
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}
