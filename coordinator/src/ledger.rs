//! Which run is the current one, and what the next is called.

use std::{
    cmp::Ordering,
    path::{Path, PathBuf},
};

use haggle_daemon::{DaemonError, DataFolder, check_input_file, digest, random};
use haggle_model::Network;
use haggle_proto::{control, v1};
use prost::Message;
use tonic::Status;

use crate::{changes, run::Run};

const STATE: &str = "state";
/// JSON readers hold numbers up to here exactly.
const LAST_NUMBER: u64 = 1 << 53;

#[derive(Message)]
struct Stored {
    #[prost(message, required, tag = 1)]
    run: v1::Run,
    #[prost(bool, tag = 2)]
    ordered: bool,
    #[prost(message, required, tag = 3)]
    attempt: control::Attempt,
    #[prost(uint64, tag = 4)]
    highest: u64,
}

pub struct Ledger {
    pub file: PathBuf,
    pub folder: Option<DataFolder>,
    current: Run,
    /// An operator ordered the current run. Otherwise it is a guess, which agents that know better correct.
    ordered: bool,
    /// An agent may have been given the current run.
    announced: bool,
    /// The highest number that any agent has reported, or that a what-if run has taken.
    highest: u64,
    first_digest: u64,
}

/// The terms in the coordinator's own file, as the network's first run.
pub fn read_file(file: &Path) -> Result<v1::Run, String> {
    check_input_file(file).map_err(|error| format!("{}: {error}", file.display()))?;
    let network = Network::read(file).map_err(|error| error.to_string())?;
    let network_toml = network.to_toml();
    // Not random: a restarted coordinator arrives at the same first run.
    let id = digest(network_toml.as_bytes());
    Ok(v1::Run { network: network.name, number: 1, id, network_toml, file_digest: id })
}

impl Ledger {
    pub fn open(file: PathBuf, data_dir: Option<&Path>) -> Result<Self, DaemonError> {
        let current = read_file(&file).and_then(Run::parse).map_err(DaemonError::Input)?;
        let first_digest = current.wire.file_digest;
        let folder = data_dir.map(|path| DataFolder::open(path, "coordinator", true)).transpose()?;
        let stored = folder.as_ref().map(|folder| load(folder, &current)).transpose()?.flatten();
        let mut ledger =
            Self { file, folder, current, ordered: false, announced: false, highest: 0, first_digest };
        match stored {
            Some((run, ordered, highest)) => {
                ledger.highest = highest;
                (ledger.current, ledger.ordered, ledger.announced) = (run, ordered, true);
                ledger.report_recovery("the data folder");
            }
            None => ledger.store(&ledger.current, false)?,
        }
        Ok(ledger)
    }

    /// That of a what-if run, which has no other run and is not stored.
    pub fn of_what_if(run: Run) -> Self {
        let (highest, first_digest) = (run.wire.number, run.wire.file_digest);
        Self {
            file: PathBuf::new(),
            folder: None,
            current: run,
            ordered: true,
            announced: true,
            highest,
            first_digest,
        }
    }

    /// Gives a what-if run the next number.
    pub fn number(&mut self, what_if: &mut Run) -> Result<(), Status> {
        self.highest = self.next_number();
        what_if.wire.number = self.highest;
        self.store(&self.current, self.ordered).map_err(|error| Status::resource_exhausted(error.to_string()))
    }

    /// Takes a member's word on the number of its last what-if run.
    pub fn skip_past(&mut self, what_if: u64) {
        if what_if < LAST_NUMBER {
            self.highest = self.highest.max(what_if);
        }
    }

    pub fn current(&self) -> &Run {
        &self.current
    }

    /// Takes account of the last run and attempt that a registering party took.
    pub fn reconcile(
        &mut self,
        agents: &[String],
        run: Option<v1::Run>,
        attempt: control::Attempt,
    ) -> Result<(), Status> {
        let ours = &self.current.wire;
        match run {
            Some(run) if run.id == ours.id => self.weigh_attempt(attempt)?,
            Some(run) if run.network == ours.network && run.number < ours.number => {}
            Some(run) => self.weigh(agents, run, attempt)?,
            None => {}
        }
        self.announced |= self.current.has_any(agents);
        Ok(())
    }

    fn weigh_attempt(&mut self, theirs: control::Attempt) -> Result<(), Status> {
        let ours = &self.current.attempt;
        let attempt = match theirs.number.cmp(&ours.number) {
            Ordering::Greater => theirs,
            // Two coordinators that knew nothing of each other have used one number.
            Ordering::Equal if theirs != *ours => {
                control::Attempt { number: ours.number + 1, ..ours.clone() }
            }
            _ => return Ok(()),
        };
        self.try_again(attempt)
    }

    /// Makes this the current attempt at the current run.
    pub fn try_again(&mut self, attempt: control::Attempt) -> Result<(), Status> {
        let run = self.current.clone().with_attempt(attempt).map_err(Status::invalid_argument)?;
        self.set(run, self.ordered)
    }

