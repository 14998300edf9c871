//! Issues and renews the certificates of a network's parties.

use std::path::{Path, PathBuf};

use haggle_model::Network;

use crate::{
    CertificateError, Identity, agent_list,
    authority::{Authority, folder_of, holder_of, parties},
    issued::Issued,
    pem_files::{REQUEST_FILE, public_key_in},
    revocation::Standing,
};

/// TLS carries 64 KB of certificates. This leaves room for the rest of a chain.
const LONGEST_AGENT_LIST: usize = 56_000;

/// Writes a folder for the authority and for each party that has none yet, and counts the new parties.
/// A party that has sent a signing request before is given no key.
pub fn issue_certificates(
    network: &Network,
    out: &Path,
    hosts: &[String],
    days: u32,
) -> Result<usize, CertificateError> {
    let is_new = |folder: &Path| !folder.join("cert.pem").exists() && !folder.join(REQUEST_FILE).exists();
    let missing: Vec<_> = parties(network, out).filter(|(_, folder)| is_new(folder)).collect();
    let authority = Authority::open_or_create(network, out, days)?;
    for (identity, folder) in &missing {
        authority.admit(identity, folder, hosts, days)?;
    }
    Ok(missing.len())
}

/// Gives the host of this name a certificate for these agents, unless it has one, and returns its folder.
/// A host that has a key keeps it.
pub fn issue_host_certificate(
    name: &str,
    agents: &[String],
    out: &Path,
    host_names: &[String],
    days: u32,
) -> Result<PathBuf, CertificateError> {
    let identity = host_identity(name, agents, out)?;
    let folder = folder_of(&identity, out);
    match holder_of(&folder) {
        Some(holder) if holder == identity => {}
        Some(_) => {
            let authority = Authority::open(out)?;
            authority.renew(&identity, &folder, &Standing::of(&authority)?, host_names, days)?;
        }
        None if folder.join(REQUEST_FILE).exists() => {
            return Err(CertificateError::at(&folder)("this host makes its own key; sign its new request"));
        }
        None => Authority::open(out)?.admit(&identity, &folder, host_names, days)?,
    }
    Ok(folder)
}

pub(crate) fn host_identity(name: &str, agents: &[String], out: &Path) -> Result<Identity, CertificateError> {
    let agents = agent_list::write(agents);
    let is_too_long = agents.len() > LONGEST_AGENT_LIST;
    let identity = Identity::Host { name: name.to_owned(), agents };
    if is_too_long {
        let cause = "its agents' names do not fit a certificate; number them, or use more hosts";
        return Err(CertificateError::at(&folder_of(&identity, out))(cause));
    }
    Ok(identity)
}

/// Gives each party that has a certificate a new one for the same key, and counts them. It needs no party's
/// private key, nor its folder.
pub fn renew_certificates(
    network: &Network,
    out: &Path,
    hosts: &[String],
    days: u32,
) -> Result<usize, CertificateError> {
    let authority = Authority::open(out)?;
    let standing = Standing::of(&authority)?;
    let has_certificate = |folder: &Path| folder.join("cert.pem").exists();
    let hosts_elsewhere = standing.hosts().map(|host| (host.clone(), folder_of(host, out)));
    let holders: Vec<_> = parties(network, out)
        .filter(|(party, folder)| has_certificate(folder) || standing.latest(party).is_some())
        .chain(hosts_elsewhere.filter(|(_, folder)| !has_certificate(folder)))
        .collect();
    for (identity, folder) in &holders {
        authority.renew(identity, folder, &standing, hosts, days)?;
    }
    Ok(holders.len())
}

impl Authority {
    /// Gives a party a new certificate for the key that it has.
    fn renew(
        &self,
        party: &Identity,
        folder: &Path,
        standing: &Standing,
        hosts: &[String],
        days: u32,
    ) -> Result<(), CertificateError> {
        let current = folder.join("cert.pem");
        let key = match standing.latest(party) {
            Some(latest) if !current.exists() => latest.key.clone(),
            _ if folder.join("key.pem").exists() => public_key_in(folder)?,
            _ => Issued::read(&current)?.key,
        };
        standing.check_key(&key).map_err(CertificateError::at(folder))?;
        if current.exists() {
            self.keep_copy(&current)?;
        }
        self.certify(party, &key, folder, hosts, days)
    }
}
