//! A daemon's listening sockets, and the standard services on them.

use std::{
    io::{self, Write},
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use haggle_proto::{Credentials, Identity, Keepalive, v1};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpSocket, TcpStream, lookup_host},
    sync::{Semaphore, mpsc},
    time::{Instant, sleep, timeout},
};
use tokio_stream::{StreamExt, wrappers::ReceiverStream};
use tonic::{Status, service::Routes, transport::server::Connected};
use tonic_health::ServingStatus;

use crate::{DaemonError, Metric, metrics, renewal};

/// Callers that have yet to show a certificate. Further ones wait in the kernel's queue.
const MOST_HANDSHAKES: usize = 256;
/// A killed daemon holds its port until the kernel has taken it down, so its successor tries for a moment.
const PORT_PATIENCE: Duration = Duration::from_secs(1);

/// Where and how a daemon listens.
#[derive(Clone)]
pub struct ServerOptions {
    pub listen: String,
    pub metrics: Option<String>,
    pub tls: Option<Credentials>,
    /// Allows sockets without TLS beyond loopback.
    pub insecure: bool,
}

/// Bound sockets that do not answer yet.
pub struct Server {
    grpc: Socket,
    metrics: Option<Socket>,
    keepalive: Keepalive,
    tls: Option<Credentials>,
}

struct Socket {
    listener: TcpListener,
    address: SocketAddr,
}

/// Logs why a call is turned away, since the caller may be in no position to.
pub fn refuse(what: &str, source: Option<SocketAddr>, status: Status) -> Status {
    let source = source.map(tracing::field::display);
    tracing::warn!(source, reason = status.message(), "refused {what}");
    status
}

impl Server {
    /// Checks that the certificate, if any, is `identity`'s, and binds the sockets.
    pub async fn bind(options: &ServerOptions, identity: &Identity) -> Result<Self, DaemonError> {
        if let Some(found) =
            options.tls.as_ref().map(Credentials::identity).filter(|found| !found.stands_for(identity))
        {
            return Err(DaemonError::Input(format!(
                "the certificate is that of {found}, not of {identity}; give this daemon its own"
            )));
        }
        let advice = "give --tls-dir (see `haggle certs`), or --insecure on a network that you trust";
        let open = options.tls.is_some() || options.insecure;
        let grpc = Socket::bind("--listen", &options.listen, (!open).then_some(advice)).await?;
        if options.tls.is_none() && !is_loopback(&grpc.address) {
            tracing::warn!(address = %grpc.address, "no TLS: whoever reaches this address may do anything");
        }
        let advice = "metrics never use it, so keep them on loopback or add --insecure";
        let metrics = match &options.metrics {
            Some(address) => {
                Some(Socket::bind("--metrics", address, (!options.insecure).then_some(advice)).await?)
            }
            None => None,
        };
        Ok(Self { grpc, metrics, keepalive: Keepalive::towards(Some(identity)), tls: options.tls.clone() })
    }

    pub fn address(&self) -> SocketAddr {
        self.grpc.address
    }

    /// Serves `routes`, whose services are named in `services`, with health and reflection beside them.
    pub async fn start(
        self,
        routes: Routes,
        services: &[&str],
        gather: impl Fn() -> Vec<Metric> + Send + Sync + 'static,
    ) -> Result<(), DaemonError> {
        let routes = with_standard_services(routes, services)
            .await
            .map_err(|error| DaemonError::Failure(format!("cannot describe the services: {error}")))?;
        // A parent that has closed the pipe does not need the ports.
        let _ = writeln!(io::stdout(), "listening on {}", self.grpc.address);
        tracing::info!(address = %self.grpc.address, tls = self.tls.is_some(), "listening");
        if let Some(socket) = self.metrics {
            let _ = writeln!(io::stdout(), "metrics on {}", socket.address);
            let tls = self.tls.clone();
            let gather = move || gather().into_iter().chain(tls.iter().flat_map(renewal::metrics)).collect();
            tokio::spawn(metrics::serve(socket.listener, gather));
        }
        match self.tls {
            Some(tls) => {
                tokio::spawn(renewal::follow_files(tls.clone()));
                serve(self.grpc.listener, routes, self.keepalive, move |stream| tls.clone().accept(stream))
            }
            None => serve(self.grpc.listener, routes, self.keepalive, |stream| async { Ok(stream) }),
        }
        Ok(())
    }
}

