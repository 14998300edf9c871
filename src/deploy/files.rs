//! Writes a deployment's files without costing users one of their own.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::Context;

use crate::usage::UsageError;

/// The first line of a file that may be written again.
pub const MARK: &str = "# Written by `haggle deploy`, which replaces it each time.\n";

pub const PRIVATE: u32 = 0o600;
pub const READABLE: u32 = 0o644;
pub const EXECUTABLE: u32 = 0o755;

/// Refuses if `path` exists and `marked`, which is that file or one inside it, lacks the mark.
pub fn claim(path: &Path, marked: &Path) -> Result<(), UsageError> {
    let is_empty = || path.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    if path.symlink_metadata().is_err() || is_marked(marked) || is_empty() {
        return Ok(());
    }
    Err(UsageError(format!(
        "{} is in the way, and `haggle deploy` did not write it; move it",
        path.display()
    )))
}

pub fn is_marked(file: &Path) -> bool {
    fs::read(file).is_ok_and(|content| content.starts_with(MARK.as_bytes()))
}

/// The names and contents of a party's TLS files. The revocation list may be missing, and so may the key.
pub fn certificates(party: &Path) -> anyhow::Result<Vec<(&'static str, Vec<u8>)>> {
    let optional = ["key.pem", "crl.pem"].into_iter().filter(|name| party.join(name).exists());
    let names = ["ca.pem", "cert.pem"].into_iter().chain(optional);
    names.map(|name| Ok((name, read(&party.join(name))?))).collect()
}

/// For a platform that runs all daemons from this one folder.
pub fn require_key(party: &Path) -> Result<(), UsageError> {
    let key = party.join("key.pem");
    let advice = "copy it there, or use `haggle deploy systemd`, where each owner adds its own";
    if key.exists() { Ok(()) } else { Err(UsageError(format!("{} is missing; {advice}", key.display()))) }
}

/// Replaces a file at one stroke, making its folder if need be. The mode does not depend on the umask.
pub fn write(path: &Path, content: impl AsRef<[u8]>, mode: u32) -> anyhow::Result<()> {
    let folder = path.parent().unwrap_or(path);
    let write = || {
        fs::create_dir_all(folder)?;
        let mut draft = tempfile::NamedTempFile::new_in(folder)?;
        draft.write_all(content.as_ref())?;
        draft.as_file().set_permissions(Permissions::from_mode(mode))?;
        draft.persist(path).map(drop).map_err(|failure| failure.error)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

pub fn read(path: &Path) -> anyhow::Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

/// Makes a folder if need be, and gives it this mode.
pub fn make_folder(path: &Path, mode: u32) -> anyhow::Result<()> {
    fs::create_dir_all(path)
        .and_then(|()| fs::set_permissions(path, Permissions::from_mode(mode)))
        .with_context(|| format!("cannot make the folder {}", path.display()))
}
