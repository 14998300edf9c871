//! The `haggle.v1` gRPC services: their messages, their clients, and who is at the other end.

mod address;
mod agent_list;
mod attempt;
mod authority;
mod certificates;
mod client;
mod credentials;
mod frame;
mod guard;
mod history;
mod identity;
mod issued;
mod keepalive;
mod pem_files;
mod request;
mod revocation;
mod signer;
mod state;
mod summary;
mod tls;
mod transport;
mod trust;

pub use address::{check_address, reachable_address};
#[doc(hidden)]
pub use attempt::WITHOUT_WORD;
pub use attempt::{AGENT_HEADER, NOT_CURRENT};
pub use certificates::{issue_certificates, issue_host_certificate, renew_certificates};
pub use client::{AgentClient, ClientError, CoordinatorClient, StateWatch, check_health};
pub use credentials::Credentials;
pub use frame::{HELLO_HEADER, Malformed};
#[doc(hidden)]
pub use guard::GuardedSocket;
#[doc(hidden)]
pub use history::HistoryClient;
pub use identity::Identity;
pub use keepalive::Keepalive;
pub use pem_files::CertificateError;
#[doc(hidden)]
pub use request::{SigningRequest, request_certificate, sign_requests};
pub use revocation::revoke_certificates;
pub use state::{AgentState, OwnPlan};
#[doc(hidden)]
pub use summary::ending_of;
#[doc(hidden)]
pub use transport::connect_to_all;
pub use transport::{Backoff, MAX_MESSAGE_BYTES, connect, explain};

/// Daemons with different versions refuse each other.
pub const PROTOCOL_VERSION: u32 = 4;

/// The messages and services, generated from the .proto files.
#[allow(clippy::large_enum_variant)]
pub mod v1 {
    tonic::include_proto!("haggle.v1");

    /// Their encoded `FileDescriptorSet`, for reflection.
    pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");
}

/// Those of the package `haggle.control`. The clients above stand in for them in Rust.
#[doc(hidden)]
#[allow(clippy::large_enum_variant)]
pub mod control {
    tonic::include_proto!("haggle.control");
}
