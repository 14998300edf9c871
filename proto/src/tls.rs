//! Mutual TLS, in which a party is known by its certificate's name and not by its address.

use std::{
    fmt, io,
    path::Path,
    sync::{
        Arc, PoisonError, RwLock,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, SystemTime},
};

use hyper_util::{client::legacy::connect::HttpConnector, rt::TokioIo};
use tokio::net::TcpStream;
use tokio_rustls::{
    rustls::{
        self, DigitallySignedStruct, SignatureScheme,
        client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        crypto::{self, WebPkiSupportedAlgorithms},
        pki_types::{CertificateDer, ServerName, UnixTime},
    },
    server::TlsStream,
};
use tonic::transport::{self, Channel, ClientTlsConfig, Endpoint};
use tower::ServiceExt;

use crate::{
    CertificateError, GuardedSocket, Identity,
    certificates::SHARED_HOST,
    guard::Peer,
    trust::{Files, Texts, Trust, provider},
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

    /// Lets in only callers with a certificate from the authority. It does not follow later reloads.
    pub fn acceptor(&self) -> tokio_rustls::TlsAcceptor {
        self.trust().server.clone().into()
    }

    /// Lets in a caller with a certificate from the authority, for as long as that is not revoked.
    #[doc(hidden)]
    pub async fn accept(self, socket: TcpStream) -> io::Result<TlsStream<GuardedSocket>> {
        let peer = Peer::new(&self, Trust::check_caller);
        let socket = GuardedSocket::new(socket, peer.clone(), self.changes());
        let stream = self.acceptor().accept(socket).await?;
        peer.shows(stream.get_ref().1.peer_certificates().unwrap_or_default().to_vec());
        Ok(stream)
    }

    /// Connects to a daemon of the authority that stands for all of `expected`, for as long as it is not revoked.
    pub(crate) async fn connect(
        &self,
        endpoint: Endpoint,
        expected: Vec<Identity>,
        timeout: Duration,
    ) -> Result<Channel, transport::Error> {
        let (changes, trust) = (self.changes(), self.trust());
        let identity = transport::Identity::from_pem(&trust.texts.certificate, &trust.texts.key);
        let config = ClientTlsConfig::new().domain_name(SHARED_HOST).identity(identity).timeout(timeout);
        let peer = Peer::new(self, Trust::check_callee);
        let algorithms = provider().signature_verification_algorithms;
        let verifier = NameVerifier { peer: peer.clone(), algorithms, expected };

        let mut sockets = HttpConnector::new();
        sockets.enforce_http(false);
        sockets.set_nodelay(true);
        // Shared out among a name's addresses, so that a silent one leaves time for the next.
        sockets.set_connect_timeout(endpoint.get_connect_timeout());
        let guarded = sockets.map_response(move |socket: TokioIo<TcpStream>| {
            TokioIo::new(GuardedSocket::new(socket.into_inner(), peer, changes))
        });
        // With a connector of ours, the endpoint's own limit covers the handshake too.
        let whole = endpoint.get_connect_timeout().unwrap_or_default() + timeout;
        let endpoint =
            endpoint.connect_timeout(whole).tls_config_with_verifier(config, Arc::new(verifier))?;
        endpoint.connect_with_connector(guarded).await
    }

    pub(crate) fn trust(&self) -> Arc<Trust> {
        self.0.trust.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// How often changed files have been taken up.
    pub(crate) fn changes(&self) -> u64 {
        self.0.changes.load(Ordering::Acquire)
    }
}

/// The usual check of a server's chain, with its identity in place of its host name.
struct NameVerifier {
    peer: Arc<Peer>,
    algorithms: WebPkiSupportedAlgorithms,
    expected: Vec<Identity>,
}

impl fmt::Debug for NameVerifier {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("NameVerifier").field("expected", &self.expected).finish_non_exhaustive()
    }
}

impl ServerCertVerifier for NameVerifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        _host: &ServerName<'_>,
        _ocsp: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let chain = [certificate].into_iter().chain(intermediates);
        let chain: Vec<_> = chain.map(|link| link.clone().into_owned()).collect();
        self.peer.check(&chain)?;
        Identity::check(certificate, &self.expected).map_err(rustls::Error::General)?;
        self.peer.shows(chain);
        Ok(ServerCertVerified::assertion())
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
