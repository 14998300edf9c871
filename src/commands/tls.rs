//! The TLS flags of every command that makes or takes a connection.

use std::path::PathBuf;

use clap::builder::BoolishValueParser;
use haggle_proto::Credentials;

use crate::usage::UsageError;

#[derive(clap::Args)]
#[command(next_help_heading = "TLS")]
pub struct TlsFlags {
    /// A folder with ca.pem, cert.pem and key.pem, as `haggle certs` writes it
    #[arg(long, env = "HAGGLE_TLS_DIR", value_name = "DIR")]
    tls_dir: Option<PathBuf>,
    /// The authority's certificate, in place of ca.pem
    #[arg(long, env = "HAGGLE_TLS_CA", value_name = "FILE")]
    tls_ca: Option<PathBuf>,
    /// This party's certificate, in place of cert.pem
    #[arg(long, env = "HAGGLE_TLS_CERT", value_name = "FILE")]
    tls_cert: Option<PathBuf>,
    /// Its private key, in place of key.pem
    #[arg(long, env = "HAGGLE_TLS_KEY", value_name = "FILE")]
    tls_key: Option<PathBuf>,
    /// Let a daemon listen beyond loopback without TLS. It never turns TLS off, and clients do not need it
    #[arg(long, env = "HAGGLE_INSECURE", value_parser = BoolishValueParser::new())]
    pub insecure: bool,
}

impl TlsFlags {
    /// None if no TLS flag is given.
    pub fn credentials(&self) -> Result<Option<Credentials>, UsageError> {
        let files = [(&self.tls_ca, "ca.pem"), (&self.tls_cert, "cert.pem"), (&self.tls_key, "key.pem")]
            .map(|(given, name)| given.clone().or_else(|| Some(self.tls_dir.as_ref()?.join(name))));
        match files {
            [None, None, None] => Ok(None),
            [Some(authority), Some(certificate), Some(key)] => {
                Credentials::read(&authority, &certificate, &key)
                    .map(Some)
                    .map_err(|error| UsageError(error.to_string()))
            }
            _ => Err(UsageError(
                "TLS needs all of --tls-ca, --tls-cert and --tls-key, or --tls-dir".to_owned(),
            )),
        }
    }
}
