//! The names under which the page is served.
//!
//! A web site can have its own name resolve to 127.0.0.1, and a browser then lets it read what is served there.
//! Only the Host header tells such a request from the user's.

use std::net::IpAddr;

use axum::extract::Request;
use axum::http::header::HOST;
use axum::http::uri::Authority;

pub struct Hosts {
    /// The host in `--listen`.
    pub own: String,
    pub is_loopback: bool,
}

impl Hosts {
    pub(super) fn admit(&self, request: &Request) -> bool {
        let mut headers = request.headers().get_all(HOST).iter();
        let (Some(header), None) = (headers.next(), headers.next()) else { return false };
        Authority::try_from(header.as_bytes()).is_ok_and(|named| self.has(&named))
            && request.uri().authority().is_none_or(|named| self.has(named))
    }

    /// Any port will do, since a tunnel or a container may change it.
    fn has(&self, named: &Authority) -> bool {
        let host = named.host();
        let is_ours = match host.trim_start_matches('[').trim_end_matches(']').parse::<IpAddr>() {
            // No site can take an address for its name.
            Ok(address) => !self.is_loopback || address.to_canonical().is_loopback(),
            Err(_) => ["localhost", &self.own].iter().any(|name| host.eq_ignore_ascii_case(name)),
        };
        is_ours && !named.as_str().contains('@')
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_addresses_pass_only_beyond_loopback_and_other_names_never() {
        let passes =
            |is_loopback, host: &str| Hosts { own: "lab".into(), is_loopback }.has(&host.parse().unwrap());
        for host in ["localhost", "LOCALHOST:80", "127.0.0.1:9", "[::1]:9", "lab:9"] {
            assert!(passes(true, host), "{host}");
        }
        for host in ["site.example", "localhost.site.example", "127.0.0.1.site.example:9", "x@localhost"] {
            assert!(!passes(true, host) && !passes(false, host), "{host}");
        }
        assert!(!passes(true, "192.0.2.7:9") && passes(false, "192.0.2.7:9"));
    }
}
