//! `solve --processes`: the real daemons on loopback, started, followed and removed again.

mod daemons;
mod salvage;
mod scratch;

use std::collections::HashMap;
use std::io;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail, ensure};
use haggle::Solution;
use haggle_agent::trace::Reader;
use haggle_model::{AgentModel, Problem};
use haggle_negotiation::quorum::Timetable;
use haggle_negotiation::{Reason, Status, Summary};
use haggle_proto::{AgentClient, AgentState, ClientError, CoordinatorClient, NOT_CURRENT};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::signals::Stop;
use crate::trace::Recorder;
use crate::usage::UsageError;
use daemons::Daemons;
use salvage::{out_of_time, silent_among};

/// More processes than this would exhaust an ordinary machine before they could fail cleanly.
const MOST_AGENTS: usize = 2000;
const ATTEMPTS: usize = 20;
const POLL: Duration = Duration::from_millis(20);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);
/// How long a daemon that has closed its connections may take to be seen as dead.
const DEATH_DELAY: Duration = Duration::from_secs(1);
/// After the request to stop, how long the agents may take to end and hand over their plan, and how much more for each.
const HANDING_OVER: Duration = Duration::from_millis(1500);
const HANDING_OVER_EACH: Duration = Duration::from_millis(20);

struct Member {
    name: String,
    /// As the joint plan calls them, which its own file may not.
    variables: Vec<String>,
}

impl Member {
    fn named(&self, values: Vec<f64>) -> impl Iterator<Item = (String, f64)> {
        self.variables.iter().cloned().zip(values)
    }
}

/// Like [`haggle::solve`], with one process for each agent.
pub fn solve(
    problem: Problem,
    recorder: Option<&Recorder>,
    stop: &Stop,
    on_progress: impl FnMut(&Summary),
) -> anyhow::Result<Solution> {
    let timetable = Timetable::new(&problem.network.settings, problem.models.len());
    let limit = timetable.stop().unwrap_or(f64::INFINITY);
    let started = Instant::now();
    let reason_to_stop = || match stop.is_requested() {
        true => Some(Reason::Interrupted),
        false => (started.elapsed().as_secs_f64() >= limit).then_some(Reason::TimeLimit),
    };
    let (names, resources) = (problem.network.agents.clone(), problem.network.resources.len());
    if names.len() > MOST_AGENTS {
        let count = names.len();
        bail!(UsageError(format!(
            "--processes takes up to {MOST_AGENTS} agents, not {count}; leave the flag out"
        )));
    }

    let member = |(name, own): (&String, &AgentModel)| Member {
        name: name.clone(),
        variables: own.model.variables.iter().map(|variable| variable.name.clone()).collect(),
    };
    let members: Vec<_> = names.iter().zip(&problem.models).map(member).collect();
    let (mut daemons, coordinator) = Daemons::start_coordinator(problem)?;
    for (agent, name) in names.iter().enumerate().take_while(|_| reason_to_stop().is_none()) {
        daemons.start_agent(name, &coordinator, recorder.map(|_| daemons.trace(agent)))?;
    }
    let stop_wanted = async || loop {
        match reason_to_stop() {
            Some(reason) => return reason,
            None => sleep(POLL).await,
        }
    };
    let out_of_patience = async {
        stop_wanted().await;
        let to_deadline =
            timetable.deadline.map(|limit| Duration::from_secs_f64(limit).saturating_sub(started.elapsed()));
        sleep(
            (HANDING_OVER + HANDING_OVER_EACH * names.len() as u32).min(to_deadline.unwrap_or(Duration::MAX)),
        )
        .await;
    };
    let followed = tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let followed = async {
            let addresses = tokio::select! {
                addresses = patiently(async || registered(&coordinator, &names).await) => addresses?,
                reason = stop_wanted() => return Ok(Followed::Ended(Box::new(Solution::of(out_of_time(reason))))),
            };
            tokio::select! {
                followed = follow(&coordinator, &members, &addresses, stop_wanted, on_progress) => followed,
                () = out_of_patience => Ok(Followed::Stuck { silent: silent_among(&members, &addresses).await }),
            }
        };
        let followed = tokio::select! {
            death = daemons.first_death() => return Err(death),
            followed = followed => followed,
        };
        // A broken connection is only the symptom when a daemon has died.
        match followed {
            Err(error) => Err(timeout(DEATH_DELAY, daemons.first_death()).await.unwrap_or(error)),
            followed => followed,
        }
    })?;
    let solution = match followed {
        Followed::Ended(solution) => *solution,
        Followed::Stuck { silent } => salvage::from_folders(
            &mut daemons,
            &members,
            silent,
            reason_to_stop().unwrap_or(Reason::AgentMissing),
        ),
    };
    let summary = &solution.summary;
    if let Some(recorder) = recorder.filter(|_| summary.rounds > 0 && solution.best_effort.is_none()) {
        let present = (0..names.len()).filter(|&agent| !summary.missing.contains(&names[agent]));
        let traces = present.map(|agent| Reader::open(&daemons.trace(agent), agent, resources));
        if let Err(error) =
            traces.collect::<io::Result<_>>().and_then(|traces| join(traces, summary.rounds, recorder))
        {
            recorder.fail(anyhow!("in an agent's own trace, {error}; is TMPDIR full?"));
        }
    }
    Ok(solution)
}

