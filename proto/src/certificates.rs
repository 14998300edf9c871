//! A network's authority, and the certificates that it signs.

use std::{
    fmt::Display,
    fs::{self, OpenOptions},
    io::Write,
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use haggle_model::{Network, safe_name};
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer,
    KeyPair, KeyUsagePurpose,
};

use crate::{Credentials, Identity};

/// A host name in every certificate, for stock clients that insist on checking one.
pub(crate) const SHARED_HOST: &str = "haggle";

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const AUTHORITY_DAYS: u32 = 3650;
const MOST_DAYS: u32 = 36500;

/// A certificate or key that cannot be read, used or written.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct CertificateError {
    path: PathBuf,
    cause: String,
}

impl CertificateError {
    pub(crate) fn at<E: Display>(path: &Path) -> impl Fn(E) -> Self {
        move |cause| Self { path: path.to_owned(), cause: cause.to_string() }
    }
}

/// Writes a folder for the authority and for each party that has none yet, and counts the new parties.
pub fn issue_certificates(
    network: &Network,
    out: &Path,
    hosts: &[String],
    days: u32,
) -> Result<usize, CertificateError> {
    let agents = network
        .agents
        .iter()
        .map(|name| (Identity::Agent(name.clone()), out.join("agents").join(safe_name(name))));
    let (present, missing): (Vec<_>, Vec<_>) =
        [(Identity::Coordinator, out.join("coordinator")), (Identity::Operator, out.join("operator"))]
            .into_iter()
            .chain(agents)
            .partition(|(_, folder)| folder.join("cert.pem").exists());

    let folder = out.join("authority");
    if !folder.join("ca.pem").exists() {
        if !present.is_empty() {
            let cause = "it is missing, and a new one would not match the certificates beside it; \
                         put it back, or start in an empty folder";
            return Err(CertificateError::at(&folder)(cause));
        }
        create_authority(&folder, &network.name, days.max(AUTHORITY_DAYS))?;
    }
    let read = |name| fs::read_to_string(folder.join(name)).map_err(CertificateError::at(&folder.join(name)));
    let authority = read("ca.pem")?;
    let issuer = KeyPair::from_pem(&read("key.pem")?)
        .and_then(|key| Issuer::from_ca_cert_pem(&authority, key))
        .map_err(CertificateError::at(&folder))?;

    for (identity, folder) in &missing {
        let (certificate, key) =
            sign(identity, hosts, days, &issuer).map_err(CertificateError::at(folder))?;
        write(folder, "ca.pem", &authority)?;
        write(folder, "key.pem", &key)?;
        // Last, because it marks the folder as complete.
        write(folder, "cert.pem", &certificate)?;
        Credentials::read_folder(folder)?;
    }
    Ok(missing.len())
}

fn create_authority(folder: &Path, network: &str, days: u32) -> Result<(), CertificateError> {
    let mut params = CertificateParams::default();
    describe(&mut params, "haggle-authority", network, days);
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
    let key = KeyPair::generate().map_err(CertificateError::at(folder))?;
    let certificate = params.self_signed(&key).map_err(CertificateError::at(folder))?;
    write(folder, "key.pem", &key.serialize_pem())?;
    write(folder, "ca.pem", &certificate.pem())
}

/// A new certificate and its key, as PEM.
fn sign(
    identity: &Identity,
    hosts: &[String],
    days: u32,
    issuer: &Issuer<KeyPair>,
) -> Result<(String, String), rcgen::Error> {
    let usual = [SHARED_HOST, "localhost", "127.0.0.1", "::1"].map(str::to_owned);
    let mut params = CertificateParams::new([&usual, hosts].concat())?;
    let (unit, name) = identity.subject();
    describe(&mut params, unit, name, days);
    params.is_ca = IsCa::ExplicitNoCa;
    params.use_authority_key_identifier_extension = true;
    params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
    params.extended_key_usages =
        vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
    let key = KeyPair::generate()?;
    Ok((params.signed_by(&key, issuer)?.pem(), key.serialize_pem()))
}

fn describe(params: &mut CertificateParams, unit: &str, name: &str, days: u32) {
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::OrganizationalUnitName, unit);
    params.distinguished_name.push(DnType::CommonName, name);
    let now = SystemTime::now();
    // A day early, for machines whose clocks are behind.
    params.not_before = (now - DAY).into();
    params.not_after = (now + DAY * days.min(MOST_DAYS)).into();
}

fn write(folder: &Path, name: &str, text: &str) -> Result<(), CertificateError> {
    let path = folder.join(name);
    let mode = if name == "key.pem" { 0o600 } else { 0o644 };
    fs::create_dir_all(folder)
        .and_then(|()| OpenOptions::new().write(true).create(true).truncate(true).mode(mode).open(&path))
        .and_then(|mut file| file.write_all(text.as_bytes()))
        .map_err(CertificateError::at(&path))
}
