//! Puts each run in the data folder when it has ended, and its bills a moment later.

pub mod entry;

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use haggle_daemon::{Archive, in_background};
use haggle_negotiation::{Reason, Stage, Status, Summary};
use haggle_proto::{control, v1};
use prost::Message;
use tokio::{sync::watch, time::sleep};

use self::entry::{Entry, Part};
use crate::{
    Daemon,
    bills::{Bill, Halt, Settlement, in_time},
    clock::since_1970,
    models::ModelText,
    run::Run,
    storage::State,
    view::View,
};

/// How often a result that waits for the coordinator's word is looked at.
const PENDING_POLL: Duration = Duration::from_millis(50);

pub struct History {
    archive: Mutex<Archive>,
    is_kept: bool,
    /// No what-if run that the daemon has recorded has a higher number.
    pub last_what_if: watch::Sender<u64>,
    /// The runs whose bills are being worked out.
    pub billing: watch::Sender<Vec<u64>>,
}

/// The result that a track recorded last. Whoever holds it is the only one to record the next.
pub type Noted = tokio::sync::Mutex<Option<(u64, Summary, bool)>>;

impl History {
    pub fn new(archive: Archive, current_run: u64) -> Self {
        Self {
            is_kept: archive.keeps_any(),
            last_what_if: watch::Sender::new(
                archive.runs().pop().filter(|&run| run > current_run).unwrap_or(0),
            ),
            archive: Mutex::new(archive),
            billing: watch::Sender::default(),
        }
    }

    /// This may wait for the disk.
    pub fn archive(&self) -> MutexGuard<'_, Archive> {
        self.archive.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns whether the run still needs its bills. After a restart, the stored entry knows more than the new one.
    fn store(&self, mut entry: Entry) -> bool {
        let mut archive = self.archive();
        match read(&archive, entry.record.run).ok().flatten() {
            Some(stored) if stored.has_result_of(&entry) => {
                return !stored.parts.is_empty() && stored.record.bills.is_empty();
            }
            Some(Entry { record, .. }) if entry.record.workers.is_empty() => {
                (entry.record.workers, entry.record.course) = (record.workers, record.course);
            }
            _ => {}
        }
        write(&mut archive, &entry);
        !entry.parts.is_empty()
    }

    fn add_bills(&self, run: &Run, texts: &[(usize, ModelText)], halt: &Halt) -> Option<()> {
        let mut entry = read(&self.archive(), run.wire.number).ok()??;
        let settlement = Settlement::new(run.terms.clone(), &entry.summary()?.prices, entry.totals()?)?;
        let bill = |(index, text): &(usize, ModelText)| {
            let agent = &run.terms.agents[*index];
            let part = &entry.parts[entry.parts.binary_search_by(|part| part.agent.cmp(agent)).ok()?];
            let values: Vec<f64> = part.plan.variables.iter().map(|variable| variable.value).collect();
            // Its owner was shown the model's warnings when the run began.
            let quiet = tracing::subscriber::NoSubscriber::default();
            let model = tracing::subscriber::with_default(quiet, || text.parse(agent, &run.terms)).ok()?;
            settlement.bill(*index, &model, &values, halt)
        };
        let bills: Vec<Bill> =
            in_time(texts.len(), entry.state()?.seconds, halt, || texts.iter().filter_map(bill).collect());
        let mut archive = self.archive();
        if read(&archive, run.wire.number).ok()??.has_result_of(&entry) {
            entry.record.bills = bills;
            write(&mut archive, &entry);
        }
        Some(())
    }
}

pub fn read(archive: &Archive, run: u64) -> Result<Option<Entry>, String> {
    archive.read(run, |bytes| Entry::decode(bytes).ok())
}

fn write(archive: &mut Archive, entry: &Entry) {
    archive.write(entry.record.run, entry.record.is_what_if(), entry.encode_to_vec());
}

/// Records the track's runs as they end.
pub async fn keep_noting(daemon: Arc<Daemon>) {
    if !daemon.history.is_kept {
        return;
    }
    let mut board = daemon.board.subscribe();
    loop {
        let is_pending = View::with(&daemon, None, |view| view.is_pending());
        note(&daemon).await;
        if !is_pending && board.changed().await.is_err() {
            return;
        }
        sleep(PENDING_POLL).await;
    }
}

/// Records the track's current run, if that has ended.
pub async fn note(daemon: &Arc<Daemon>) {
    record(daemon, |view| Some(view.summary()).filter(|summary| summary.status != Status::Running)).await;
}

/// Records the track's current run as it stands, since another takes its place.
pub async fn note_for_good(daemon: &Arc<Daemon>) {
    let own = daemon.board.borrow().summary.clone();
    record(daemon, |view| {
        let shown = view.summary();
        Some(match (shown.status, own.status) {
            (Status::Running, Status::Running) => broken_off(shown),
            // It lacked only the coordinator's word.
            (Status::Running, status) => {
                Summary { status, stage: own.stage, reason: own.reason, detail: own.detail, ..shown }
            }
            _ => shown,
        })
    })
    .await;
}

