//! The authority's copies of the certificates that it has signed.

use std::{fs, path::Path, time::SystemTime};

use crate::{
    CertificateError, Identity,
    pem_files::read,
    trust::{certificates, parsed},
};

/// What a certificate says.
pub(crate) struct Issued {
    pub holder: Identity,
    pub serial: Vec<u8>,
    /// The holder's public key, as a DER `SubjectPublicKeyInfo`.
    pub key: Vec<u8>,
    /// Its first second, and when its file was written.
    age: (i64, Option<SystemTime>),
}

impl Issued {
    pub fn read(path: &Path) -> Result<Self, CertificateError> {
        let der = certificates(read(path)?.as_bytes(), path)?.swap_remove(0);
        let found = parsed(&der).zip(Identity::in_certificate(&der));
        let (certificate, holder) = found.ok_or("it is damaged").map_err(CertificateError::at(path))?;
        let written = path.metadata().and_then(|file| file.modified()).ok();
        Ok(Self {
            holder,
            serial: certificate.serial.to_bytes_be(),
            key: certificate.public_key().raw.to_vec(),
            age: (certificate.validity().not_before.timestamp(), written),
        })
    }

    /// Each certificate in the folder, the oldest first.
    pub fn all_in(folder: &Path) -> Result<Vec<Self>, CertificateError> {
        let mut issued = Vec::new();
        for entry in fs::read_dir(folder).into_iter().flatten() {
            let path = entry.map_err(CertificateError::at(folder))?.path();
            if path.extension().is_some_and(|ending| ending == "pem") {
                issued.push(Self::read(&path)?);
            }
        }
        issued.sort_by_key(|one| one.age);
        Ok(issued)
    }
}
