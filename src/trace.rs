//! `solve --trace`: all agents' entries in one file, round after round and in the agents' order.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Context;
use haggle_agent::trace::{HEADER, rows};
use haggle_model::{Method, Network, Resource};
use haggle_negotiation::trace::Entry;

use crate::report::Course;
use crate::usage::UsageError;

pub struct Recorder {
    path: PathBuf,
    agents: Vec<String>,
    resources: Vec<Resource>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// None after a failure, and once the trace is finished, though the agents may go on.
    file: Option<BufWriter<File>>,
    failure: Option<anyhow::Error>,
    /// The rounds that some agents have yet to reach.
    unfinished: BTreeMap<u64, Vec<Entry>>,
    course: Course,
}

impl Recorder {
    pub fn create(path: &Path, network: &Network) -> anyhow::Result<Self> {
        if network.settings.method != Method::Paper {
            Err(UsageError(
                "--trace follows the paper's method; add --method paper, or leave it out".into(),
            ))?;
        }
        let mut file = BufWriter::new(File::create(path).with_context(|| not_written(path))?);
        file.write_all(HEADER.as_bytes()).with_context(|| not_written(path))?;
        Ok(Self {
            path: path.to_owned(),
            agents: network.agents.clone(),
            resources: network.resources.clone(),
            state: Mutex::new(State { file: Some(file), ..State::default() }),
        })
    }

    /// Takes the entries of different agents in any order.
    pub fn add(&self, entry: Entry) {
        let (round, mut state) = (entry.round, self.state());
        let entries = state.unfinished.entry(round).or_default();
        entries.push(entry);
        if entries.len() == self.agents.len() {
            let mut entries = state.unfinished.remove(&round).unwrap_or_default();
            entries.sort_by_key(|entry| entry.agent);
            self.write(&mut state, &entries);
        }
    }

    /// Takes the entries of all agents that took part in a round, in their order.
    pub fn add_round(&self, entries: &[Entry]) {
        self.write(&mut self.state(), entries);
    }

    fn write(&self, state: &mut State, entries: &[Entry]) {
        state.course.record_round(entries);
        let Some(file) = &mut state.file else { return };
        let write = |entry: &Entry| file.write_all(&rows(entry, &self.agents[entry.agent], &self.resources)?);
        if let Err(error) = entries.iter().try_for_each(write) {
            (state.file, state.failure) = (None, Some(error.into()));
        }
    }

    /// Notes that rounds are lost. The run's result is still worth having.
    pub fn fail(&self, error: anyhow::Error) {
        self.state().failure.get_or_insert(error);
    }

    /// The totals of the rounds, and whether the file is whole.
    pub fn finish(&self) -> (Course, anyhow::Result<()>) {
        let State { file, failure, course, .. } = std::mem::take(&mut *self.state());
        let flushed: io::Result<()> = file.map_or(Ok(()), |mut file| file.flush());
        let outcome = failure.map_or(flushed.map_err(Into::into), Err);
        (course, outcome.with_context(|| not_written(&self.path)))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn not_written(path: &Path) -> String {
    format!("cannot write the whole trace to {}", path.display())
}