fn broken_off(summary: Summary) -> Summary {
    Summary {
        status: if summary.plan.is_some() { Status::Feasible } else { Status::Unknown },
        stage: Stage::Done,
        reason: Some(Reason::Interrupted),
        detail: Some("the coordinator went on before this run had ended".to_owned()),
        ..summary
    }
}

async fn record(daemon: &Arc<Daemon>, result: impl FnOnce(&View) -> Option<Summary>) {
    let mut noted = daemon.noted.lock().await;
    let news = View::with(daemon, None, |view| {
        let summary = result(&view).filter(|_| daemon.history.is_kept)?;
        let key = Some((view.run_number(), summary.clone(), view.best_effort().is_some()));
        (key != *noted).then(|| Some((key, snapshot(daemon, &view, &summary)?)))?
    });
    let Some((key, entry)) = news else { return };
    let (number, run, track) = (entry.record.run, daemon.board.borrow().run.clone(), daemon.clone());
    if daemon.is_what_if() {
        daemon.history.last_what_if.send_replace(number);
    }
    // The next run discards the models of this one, so they are read before that can begin.
    let unbilled = in_background(move || {
        let needs_bills = track.history.store(entry);
        let run = run.filter(|_| needs_bills)?;
        let file = State::default().at(&run.wire, &run.attempt).read_run(&track.folder).ok()??;
        let indices = file.seats.places.iter().map(|place| place.index as usize);
        Some((run, Vec::from_iter(indices.zip(file.models))))
    });
    if let Some((run, texts)) = unbilled.await {
        daemon.history.billing.send_modify(|runs| runs.push(number));
        tokio::spawn(work_out_bills(daemon.history.clone(), run, texts));
    }
    *noted = key;
}

/// A shutdown drops the task that holds this, and must not wait for its solves.
struct HaltOnDrop(Halt);

impl Drop for HaltOnDrop {
    fn drop(&mut self) {
        self.0.raise();
    }
}

async fn work_out_bills(history: Arc<History>, run: Arc<Run>, texts: Vec<(usize, ModelText)>) {
    let (number, guard) = (run.wire.number, HaltOnDrop(Halt::default()));
    let (shared, halt) = (history.clone(), guard.0.clone());
    // A panic costs only the bills.
    let _ = tokio::task::spawn_blocking(move || shared.add_bills(&run, &texts, &halt)).await;
    history.billing.send_modify(|runs| {
        runs.iter().position(|&run| run == number).map(|at| runs.remove(at));
    });
}

/// The track's current run with this summary. None before the first run.
pub fn snapshot(daemon: &Daemon, view: &View, summary: &Summary) -> Option<Entry> {
    let (number, board) = (Some(view.run_number()).filter(|&number| number > 0)?, daemon.board.borrow());
    let record =
        control::RunRecord { run: number, standing: Some(view.standing(true)), ..Default::default() };
    let mut entry = Entry { record, parts: Vec::new() };
    let run = board.run.as_ref().filter(|run| run.wire.number == number);
    let state = entry.state_mut();
    (state.summary, state.notices) = (Some(summary.into()), Vec::new());
    if run.is_none() {
        // The daemon was left out, and knows only an earlier run's.
        (state.resources, state.agents) = (Vec::new(), 0);
    }
    entry.record.network = state.network.clone();
    entry.record.standing.iter_mut().for_each(|one| (one.what_if_under_way, one.last_what_if) = (0, 0));
    let unordered = || daemon.is_what_if().then(|| control::Origin { what_if: true, ..Default::default() });
    entry.record.origin = run.and_then(|run| run.attempt.origin.clone()).or_else(unordered);
    let Some(run) = run else { return Some(entry) };

    let ago = run.report.borrow().ended_at.map(|moment| moment.elapsed().as_secs_f64());
    let is_broken_off = board.summary.status == Status::Running && summary.status != Status::Running;
    entry.record.ended_at = ago.or(is_broken_off.then_some(0.0)).map(|seconds| since_1970() - seconds);
    entry.record.network_toml.clone_from(&run.wire.network_toml);
    entry.record.members.clone_from(&run.members);
    entry.record.workers = board.workers.iter().cloned().map(v1::Worker::from).collect();
    entry.record.course = board.course.samples().to_vec();
    if entry.totals().is_some() {
        let parts = view.parts().into_iter().filter(|(_, plan)| run.has_made(plan));
        let part =
            |(agent, plan): (&String, _)| Part { agent: agent.clone(), plan: Arc::unwrap_or_clone(plan) };
        entry.parts = parts.map(part).collect();
    }
    Some(entry)
}
