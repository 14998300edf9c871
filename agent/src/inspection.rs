//! The `haggle.v1.Agent` service.

use std::{sync::Arc, time::Duration};

use haggle_daemon::{in_background, refuse};
use haggle_negotiation::Reason;
use haggle_proto::{Identity, v1};
use tokio::{sync::mpsc, time::sleep};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status};

use crate::{Agent, board::Board, models::ModelText, run::Run};

pub struct Inspection(pub Arc<Agent>);

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Right {
    Operator,
    Owner,
}

impl Inspection {
    /// The caller's right, if it is at least `needed`.
    fn authorize<T>(&self, request: &Request<T>, needed: Right) -> Result<Right, Status> {
        let name = &self.0.name;
        let denial = match Identity::of_caller(request)? {
            None => return Ok(Right::Owner),
            Some(Identity::Agent(caller)) if caller == *name => return Ok(Right::Owner),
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

    fn current_run(&self) -> Result<Arc<Run>, Status> {
        let run = self.0.board.borrow().run.clone();
        run.ok_or_else(|| Status::failed_precondition("the agent has no run yet; try again once it has"))
    }
}

#[tonic::async_trait]
impl v1::agent_server::Agent for Inspection {
    type WatchStateStream = ReceiverStream<Result<v1::AgentState, Status>>;

    async fn get_state(
        &self,
        request: Request<v1::GetStateRequest>,
    ) -> Result<Response<v1::AgentState>, Status> {
        let right = self.authorize(&request, Right::Operator)?;
        Ok(Response::new(self.0.board.borrow().state(&self.0.name, right == Right::Owner)))
    }

    async fn watch_state(
        &self,
        request: Request<v1::WatchStateRequest>,
    ) -> Result<Response<Self::WatchStateStream>, Status> {
        let right = self.authorize(&request, Right::Operator)?;
        let interval = match request.get_ref().interval_ms {
            0 => 100,
            given => given.max(10),
        };
        let (states, stream) = mpsc::channel(1);
        tokio::spawn(report_changes(self.0.clone(), right, Duration::from_millis(interval.into()), states));
        Ok(Response::new(ReceiverStream::new(stream)))
    }

    async fn get_plan(&self, request: Request<v1::GetPlanRequest>) -> Result<Response<v1::Plan>, Status> {
        self.authorize(&request, Right::Owner)?;
        let plan = self.0.board.borrow().plan.as_deref().cloned();
        plan.map(Response::new).ok_or_else(|| Status::not_found("no plan has been agreed"))
    }

    async fn replace_model(
        &self,
        request: Request<v1::ReplaceModelRequest>,
    ) -> Result<Response<v1::ReplaceModelResponse>, Status> {
        self.authorize(&request, Right::Owner)?;
        let (agent, run, source) = (self.0.clone(), self.current_run()?, request.remote_addr());
        let v1::ReplaceModelRequest { mut file_name, content } = request.into_inner();
        if file_name.is_empty() {
            file_name = agent.models.file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        }
        let model = ModelText { file_name, content };
        in_background(move || {
            model.parse(&agent.name, &run.terms).map_err(Status::invalid_argument)?;
            agent.models.replace(model, &agent.folder).map_err(|e| Status::resource_exhausted(e.to_string()))
        })
        .await
        .map_err(|status| refuse("a model", source, status))?;
        tracing::info!("took a new model for the next run");
        self.0.board.send_modify(|board| board.model_refusal = None);
        Ok(Response::new(v1::ReplaceModelResponse {}))
    }

    async fn stop_run(
        &self,
        request: Request<v1::StopRunRequest>,
    ) -> Result<Response<v1::StopRunResponse>, Status> {
        self.authorize(&request, Right::Operator)?;
        self.current_run()?.stop(Reason::Interrupted);
        Ok(Response::new(v1::StopRunResponse {}))
    }
}

/// Looks at the board only when the watcher has room for a state, so nothing piles up for a slow one.
async fn report_changes(
    agent: Arc<Agent>,
    right: Right,
    interval: Duration,
    states: mpsc::Sender<Result<v1::AgentState, Status>>,
) {
    let milestone = |board: &Board| (board.run_number(), board.is_running());
    let mut board = agent.board.subscribe();
    let mut last = None;
    while let Ok(room) = states.reserve().await {
        let (state, reached) = {
            let board = board.borrow();
            (board.state(&agent.name, right == Right::Owner), milestone(&board))
        };
        if last.as_ref() != Some(&state) {
            room.send(Ok(last.insert(state).clone()));
        }
        tokio::select! {
            () = sleep(interval) => {}
            _ = board.wait_for(|board| milestone(board) != reached) => {}
            () = states.closed() => {}
        }
    }
}
