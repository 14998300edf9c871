//! What-if runs. Each has a registry and a steward of its own, so the current run and its leases never learn of it.

use std::time::Duration;

use haggle_proto::control;
use tokio::{
    sync::watch,
    time::{Instant, sleep},
};

use crate::{
    history::{self, History},
    ledger::Ledger,
    registry::Registry,
    run::Run,
    steward, verdict,
};

/// How long members stay invited after the end, so that the last of them hears of it from its neighbours.
const LINGERING: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub struct WhatIfs {
    /// That of the current run, through which the members are invited.
    standing: watch::Sender<Registry>,
    history: History,
    latest: watch::Sender<Option<WhatIf>>,
}

struct WhatIf {
    number: u64,
    id: u64,
    registry: watch::Sender<Registry>,
    end: Option<control::RunEnd>,
}

impl WhatIfs {
    pub fn new(standing: watch::Sender<Registry>, history: History) -> Self {
        Self { standing, history, latest: watch::Sender::default() }
    }

    /// Starts `run` in the place of any other what-if run, and gives its registry.
    pub fn start(&self, run: Run, ordered_at: Instant) -> watch::Sender<Registry> {
        self.conclude(|registry| Some(verdict::last_word(registry)));
        let (number, id) = (run.wire.number, run.wire.id);
        let mut registry = Registry::new(Ledger::of_what_if(run.clone()));
        registry.ordered_at = Some(ordered_at);
        // This is what stays of it if the coordinator crashes.
        let record = history::record(&registry, Some(verdict::last_word(&registry)));
        self.history.add(&control::RunRecord { ended_at: None, ..record });
        let registry = watch::Sender::new(registry);
        self.latest.send_replace(Some(WhatIf { number, id, registry: registry.clone(), end: None }));
        self.standing.send_modify(|standing| standing.invite_to(Some(run)));
        tokio::spawn(self.clone().see_out(id, registry.clone()));
        registry
    }

    async fn see_out(self, id: u64, registry: watch::Sender<Registry>) {
        let (mut latest, mut changes) = (self.latest.subscribe(), registry.subscribe());
        let is_replaced = |latest: &Option<WhatIf>| latest.as_ref().is_none_or(|latest| latest.id != id);
        let to_the_end = async {
            drop(changes.wait_for(|registry| verdict::run_end(registry).is_some()).await);
            self.note();
            sleep(LINGERING).await;
            self.standing.send_modify(|standing| standing.invite_to(None));
        };
        tokio::select! {
            biased;
            () = async { drop(latest.wait_for(is_replaced).await) } => {}
            () = to_the_end => {}
            () = steward::keep_watch(registry) => {}
        }
    }

    /// Records the latest what-if run, if that has ended.
    pub fn note(&self) {
        self.conclude(verdict::run_end);
    }

    fn conclude(&self, end: impl FnOnce(&Registry) -> Option<control::RunEnd>) {
        self.latest.send_if_modified(|latest| {
            let Some(latest) = latest.as_mut().filter(|latest| latest.end.is_none()) else { return false };
            let registry = latest.registry.borrow();
            latest.end = end(&registry);
            if latest.end.is_some() {
                self.history.add(&history::record(&registry, latest.end.clone()));
            }
            latest.end.is_some()
        });
    }

    /// That of the what-if run with this id, unless another has taken its place.
    pub fn registry(&self, id: u64) -> Option<watch::Sender<Registry>> {
        self.latest.borrow().as_ref().filter(|latest| latest.id == id).map(|latest| latest.registry.clone())
    }

    pub fn under_way(&self) -> Option<control::RunRecord> {
        let latest = self.latest.borrow();
        let registry = latest.as_ref().filter(|latest| latest.end.is_none())?.registry.borrow();
        Some(history::record(&registry, None))
    }

    /// None, and at once, if this is not known to be a what-if run.
    pub async fn await_end(&self, run: u64) -> Option<control::RunEnd> {
        let mut latest = self.latest.subscribe();
        let is_over = |latest: &Option<WhatIf>| {
            latest.as_ref().is_none_or(|one| one.number != run || one.end.is_some())
        };
        let latest = latest.wait_for(is_over).await.ok()?;
        match latest.as_ref().filter(|latest| latest.number == run) {
            Some(latest) => latest.end.clone(),
            None => self.history.read(run).ok()?.filter(control::RunRecord::is_what_if)?.end,
        }
    }
}
