//! What an agent or a host keeps in its data folder.
//!
//! `state` is rewritten often, for all the daemon's agents at once. It names a `run-N` file, which is written
//! once, and first: so one rename moves the daemon from a run, or an attempt, to the next.

use std::collections::HashMap;

use haggle_daemon::{DaemonError, DataFolder, random};
use haggle_negotiation::{Record, Summary};
use haggle_proto::{control, v1};
use prost::Message;
use ring::hmac;
use serde::{Deserialize, Serialize};

use crate::{models::ModelText, records};

const STATE: &str = "state";
const ADDRESSES: &str = "addresses";
const EXCLUSION: &str = "exclusion";
const RUN_PREFIX: &str = "run-";

/// A line of JSON. In a host's folder, the records of all agents but the first follow it.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    /// Empty for a host.
    agent: String,
    /// Tells this folder from any other.
    pub instance: u64,
    /// What the agents' lots are drawn from. A folder of the first release gets one when it is opened.
    secret: Option<[u8; 32]>,
    /// The number of the current run; 0 before the first.
    pub run: u64,
    attempt: u32,
    record: Option<Record>,
    #[serde(skip)]
    other_records: Vec<Option<Record>>,
    /// When the attempt's clock started, in seconds since 1970.
    pub began: Option<f64>,
    /// The attempt's clock as of the records.
    pub seconds: f64,
    /// What the run's earlier attempts took.
    pub earlier_seconds: f64,
    /// Agents that have found their own rows to contradict each other.
    pub empty: Vec<String>,
    /// Agents whose solver has given up its search for a first point.
    pub pointless: Vec<String>,
    /// When the run was ordered, in seconds since 1970.
    pub ordered: Option<f64>,
    /// The number of the plan that the attempt is known to have ended with, for all its members.
    pub final_plan: Option<u64>,
    /// Where the attempt is a best effort: how the one before had ended.
    pub before: Option<Summary>,
}

/// All that is needed to resume a run without the coordinator, whatever has become of the model files.
#[derive(Message)]
pub struct RunFile {
    /// The first release's form of the other fields, for one agent.
    #[prost(message, optional, tag = 1)]
    old_assignment: Option<v1::Assignment>,
    #[prost(message, optional, tag = 2)]
    old_model: Option<ModelText>,
    #[prost(message, optional, tag = 3)]
    old_plan: Option<v1::Plan>,
    #[prost(message, required, tag = 4)]
    pub seats: control::Seats,
    /// For each of the places.
    #[prost(message, repeated, tag = 5)]
    pub models: Vec<ModelText>,
    /// By agent. Each stays readable until this attempt has a plan of its own.
    #[prost(map = "string, message", tag = 6)]
    pub earlier_plans: HashMap<String, v1::Plan>,
}

impl RunFile {
    pub fn new(
        seats: control::Seats,
        models: Vec<ModelText>,
        earlier_plans: HashMap<String, v1::Plan>,
    ) -> Self {
        Self { seats, models, earlier_plans, ..Self::default() }
    }

    fn upgraded(mut self, agent: &str) -> Self {
        let Some(v1::Assignment { run, index, neighbours, allocation }) = self.old_assignment.take() else {
            return self;
        };
        let seats =
            control::Seats { run, attempt: None, places: vec![v1::Place { index, neighbours }], allocation };
        let plans = self.old_plan.map(|plan| (agent.to_owned(), plan));
        Self::new(seats, Vec::from_iter(self.old_model), plans.into_iter().collect())
    }
}

impl State {
    /// Reads the folder's state, or claims the folder for `agent`.
    pub fn open(folder: &DataFolder, agent: &str) -> Result<Self, DaemonError> {
        let mut state = match folder.read(STATE)? {
            Some(bytes) => Self::decode(&bytes).map_err(|error| folder.damaged(STATE, error))?,
            None if run_files(folder).next().is_some() => return Err(folder.damaged(STATE, "it is missing")),
            None => {
                Self { agent: agent.to_owned(), instance: u64::from_le_bytes(random()?), ..Self::default() }
            }
        };
        if state.agent != agent {
            return Err(folder.foreign(format_args!("agent {:?}", state.agent)));
        }
        state.secret.get_or_insert(random()?);
        // Also when it is unchanged: a full disk is best found before others rely on this agent.
        state.store(folder)?;
        Ok(state)
    }

    fn decode(bytes: &[u8]) -> Result<Self, String> {
        let mut parts = bytes.splitn(2, |&byte| byte == b'\n');
        let state: Self =
            serde_json::from_slice(parts.next().unwrap_or_default()).map_err(|e| e.to_string())?;
        let other_records =
            records::decode(parts.next().unwrap_or_default()).ok_or("its records are unreadable")?;
        Ok(Self { other_records, ..state })
    }

