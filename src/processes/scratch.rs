//! A temporary folder that goes away even if this process is killed, since it holds the user's models.

use std::io::{self, PipeWriter};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

/// Waits until all writers of its input are gone, then removes the folder.
const SWEEP: &str = r#"while read -r _; do :; done; command -p rm -rf -- "$1""#;

pub struct Scratch {
    folder: TempDir,
    /// None on a system without a shell, where only an orderly exit removes the folder.
    sweeper: Option<(Child, PipeWriter)>,
}

impl Scratch {
    pub fn new() -> io::Result<Self> {
        let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
        let folder = tempfile::Builder::new().prefix("haggle-").permissions(private).tempdir()?;
        let (input, lease) = io::pipe()?;
        let mut command = Command::new("/bin/sh");
        command.args(["-c", SWEEP, "sh"]).arg(folder.path()).process_group(0);
        let sweeper = command.stdin(input).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        Ok(Self { folder, sweeper: sweeper.ok().map(|sweeper| (sweeper, lease)) })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Standard output for a child that writes to the folder: it is not swept until that child has exited.
    pub fn lease(&self) -> io::Result<Stdio> {
        self.sweeper.as_ref().map_or(Ok(Stdio::null()), |(_, lease)| lease.try_clone().map(Stdio::from))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if let Some((mut sweeper, lease)) = self.sweeper.take() {
            drop(lease);
            let _ = sweeper.wait();
        }
    }
}
