//! The service `haggle.control.History`.

use std::{sync::Arc, time::Duration};

use haggle_daemon::{in_background, latest_runs};
use haggle_proto::{NOT_CURRENT, control};
use tokio::time::timeout;
use tokio_stream::StreamExt;
use tonic::{Request, Response, Status, codegen::BoxStream};

use crate::{
    Daemon,
    history::{
        self,
        entry::{Entry, Reader},
    },
    inspection::{Inspection, Right},
    view::View,
};

/// How long a call waits for bills that it has not asked to wait for. A result under a deadline can spare less.
const MOMENT: Duration = Duration::from_millis(500);
const MOMENT_AT_A_DEADLINE: Duration = Duration::from_millis(30);

/// One call's access to the history.
#[derive(Clone)]
struct Visit {
    daemon: Arc<Daemon>,
    slot: Option<usize>,
    reader: Reader,
}

impl Visit {
    fn new<T>(inspection: &Inspection, request: &Request<T>, needed: Right) -> Result<Self, Status> {
        let is_owner = inspection.authorize(request, needed)? == Right::Owner;
        let (daemon, slot) = (inspection.0.clone(), inspection.subject(request)?);
        let agent = slot.filter(|_| daemon.models.len() > 1).map(|slot| daemon.models[slot].agent.clone());
        Ok(Self { daemon, slot, reader: Reader { agent, is_owner } })
    }

    fn number(&self, asked: u64) -> u64 {
        if asked > 0 { asked } else { View::with(&self.daemon, None, |view| view.run_number()) }
    }

    /// A caller that has just seen a run end expects to find it. In a task of its own, since a caller may hang up.
    async fn catch_up(&self) {
        for track in self.daemon.tracks() {
            let _ = tokio::spawn(async move { history::note(&track).await }).await;
        }
    }

    async fn bills_are_done(&self, run: Option<u64>) {
        let is_done = |runs: &Vec<u64>| run.map_or(runs.is_empty(), |run| !runs.contains(&run));
        if self.reader.is_owner {
            let _ = self.daemon.history.billing.subscribe().wait_for(is_done).await;
        }
    }

    fn moment(&self) -> Duration {
        let has_deadline =
            self.daemon.run.borrow().as_ref().is_some_and(|run| run.timetable.deadline.is_some());
        if has_deadline { MOMENT_AT_A_DEADLINE } else { MOMENT }
    }

    async fn stored(&self, run: u64) -> Result<Option<Entry>, Status> {
        let shared = self.daemon.history.clone();
        in_background(move || history::read(&shared.archive(), run)).await.map_err(Status::data_loss)
    }

    fn live(&self, run: u64) -> Option<Entry> {
        self.daemon.tracks().find_map(|track| {
            View::with(&track, None, |view| {
                (view.run_number() == run).then(|| history::snapshot(&track, &view, &view.summary()))?
            })
        })
    }

    /// Only the current run's plan can be current, and the notices say whether it is.
    fn show(&self, mut entry: Entry) -> control::RunRecord {
        let (run, is_what_if) = (entry.record.run, entry.record.is_what_if());
        let now = View::with(&self.daemon, self.slot, |view| view.standing(self.reader.is_owner).state);
        let state = entry.state_mut();
        let plan = (state.plan_run, state.plan_number);
        let is_same =
            |now: &haggle_proto::v1::AgentState| (now.run, (now.plan_run, now.plan_number)) == (run, plan);
        let cause = if is_what_if { "it is that of a what-if run" } else { "its run is over" };
        state.notices = match now.filter(is_same) {
            Some(now) => now.notices,
            None => Vec::from_iter((state.plan_run == run).then(|| format!("{NOT_CURRENT}: {cause}"))),
        };
        entry.shown_to(&self.reader)
    }
}

#[tonic::async_trait]
impl control::history_server::History for Inspection {
    type ListRunsStream = BoxStream<control::RunRecord>;

    async fn list_runs(
        &self,
        request: Request<control::ListRunsRequest>,
    ) -> Result<Response<Self::ListRunsStream>, Status> {
        let visit = Visit::new(self, &request, Right::Operator)?;
        visit.catch_up().await;
        let _ = timeout(visit.moment(), visit.bills_are_done(None)).await;
        let (shared, control::ListRunsRequest { after, last }) =
            (self.0.history.clone(), request.into_inner());
        let runs = latest_runs(in_background(move || shared.archive().runs()).await, after, last);
        // One at a time, as a host's entries are large. One that is damaged does not hide the others.
        let records = tokio_stream::iter(runs).then(move |run| {
            let visit = visit.clone();
            async move {
                let mut entry = visit.stored(run).await.ok()??.in_brief();
                entry.record.bills.retain(|_| visit.slot.is_some());
                Some(visit.show(entry))
            }
        });
        Ok(Response::new(Box::pin(records.filter_map(|record| record.map(Ok)))))
    }

    async fn get_run(
        &self,
        request: Request<control::GetRunRequest>,
    ) -> Result<Response<control::RunRecord>, Status> {
        let visit = Visit::new(self, &request, Right::Operator)?;
        let run = visit.number(request.get_ref().run);
        let entry = match visit.live(run) {
            Some(live) if live.is_running() => Some(live),
            live => {
                visit.catch_up().await;
                let _ = timeout(visit.moment(), visit.bills_are_done(Some(run))).await;
                visit.stored(run).await?.or(live)
            }
        };
        let entry = entry.ok_or_else(|| Status::not_found(format!("it has no record of run {run}")))?;
        Ok(Response::new(visit.show(entry)))
    }

    async fn get_bills(
        &self,
        request: Request<control::GetBillsRequest>,
    ) -> Result<Response<control::Bills>, Status> {
        let visit = Visit::new(self, &request, Right::Owner)?;
        let run = visit.number(request.get_ref().run);
        let lookup = async {
            visit.catch_up().await;
            visit.bills_are_done(Some(run)).await;
            visit.stored(run).await
        };
        let entry = match (request.get_ref().wait, visit.slot) {
            (true, _) => lookup.await?,
            (false, Some(_)) => timeout(visit.moment(), lookup).await.unwrap_or(Ok(None))?,
            (false, None) => None,
        };
        let bills = entry.map(|entry| entry.in_brief().shown_to(&visit.reader).bills).unwrap_or_default();
        if bills.is_empty() {
            return Err(Status::not_found(format!("it has no bill for run {run}")));
        }
        Ok(Response::new(control::Bills { run, bills }))
    }
}