    fn weigh(&mut self, agents: &[String], run: v1::Run, attempt: control::Attempt) -> Result<(), Status> {
        let agent = &agents[0];
        let claim = Run::parse(run)
            .and_then(|run| run.with_attempt(attempt))
            .ok()
            .filter(|claim| claim.has_any(agents) && claim.wire.number < LAST_NUMBER)
            .filter(|claim| !claim.attempt.is_what_if())
            .ok_or_else(|| Status::invalid_argument("the run that it reports is not a valid one"))?;
        let (theirs, ours) = (claim.wire.number, self.current.wire.number);
        let untouched = !self.ordered && !self.announced;
        let renamed = untouched && claim.network.name == self.current.network.name;
        if claim.wire.network != self.current.wire.network && !renamed {
            return Err(Status::failed_precondition(format!(
                "the data folder of agent {agent:?} belongs to network {:?}, and this coordinator to {:?}; \
                 check --coordinator and --data-dir",
                claim.wire.network, self.current.wire.network
            )));
        }
        self.highest = self.highest.max(theirs);
        if (theirs > ours && !self.ordered) || (theirs == ours && untouched) {
            self.set(claim, false)?;
            self.report_recovery(&format!("agent {agent:?}"));
        } else if theirs >= ours && self.current.has_any(agents) {
            tracing::warn!(
                agent,
                run = theirs,
                "an agent has used this run's number; starting again with a new one"
            );
            let run = self.draft(self.current.wire.network_toml.clone(), self.current.wire.file_digest)?;
            let control::Attempt { deadline, origin, .. } = self.current.attempt.clone();
            let attempt = control::Attempt { deadline, origin, ..Default::default() };
            self.set(run.with_attempt(attempt).map_err(Status::invalid_argument)?, self.ordered)?;
        }
        Ok(())
    }

    /// The run that an operator's order stands for. `file` is what the coordinator's file holds now.
    pub fn propose(
        &self,
        order: control::Order,
        origin: control::Origin,
        file: Result<v1::Run, String>,
    ) -> Result<Run, Status> {
        let current = &self.current.wire;
        let (mut terms, file_digest) = match (order.network_toml, file) {
            (Some(terms), file) => (
                changes::no_less_private(terms, &self.current.network.settings),
                file.map_or(current.file_digest, |file| file.file_digest),
            ),
            (None, Ok(file)) if file.file_digest != current.file_digest => {
                (file.network_toml, file.file_digest)
            }
            (None, Err(error)) if self.file.exists() => {
                return Err(Status::invalid_argument(format!("the coordinator's file is unusable: {error}")));
            }
            (None, _) => (current.network_toml.clone(), current.file_digest),
        };
        if let Some(changes) = order.changes_toml {
            terms = changes::apply(&terms, &changes).map_err(Status::invalid_argument)?;
        }
        let attempt = control::Attempt {
            deadline: order.deadline,
            origin: Some(origin),
            ..control::Attempt::default()
        };
        self.draft(terms, file_digest)?.with_attempt(attempt).map_err(Status::invalid_argument)
    }

    /// Makes a proposed run the current one.
    pub fn order(&mut self, mut run: Run) -> Result<(), Status> {
        // An agent may have reported a later run since the proposal.
        run.wire.number = self.next_number();
        run.wire.network = self.current.wire.network.clone();
        self.set(run, true)
    }

    fn next_number(&self) -> u64 {
        self.highest.max(self.current.wire.number) + 1
    }

    fn draft(&self, network_toml: String, file_digest: u64) -> Result<Run, Status> {
        let id = u64::from_le_bytes(random().map_err(|error| Status::internal(error.to_string()))?);
        let network = self.current.wire.network.clone();
        Run::parse(v1::Run { network, number: self.next_number(), id, network_toml, file_digest })
            .map_err(Status::invalid_argument)
    }

    fn set(&mut self, run: Run, ordered: bool) -> Result<(), Status> {
        self.store(&run, ordered).map_err(|error| Status::resource_exhausted(error.to_string()))?;
        (self.current, self.ordered) = (run, ordered);
        Ok(())
    }

    fn store(&self, run: &Run, ordered: bool) -> Result<(), DaemonError> {
        let Some(folder) = &self.folder else { return Ok(()) };
        folder.write(
            STATE,
            &Stored { run: run.wire.clone(), ordered, attempt: run.attempt.clone(), highest: self.highest }
                .encode_to_vec(),
        )
    }

    fn report_recovery(&self, from: &str) {
        tracing::info!(run = self.current.wire.number, from, "recovered the current run");
        if self.current.wire.file_digest != self.first_digest {
            let file = self.file.display();
            tracing::warn!(%file, "the network file has changed since this run began; `haggle run` applies it");
        }
    }
}

fn load(folder: &DataFolder, in_file: &Run) -> Result<Option<(Run, bool, u64)>, DaemonError> {
    let Some(bytes) = folder.read(STATE)? else { return Ok(None) };
    let stored = Stored::decode(&bytes[..]).map_err(|error| folder.damaged(STATE, error))?;
    let run = Run::parse(stored.run)
        .and_then(|run| run.with_attempt(stored.attempt))
        .map_err(|error| folder.damaged(STATE, error))?;
    if ![&run.wire.network, &run.network.name].contains(&&in_file.network.name) {
        return Err(folder.foreign(format_args!("network {:?}", run.wire.network)));
    }
    Ok(Some((run, stored.ordered, stored.highest)))
}
