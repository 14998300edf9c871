//! Who a certificate says that its holder is.

use std::fmt;

use tonic::{Request, Status};
use x509_parser::prelude::{FromDer, GeneralName, X509Certificate};

use crate::agent_list;

/// A party of a network.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Identity {
    Coordinator,
    Operator,
    /// The agent of this name, or its owner.
    Agent(String),
    /// A process that runs several agents, or their owner. Ask [`Self::holds`] which ones.
    Host {
        name: String,
        agents: String,
    },
}

/// Begins the URI, among a host's alternative names, that lists its agents.
pub(crate) const AGENTS_URI: &str = "urn:haggle:agents:";
/// A host name in every certificate, for stock clients that insist on checking one.
pub(crate) const SHARED_HOST: &str = "haggle";

const AGENT_UNIT: &str = "haggle-agent";
const HOST_UNIT: &str = "haggle-host";
const COORDINATOR_UNIT: &str = "haggle-coordinator";
const OPERATOR_UNIT: &str = "haggle-operator";

impl Identity {
    /// Whether this party is that agent, or a host that runs it.
    pub fn holds(&self, agent: &str) -> bool {
        match self {
            Self::Agent(name) => name == agent,
            Self::Host { agents, .. } => agent_list::contains(agents, agent),
            Self::Coordinator | Self::Operator => false,
        }
    }

    /// Whether this party is `other`, or a host that runs it.
    pub fn stands_for(&self, other: &Self) -> bool {
        self == other || matches!(other, Self::Agent(name) if self.holds(name))
    }

    /// Who made a call; none if the daemon runs without TLS, where nobody can be told apart.
    pub fn of_caller<T>(request: &Request<T>) -> Result<Option<Self>, Status> {
        let Some(chain) = request.peer_certs() else { return Ok(None) };
        match chain.first().and_then(|certificate| Self::in_certificate(certificate)) {
            Some(identity) => Ok(Some(identity)),
            None => Err(Status::unauthenticated("the certificate has no name; give it a common name")),
        }
    }

    /// For the record: the common name in the caller's certificate, or else its IP address.
    #[doc(hidden)]
    pub fn name_of_caller<T>(request: &Request<T>) -> String {
        let common_name = |der: &[u8]| {
            let (_, certificate) = X509Certificate::from_der(der).ok()?;
            certificate.subject().iter_common_name().next()?.as_str().ok().map(str::to_owned)
        };
        let name = request.peer_certs().and_then(|chain| common_name(chain.first()?));
        name.or_else(|| Some(request.remote_addr()?.ip().to_canonical().to_string())).unwrap_or_default()
    }

    /// The name is the common name, or else the first DNS name. The role is in the organisational unit;
    /// without one there, the names `coordinator` and `operator` have those roles.
    pub(crate) fn in_certificate(der: &[u8]) -> Option<Self> {
        let (_, certificate) = X509Certificate::from_der(der).ok()?;
        let subject = certificate.subject();
        let alternatives = certificate.subject_alternative_name().ok().flatten();
        let mut alternatives = alternatives.iter().flat_map(|names| &names.value.general_names);
        let name = match subject.iter_common_name().next() {
            Some(name) => name.as_str().ok()?,
            None => alternatives.clone().find_map(|name| match name {
                GeneralName::DNSName(name) => Some(*name),
                _ => None,
            })?,
        };
        let unit = subject
            .iter_organizational_unit()
            .filter_map(|unit| unit.as_str().ok())
            .find(|unit| [AGENT_UNIT, HOST_UNIT, COORDINATOR_UNIT, OPERATOR_UNIT].contains(unit));
        Some(match (unit, name) {
            (Some(COORDINATOR_UNIT), _) | (None, "coordinator") => Self::Coordinator,
            (Some(OPERATOR_UNIT), _) | (None, "operator") => Self::Operator,
            (Some(HOST_UNIT), _) => {
                let agents = alternatives.find_map(|name| match name {
                    GeneralName::URI(uri) => uri.strip_prefix(AGENTS_URI),
                    _ => None,
                });
                Self::Host { name: name.to_owned(), agents: agents.unwrap_or_default().to_owned() }
            }
            _ => Self::Agent(name.to_owned()),
        })
    }

    /// Checks that a certificate names a party that stands for each of `expected`.
    pub(crate) fn check(der: &[u8], expected: &[Self]) -> Result<(), String> {
        let found = Self::in_certificate(der).ok_or("its certificate names nobody")?;
        match expected.iter().find(|expected| !found.stands_for(expected)) {
            Some(expected) => Err(format!("it holds the certificate of {found}, not of {expected}")),
            None => Ok(()),
        }
    }

    /// The organisational unit and common name that stand for this party.
    pub(crate) fn subject(&self) -> (&str, &str) {
        match self {
            Self::Coordinator => (COORDINATOR_UNIT, "coordinator"),
            Self::Operator => (OPERATOR_UNIT, "operator"),
            Self::Agent(name) => (AGENT_UNIT, name),
            Self::Host { name, .. } => (HOST_UNIT, name),
        }
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Coordinator => write!(out, "the coordinator"),
            Self::Operator => write!(out, "the operator"),
            Self::Agent(name) => write!(out, "agent {name:?}"),
            Self::Host { name, .. } => write!(out, "host {name:?}"),
        }
    }
}
