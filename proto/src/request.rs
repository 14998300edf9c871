//! Signing requests, by which a party gets a certificate for a key that never leaves it.

use std::{
    fs,
    path::{Path, PathBuf},
};

use haggle_model::Network;
use rcgen::{CertificateParams, KeyPair};
use tokio_rustls::rustls::pki_types::{CertificateSigningRequestDer, pem::PemObject};
use x509_parser::prelude::{FromDer, X509CertificationRequest};

use crate::{
    CertificateError, Identity,
    authority::{Authority, folder_of, name_subject},
    certificates::host_identity,
    issued::Issued,
    pem_files::{REQUEST_FILE, public_key_in, read, write},
    revocation::Standing,
    trust::without_byte_order_mark,
};

/// Writes a request for `party` into `folder`, with a new key unless one is there, and returns its path.
pub fn request_certificate(party: &Identity, folder: &Path) -> Result<PathBuf, CertificateError> {
    let path = folder.join("key.pem");
    if !path.exists() {
        write(folder, "key.pem", &KeyPair::generate().map_err(CertificateError::at(&path))?.serialize_pem())?;
    }
    let key = KeyPair::from_pem(&read(&path)?).map_err(CertificateError::at(&path))?;
    let mut params = CertificateParams::default();
    name_subject(&mut params, party.subject());
    let request = params.serialize_request(&key).and_then(|request| request.pem());
    write(folder, REQUEST_FILE, &request.map_err(CertificateError::at(&path))?)?;
    Ok(folder.join(REQUEST_FILE))
}

/// A request, and whom the authority takes it to be from.
pub struct SigningRequest<'a> {
    pub file: &'a Path,
    pub party: &'a Identity,
    /// A host's agents.
    pub agents: &'a [String],
}

/// Gives each party a certificate for the key in its request, and returns their folders. A request decides
/// nothing else, so it cannot ask for another's role. If one is refused, none is signed.
pub fn sign_requests(
    requests: &[SigningRequest],
    network: &Network,
    out: &Path,
    hosts: &[String],
    days: u32,
) -> Result<Vec<PathBuf>, CertificateError> {
    let read_one = |request: &SigningRequest| {
        let party = match request.party {
            Identity::Host { name, .. } => host_identity(name, request.agents, out)?,
            party => party.clone(),
        };
        let pem = read(request.file)?;
        let key = key_in(&pem, &party).map_err(CertificateError::at(request.file))?;
        Ok((party, key, pem))
    };
    let sound: Vec<_> = requests.iter().map(read_one).collect::<Result<_, CertificateError>>()?;
    let authority = Authority::open_or_create(network, out, days)?;
    let standing = Standing::of(&authority)?;
    for (request, (party, key, _)) in requests.iter().zip(&sound) {
        standing.check_key(key).map_err(CertificateError::at(request.file))?;
        let current = Issued::read(&folder_of(party, out).join("cert.pem")).ok();
        if current.as_ref().or(standing.latest(party)).is_some_and(|issued| issued.key != *key) {
            let cause =
                format!("{party} has a certificate for another key; add --revoke to withdraw that one");
            return Err(CertificateError::at(request.file)(cause));
        }
    }
    let sign = |(party, key, pem): &(Identity, Vec<u8>, String)| {
        let folder = folder_of(party, out);
        // Such a key is that of a revoked certificate, and would replace the party's own if the folder were copied.
        if public_key_in(&folder).is_ok_and(|held| held != *key) && !folder.join("cert.pem").exists() {
            let _ = fs::remove_file(folder.join("key.pem"));
        }
        write(&folder, REQUEST_FILE, pem)?;
        authority.certify(party, key, &folder, hosts, days).map(|()| folder)
    };
    sound.iter().map(sign).collect()
}

/// The public key of a request that its holder has signed, and that names `party`.
fn key_in(pem: &str, party: &Identity) -> Result<Vec<u8>, String> {
    let der = CertificateSigningRequestDer::from_pem_slice(without_byte_order_mark(pem.as_bytes()))
        .map_err(|_| "it holds no signing request in PEM form; make one with `haggle certs --request`")?;
    let (_, request) = X509CertificationRequest::from_der(&der).map_err(|_| "it is damaged")?;
    request.verify_signature().map_err(|error| format!("its own key has not signed it ({error})"))?;
    let info = &request.certification_request_info;
    rcgen::SubjectPublicKeyInfo::from_der(info.subject_pki.raw)
        .map_err(|_| "its key is of an unusual kind; use ECDSA, Ed25519 or RSA")?;
    match info.subject.iter_common_name().next().and_then(|name| name.as_str().ok()) {
        Some(name) if name == party.subject().1 => Ok(info.subject_pki.raw.to_vec()),
        name => Err(format!("it is a request for {:?}, not for {party}", name.unwrap_or_default())),
    }
}
