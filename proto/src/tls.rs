//! Mutual TLS, in which a party is known by its certificate's name and not by its address.

use std::{fs, path::Path, sync::Arc, time::Duration};

use tokio_rustls::rustls::{
    self, DigitallySignedStruct, RootCertStore, ServerConfig, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor,
    },
    crypto::{self, CryptoProvider, WebPkiSupportedAlgorithms},
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject},
    server::{ParsedCertificate, WebPkiClientVerifier},
};
use tonic::transport::{self, ClientTlsConfig, Endpoint};

use crate::{CertificateError, Identity, certificates::SHARED_HOST};

/// A party's certificate and key, and the authority that it trusts.
#[derive(Clone)]
pub struct Credentials {
    identity: Identity,
    roots: Arc<RootCertStore>,
    pem: transport::Identity,
    server: Arc<ServerConfig>,
}

impl Credentials {
    /// Reads `ca.pem`, `cert.pem` and `key.pem`.
    pub fn read_folder(folder: &Path) -> Result<Self, CertificateError> {
        Self::read(&folder.join("ca.pem"), &folder.join("cert.pem"), &folder.join("key.pem"))
    }

    /// Reads three PEM files. The certificate may be followed by its intermediate authorities.
    pub fn read(authority: &Path, certificate: &Path, key: &Path) -> Result<Self, CertificateError> {
        let mut roots = RootCertStore::empty();
        for root in read_certificates(authority)?.1 {
            roots.add(root).map_err(CertificateError::at(authority))?;
        }
        let roots = Arc::new(roots);
        let (chain_pem, chain) = read_certificates(certificate)?;
        let identity = Identity::in_certificate(&chain[0])
            .ok_or("it names nobody; give it a common name")
            .map_err(CertificateError::at(certificate))?;
        let key_pem = fs::read(key).map_err(CertificateError::at(key))?;
        let key_der = PrivateKeyDer::from_pem_slice(&key_pem)
            .map_err(|_| CertificateError::at(key)("it holds no unencrypted private key in PEM form"))?;

        let provider = Arc::new(provider());
        let callers = WebPkiClientVerifier::builder_with_provider(roots.clone(), provider.clone())
            .build()
            .map_err(CertificateError::at(authority))?;
        // Others would refuse a foreign or expired certificate with far less to say about it.
        callers.verify_client_cert(&chain[0], &chain[1..], UnixTime::now()).map_err(|error| {
            let authority = authority.display();
            CertificateError::at(certificate)(format!(
                "it is not valid under {authority} ({error}); get a new one from that authority"
            ))
        })?;
        let mut server = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_client_cert_verifier(callers).with_single_cert(chain, key_der))
            .map_err(|error| format!("it is not a usable key for {} ({error})", certificate.display()))
            .map_err(CertificateError::at(key))?;
        server.alpn_protocols = vec![b"h2".to_vec()];
        let pem = transport::Identity::from_pem(chain_pem, key_pem);
        Ok(Self { identity, roots, pem, server: Arc::new(server) })
    }

    /// Whose certificate this is.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Lets in only callers with a certificate from the authority.
    pub fn acceptor(&self) -> tokio_rustls::TlsAcceptor {
        self.server.clone().into()
    }

    pub(crate) fn secure(
        &self,
        endpoint: Endpoint,
        expected: Option<Identity>,
        timeout: Duration,
    ) -> Result<Endpoint, transport::Error> {
        let config = ClientTlsConfig::new().domain_name(SHARED_HOST).identity(self.pem.clone());
        let algorithms = provider().signature_verification_algorithms;
        let verifier = NameVerifier { roots: self.roots.clone(), algorithms, expected };
        endpoint.tls_config_with_verifier(config.timeout(timeout), Arc::new(verifier))
    }
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but is what tonic's clients use here")]
fn provider() -> CryptoProvider {
    crypto::ring::default_provider()
}

/// A file's text and its certificates, of which there is at least one.
fn read_certificates(path: &Path) -> Result<(Vec<u8>, Vec<CertificateDer<'static>>), CertificateError> {
    let pem = fs::read(path).map_err(CertificateError::at(path))?;
    match CertificateDer::pem_slice_iter(&pem).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if !certificates.is_empty() => Ok((pem, certificates)),
        _ => Err(CertificateError::at(path)("it holds no certificate in PEM form")),
    }
}

/// The usual check of a server's chain, with its identity in place of its host name: agents move.
#[derive(Debug)]
struct NameVerifier {
    roots: Arc<RootCertStore>,
    algorithms: WebPkiSupportedAlgorithms,
    expected: Option<Identity>,
}

impl ServerCertVerifier for NameVerifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        _host: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let parsed = ParsedCertificate::try_from(certificate)?;
        verify_server_cert_signed_by_trust_anchor(
            &parsed,
            &self.roots,
            intermediates,
            now,
            self.algorithms.all,
        )?;
        match (Identity::in_certificate(certificate), &self.expected) {
            (None, _) => Err(rustls::Error::General("its certificate names nobody".to_owned())),
            (Some(found), Some(expected)) if found != *expected => {
                Err(rustls::Error::General(format!("it holds the certificate of {found}, not of {expected}")))
            }
            _ => Ok(ServerCertVerified::assertion()),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
