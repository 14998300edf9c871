//! The runs that the coordinator has ordered, and how each has ended. It knows no figures.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, SystemTime},
};

use haggle_daemon::{Archive, latest_runs};
use haggle_proto::{
    control::{self, RunRecord},
    v1,
};
use prost::Message;
use tokio::{sync::watch, time::sleep};

use crate::{registry::Registry, roster, verdict};

/// How often the current run is looked at. A caller of the history has it looked at first.
const GLANCE: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct History(Arc<Mutex<Book>>);

struct Book {
    archive: Archive,
    /// The last end that was recorded, of a run that is no what-if run.
    noted: Option<control::RunEnd>,
}

pub fn since_1970() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}

/// The registry's current run, which goes on unless it has an `end`.
pub fn record(registry: &Registry, end: Option<control::RunEnd>) -> RunRecord {
    let run = registry.ledger.current();
    RunRecord {
        run: run.wire.number,
        network: run.wire.network.clone(),
        origin: run.attempt.origin.clone(),
        ended_at: end.as_ref().map(|_| since_1970()),
        network_toml: run.wire.network_toml.clone(),
        members: run.network.agents.clone(),
        roster: Some(roster::roster(registry)),
        end,
        ..RunRecord::default()
    }
}

impl History {
    pub fn new(archive: Archive) -> Self {
        Self(Arc::new(Mutex::new(Book { archive, noted: None })))
    }

    fn book(&self) -> MutexGuard<'_, Book> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn keep_noting(self, registry: watch::Receiver<Registry>) {
        while self.book().archive.keeps_any() {
            sleep(GLANCE).await;
            self.note(&registry.borrow());
        }
    }

    /// Records the current run, if that has ended.
    pub fn note(&self, registry: &Registry) {
        let news = verdict::run_end(registry).and_then(|end| self.news(registry, end));
        news.into_iter().for_each(|record| self.add(&record));
    }

    /// What to add if another run takes the place of the current one.
    pub fn last_record(&self, registry: &Registry) -> Option<RunRecord> {
        self.news(registry, verdict::last_word(registry))
    }

    /// The first end that names a status stands. Later on, members restart or leave, and their pulses tell less.
    fn news(&self, registry: &Registry, end: control::RunEnd) -> Option<RunRecord> {
        let noted = self.book().noted.clone().filter(|noted| noted.run == end.run);
        let known = noted.or_else(|| self.read(end.run).ok()??.end);
        let is_unknown = |end: &control::RunEnd| end.status() == v1::Status::Unknown;
        if known.as_ref().is_some_and(|known| !is_unknown(known) || is_unknown(&end)) {
            self.book().noted = known;
            return None;
        }
        Some(record(registry, Some(end)))
    }

    pub fn add(&self, record: &RunRecord) {
        let mut book = self.book();
        book.archive.write(record.run, record.is_what_if(), record.encode_to_vec());
        if !record.is_what_if() {
            book.noted.clone_from(&record.end);
        }
    }

    pub fn read(&self, run: u64) -> Result<Option<RunRecord>, String> {
        self.book().archive.read(run, |bytes| RunRecord::decode(bytes).ok())
    }

    /// What a list of runs shows, but for the one `under_way`. A damaged record does not hide the others.
    pub fn in_brief(
        &self,
        control::ListRunsRequest { after, last }: control::ListRunsRequest,
        under_way: Option<u64>,
    ) -> impl Iterator<Item = RunRecord> + use<> {
        let (mut runs, history) = (self.book().archive.runs(), self.clone());
        runs.retain(|&run| Some(run) != under_way);
        let records =
            latest_runs(runs, after, last).into_iter().filter_map(move |run| history.read(run).ok()?);
        records.map(|record| RunRecord { network_toml: String::new(), members: Vec::new(), ..record })
    }
}
