//! The `haggle.v1` gRPC services: their messages, their clients, and who is at the other end.

mod address;
mod agent_list;
mod attempt;
mod certificates;
mod client;
mod frame;
mod guard;
mod identity;
mod revocation;
mod signer;
mod state;
mod summary;
mod tls;
mod transport;
mod trust;

pub use address::{check_address, reachable_address};
pub use attempt::{AGENT_HEADER, NOT_CURRENT};
pub use certificates::{CertificateError, issue_certificates, issue_host_certificate, renew_certificates};
pub use client::{AgentClient, ClientError, CoordinatorClient, StateWatch, check_health};
pub use frame::{HELLO_HEADER, Malformed};
#[doc(hidden)]
pub use guard::GuardedSocket;
pub use identity::Identity;
pub use revocation::revoke_certificates;
pub use state::{AgentState, OwnPlan};
pub use tls::Credentials;
#[doc(hidden)]
pub use transport::connect_to_all;
pub use transport::{Backoff, Keepalive, MAX_MESSAGE_BYTES, connect, explain};

/// Daemons with different versions refuse each other.
pub const PROTOCOL_VERSION: u32 = 3;

/// The messages and services, generated from the .proto files.
#[allow(clippy::large_enum_variant)]
pub mod v1 {
    tonic::include_proto!("haggle.v1");

    /// Their encoded `FileDescriptorSet`, for reflection.
    pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");
}
