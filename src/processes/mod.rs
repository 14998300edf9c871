//! `solve --processes`: the real daemons on loopback, started, followed and removed again.

mod daemons;
mod scratch;

use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use haggle_model::Problem;
use haggle_negotiation::{Reason, Stage, Status, Summary};
use haggle_proto::{AgentClient, CoordinatorClient};
use tokio::task::JoinSet;
use tokio::time::sleep;

use crate::signals::Stop;
use crate::usage::UsageError;
use daemons::Daemons;

/// More processes than this would exhaust an ordinary machine before they could fail cleanly.
const MOST_AGENTS: usize = 2000;
const POLL: Duration = Duration::from_millis(20);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);
/// How long a daemon that has closed its connections may take to be seen as dead.
const DEATH_DELAY: Duration = Duration::from_secs(1);

/// Each variable's name and value.
type Values = Vec<(String, f64)>;

/// Like [`haggle::solve`], with one process for each agent.
pub fn solve(
    problem: Problem,
    stop: &Stop,
    on_progress: impl FnMut(&Summary),
) -> anyhow::Result<(Summary, Values)> {
    let limit = problem.network.settings.time_limit.unwrap_or(f64::INFINITY);
    let started = Instant::now();
    let reason_to_stop = || match stop.is_requested() {
        true => Some(Reason::Interrupted),
        false => (started.elapsed().as_secs_f64() >= limit).then_some(Reason::TimeLimit),
    };
    let names = problem.network.agents.clone();
    if names.len() > MOST_AGENTS {
        let count = names.len();
        bail!(UsageError(format!(
            "--processes takes up to {MOST_AGENTS} agents, not {count}; leave the flag out"
        )));
    }

    let (mut daemons, coordinator) = Daemons::start_coordinator(problem)?;
    for name in names.iter().take_while(|_| reason_to_stop().is_none()) {
        daemons.start_agent(name, &coordinator)?;
    }
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let followed = tokio::select! {
            death = daemons.first_death() => return Err(death),
            followed = follow(&coordinator, &names, reason_to_stop, on_progress) => followed,
        };
        // A broken connection is only the symptom when a daemon has died.
        match followed {
            Err(error) => {
                Err(tokio::time::timeout(DEATH_DELAY, daemons.first_death()).await.unwrap_or(error))
            }
            solution => solution,
        }
    })
}

async fn follow(
    coordinator: &str,
    names: &[String],
    reason_to_stop: impl Fn() -> Option<Reason>,
    on_progress: impl FnMut(&Summary),
) -> anyhow::Result<(Summary, Values)> {
    let stop_wanted = async || loop {
        match reason_to_stop() {
            Some(reason) => return reason,
            None => sleep(POLL).await,
        }
    };
    let agents = tokio::select! {
        agents = connect(coordinator, names) => agents?,
        reason = stop_wanted() => {
            let reason = Some(reason);
            let summary = Summary { status: Status::Unknown, stage: Stage::Done, reason, ..Summary::default() };
            return Ok((summary, Vec::new()));
        }
    };

    let mut end = std::pin::pin!(await_end(agents[0].clone(), on_progress));
    let summary = tokio::select! {
        summary = &mut end => summary?,
        reason = stop_wanted() => {
            let _stopping: JoinSet<()> = agents.iter().cloned().map(stop_agent).collect();
            let mut summary = end.await?;
            // An agent is only told to stop, not why.
            summary.reason = summary.reason.map(|own| if own == Reason::Interrupted { reason } else { own });
            summary
        }
    };
    let values = match &summary.plan {
        Some(plan) => join_plan(agents, names, plan.number).await?,
        None => Vec::new(),
    };
    Ok((summary, values))
}

/// A client for each agent, in the order of `names`, once all have registered.
async fn connect(coordinator: &str, names: &[String]) -> anyhow::Result<Vec<AgentClient>> {
    let coordinator = CoordinatorClient::connect(coordinator, None).await?;
    let members = loop {
        let members = coordinator.roster().await?.members;
        if members.iter().all(|member| !member.address.is_empty()) {
            break members;
        }
        sleep(POLL).await;
    };
    let mut agents = Vec::new();
    for name in names {
        let member = members.iter().find(|member| member.name == *name);
        let address = &member.with_context(|| format!("the coordinator does not know agent {name}"))?.address;
        agents.push(AgentClient::connect(address, None).await.with_context(|| format!("agent {name}"))?);
    }
    Ok(agents)
}

async fn await_end(agent: AgentClient, mut on_progress: impl FnMut(&Summary)) -> anyhow::Result<Summary> {
    let mut states = agent.watch(PROGRESS_INTERVAL).await?;
    loop {
        let summary = states.next().await?.summary;
        if summary.status != Status::Running {
            return Ok(summary);
        }
        on_progress(&summary);
    }
}

/// An agent refuses until it has been given its run.
async fn stop_agent(agent: AgentClient) {
    while agent.stop().await.is_err() {
        sleep(POLL).await;
    }
}

async fn join_plan(agents: Vec<AgentClient>, names: &[String], number: u64) -> anyhow::Result<Values> {
    let mut values = Vec::new();
    for (agent, name) in agents.into_iter().zip(names) {
        let fetch = async {
            await_end(agent.clone(), |_| {}).await?;
            let part = agent.plan().await?.context("it has none")?;
            ensure!(part.number == number, "it holds plan {}", part.number);
            Ok(part.values)
        };
        values
            .extend(fetch.await.with_context(|| format!("cannot get agent {name}'s part of plan {number}"))?);
    }
    Ok(values)
}
