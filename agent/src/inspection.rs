//! The services `haggle.v1.Agent`, `haggle.v1.Ledger` and `haggle.control.Member`.

use std::{sync::Arc, time::Duration};

use haggle_daemon::{in_background, refuse};
use haggle_negotiation::Reason;
use haggle_proto::{AGENT_HEADER, Identity, control, v1};
use tokio::{sync::mpsc, time::sleep};
use tokio_stream::{StreamExt, wrappers::ReceiverStream};
use tonic::{Request, Response, Status, codegen::BoxStream};

use crate::{
    Daemon,
    models::ModelText,
    run::Run,
    view::{View, join},
};

/// How often a watcher looks whether a result that waits for the coordinator's word is due.
const PENDING_POLL: Duration = Duration::from_millis(20);

pub struct Inspection(pub Arc<Daemon>);

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Right {
    Operator,
    Owner,
}

impl Inspection {
    /// The slot of the one agent that a call is about; none if it is about all of a host's.
    pub fn subject<T>(&self, request: &Request<T>) -> Result<Option<usize>, Status> {
        let Some(header) = request.metadata().get_bin(AGENT_HEADER) else {
            return Ok((self.0.models.len() == 1).then_some(0));
        };
        let name: String =
            String::from_utf8_lossy(&header.to_bytes().unwrap_or_default()).chars().take(300).collect();
        let slot = self
            .0
            .slot(&name)
            .ok_or_else(|| Status::invalid_argument(format!("there is no agent {name:?} here")));
        slot.map(Some)
    }

    /// The caller's right, if it is at least `needed`.
    pub fn authorize<T>(&self, request: &Request<T>, needed: Right) -> Result<Right, Status> {
        let agents = self.subject(request)?.map_or(&self.0.models[..], |slot| &self.0.models[slot..=slot]);
        let name = &agents[0].agent;
        let denial = match Identity::of_caller(request)? {
            None => return Ok(Right::Owner),
            Some(caller) if agents.iter().all(|models| caller.holds(&models.agent)) => {
                return Ok(Right::Owner);
            }
            Some(Identity::Operator) if needed == Right::Operator => return Ok(Right::Operator),
            Some(caller) => {
                let or_operator = if needed == Right::Operator { ", or the operator's" } else { "" };
                format!(
                    "{caller} may not ask this of agent {name:?}; use that agent's certificate{or_operator}"
                )
            }
        };
        Err(refuse("a call", request.remote_addr(), Status::permission_denied(denial)))
    }

    fn standing(&self, request: &Request<v1::GetStateRequest>) -> Result<control::Standing, Status> {
        let right = self.authorize(request, Right::Operator)?;
        Ok(View::with(&self.0, self.subject(request)?, |view| view.standing(right == Right::Owner)))
    }

    fn standings(
        &self,
        request: &Request<v1::WatchStateRequest>,
    ) -> Result<ReceiverStream<control::Standing>, Status> {
        let right = self.authorize(request, Right::Operator)?;
        let interval = match request.get_ref().interval_ms {
            0 => 100,
            given => given.max(10),
        };
        let (standings, stream) = mpsc::channel(1);
        let (slot, interval) = (self.subject(request)?, Duration::from_millis(interval.into()));
        tokio::spawn(report_changes(self.0.clone(), slot, right, interval, standings));
        Ok(ReceiverStream::new(stream))
    }

    fn current_run(&self) -> Result<Arc<Run>, Status> {
        let run = self.0.run.borrow().clone();
        run.ok_or_else(|| Status::failed_precondition("the agent has no run yet; try again once it has"))
    }
}

#[tonic::async_trait]
impl v1::ledger_server::Ledger for Inspection {
    async fn get_workers(
        &self,
        request: Request<v1::GetWorkersRequest>,
    ) -> Result<Response<v1::Workers>, Status> {
        self.authorize(&request, Right::Operator)?;
        let workers = self.0.board.borrow().workers.iter().cloned().map(v1::Worker::from).collect();
        Ok(Response::new(v1::Workers { workers }))
    }
}

#[tonic::async_trait]
impl control::member_server::Member for Inspection {
    type WatchStandingStream = BoxStream<control::Standing>;

    async fn get_standing(
        &self,
        request: Request<v1::GetStateRequest>,
    ) -> Result<Response<control::Standing>, Status> {
        self.standing(&request).map(Response::new)
    }

