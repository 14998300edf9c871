//! `HOST:PORT` addresses.

use std::net::SocketAddr;

use tonic::codegen::http::uri::Authority;

/// Gives back an address that can be dialled, or says what is wrong with it.
pub fn check_address(address: &str) -> Result<String, String> {
    match address.parse::<Authority>() {
        Ok(parsed)
            if parsed.port_u16().is_some()
                && !parsed.host().is_empty()
                && !address.contains('@')
                && address.len() < 300 =>
        {
            Ok(address.to_owned())
        }
        _ => Err("write an address as HOST:PORT, such as 127.0.0.1:7400".to_owned()),
    }
}

/// Where a caller can be reached. One that listens on every interface is where its call came from.
pub fn reachable_address(advertised: &str, source: Option<SocketAddr>) -> Result<String, String> {
    match (advertised.parse::<SocketAddr>(), source) {
        (Ok(address), Some(source)) if address.ip().is_unspecified() => {
            Ok(SocketAddr::new(source.ip().to_canonical(), address.port()).to_string())
        }
        _ => check_address(advertised),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_needs_a_host_and_a_port() {
        for good in ["lab-1.example:7401", "127.0.0.1:1", "[::1]:7401", "car_1:80"] {
            assert_eq!(check_address(good).as_deref(), Ok(good));
        }
        for bad in ["", "lab", ":7401", "lab:70000", "http://lab:1", "a@lab:1", "lab:1/x", "a b:1"] {
            assert!(check_address(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn only_an_unspecified_host_gives_way_to_the_source() {
        let source = "[::ffff:192.0.2.7]:50000".parse().ok();
        assert_eq!(reachable_address("0.0.0.0:7401", source).unwrap(), "192.0.2.7:7401");
        assert_eq!(reachable_address("lab:7401", source).unwrap(), "lab:7401");
    }
}
