//! A party's TLS files, which may be read again while it runs.

use std::{
    path::Path,
    sync::{
        Arc, PoisonError, RwLock,
        atomic::{AtomicU64, Ordering},
    },
    time::SystemTime,
};

use crate::{
    CertificateError, Identity,
    trust::{Files, Texts, Trust},
};

/// A party's certificate and key, the authority that it trusts, and what that authority has revoked.
/// Clones share what [`Self::reload`] takes up.
#[derive(Clone)]
pub struct Credentials(Arc<Shared>);

struct Shared {
    files: Files,
    identity: Identity,
    trust: RwLock<Arc<Trust>>,
    changes: AtomicU64,
}

impl Credentials {
    /// Reads `ca.pem`, `cert.pem` and `key.pem`, and `crl.pem` if it is there.
    pub fn read_folder(folder: &Path) -> Result<Self, CertificateError> {
        let [authority, certificate, key, list] =
            ["ca.pem", "cert.pem", "key.pem", "crl.pem"].map(|name| folder.join(name));
        Self::read_with_revocations(&authority, &certificate, &key, Some(&list))
    }

    /// Reads three PEM files. The certificate may be followed by its intermediate authorities.
    pub fn read(authority: &Path, certificate: &Path, key: &Path) -> Result<Self, CertificateError> {
        Self::read_with_revocations(authority, certificate, key, None)
    }

    /// As [`Self::read`], with the place of a revocation list. That file may appear later.
    pub fn read_with_revocations(
        authority: &Path,
        certificate: &Path,
        key: &Path,
        revocations: Option<&Path>,
    ) -> Result<Self, CertificateError> {
        let files = Files {
            authority: authority.into(),
            certificate: certificate.into(),
            key: key.into(),
            revocations: revocations.map(Into::into),
        };
        let trust = Arc::new(Trust::new(files.read()?, &files)?);
        let identity = trust.identity.clone();
        Ok(Self(Arc::new(Shared { files, identity, trust: RwLock::new(trust), changes: AtomicU64::new(0) })))
    }

    /// Reads the files again, and says whether they had changed. After an error the certificate in use
    /// stays, though a sound new revocation list is still taken up.
    pub fn reload(&self) -> Result<bool, CertificateError> {
        let files = &self.0.files;
        files.read().and_then(|texts| self.take_up(texts)).inspect_err(|_| {
            if let Ok(revocations @ Some(_)) = files.read_revocations() {
                // The first error is the one to report.
                let _ = self.take_up(Texts { revocations, ..self.trust().texts.clone() });
            }
        })
    }

    fn take_up(&self, texts: Texts) -> Result<bool, CertificateError> {
        if texts == self.trust().texts {
            return Ok(false);
        }
        let trust = Trust::new(texts, &self.0.files)?;
        if trust.identity != self.0.identity {
            let cause = match trust.identity.subject() == self.0.identity.subject() {
                true => "it lists other agents than before; restart the host".to_owned(),
                false => format!("it is the certificate of {}, not of {}", trust.identity, self.0.identity),
            };
            return Err(CertificateError::at(&self.0.files.certificate)(cause));
        }
        *self.0.trust.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(trust);
        self.0.changes.fetch_add(1, Ordering::Release);
        Ok(true)
    }

    /// Whose certificate this is.
    pub fn identity(&self) -> &Identity {
        &self.0.identity
    }

    /// When the certificate in use expires, or its authority's if that comes first.
    pub fn expiry(&self) -> SystemTime {
        self.trust().expiry
    }

    pub(crate) fn trust(&self) -> Arc<Trust> {
        self.0.trust.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// How often changed files have been taken up.
    pub(crate) fn changes(&self) -> u64 {
        self.0.changes.load(Ordering::Acquire)
    }
}
