//! A party's TLS files as they were at one moment, and the checks that follow from them.

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, SystemTime},
};

use tokio_rustls::rustls::{
    self, RootCertStore, ServerConfig,
    client::verify_server_cert_signed_by_trust_anchor,
    crypto::{self, CryptoProvider},
    pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer, UnixTime, pem::PemObject},
    server::{ParsedCertificate, WebPkiClientVerifier, danger::ClientCertVerifier},
    sign::SigningKey,
};
use x509_parser::prelude::{CertificateRevocationList, FromDer, X509Certificate};

use crate::{CertificateError, Identity};

/// A certificate and then its intermediate authorities.
pub(crate) type Chain = [CertificateDer<'static>];

pub(crate) struct Files {
    pub authority: PathBuf,
    pub certificate: PathBuf,
    pub key: PathBuf,
    /// This file need not exist.
    pub revocations: Option<PathBuf>,
}

/// What the files hold.
#[derive(Clone, PartialEq)]
pub(crate) struct Texts {
    pub authority: Vec<u8>,
    pub certificate: Vec<u8>,
    pub key: Vec<u8>,
    pub revocations: Option<Vec<u8>>,
}

impl Files {
    pub fn read(&self) -> Result<Texts, CertificateError> {
        let read = |path: &Path| fs::read(path).map_err(CertificateError::at(path));
        Ok(Texts {
            authority: read(&self.authority)?,
            certificate: read(&self.certificate)?,
            key: read(&self.key)?,
            revocations: self.read_revocations()?,
        })
    }

    pub fn read_revocations(&self) -> Result<Option<Vec<u8>>, CertificateError> {
        let Some(path) = &self.revocations else { return Ok(None) };
        match fs::read(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            result => result.map(Some).map_err(CertificateError::at(path)),
        }
    }
}

pub(crate) struct Trust {
    pub texts: Texts,
    pub identity: Identity,
    pub chain: Vec<CertificateDer<'static>>,
    pub key: Arc<dyn SigningKey>,
    /// When the first of the chain and its authority expires.
    pub expiry: SystemTime,
    pub server: Arc<ServerConfig>,
    roots: Arc<RootCertStore>,
    callers: Arc<dyn ClientCertVerifier>,
}

impl Trust {
    /// `files` only name the culprit in errors.
    pub fn new(texts: Texts, files: &Files) -> Result<Self, CertificateError> {
        let Files { authority, certificate, key, .. } = files;
        let authorities = certificates(&texts.authority, authority)?;
        let mut roots = RootCertStore::empty();
        for root in &authorities {
            roots.add(root.clone()).map_err(CertificateError::at(authority))?;
        }
        let roots = Arc::new(roots);
        let chain = certificates(&texts.certificate, certificate)?;
        let identity = Identity::in_certificate(&chain[0])
            .ok_or("it names nobody; give it a common name")
            .map_err(CertificateError::at(certificate))?;
        let key_der = PrivateKeyDer::from_pem_slice(&texts.key)
            .map_err(|_| CertificateError::at(key)("it holds no unencrypted private key in PEM form"))?;

        let provider = Arc::new(provider());
        let list = files.revocations.as_ref().zip(texts.revocations.as_ref());
        let lists = list.map(|(path, text)| revocation_lists(text, path, authorities.iter().chain(&chain)));
        // A list speaks only of its own issuer's certificates.
        let callers = WebPkiClientVerifier::builder_with_provider(roots.clone(), provider.clone())
            .with_crls(lists.transpose()?.unwrap_or_default())
            .allow_unknown_revocation_status()
            .build()
            .map_err(CertificateError::at(list.map_or(authority, |(path, _)| path)))?;
        // Others would refuse a foreign or expired certificate with far less to say about it.
        callers
            .verify_client_cert(&chain[0], &chain[1..], UnixTime::now())
            .map_err(|error| why_invalid(&error, files))?;

        let unusable = |error| {
            CertificateError::at(key)(format!(
                "it is not a usable key for {} ({error})",
                certificate.display()
            ))
        };
        let key = provider.key_provider.load_private_key(key_der.clone_key()).map_err(unusable)?;
        let mut server = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .and_then(|builder| {
                builder.with_client_cert_verifier(callers.clone()).with_single_cert(chain.clone(), key_der)
            })
            .map_err(unusable)?;
        server.alpn_protocols = vec![b"h2".to_vec()];
        let expiry = first_expiry(&chain, &authorities);
        Ok(Self { texts, identity, chain, key, expiry, server: Arc::new(server), roots, callers })
    }

    /// Checks that the authority vouches for whoever calls with this chain.
    pub fn check_caller(&self, chain: &Chain) -> Result<(), rustls::Error> {
        let (first, rest) = chain.split_first().ok_or(rustls::Error::NoCertificatesPresented)?;
        self.callers.verify_client_cert(first, rest, UnixTime::now()).map(drop)
    }

    /// The same for whoever answers a call, whatever its host name: agents move.
    pub fn check_callee(&self, chain: &Chain) -> Result<(), rustls::Error> {
        let (first, rest) = chain.split_first().ok_or(rustls::Error::NoCertificatesPresented)?;
        let (first, algorithms) =
            (ParsedCertificate::try_from(first)?, provider().signature_verification_algorithms);
        verify_server_cert_signed_by_trust_anchor(
            &first,
            &self.roots,
            rest,
            UnixTime::now(),
            algorithms.all,
        )?;
        // Only the check of callers reads the list, and every daemon's certificate is a caller's too.
        if self.texts.revocations.is_some() { self.check_caller(chain) } else { Ok(()) }
    }
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but is what tonic's clients use here")]
pub(crate) fn provider() -> CryptoProvider {
    crypto::ring::default_provider()
}

fn why_invalid(error: &rustls::Error, files: &Files) -> CertificateError {
    use rustls::CertificateError::{NotValidYet, NotValidYetContext};
    let invalid = |advice| {
        let cause = format!("it is not valid under {} ({error}); {advice}", files.authority.display());
        CertificateError::at(&files.certificate)(cause)
    };
    match (error, &files.revocations) {
        (rustls::Error::InvalidCertRevocationList(_), Some(list)) => {
            CertificateError::at(list)(format!("it is not a valid list of this authority ({error})"))
        }
        (rustls::Error::InvalidCertificate(NotValidYet | NotValidYetContext { .. }), _) => {
            invalid("check this machine's clock").passing()
        }
        _ => invalid("get a new one from that authority"),
    }
}

/// The certificates in a PEM file, of which there is at least one.
pub(crate) fn certificates(
    pem: &[u8],
    path: &Path,
) -> Result<Vec<CertificateDer<'static>>, CertificateError> {
    match CertificateDer::pem_slice_iter(without_byte_order_mark(pem)).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ => Err(CertificateError::at(path)("it holds no certificate in PEM form")),
    }
}