    pub fn store(&self, folder: &DataFolder) -> Result<(), DaemonError> {
        let failed = |error: serde_json::Error| DaemonError::Failure(error.to_string());
        let mut bytes = serde_json::to_vec(self).map_err(failed)?;
        if !self.other_records.is_empty() {
            bytes.push(b'\n');
            bytes.extend(records::encode(&self.other_records).map_err(failed)?);
        }
        folder.write(STATE, &bytes)
    }

    /// The same folder's state without any run.
    pub fn blank(&self) -> Self {
        Self { agent: self.agent.clone(), instance: self.instance, secret: self.secret, ..Self::default() }
    }

    /// The same folder's state at the start of this attempt.
    pub fn at(&self, run: &v1::Run, attempt: &control::Attempt) -> Self {
        Self { run: run.number, attempt: attempt.number, ..self.blank() }
    }

    /// The secret that one agent draws its lots from.
    pub fn lots(&self, agent: &str) -> [u8; 32] {
        let key = hmac::Key::new(hmac::HMAC_SHA256, &self.secret.unwrap_or_default());
        let tag = hmac::sign(&key, agent.as_bytes());
        std::array::from_fn(|at| tag.as_ref()[at])
    }

    pub fn record(&self, member: usize) -> Option<&Record> {
        member.checked_sub(1).map_or(Some(&self.record), |at| self.other_records.get(at))?.as_ref()
    }

    pub fn set_record(&mut self, member: usize, record: Record) {
        self.other_records.resize(self.other_records.len().max(member), None);
        *member.checked_sub(1).map_or(&mut self.record, |at| &mut self.other_records[at]) = Some(record);
    }

    pub fn run_file_name(&self) -> String {
        match self.attempt {
            0 => format!("{RUN_PREFIX}{}", self.run),
            attempt => format!("{RUN_PREFIX}{}.{attempt}", self.run),
        }
    }

    pub fn read_run(&self, folder: &DataFolder) -> Result<Option<RunFile>, DaemonError> {
        if self.run == 0 {
            return Ok(None);
        }
        let name = self.run_file_name();
        let bytes = folder.read(&name)?.ok_or_else(|| folder.damaged(&name, "it is missing"))?;
        let file = RunFile::decode(&bytes[..]).map_err(|error| folder.damaged(&name, error))?;
        Ok(Some(file.upgraded(&self.agent)))
    }

    /// Stores the start of the attempt in `file`. The state must be a blank one.
    pub fn begin(mut self, folder: &DataFolder, file: &RunFile) -> Result<Self, DaemonError> {
        self.run = file.seats.run.as_ref().map_or(0, |run| run.number);
        self.attempt = file.seats.attempt.as_ref().map_or(0, |attempt| attempt.number);
        let name = self.run_file_name();
        folder.write(&name, &file.encode_to_vec())?;
        self.store(folder)?;
        run_files(folder).filter(|other| *other != name).for_each(|other| folder.discard(&other));
        Ok(self)
    }
}

fn run_files(folder: &DataFolder) -> impl Iterator<Item = String> {
    let is_count = |text: &str| text.parse::<u64>().is_ok();
    let is_run =
        move |name: &String| name.strip_prefix(RUN_PREFIX).is_some_and(|n| n.split('.').all(is_count));
    folder.names().into_iter().filter(is_run)
}

#[derive(Message)]
struct StoredExclusion {
    /// The attempt that the daemon was in.
    #[prost(fixed64, tag = 1)]
    attempt_id: u64,
    #[prost(message, required, tag = 2)]
    exclusion: v1::Exclusion,
}

/// Whether the daemon had been told, while in this attempt, that the others have gone on without it.
pub fn read_exclusion(folder: &DataFolder, attempt_id: u64) -> Result<Option<v1::Exclusion>, DaemonError> {
    let Some(bytes) = folder.read(EXCLUSION)? else { return Ok(None) };
    let stored = StoredExclusion::decode(&bytes[..]).map_err(|error| folder.damaged(EXCLUSION, error))?;
    Ok((stored.attempt_id == attempt_id).then_some(stored.exclusion))
}

pub fn store_exclusion(
    folder: &DataFolder,
    attempt_id: u64,
    exclusion: v1::Exclusion,
) -> Result<(), DaemonError> {
    folder.write(EXCLUSION, &StoredExclusion { attempt_id, exclusion }.encode_to_vec())
}

pub fn discard_exclusion(folder: &DataFolder) {
    folder.discard(EXCLUSION);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lots_last_through_a_restart_and_differ_between_agents_and_folders() {
        let temps = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let open =
            |at: usize| State::open(&DataFolder::open(temps[at].path(), "host", false).unwrap(), "").unwrap();
        let lots = open(0).lots("a");
        assert_eq!(open(0).blank().lots("a"), lots);
        assert!(open(0).lots("b") != lots && open(1).lots("a") != lots);
    }
}
