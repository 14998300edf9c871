//! The authority's list of the certificates that no longer count.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
    time::SystemTime,
};

use haggle_model::Network;
use rcgen::{CertificateRevocationListParams, KeyIdMethod, RevokedCertParams, SerialNumber};
use x509_parser::prelude::{CertificateRevocationList, FromDer};

use crate::{
    CertificateError, Identity,
    authority::{AUTHORITY_DAYS, Authority, DAY, folder_of, parties},
    issued::Issued,
    pem_files::{read, write},
    trust::{certificates, revocation_lists},
};

/// When each serial number was revoked.
type Revoked = BTreeMap<Vec<u8>, SystemTime>;

/// Adds all certificates of these parties to `crl.pem`, in the authority's folder and in every party's,
/// and counts those that are new to it. Their `cert.pem` is removed, so that they can be issued new keys.
pub fn revoke_certificates(
    network: &Network,
    out: &Path,
    losers: &[Identity],
) -> Result<usize, CertificateError> {
    let authority = Authority::open(out)?;
    let current = losers.iter().map(|party| folder_of(party, out).join("cert.pem"));
    let current: Vec<_> = current.filter(|path| path.exists()).collect();
    current.iter().try_for_each(|path| authority.keep_copy(path))?;

    let (issued, mut revoked) = (Issued::all_in(&authority.issued)?, revoked_so_far(&authority)?);
    let (before, now) = (revoked.len(), SystemTime::now());
    for party in losers {
        let mut serials = issued.iter().filter(|one| one.holder.subject() == party.subject()).peekable();
        if serials.peek().is_none() {
            let cause =
                format!("it has no certificate of {party}; check the name, or copy that cert.pem into it");
            return Err(CertificateError::at(&authority.issued)(cause));
        }
        for Issued { serial, .. } in serials {
            revoked.entry(serial.clone()).or_insert(now);
        }
    }

    let list = sign_list(&revoked, &authority).map_err(CertificateError::at(&authority.folder))?;
    write(&authority.folder, "crl.pem", &list)?;
    for (_, folder) in parties(network, out).filter(|(_, folder)| folder.exists()) {
        write(&folder, "crl.pem", &list)?;
    }
    for path in current.iter().filter(|path| path.exists()) {
        fs::remove_file(path).map_err(CertificateError::at(path))?;
    }
    Ok(revoked.len() - before)
}

/// Which of the authority's certificates still count.
pub(crate) struct Standing {
    /// Each party's latest that is not revoked, by role and name.
    latest: BTreeMap<(String, String), Issued>,
    revoked_keys: BTreeSet<Vec<u8>>,
}

impl Standing {
    pub fn of(authority: &Authority) -> Result<Self, CertificateError> {
        let revoked = revoked_so_far(authority)?;
        let mut standing = Self { latest: BTreeMap::new(), revoked_keys: BTreeSet::new() };
        for issued in Issued::all_in(&authority.issued)? {
            if revoked.contains_key(&issued.serial) {
                standing.revoked_keys.insert(issued.key);
            } else {
                standing.latest.insert(role_and_name(&issued.holder), issued);
            }
        }
        Ok(standing)
    }

    pub fn latest(&self, party: &Identity) -> Option<&Issued> {
        self.latest.get(&role_and_name(party))
    }

    pub fn hosts(&self) -> impl Iterator<Item = &Identity> {
        let holders = self.latest.values().map(|issued| &issued.holder);
        holders.filter(|holder| matches!(holder, Identity::Host { .. }))
    }

    /// A new certificate for a stolen key would undo its revocation.
    pub fn check_key(&self, key: &[u8]) -> Result<(), &'static str> {
        match self.revoked_keys.contains(key) {
            true => Err("its key is that of a revoked certificate; start from a new key, in an empty folder"),
            false => Ok(()),
        }
    }
}

fn role_and_name(party: &Identity) -> (String, String) {
    let (role, name) = party.subject();
    (role.to_owned(), name.to_owned())
}

fn revoked_so_far(authority: &Authority) -> Result<Revoked, CertificateError> {
    let (path, mut revoked) = (authority.folder.join("crl.pem"), Revoked::new());
    if path.exists() {
        let issuers = certificates(authority.pem.as_bytes(), &authority.folder)?;
        for der in revocation_lists(read(&path)?.as_bytes(), &path, issuers.iter())? {
            let (_, list) = CertificateRevocationList::from_der(&der).map_err(CertificateError::at(&path))?;
            for entry in list.iter_revoked_certificates() {
                revoked.insert(entry.serial().to_bytes_be(), entry.revocation_date.to_datetime().into());
            }
        }
    }
    Ok(revoked)
}

fn sign_list(revoked: &Revoked, authority: &Authority) -> Result<String, rcgen::Error> {
    let entry = |(serial, time): (&Vec<u8>, &SystemTime)| RevokedCertParams {
        serial_number: SerialNumber::from_slice(serial),
        revocation_time: (*time).into(),
        reason_code: None,
        invalidity_date: None,
    };
    let now = SystemTime::now();
    let list = CertificateRevocationListParams {
        this_update: (now - DAY).into(),
        // The authority is kept offline, and signs a list only when it has something to add.
        next_update: (now + DAY * AUTHORITY_DAYS).into(),
        crl_number: (revoked.len() as u64).into(),
        issuing_distribution_point: None,
        revoked_certs: revoked.iter().map(entry).collect(),
        key_identifier_method: KeyIdMethod::Sha256,
    };
    list.signed_by(&authority.issuer)?.pem()
}