impl Socket {
    /// With `loopback_only`, any other address is refused with that advice.
    async fn bind(flag: &str, address: &str, loopback_only: Option<&str>) -> Result<Self, DaemonError> {
        let mut found: Vec<SocketAddr> = lookup_host(address)
            .await
            // Not the user's fault for sure: at boot, the name service may not be up yet.
            .map_err(|error| DaemonError::Failure(format!("{flag} {address}: {error}; check the host name")))?
            .collect();
        found.sort_by_key(SocketAddr::is_ipv6);
        if let Some(advice) = loopback_only.filter(|_| !found.iter().all(is_loopback)) {
            return Err(DaemonError::Input(format!(
                "{flag} {address} can be reached from other machines, and without TLS; {advice}"
            )));
        }
        let failed = |error: io::Error| {
            DaemonError::Failure(format!("cannot listen on {address}: {error}; give {flag} a free address"))
        };
        let deadline = Instant::now() + PORT_PATIENCE;
        let listener = loop {
            match listen(&found) {
                Err(error) if error.kind() == io::ErrorKind::AddrInUse && Instant::now() < deadline => {
                    sleep(PORT_PATIENCE / 20).await;
                }
                result => break result.map_err(failed)?,
            }
        };
        Ok(Self { address: listener.local_addr().map_err(failed)?, listener })
    }
}

/// On the first address that works, with a queue that holds all agents of a large network calling at once.
fn listen(addresses: &[SocketAddr]) -> io::Result<TcpListener> {
    let mut listener = Err(io::ErrorKind::AddrNotAvailable.into());
    for &address in addresses {
        listener = listener.or_else(|_: io::Error| {
            let (socket, address) = socket_for(address)?;
            socket.set_reuseaddr(true)?;
            socket.bind(address)?;
            socket.listen(4096)
        });
    }
    listener
}

/// `[::]` means every interface, also where the kernel has no IPv6.
fn socket_for(address: SocketAddr) -> io::Result<(TcpSocket, SocketAddr)> {
    match if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() } {
        Err(_) if address.ip() == Ipv6Addr::UNSPECIFIED => {
            socket_for((Ipv4Addr::UNSPECIFIED, address.port()).into())
        }
        socket => Ok((socket?, address)),
    }
}

fn is_loopback(address: &SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback()
}

async fn with_standard_services(
    routes: Routes,
    services: &[&str],
) -> Result<Routes, tonic_reflection::server::Error> {
    let (reporter, health) = tonic_health::server::health_reporter();
    for service in services {
        reporter.set_service_status(service, ServingStatus::Serving).await;
    }
    let reflection = |version: &str| {
        let standard = ["grpc.health.v1.Health", &format!("grpc.reflection.{version}.ServerReflection")];
        let builder = tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(v1::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET);
        services.iter().chain(&standard).fold(builder, |builder, name| builder.with_service_name(*name))
    };
    let (current, older) = (reflection("v1").build_v1()?, reflection("v1alpha").build_v1alpha()?);
    Ok(routes.add_service(health).add_service(current).add_service(older))
}

/// Has its own accept loop, because tonic's does not say whom TLS turned away.
fn serve<Io, Handshake>(
    listener: TcpListener,
    routes: Routes,
    keepalive: Keepalive,
    handshake: impl Fn(TcpStream) -> Handshake + Send + 'static,
) where
    Io: AsyncRead + AsyncWrite + Connected + Unpin + Send + 'static,
    Handshake: Future<Output = io::Result<Io>> + Send + 'static,
{
    let (admit, admitted) = mpsc::channel(1);
    tokio::spawn(async move {
        let handshakes = Arc::new(Semaphore::new(MOST_HANDSHAKES));
        while let Ok(permit) = handshakes.clone().acquire_owned().await {
            let (stream, source) = accept(&listener).await;
            let (handshake, admit) = (timeout(keepalive.timeout, handshake(stream)), admit.clone());
            tokio::spawn(async move {
                match handshake.await.unwrap_or_else(|elapsed| Err(elapsed.into())) {
                    Ok(stream) => drop(admit.send(stream).await),
                    Err(error) => tracing::warn!(%source, reason = %error, "refused a TLS connection"),
                }
                drop(permit);
            });
        }
    });
    let mut server = tonic::transport::Server::builder()
        .http2_keepalive_interval(Some(keepalive.interval))
        .http2_keepalive_timeout(Some(keepalive.timeout));
    let incoming = ReceiverStream::new(admitted).map(Ok::<_, io::Error>);
    tokio::spawn(server.add_routes(routes).serve_with_incoming(incoming));
}

async fn accept(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    loop {
        match listener.accept().await {
            Ok((stream, source)) => {
                // It fails only on a socket that has closed already.
                let _ = stream.set_nodelay(true);
                return (stream, source);
            }
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                sleep(Duration::from_millis(200)).await;
            }
        }
    }
}
