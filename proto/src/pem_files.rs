//! Reading and writing the files of a party's TLS folder.

use std::{
    fmt::Display,
    fs::{self, OpenOptions},
    io::Write,
    os::unix::fs::{MetadataExt, OpenOptionsExt, fchown},
    path::{Path, PathBuf},
};

use rcgen::{KeyPair, PublicKeyData};

/// At the authority, this file marks the folder of a party that makes its own keys.
pub(crate) const REQUEST_FILE: &str = "request.pem";

/// A certificate or key that cannot be read, used or written.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct CertificateError {
    path: PathBuf,
    cause: String,
    is_passing: bool,
}

impl CertificateError {
    pub(crate) fn at<E: Display>(path: &Path) -> impl Fn(E) -> Self {
        move |cause| Self { path: path.to_owned(), cause: cause.to_string(), is_passing: false }
    }

    pub(crate) fn passing(self) -> Self {
        Self { is_passing: true, ..self }
    }

    /// The certificate is not valid yet, as happens when a machine boots with its clock behind.
    pub fn is_passing(&self) -> bool {
        self.is_passing
    }
}

/// The public part of the folder's `key.pem`.
pub(crate) fn public_key_in(folder: &Path) -> Result<Vec<u8>, CertificateError> {
    let path = folder.join("key.pem");
    Ok(KeyPair::from_pem(&read(&path)?).map_err(CertificateError::at(&path))?.subject_public_key_info())
}

pub(crate) fn read(path: &Path) -> Result<String, CertificateError> {
    fs::read_to_string(path).map_err(CertificateError::at(path))
}

/// Replaces a file at one stroke, since a daemon may be reading it.
pub(crate) fn write(folder: &Path, name: &str, text: &str) -> Result<(), CertificateError> {
    let (path, draft) = (folder.join(name), folder.join(format!(".{name}.new")));
    let mode = if name == "key.pem" { 0o600 } else { 0o644 };
    let write = || {
        fs::create_dir_all(folder)?;
        let mut file = OpenOptions::new().write(true).create(true).truncate(true).mode(mode).open(&draft)?;
        // A folder that was given to a daemon's user stays that user's. Only root can, or needs to, see to that.
        let owner = folder.metadata()?;
        let _ = fchown(&file, Some(owner.uid()), Some(owner.gid()));
        file.write_all(text.as_bytes())?;
        fs::rename(&draft, &path)
    };
    write().map_err(CertificateError::at(&path))
}
