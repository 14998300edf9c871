//! A folder of files that survive a crash whole or not at all.
//!
//! Each file is the line `haggle KIND VERSION CRC32`, then its content.

use std::{
    fmt::Display,
    fs::{self, File, OpenOptions, TryLockError},
    io::{self, Write},
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
    sync::Arc,
    thread,
    time::Duration,
};

use rustix::fs::{CWD, RenameFlags, renameat_with};

use crate::DaemonError;

const FORMAT_VERSION: u32 = 1;
/// Ends the name of a file until it is whole.
const DRAFT: &str = ".new";

/// A killed daemon holds its lock until the kernel has taken it down, so its successor tries for a moment.
const LOCK_TRIES: u32 = 20;
const LOCK_PAUSE: Duration = Duration::from_millis(50);

/// Tells changed content from unchanged. It is no defence against forgery.
pub fn digest(bytes: &[u8]) -> u64 {
    (bytes.len() as u64) << 32 | u64::from(crc32fast::hash(bytes))
}

/// A daemon's data folder, locked for as long as this value or a clone of it lives.
#[derive(Clone, Debug)]
pub struct DataFolder {
    path: PathBuf,
    kind: &'static str,
    fsync: bool,
    /// Begins the name of each of its files.
    prefix: &'static str,
    _lock: Arc<File>,
}

impl DataFolder {
    /// Creates the folder if need be. `kind` is the sort of daemon that it belongs to.
    pub fn open(path: &Path, kind: &'static str, fsync: bool) -> Result<Self, DaemonError> {
        let shown = path.display();
        let unusable = |error: io::Error| {
            let advice = "give --data-dir a folder that this user can write to";
            match is_passing(&error) {
                true => DaemonError::Failure(format!("cannot use the data folder {shown}: {error}")),
                false => DaemonError::Input(format!("cannot use the data folder {shown}: {error}; {advice}")),
            }
        };
        let lock = create_folder(path, fsync).and_then(|()| create(&path.join("lock"))).map_err(unusable)?;
        for _ in 0..LOCK_TRIES {
            match lock.try_lock() {
                Ok(()) => {
                    return Ok(Self { path: path.to_owned(), kind, fsync, prefix: "", _lock: lock.into() });
                }
                Err(TryLockError::WouldBlock) => thread::sleep(LOCK_PAUSE),
                Err(TryLockError::Error(error)) => return Err(unusable(error)),
            }
        }
        Err(DaemonError::Input(format!(
            "the data folder {shown} is in use by another daemon; stop that one, or give each its own --data-dir"
        )))
    }

    /// The files whose names begin with `prefix`, as a folder of their own.
    #[doc(hidden)]
    pub fn section(&self, prefix: &'static str) -> Self {
        Self { prefix, ..self.clone() }
    }

    /// A file's checked content, or none if there is no such file.
    pub fn read(&self, name: &str) -> Result<Option<Vec<u8>>, DaemonError> {
        let path = self.file(name);
        let mut bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => {
                let kind = if is_passing(&error) { DaemonError::Failure } else { DaemonError::Input };
                return Err(kind(format!("cannot read {}: {error}", path.display())));
            }
            Ok(bytes) => bytes,
        };
        let content = bytes.split_off(bytes.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1));
        let header = String::from_utf8_lossy(&bytes);
        match header.split_whitespace().collect::<Vec<_>>()[..] {
            ["haggle", _, version, ..] if version.parse().is_ok_and(|v: u32| v > FORMAT_VERSION) => {
                Err(DaemonError::Input(format!(
                    "{} has format version {version}, and this haggle reads up to {FORMAT_VERSION}; upgrade haggle",
                    path.display()
                )))
            }
            ["haggle", kind @ ("agent" | "host" | "coordinator"), ..] if kind != self.kind => {
                Err(self.foreign(format_args!("another kind of daemon ({kind})")))
            }
            _ if header == self.header(&content) => Ok(Some(content)),
            _ => Err(self.damaged(name, "it does not match its checksum")),
        }
    }

    /// Replaces a file, and returns once that is on disk.
    pub fn write(&self, name: &str, content: &[u8]) -> Result<(), DaemonError> {
        self.replace(name, content, self.fsync)
    }

    /// Replaces a file whose loss to a power cut does no harm, without waiting for the disk.
    pub fn write_hint(&self, name: &str, content: &[u8]) -> Result<(), DaemonError> {
        self.replace(name, content, false)
    }

    /// Removes a file that nothing refers to any more. If that fails, it only takes up room.
    pub fn discard(&self, name: &str) {
        let _ = fs::remove_file(self.file(name));
    }

    /// Empties a [section](Self::section).
    #[doc(hidden)]
    pub fn discard_all(&self) {
        self.names().iter().for_each(|name| self.discard(name));
    }

    /// Removes what crashes have left of writes.
    pub(crate) fn discard_drafts(&self) {
        self.names().iter().filter(|name| name.ends_with(DRAFT)).for_each(|name| self.discard(name));
    }

    /// The names of the files in the folder.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        entries
            .filter_map(|entry| Some(entry.file_name().to_str()?.strip_prefix(self.prefix)?.to_owned()))
            .collect()
    }

    pub fn damaged(&self, name: &str, cause: impl Display) -> DaemonError {
        DaemonError::Input(format!(
            "{} is damaged: {cause}. Restore the data folder from a backup, or move it away to start afresh",
            self.file(name).display()
        ))
    }

    pub fn foreign(&self, owner: impl Display) -> DaemonError {
        DaemonError::Input(format!(
            "the data folder {} belongs to {owner}; give this daemon a --data-dir of its own",
            self.path.display()
        ))
    }

    fn file(&self, name: &str) -> PathBuf {
        self.path.join(format!("{}{name}", self.prefix))
    }

    fn header(&self, content: &[u8]) -> String {
        format!("haggle {} {FORMAT_VERSION} {:08x}\n", self.kind, crc32fast::hash(content))
    }

    fn replace(&self, name: &str, content: &[u8], fsync: bool) -> Result<(), DaemonError> {
        let (path, draft) = (self.file(name), self.file(&format!("{name}{DRAFT}")));
        let write = || {
            let mut file = create(&draft)?;
            file.write_all(&[self.header(content).as_bytes(), content].concat())?;
            if !fsync {
                return swap_in(&draft, &path);
            }
            file.sync_all()?;
            fs::rename(&draft, &path)?;
            File::open(&self.path)?.sync_all()
        };
        write().map_err(|error: io::Error| {
            let _ = fs::remove_file(&draft);
            DaemonError::Failure(format!(
                "cannot write {}: {error}. What was stored before is intact; make room in the data folder \
                 or mend its permissions, and start again",
                path.display()
            ))
        })
    }
}

