//! Runs all agents in this process, spread over the cores. It only carries frames and keeps the clock.

mod worker;

use std::collections::HashMap;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use haggle_model::Problem;
use haggle_negotiation::{Assignment, Interrupt, Negotiator, Reason, Start, Summary, WarmStart};

use self::worker::{Post, Worker};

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
    solve_warm(problem, &mut WarmStarts::default(), interrupt, on_progress)
}

/// As [`solve`], but each agent starts from what it left in `warm`, as a daemon does in its next run.
///
/// Limits, models and members may have changed since.
pub fn solve_warm(
    problem: Problem,
    warm: &mut WarmStarts,
    interrupt: &Interrupt,
    mut on_progress: impl FnMut(&Summary),
) -> Result<Solution, SolveError> {
    let Problem { network, models } = problem;
    if models.len() != network.agents.len() || models.is_empty() {
        return Err(SolveError::ModelCount { agents: network.agents.len(), models: models.len() });
    }
    let limit = network.settings.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let mut deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
    let names: Vec<Vec<String>> =
        models.iter().map(|agent| agent.model.variables.iter().map(|v| v.name.clone()).collect()).collect();

    let cores = thread::available_parallelism().map_or(1, usize::from);
    let post = Post::new(&network.graph, models.len(), cores);
    let mut shares: Vec<Vec<Negotiator>> = (0..post.workers()).map(|_| Vec::new()).collect();
    for (assignment, model) in Assignment::for_all(&network).into_iter().zip(models) {
        let warm = warm.0.remove(&network.agents[assignment.index]);
        let start = Start { warm, interrupt: interrupt.clone(), ..Start::default() };
        shares[post.seat(assignment.index).0].push(Negotiator::new(assignment, model, start));
    }

    let (progress, updates) = mpsc::sync_channel(64);
    let finished = thread::scope(|scope| {
        let workers: Vec<_> = (shares.into_iter().enumerate())
            .map(|(number, agents)| {
                let worker = Worker::new(&post, number, agents, progress.clone());
                scope.spawn(move || worker.run())
            })
            .collect();
        drop(progress);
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
        let results: Vec<_> = workers.into_iter().map(|worker| worker.join().ok().flatten()).collect();
        results.into_iter().collect::<Option<Vec<_>>>()
    });

    let finished = finished.ok_or(SolveError::AgentFailed)?;
    let mut values = Vec::new();
    for (index, names) in names.into_iter().enumerate() {
        let (worker, place) = post.seat(index);
        values.extend(
            names.into_iter().zip(finished[worker][place].plan().into_iter().flat_map(|p| p.values.clone())),
        );
    }
    let summary = finished[post.seat(0).0][0].summary().clone();
    // Each worker's agents are in the network's order.
    let mut finished: Vec<_> = finished.into_iter().map(Vec::into_iter).collect();
    let left_by = |(index, name)| Some((name, finished[post.seat(index).0].next()?.into_warm_start()));
    warm.0 = network.agents.iter().cloned().enumerate().filter_map(left_by).collect();
    Ok(Solution { summary, values })
}