/// Makes one trace of the agents' own. Each wrote its last round before the sum that ended the run.
fn join(mut traces: Vec<Reader>, rounds: u64, recorder: &Recorder) -> io::Result<()> {
    for round in 1..=rounds {
        recorder
            .add_round(&traces.iter_mut().map(|trace| trace.entry(round)).collect::<io::Result<Vec<_>>>()?);
    }
    Ok(())
}

enum Followed {
    Ended(Box<Solution>),
    /// Not every agent can be asked for its part of the plan.
    Stuck {
        silent: Vec<String>,
    },
}

async fn follow(
    coordinator: &str,
    members: &[Member],
    addresses: &[String],
    stop_wanted: impl AsyncFn() -> Reason,
    mut on_progress: impl FnMut(&Summary),
) -> anyhow::Result<Followed> {
    let mut stopped_for = None;
    let show_progress = async {
        for address in addresses {
            let watch =
                async || await_end(&AgentClient::connect(address, None).await?, &mut on_progress).await;
            if !patiently(watch).await.is_ok_and(|state| state.left_out.contains(&state.name)) {
                break;
            }
        }
    };
    let stop_in_time = async {
        stopped_for = Some(stop_wanted().await);
        addresses.iter().cloned().map(stop_agent).collect::<JoinSet<()>>().join_all().await
    };
    let end = tokio::select! {
        end = patiently(async || Ok(CoordinatorClient::connect(coordinator, None).await?.await_run(1).await?)) => end?,
        never = async { drop(tokio::join!(show_progress, stop_in_time)); std::future::pending().await } => never,
    };
    let present: Vec<_> = members
        .iter()
        .zip(addresses)
        .filter(|(member, _)| !end.left_out.contains_key(&member.name))
        .collect();
    let Some((_, first)) = present.first().filter(|_| end.silent.is_empty()) else {
        return Ok(Followed::Stuck { silent: end.silent });
    };
    let (state, workers) = patiently(async || {
        let agent = AgentClient::connect(first, None).await?;
        Ok((await_end(&agent, |_| {}).await?, agent.workers().await?))
    })
    .await?;
    let mut solution = Solution::of(state.summary);
    (solution.workers, solution.left_out, solution.best_effort) =
        (workers, state.left_out, state.best_effort);
    let summary = &mut solution.summary;
    // An agent is only told to stop, not why.
    summary.reason = stopped_for.filter(|_| summary.reason == Some(Reason::Interrupted)).or(summary.reason);
    if let Some((_, number)) =
        state.last_plan.filter(|_| summary.plan.is_some() || solution.best_effort.is_some())
    {
        for (member, address) in &present {
            let part = patiently(async || part_of_plan(address, number).await).await;
            let part =
                part.with_context(|| format!("cannot get agent {}'s part of plan {number}", member.name))?;
            solution.values.extend(member.named(part));
        }
    }
    if summary.status != Status::Solved {
        let mut faults = Vec::new();
        for (_, address) in present {
            faults.extend(model_faults(address).await.unwrap_or_default());
        }
        summary.add_model_faults(faults);
    }
    Ok(Followed::Ended(Box::new(solution)))
}

/// With far more processes than cores, a healthy daemon can be too slow for a connection's timeouts.
async fn patiently<T>(mut call: impl AsyncFnMut() -> anyhow::Result<T>) -> anyhow::Result<T> {
    for _ in 1..ATTEMPTS {
        match call().await {
            Err(error) if error.is::<ClientError>() => sleep(POLL).await,
            result => return result,
        }
    }
    call().await
}

/// Each agent's address, in the order of `names`, once all have registered.
async fn registered(coordinator: &str, names: &[String]) -> anyhow::Result<Vec<String>> {
    let coordinator = CoordinatorClient::connect(coordinator, None).await?;
    loop {
        let members = coordinator.roster().await?.members.into_iter();
        let mut known: HashMap<_, _> = members.map(|member| (member.name, member.address)).collect();
        let addresses = names.iter().map(|name| known.remove(name).filter(|address| !address.is_empty()));
        match addresses.collect() {
            Some(addresses) => return Ok(addresses),
            None => sleep(POLL).await,
        }
    }
}

async fn await_end(agent: &AgentClient, mut on_progress: impl FnMut(&Summary)) -> anyhow::Result<AgentState> {
    let mut states = agent.watch(PROGRESS_INTERVAL).await?;
    loop {
        let state = states.next().await?;
        if state.summary.status != Status::Running {
            return Ok(state);
        }
        on_progress(&state.summary);
    }
}

/// An agent refuses until it has been given its run.
async fn stop_agent(address: String) {
    while async { AgentClient::connect(&address, None).await?.stop().await }.await.is_err() {
        sleep(POLL).await;
    }
}

/// Once a run has ended, an agent's notices are the faults of its model, and any doubt about its plan.
async fn model_faults(address: &str) -> anyhow::Result<Vec<String>> {
    let agent = AgentClient::connect(address, None).await?;
    await_end(&agent, |_| {}).await?;
    Ok(agent.state().await?.notices.into_iter().filter(|notice| !notice.starts_with(NOT_CURRENT)).collect())
}

async fn part_of_plan(address: &str, number: u64) -> anyhow::Result<Vec<f64>> {
    let agent = AgentClient::connect(address, None).await?;
    await_end(&agent, |_| {}).await?;
    let part = agent.plan().await?.context("it has none")?;
    ensure!(part.number == number, "it holds plan {}", part.number);
    Ok(part.values.into_iter().map(|(_, value)| value).collect())
}
