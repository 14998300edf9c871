//! Keeps the daemon registered with the coordinator, which a run under way does not need.

use std::{convert::Infallible, time::Duration};

use haggle_daemon::DaemonError;
use haggle_negotiation::{Summary, quorum::Course};
use haggle_proto::{
    Backoff, Identity, MAX_MESSAGE_BYTES, PROTOCOL_VERSION, connect,
    control::{self, coordinator_word::Body, party_word},
    explain, v1,
};
use tokio::{
    sync::mpsc,
    time::{Instant, sleep, sleep_until, timeout},
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status, Streaming};

use crate::{
    Daemon,
    supervisor::{Decision, Setback, Supervisor},
    view::View,
};

/// How often a refused model is read again while a run waits for it.
const MODEL_RETRY: Duration = Duration::from_secs(2);

/// How many missing members a pulse names.
const MOST_NAMED: usize = 100;

/// The error says why the stream has ended.
type Instruction = Result<Body, String>;
type Words = mpsc::Sender<control::PartyWord>;

/// Returns only when the daemon cannot go on. `what_if` is the id of the what-if run to register for, or 0.
pub async fn keep_registered(supervisor: &mut Supervisor, coordinator: &str, what_if: u64) -> DaemonError {
    let (mut backoff, mut last_failure, mut ever_accepted) = (Backoff::default(), String::new(), false);
    let daemon = supervisor.daemon.clone();
    loop {
        let failure = match register(supervisor, coordinator, what_if).await {
            Ok((words, replies)) => {
                tracing::info!(coordinator, "registered");
                (ever_accepted, last_failure) = (true, String::new());
                let since = Instant::now();
                daemon.contact.send_modify(|contact| contact.is_connected = true);
                // Side by side, since reading a host's models can take longer than the absence limit.
                let (instruct, instructions) = mpsc::unbounded_channel();
                let Err(setback) = tokio::select! {
                    result = follow(supervisor, &words, instructions) => result,
                    never = listen(&daemon, replies, instruct) => Ok(never),
                    never = keep_pulsing(&daemon, &words) => Ok(never),
                };
                daemon.contact.send_modify(|contact| contact.hang_up());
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
            Err(status) if status.code() == Code::Unimplemented => format!(
                "it is no coordinator, or one that speaks a protocol version before {PROTOCOL_VERSION}; \
                 check the address, or upgrade the coordinator"
            ),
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
    what_if: u64,
) -> Result<(Words, Streaming<control::CoordinatorWord>), Status> {
    let (daemon, run) = (&supervisor.daemon, supervisor.current());
    let channel = connect(coordinator, daemon.tls.as_ref(), Some(Identity::Coordinator)).await?;
    let enrolment = control::Enrolment {
        protocol: PROTOCOL_VERSION,
        agents: daemon.models.iter().map(|models| models.agent.clone()).collect(),
        address: daemon.address.clone(),
        instance: supervisor.blank.instance,
        outbound_only: daemon.rules.outbound_only,
        run: run.as_ref().map(|run| run.wire.clone()),
        attempt: run.as_ref().map(|run| run.attempt.clone()),
        pulse: Some(pulse(daemon)),
        life: daemon.life,
        what_if,
        last_what_if: View::with(daemon, None, |view| view.last_what_if()),
    };
    let (words, stream) = mpsc::channel(1);
    send(&words, party_word::Body::Enrolment(enrolment)).await;
    let client = control::attendance_client::AttendanceClient::new(channel);
    let response =
        client.max_decoding_message_size(MAX_MESSAGE_BYTES).attend(ReceiverStream::new(stream)).await?;
    Ok((words, response.into_inner()))
}

fn pulse(daemon: &Daemon) -> control::Pulse {
    let (contact, board) = (daemon.contact.borrow(), daemon.board.borrow());
    let pledge = contact.pledged_until.saturating_duration_since(Instant::now()).as_secs_f64();
    let idle = control::Pulse { sent_ms: contact.now_ms(), pledge, ..control::Pulse::default() };
    let Some(run) = board.run.as_ref().filter(|_| board.exclusion.is_none()) else { return idle };
    let report = run.report.borrow();
    let (course, outages) = match report.course {
        Course::Running => (v1::Course::Running, run.links.outages()),
        Course::Failed => (v1::Course::Failed, run.links.outages()),
        Course::Settled => (v1::Course::Settled, Vec::new()),
    };
    let Summary { status, reason, .. } = board.summary;
    let v1::Summary { status, reason, .. } = (&Summary { status, reason, ..Summary::default() }).into();
    control::Pulse {
        attempt_id: run.id,
        course: course.into(),
        empty: report.empty.clone(),
        outages,
        slow: [&report.slow[..], &report.pointless].concat(),
        plan: report.plan,
        r#final: report.is_plan_certain && !report.is_running(),
        status,
        reason,
        silent: board.summary.missing.iter().take(MOST_NAMED).cloned().collect(),
        since_order: report.ordered_at.map(|moment| moment.elapsed().as_secs_f64()),
        clock: report.seconds,
        standstill: report.standstill().as_secs_f64(),
        ..idle
    }
}

async fn keep_pulsing(daemon: &Daemon, words: &Words) -> Infallible {
    loop {
        let interval = daemon.contact.borrow().pulse_interval;
        let _ = timeout(interval, daemon.has_news.notified()).await;
        send(words, party_word::Body::Pulse(pulse(daemon))).await;
    }
}

/// Takes echoes at once, and passes on the rest, and at last why the stream has ended.
async fn listen(
    daemon: &Daemon,
    mut replies: Streaming<control::CoordinatorWord>,
    instruct: mpsc::UnboundedSender<Instruction>,
) -> Infallible {
    let cause = loop {
        match replies.message().await.map(|reply| reply.map(|reply| reply.body)) {
            Ok(Some(Some(Body::Echo(echo)))) => {
                let (before, taken) =
                    (daemon.contact.borrow().pulse_interval, daemon.run.borrow().as_ref().map(|run| run.id));
                daemon.contact.send_modify(|contact| contact.hear(echo, taken));
                if daemon.contact.borrow().pulse_interval < before {
                    daemon.has_news.notify_one();
                }
            }
            // Without a body, it is something that a later version knows.
            Ok(Some(None)) => {}
            Ok(Some(Some(body))) => drop(instruct.send(Ok(body))),
            Ok(None) => break "it closed the stream".to_owned(),
            Err(status) => break explain(&status),
        }
    };
    let _ = instruct.send(Err(cause));
    std::future::pending().await
}

async fn follow(
    supervisor: &mut Supervisor,
    words: &Words,
    mut instructions: mpsc::UnboundedReceiver<Instruction>,
) -> Result<Infallible, Setback> {
    let answer =
        |id, seated, objections| send(words, party_word::Body::Answer(v1::Answer { id, seated, objections }));
    // Seats that were declined with these objections, and the last directory, which is then theirs.
    let (mut waiting, mut directory): (Option<(control::Seats, Vec<v1::Objection>)>, _) = (None, None);
    let mut retry_at = Instant::now();
    loop {
        let reply = tokio::select! {
            Some(instruction) = instructions.recv() => Some(instruction.map_err(Setback::Coordinator)?),
            () = sleep_until(retry_at), if waiting.is_some() => waiting.clone().map(|(seats, _)| Body::Seats(seats)),
        };
        match reply {
            Some(Body::Proposal(run)) => answer(run.id, false, supervisor.consider(&run, false).await?).await,
            Some(Body::WhatIfProposal(run)) => {
                answer(run.id, false, supervisor.consider(&run, true).await?).await
            }
            Some(Body::Seats(seats)) => {
                let stated =
                    waiting.take().filter(|(declined, _)| *declined == seats).map(|(_, stated)| stated);
                directory = directory.filter(|_| stated.is_some());
                let objections = match supervisor.take(&seats).await? {
                    Decision::Taken => Vec::new(),
                    Decision::Declined(objections) => objections,
                };
                if stated.as_ref() != Some(&objections) {
                    let id =
                        seats.run.as_ref().map_or(0, |run| seats.attempt.clone().unwrap_or_default().id(run));
                    answer(id, true, objections.clone()).await;
                }
                waiting = (!objections.is_empty()).then_some((seats, objections));
                retry_at = Instant::now() + MODEL_RETRY;
            }
            Some(Body::Directory(latest)) => directory = Some(latest),
            Some(Body::Exclusion(exclusion)) => {
                (waiting, directory) = (None, None);
                supervisor.leave(exclusion).await?;
            }
            Some(Body::Echo(_)) | None => {}
        }
        if let Some(directory) = directory.take_if(|_| waiting.is_none()) {
            supervisor.locate(&directory);
        }
    }
}

/// If the stream has closed, its other half says so.
async fn send(words: &Words, body: party_word::Body) {
    let _ = words.send(control::PartyWord { body: Some(body) }).await;
}
