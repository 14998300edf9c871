//! Keeps the agent registered with the coordinator, which a run under way does not need.

use std::{convert::Infallible, time::Duration};

use haggle_daemon::DaemonError;
use haggle_proto::{
    Backoff, Identity, MAX_MESSAGE_BYTES, PROTOCOL_VERSION, connect, explain,
    v1::{self, instruction, report},
};
use tokio::{
    sync::mpsc,
    time::{Instant, sleep},
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status, Streaming};

use crate::supervisor::{Setback, Supervisor};

/// How often a refused model is read again while a run waits for it.
const MODEL_RETRY: Duration = Duration::from_secs(2);

/// Returns only when the daemon cannot go on.
pub async fn keep_registered(supervisor: &mut Supervisor, coordinator: &str) -> DaemonError {
    let (mut backoff, mut last_failure, mut ever_accepted) = (Backoff::default(), String::new(), false);
    loop {
        let failure = match register(supervisor, coordinator).await {
            Ok((reports, instructions)) => {
                tracing::info!(coordinator, "registered");
                (ever_accepted, last_failure) = (true, String::new());
                let since = Instant::now();
                supervisor.agent.board.send_modify(|board| board.coordinator_connected = true);
                let Err(setback) = follow(supervisor, reports, instructions).await;
                supervisor.agent.board.send_modify(|board| {
                    (board.coordinator_connected, board.unregistered) = (false, Vec::new());
                });
                backoff.connection_lasted(since.elapsed());
                match setback {
                    Setback::Fatal(error) => return error,
                    Setback::Coordinator(failure) => failure,
                }
            }
            // Later on it would be the coordinator that is wrong, which is no reason to give up a run.
            Err(status) if status.code() == Code::FailedPrecondition && !ever_accepted => {
                return DaemonError::Input(format!(
                    "the coordinator at {coordinator} says: {}",
                    status.message()
                ));
            }
            Err(status) => explain(&status),
        };
        if failure != last_failure {
            tracing::warn!(coordinator, reason = failure, "not registered; retrying");
            last_failure = failure;
        }
        sleep(backoff.pause()).await;
    }
}

async fn register(
    supervisor: &Supervisor,
    coordinator: &str,
) -> Result<(mpsc::Sender<v1::Report>, Streaming<v1::Instruction>), Status> {
    let agent = &supervisor.agent;
    let channel = connect(coordinator, agent.tls.as_ref(), Some(Identity::Coordinator)).await?;
    let registration = v1::Registration {
        protocol: PROTOCOL_VERSION,
        name: agent.name.clone(),
        address: agent.address.clone(),
        instance: supervisor.instance,
        run: supervisor.current().map(|run| run.wire.clone()),
    };
    let (reports, stream) = mpsc::channel(1);
    send(&reports, report::Body::Registration(registration)).await;
    let client = v1::coordinator_client::CoordinatorClient::new(channel);
    let response =
        client.max_decoding_message_size(MAX_MESSAGE_BYTES).register(ReceiverStream::new(stream)).await?;
    Ok((reports, response.into_inner()))
}

async fn follow(
    supervisor: &mut Supervisor,
    reports: mpsc::Sender<v1::Report>,
    mut instructions: Streaming<v1::Instruction>,
) -> Result<Infallible, Setback> {
    let verdict = |run_id, accepted: bool, assigned| {
        send(&reports, report::Body::Verdict(v1::Verdict { run_id, model_refused: !accepted, assigned }))
    };
    // A run that waits for a usable model, and the last directory, which is then that run's.
    let (mut waiting, mut directory): (Option<v1::Assignment>, _) = (None, None);
    loop {
        let instruction = tokio::select! {
            next = instructions.message() => {
                let next = next.map_err(|status| Setback::Coordinator(explain(&status)))?;
                next.ok_or_else(|| Setback::Coordinator("it closed the stream".to_owned()))?.body
            }
            () = sleep(MODEL_RETRY), if waiting.is_some() => waiting.clone().map(instruction::Body::Assignment),
        };
        match instruction {
            Some(instruction::Body::Proposal(run)) => {
                verdict(run.id, supervisor.consider(&run).await?, false).await
            }
            Some(instruction::Body::Assignment(assignment)) => {
                let retry = waiting.as_ref() == Some(&assignment);
                directory = directory.filter(|_| retry);
                let taken = supervisor.take(&assignment).await?;
                if taken || !retry {
                    verdict(assignment.run.as_ref().map_or(0, |run| run.id), taken, true).await;
                }
                waiting = (!taken).then_some(assignment);
            }
            Some(instruction::Body::Directory(latest)) => directory = Some(latest),
            Some(instruction::Body::LeftOut(number)) => {
                (waiting, directory) = (None, None);
                supervisor.leave(number);
            }
            // Something that a later version knows.
            None => {}
        }
        if let Some(directory) = directory.take_if(|_| waiting.is_none()) {
            supervisor.locate(&directory);
        }
    }
}

/// If the stream has closed, its other half says so.
async fn send(reports: &mpsc::Sender<v1::Report>, body: report::Body) {
    let _ = reports.send(v1::Report { body: Some(body) }).await;
}