/// The lists in a PEM file. One from none of the `issuers` is refused, because it would revoke nothing.
pub(crate) fn revocation_lists<'a>(
    pem: &[u8],
    path: &Path,
    issuers: impl Iterator<Item = &'a CertificateDer<'static>>,
) -> Result<Vec<CertificateRevocationListDer<'static>>, CertificateError> {
    let lists = CertificateRevocationListDer::pem_slice_iter(without_byte_order_mark(pem));
    let lists = lists.collect::<Result<Vec<_>, _>>().ok().filter(|lists| !lists.is_empty());
    let lists = lists.ok_or("it holds no revocation list in PEM form").map_err(CertificateError::at(path))?;
    let issuers: Vec<_> = issuers.filter_map(|der| parsed(der)).collect();
    for list in &lists {
        let (_, list) = CertificateRevocationList::from_der(list).map_err(CertificateError::at(path))?;
        if !issuers.iter().any(|issuer| issuer.subject() == list.issuer()) {
            let cause = format!("it is the list of another authority ({})", list.issuer());
            return Err(CertificateError::at(path)(cause));
        }
    }
    Ok(lists)
}

pub(crate) fn without_byte_order_mark(text: &[u8]) -> &[u8] {
    text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text)
}

pub(crate) fn parsed(der: &[u8]) -> Option<X509Certificate<'_>> {
    Some(X509Certificate::from_der(der).ok()?.1)
}

fn first_expiry(chain: &Chain, authorities: &Chain) -> SystemTime {
    let chain: Vec<_> = chain.iter().filter_map(|der| parsed(der)).collect();
    let end = |certificate: &X509Certificate| certificate.validity().not_after.timestamp();
    let signed_it = |root: &X509Certificate| chain.iter().any(|link| link.issuer() == root.subject());
    let authority = authorities.iter().filter_map(|der| parsed(der)).filter(signed_it).map(|root| end(&root));
    let seconds = chain.iter().map(end).chain(authority.max()).min().unwrap_or_default();
    SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.try_into().unwrap_or_default())
}
