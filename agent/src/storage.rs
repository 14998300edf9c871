//! What an agent keeps in its data folder.
//!
//! `state` is small and rewritten often. It names a `run-N` file, which is written once, and first: so
//! one rename moves the agent from a run to the next.

use std::collections::HashMap;

use haggle_daemon::{DaemonError, DataFolder, random};
use haggle_negotiation::Record;
use haggle_proto::v1;
use prost::Message;
use serde::{Deserialize, Serialize};

use crate::models::ModelText;

const STATE: &str = "state";
const ADDRESSES: &str = "addresses";
const RUN_PREFIX: &str = "run-";

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct State {
    agent: String,
    /// Tells this folder from any other.
    pub instance: u64,
    /// The number of the current run; 0 before the first.
    run: u64,
    pub record: Option<Record>,
    /// When the run's clock started, in seconds since 1970.
    pub began: Option<f64>,
    /// The run's clock as of `record`.
    pub seconds: f64,
}

/// All that is needed to resume a run without the coordinator, whatever has become of the model file.
#[derive(Message)]
pub struct RunFile {
    #[prost(message, required, tag = 1)]
    pub assignment: v1::Assignment,
    #[prost(message, required, tag = 2)]
    pub model: ModelText,
    /// Stays readable until this run has a plan of its own.
    #[prost(message, optional, tag = 3)]
    pub earlier_plan: Option<v1::Plan>,
}

impl State {
    /// Reads the folder's state, or claims the folder for `agent`.
    pub fn open(folder: &DataFolder, agent: &str) -> Result<Self, DaemonError> {
        let state = match folder.read(STATE)? {
            Some(bytes) => serde_json::from_slice(&bytes).map_err(|error| folder.damaged(STATE, error))?,
            None if run_files(folder).next().is_some() => return Err(folder.damaged(STATE, "it is missing")),
            None => {
                Self { agent: agent.to_owned(), instance: u64::from_le_bytes(random()?), ..Self::default() }
            }
        };
        if state.agent != agent {
            return Err(folder.foreign(format_args!("agent {:?}", state.agent)));
        }
        // Also when it is unchanged: a full disk is best found before others rely on this agent.
        state.store(folder)?;
        Ok(state)
    }

    pub fn store(&self, folder: &DataFolder) -> Result<(), DaemonError> {
        let json = serde_json::to_vec(self).map_err(|error| DaemonError::Failure(error.to_string()))?;
        folder.write(STATE, &json)
    }

    pub fn run_file_name(&self) -> String {
        format!("{RUN_PREFIX}{}", self.run)
    }

    pub fn read_run(&self, folder: &DataFolder) -> Result<Option<RunFile>, DaemonError> {
        if self.run == 0 {
            return Ok(None);
        }
        let name = self.run_file_name();
        let bytes = folder.read(&name)?.ok_or_else(|| folder.damaged(&name, "it is missing"))?;
        RunFile::decode(&bytes[..]).map(Some).map_err(|error| folder.damaged(&name, error))
    }

    /// Stores the start of run `number`, and gives its state.
    pub fn begin(
        folder: &DataFolder,
        agent: &str,
        instance: u64,
        number: u64,
        file: &RunFile,
    ) -> Result<Self, DaemonError> {
        let state = Self { agent: agent.to_owned(), instance, run: number, ..Self::default() };
        let name = state.run_file_name();
        folder.write(&name, &file.encode_to_vec())?;
        state.store(folder)?;
        run_files(folder).filter(|other| *other != name).for_each(|other| folder.discard(&other));
        Ok(state)
    }
}

fn run_files(folder: &DataFolder) -> impl Iterator<Item = String> {
    let is_run = |name: &String| name.strip_prefix(RUN_PREFIX).is_some_and(|n| n.parse::<u64>().is_ok());
    folder.names().into_iter().filter(is_run)
}

/// Where the neighbours last were. They and the coordinator say so again, so a damaged file counts as empty.
pub fn read_addresses(folder: &DataFolder) -> HashMap<String, String> {
    let bytes =
        folder.read(ADDRESSES).inspect_err(|_| tracing::warn!("ignored a damaged `{ADDRESSES}` file"));
    bytes.ok().flatten().and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default()
}

pub fn store_addresses(folder: &DataFolder, addresses: &HashMap<&str, String>) {
    if let Err(error) = folder.write_hint(ADDRESSES, &serde_json::to_vec(addresses).unwrap_or_default()) {
        tracing::warn!(%error, "cannot store the neighbours' addresses");
    }
}
