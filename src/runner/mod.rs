//! Runs all agents in this process, spread over the cores. It only carries frames and keeps the clock.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use haggle_agent::crew::{Crew, Seating};
use haggle_model::Problem;
use haggle_negotiation::{Assignment, Interrupt, Negotiator, Reason, Start, Status, Summary, WarmStart};

/// The result of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    pub summary: Summary,
    /// Every variable's name and value. Empty without a plan.
    pub values: Vec<(String, f64)>,
}

/// A fault of the runner or of its input, as opposed to a problem without a plan.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    #[error("the network names {agents} agents, but there are {models} models")]
    ModelCount { agents: usize, models: usize },
    #[error("an agent failed; please report this with the message above")]
    AgentFailed,
    #[error(transparent)]
    Settings(#[from] haggle_model::InputError),
}

/// What each agent keeps of its last run, by the agent's name.
#[derive(Clone, Debug, Default)]
pub struct WarmStarts(HashMap<String, WarmStart>);

/// Solves `problem`, calling `on_progress` whenever the agents' shared view changes.
///
/// The settings' time limit counts from this call. A request on `interrupt` ends the run with its
/// best plan.
pub fn solve(
    problem: Problem,
    interrupt: &Interrupt,
    on_progress: impl FnMut(&Summary),
) -> Result<Solution, SolveError> {
    run(problem, None, interrupt, on_progress)
}

/// As [`solve`], but each agent starts from what it left in `warm`, as a daemon does in its next run.
///
/// Limits, models and members may have changed since.
pub fn solve_warm(
    problem: Problem,
    warm: &mut WarmStarts,
    interrupt: &Interrupt,
    on_progress: impl FnMut(&Summary),
) -> Result<Solution, SolveError> {
    run(problem, Some(warm), interrupt, on_progress)
}

/// What is left of an agent after its run.
struct Part {
    has_ended: bool,
    names: Vec<String>,
    /// Empty without a plan.
    values: Vec<f64>,
    model_fault: Option<String>,
    warm: Option<Box<WarmStart>>,
}

impl Part {
    fn of(agent: Negotiator, keeps_warm: bool) -> Self {
        let (has_ended, model_fault) = (agent.summary().status != Status::Running, agent.model_fault());
        let values = agent.plan().map(|plan| plan.values.clone());
        let mut warm = agent.into_warm_start();
        let names =
            if keeps_warm { warm.variable_names().clone() } else { std::mem::take(warm.variable_names()) };
        let warm = keeps_warm.then(|| match &values {
            Some(values) => Box::new(warm.with_plan(names.clone(), values.clone())),
            None => Box::new(warm),
        });
        Self { has_ended, names, values: values.unwrap_or_default(), model_fault, warm }
    }
}

fn run(
    problem: Problem,
    mut warm: Option<&mut WarmStarts>,
    interrupt: &Interrupt,
    mut on_progress: impl FnMut(&Summary),
) -> Result<Solution, SolveError> {
    let Problem { mut network, models } = problem;
    if models.len() != network.agents.len() || models.is_empty() {
        return Err(SolveError::ModelCount { agents: network.agents.len(), models: models.len() });
    }
    // A program may say "no limit" with a number that no file could hold.
    let settings = &mut network.settings;
    settings.gap = settings.gap.clamp(f64::MIN, f64::MAX);
    settings.time_limit = settings.time_limit.map(|seconds| seconds.clamp(0.0, 1e9));
    settings.absence_limit = settings.absence_limit.clamp(f64::MIN_POSITIVE, 1e9);
    network.validate_settings()?;
    if let Some(warning) = network.settings.gap_warning() {
        tracing::warn!("{warning}");
    }
    let limit = network.settings.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let mut deadline = limit.and_then(|limit| Instant::now().checked_add(limit));

    let assignments = Assignment::for_all(&network);
    let seating = Seating::new(&assignments);
    let last_runs = network.agents.iter().map(|name| warm.as_mut()?.0.remove(name).map(Box::new));
    let members = assignments.into_iter().zip(models).zip(last_runs).collect();
    let start = |((assignment, model), warm): (_, Option<Box<WarmStart>>)| {
        let warm = warm.map(|warm| *warm);
        Negotiator::new(assignment, model, Start { warm, interrupt: interrupt.clone(), ..Start::default() })
    };
    let mut crew = Crew::new(seating, members, start, false);

    let keeps_warm = warm.is_some();
    let (progress, updates) = mpsc::sync_channel(64);
    let finished = thread::scope(|scope| {
        let negotiation = scope.spawn(move || {
            let shown = Mutex::new(Summary::default());
            crew.advance(&|summary| {
                if let Ok(mut shown) = shown.lock()
                    && *summary != *shown
                    && progress.try_send(summary.clone()).is_ok()
                {
                    shown.clone_from(summary);
                }
                false
            });
            (crew.member(0).summary().clone(), crew.disband(|agent| Part::of(agent, keeps_warm)))
        });
        loop {
            let wait =
                deadline.map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()));
            if wait.is_zero() {
                interrupt.request(Reason::TimeLimit);
                deadline = None;
            }
            match updates.recv_timeout(wait) {
                Ok(summary) => on_progress(&summary),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        negotiation.join().ok()
    });

    let finished = finished.filter(|(_, parts)| parts.iter().all(|part| part.has_ended));
    let (mut summary, mut parts) = finished.ok_or(SolveError::AgentFailed)?;
    if let Some(warm) = warm {
        let named = network.agents.iter().zip(&mut parts);
        warm.0 = named.filter_map(|(name, part)| Some((name.clone(), *part.warm.take()?))).collect();
    }
    summary.add_model_faults(parts.iter().filter_map(|part| part.model_fault.clone()));
    let mut values = Vec::with_capacity(parts.iter().map(|part| part.values.len()).sum());
    parts.into_iter().for_each(|part| values.extend(part.names.into_iter().zip(part.values)));
    Ok(Solution { summary, values })
}