    async fn watch_standing(
        &self,
        request: Request<v1::WatchStateRequest>,
    ) -> Result<Response<Self::WatchStandingStream>, Status> {
        Ok(Response::new(Box::pin(self.standings(&request)?.map(Ok))))
    }
}

#[tonic::async_trait]
impl v1::agent_server::Agent for Inspection {
    type WatchStateStream = BoxStream<v1::AgentState>;

    async fn get_state(
        &self,
        request: Request<v1::GetStateRequest>,
    ) -> Result<Response<v1::AgentState>, Status> {
        Ok(Response::new(self.standing(&request)?.state.unwrap_or_default()))
    }

    async fn watch_state(
        &self,
        request: Request<v1::WatchStateRequest>,
    ) -> Result<Response<Self::WatchStateStream>, Status> {
        let states = self.standings(&request)?.map(|standing| Ok(standing.state.unwrap_or_default()));
        Ok(Response::new(Box::pin(states)))
    }

    async fn get_plan(&self, request: Request<v1::GetPlanRequest>) -> Result<Response<v1::Plan>, Status> {
        self.authorize(&request, Right::Owner)?;
        let plan = View::with(&self.0, self.subject(&request)?, |view| join(&view.parts()));
        plan.map(Response::new).ok_or_else(|| Status::not_found("no plan has been agreed"))
    }

    async fn replace_model(
        &self,
        request: Request<v1::ReplaceModelRequest>,
    ) -> Result<Response<v1::ReplaceModelResponse>, Status> {
        self.authorize(&request, Right::Owner)?;
        let unnamed = || {
            Status::invalid_argument(format!("name one of the host's agents in the header {AGENT_HEADER}"))
        };
        let slot = self.subject(&request)?.ok_or_else(unnamed)?;
        let (daemon, run, source) = (self.0.clone(), self.current_run().ok(), request.remote_addr());
        let v1::ReplaceModelRequest { mut file_name, content } = request.into_inner();
        if file_name.is_empty() {
            file_name =
                daemon.models[slot].file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        }
        let model = ModelText { file_name, content };
        in_background(move || {
            let suits = |run: Arc<Run>| model.parse(&daemon.models[slot].agent, &run.terms).map(drop);
            run.map_or_else(|| model.check(), suits).map_err(Status::invalid_argument)?;
            daemon.models[slot]
                .replace(model, &daemon.home)
                .map_err(|e| Status::resource_exhausted(e.to_string()))
        })
        .await
        .map_err(|status| refuse("a model", source, status))?;
        tracing::info!("took a new model for the next run");
        self.0
            .board
            .send_modify(|board| drop((board.model_refusals.remove(&slot), board.stray_rows.remove(&slot))));
        Ok(Response::new(v1::ReplaceModelResponse {}))
    }

    async fn stop_run(
        &self,
        request: Request<v1::StopRunRequest>,
    ) -> Result<Response<v1::StopRunResponse>, Status> {
        self.authorize(&request, Right::Operator)?;
        let run = self.current_run()?;
        if run.wire.number == 1 && run.complete_at.get().is_none() && !run.report.borrow().has_begun {
            return Err(Status::failed_precondition(
                "the first run has not begun: not all agents have registered",
            ));
        }
        for run in self.0.tracks().filter_map(|track| track.run.borrow().clone()) {
            run.stop(Reason::Interrupted);
        }
        Ok(Response::new(v1::StopRunResponse {}))
    }
}

/// Looks at the board only when the watcher has room for a state, so nothing piles up for a slow one.
async fn report_changes(
    daemon: Arc<Daemon>,
    slot: Option<usize>,
    right: Right,
    interval: Duration,
    states: mpsc::Sender<control::Standing>,
) {
    let (mut board, mut contact) = (daemon.board.subscribe(), daemon.contact.subscribe());
    let mut last = None;
    while let Ok(room) = states.reserve().await {
        let (state, reached) =
            View::with(&daemon, slot, |view| (view.standing(right == Right::Owner), view.milestone()));
        if last.as_ref() != Some(&state) {
            room.send(last.insert(state).clone());
        }
        let next_milestone = async {
            while View::with(&daemon, slot, |view| view.milestone()) == reached {
                tokio::select! {
                    _ = board.changed() => {}
                    _ = contact.changed() => {}
                    () = sleep(PENDING_POLL), if View::with(&daemon, slot, |view| view.is_pending()) => {}
                }
            }
        };
        tokio::select! {
            () = sleep(interval) => {}
            () = next_milestone => {}
            () = states.closed() => {}
        }
    }
}
