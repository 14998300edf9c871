//! Turns a network folder into files for Compose or systemd. The templates are in `deploy/`.

pub mod compose;
mod files;
mod image;
pub mod systemd;
mod text;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Context;
use haggle_model::{Network, safe_name};
use haggle_proto::issue_certificates;

const CERTIFICATE_DAYS: u32 = 825;

/// Adds the certificates that are missing, and returns their folder.
fn certify(folder: &Path, network: &Network) -> anyhow::Result<PathBuf> {
    let certs = folder.join("certs");
    // With certificates of their own making, users have no authority here and need none.
    let parties = network.agents.iter().map(|agent| agent_certificates(agent));
    let mut parties = parties.chain(["coordinator".into(), "operator".into()]);
    if !parties.all(|party| fs::exists(certs.join(party).join("cert.pem")).unwrap_or(false)) {
        issue_certificates(network, &certs, &[], CERTIFICATE_DAYS).context("cannot make the certificates")?;
    }
    Ok(certs)
}

/// An agent's folder under `certs/`.
fn agent_certificates(agent: &str) -> String {
    format!("agents/{}", safe_name(agent))
}

/// The name under which an agent is given its model. Only the ending, which tells the format, is kept.
fn model_name(file: &Path) -> &'static str {
    let name = file.to_string_lossy().to_lowercase();
    let has_ending = |model: &&str| name.ends_with(model.trim_start_matches("model"));
    ["model.lp", "model.lp.gz", "model.mps.gz"].into_iter().find(has_ending).unwrap_or("model.mps")
}
