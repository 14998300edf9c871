//! Mutual TLS, in which a party is known by its certificate's name and not by its address.

use std::{fmt, io, sync::Arc, time::Duration};

use hyper_util::{client::legacy::connect::HttpConnector, rt::TokioIo};
use tokio::net::TcpStream;
use tokio_rustls::{
    TlsConnector, client,
    rustls::{
        self, DigitallySignedStruct, SignatureScheme,
        client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        crypto::{self, WebPkiSupportedAlgorithms},
        pki_types::{CertificateDer, ServerName, UnixTime},
        sign::{CertifiedKey, SingleCertAndKey},
    },
    server::TlsStream,
};
use tonic::transport::{self, Channel, ClientTlsConfig, Endpoint};
use tower::ServiceExt;

use crate::{
    Credentials, GuardedSocket, Identity, Keepalive,
    guard::Peer,
    identity::SHARED_HOST,
    trust::{Trust, provider},
};

impl Credentials {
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

    /// A stream to any daemon of the authority, for as long as it is not revoked, and whose certificate it holds.
    #[doc(hidden)]
    pub async fn dial(&self, address: &str) -> io::Result<(Identity, client::TlsStream<GuardedSocket>)> {
        let (changes, trust) = (self.changes(), self.trust());
        let peer = Peer::new(self, Trust::check_callee);
        let algorithms = provider().signature_verification_algorithms;
        let verifier = NameVerifier { peer: peer.clone(), algorithms, expected: Vec::new() };
        let own = SingleCertAndKey::from(CertifiedKey::new(trust.chain.clone(), trust.key.clone()));
        let mut config = rustls::ClientConfig::builder_with_provider(Arc::new(provider()))
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier))
            .with_client_cert_resolver(Arc::new(own));
        config.alpn_protocols = vec![b"h2".to_vec()];
        let host = ServerName::try_from(SHARED_HOST).map_err(io::Error::other)?;
        let handshake = async {
            let socket = TcpStream::connect(address).await?;
            socket.set_nodelay(true)?;
            TlsConnector::from(Arc::new(config))
                .connect(host, GuardedSocket::new(socket, peer, changes))
                .await
        };
        let stream = tokio::time::timeout(Keepalive::towards(None).timeout, handshake).await??;
        let holder =
            stream.get_ref().1.peer_certificates().and_then(|chain| Identity::in_certificate(chain.first()?));
        Ok((holder.ok_or_else(|| io::Error::other("its certificate names nobody"))?, stream))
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