/// Faults that may be gone at the next start, so that a service manager should try again.
fn is_passing(error: &io::Error) -> bool {
    use rustix::io::Errno;
    let passing = [Errno::NOSPC, Errno::DQUOT, Errno::IO, Errno::NOMEM, Errno::NFILE, Errno::MFILE];
    Errno::from_io_error(error).is_some_and(|code| passing.contains(&code))
}

/// A new folder survives a power cut only once its parent has been synced.
fn create_folder(path: &Path, fsync: bool) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let new: Vec<&Path> = path.ancestors().take_while(|folder| !folder.exists()).collect();
    fs::create_dir_all(&path)?;
    let mut parents = new.into_iter().filter_map(Path::parent).filter(|_| fsync);
    parents.try_for_each(|parent| File::open(parent)?.sync_all())
}

/// A rename that stays off the disk: ext4 writes out a file that is renamed over another, but not one that is swapped.
fn swap_in(draft: &Path, path: &Path) -> io::Result<()> {
    if path.is_file() && renameat_with(CWD, draft, CWD, path, RenameFlags::EXCHANGE).is_ok() {
        return fs::remove_file(draft);
    }
    fs::rename(draft, path)
}

/// Only its user may read a file: it can hold a model or a plan.
fn create(path: &Path) -> io::Result<File> {
    OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_replaces_the_file_and_leaves_no_draft() {
        for fsync in [false, true] {
            let temp = tempfile::tempdir().unwrap();
            let folder = DataFolder::open(temp.path(), "agent", fsync).unwrap();
            for content in ["first", "second, and longer", "third"] {
                folder.write("state", content.as_bytes()).unwrap();
                assert_eq!(folder.read("state").unwrap().unwrap(), content.as_bytes());
                assert!(!temp.path().join("state.new").exists());
            }
        }
    }

    #[test]
    fn a_full_disk_is_a_passing_fault_and_a_wrong_path_is_not() {
        assert!(is_passing(&rustix::io::Errno::NOSPC.into()));
        let temp = tempfile::NamedTempFile::new().unwrap();
        assert!(matches!(
            DataFolder::open(&temp.path().join("a"), "agent", true),
            Err(DaemonError::Input(_))
        ));
    }

    #[test]
    fn every_truncation_and_flipped_bit_is_noticed() {
        let temp = tempfile::tempdir().unwrap();
        let folder = DataFolder::open(temp.path(), "agent", false).unwrap();
        folder.write("state", b"two\nlines").unwrap();
        assert_eq!(folder.read("state").unwrap().unwrap(), b"two\nlines");
        let whole = fs::read(temp.path().join("state")).unwrap();
        for at in 0..whole.len() {
            let flipped =
                (0..8).map(|bit| [&whole[..at], &[whole[at] ^ 1 << bit], &whole[at + 1..]].concat());
            for damaged in flipped.chain([whole[..at].to_vec()]) {
                fs::write(temp.path().join("state"), &damaged).unwrap();
                assert!(folder.read("state").is_err(), "{damaged:?}");
            }
        }
    }
}
