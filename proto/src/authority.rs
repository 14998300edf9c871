//! A network's authority: its folder, and the certificates that it signs.

use std::{
    fs,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use haggle_model::{Network, safe_name};
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer,
    KeyPair, KeyUsagePurpose, PublicKeyData, SanType, SerialNumber, SubjectPublicKeyInfo,
};

use crate::{
    CertificateError, Credentials, Identity,
    identity::{AGENTS_URI, SHARED_HOST},
    issued::Issued,
    pem_files::{read, write},
    trust::{certificates, parsed, provider},
};

pub(crate) const DAY: Duration = Duration::from_secs(24 * 60 * 60);
pub(crate) const AUTHORITY_DAYS: u32 = 3650;
const MOST_DAYS: u32 = 36500;

/// Each party of the network, each host that has a certificate here, and their folders.
pub(crate) fn parties(network: &Network, out: &Path) -> impl Iterator<Item = (Identity, PathBuf)> {
    let agents = network.agents.iter().cloned().map(Identity::Agent);
    let hosts = fs::read_dir(out.join("hosts")).into_iter().flatten().flatten();
    let hosts = hosts.filter_map(|entry| holder_of(&entry.path()));
    [Identity::Coordinator, Identity::Operator].into_iter().chain(agents).chain(hosts).map(|party| {
        let folder = folder_of(&party, out);
        (party, folder)
    })
}

pub(crate) fn holder_of(folder: &Path) -> Option<Identity> {
    Some(Issued::read(&folder.join("cert.pem")).ok()?.holder)
}

pub(crate) fn folder_of(party: &Identity, out: &Path) -> PathBuf {
    match party {
        Identity::Agent(name) => out.join("agents").join(safe_name(name)),
        Identity::Host { name, .. } => out.join("hosts").join(safe_name(name)),
        _ => out.join(party.subject().1),
    }
}

pub(crate) struct Authority {
    pub folder: PathBuf,
    /// Has a copy of each certificate, so that one can be revoked after its folder has been handed over.
    pub issued: PathBuf,
    pub issuer: Issuer<'static, KeyPair>,
    pub pem: String,
}

impl Authority {
    pub fn open(out: &Path) -> Result<Self, CertificateError> {
        let folder = out.join("authority");
        if !folder.join("ca.pem").exists() {
            let cause = "it is missing, and a new one would not match the certificates beside it; \
                         put it back, or start in an empty folder";
            return Err(CertificateError::at(&folder)(cause));
        }
        let pem = read(&folder.join("ca.pem"))?;
        let issuer = KeyPair::from_pem(&read(&folder.join("key.pem"))?)
            .and_then(|key| Issuer::from_ca_cert_pem(&pem, key))
            .map_err(CertificateError::at(&folder))?;
        Ok(Self { folder, issued: out.join("issued"), issuer, pem })
    }

    /// A new one is made only where no party has a certificate yet.
    pub fn open_or_create(network: &Network, out: &Path, days: u32) -> Result<Self, CertificateError> {
        let folder = out.join("authority");
        let is_first = || parties(network, out).all(|(_, folder)| !folder.join("cert.pem").exists());
        if !folder.join("ca.pem").exists() && is_first() {
            create_authority(&folder, &network.name, days.max(AUTHORITY_DAYS))?;
        }
        Self::open(out)
    }

    /// Gives a party a new key, and a certificate for it.
    pub fn admit(
        &self,
        party: &Identity,
        folder: &Path,
        hosts: &[String],
        days: u32,
    ) -> Result<(), CertificateError> {
        let key = KeyPair::generate().map_err(CertificateError::at(folder))?;
        write(folder, "key.pem", &key.serialize_pem())?;
        self.certify(party, &key.subject_public_key_info(), folder, hosts, days)
    }

    /// Completes the folder of a party that holds the private part of `key`, a DER `SubjectPublicKeyInfo`.
    pub fn certify(
        &self,
        identity: &Identity,
        key: &[u8],
        folder: &Path,
        hosts: &[String],
        days: u32,
    ) -> Result<(), CertificateError> {
        let certificate =
            sign(identity, key, hosts, days, &self.issuer).map_err(CertificateError::at(folder))?;
        // An authority's successor may have been added to this file.
        if !read(&folder.join("ca.pem")).is_ok_and(|trusted| trusted.contains(&self.pem)) {
            write(folder, "ca.pem", &self.pem)?;
        }
        let list = self.folder.join("crl.pem");
        if list.exists() {
            write(folder, "crl.pem", &read(&list)?)?;
        }
        // Last, because it marks the folder as complete.
        write(folder, "cert.pem", &certificate)?;
        self.keep_copy(&folder.join("cert.pem"))?;
        if folder.join("key.pem").exists() { Credentials::read_folder(folder).map(drop) } else { Ok(()) }
    }

    pub fn keep_copy(&self, path: &Path) -> Result<(), CertificateError> {
        let pem = read(path)?;
        let chain = certificates(pem.as_bytes(), path)?;
        let certificate = parsed(&chain[0]).ok_or("it is damaged").map_err(CertificateError::at(path))?;
        write(&self.issued, &format!("{:x}.pem", certificate.serial), &pem)
    }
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

/// A new certificate for `key`, as PEM.
fn sign(
    identity: &Identity,
    key: &[u8],
    hosts: &[String],
    days: u32,
    issuer: &Issuer<KeyPair>,
) -> Result<String, rcgen::Error> {
    let usual = [SHARED_HOST, "localhost", "127.0.0.1", "::1"].map(str::to_owned);
    let mut params = CertificateParams::new([&usual, hosts].concat())?;
    if let Identity::Host { agents, .. } = identity {
        params.subject_alt_names.push(SanType::URI(format!("{AGENTS_URI}{agents}").try_into()?));
    }
    let (unit, name) = identity.subject();
    describe(&mut params, unit, name, days);
    params.is_ca = IsCa::ExplicitNoCa;
    params.use_authority_key_identifier_extension = true;
    params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
    params.extended_key_usages =
        vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
    // Left to itself, rcgen would give a renewed certificate its predecessor's number.
    let mut serial = [0; 16];
    provider().secure_random.fill(&mut serial).map_err(|_| rcgen::Error::RingUnspecified)?;
    params.serial_number = Some(SerialNumber::from_slice(&serial));
    Ok(params.signed_by(&SubjectPublicKeyInfo::from_der(key)?, issuer)?.pem())
}

pub(crate) fn name_subject(params: &mut CertificateParams, (unit, name): (&str, &str)) {
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::OrganizationalUnitName, unit);
    params.distinguished_name.push(DnType::CommonName, name);
}

fn describe(params: &mut CertificateParams, unit: &str, name: &str, days: u32) {
    name_subject(params, (unit, name));
    let now = SystemTime::now();
    // A day early, for machines whose clocks are behind.
    params.not_before = (now - DAY).into();
    params.not_after = (now + DAY * days.min(MOST_DAYS)).into();
}
