//! Runs all agents in this process, spread over the cores. It only carries frames and keeps the clock.

mod attempt;

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use haggle_agent::responder::Responders;
use haggle_model::regroup::{Party, graph_among};
use haggle_model::{Network, Problem};
use haggle_negotiation::quorum::{Timetable, best_effort, terms_without};
use haggle_negotiation::trace::Tracer;
use haggle_negotiation::{Interrupt, Status, Summary, WarmStart, WorkerReport};

use self::attempt::{Attempt, Ended, Limits};

/// The result of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    pub summary: Summary,
    /// Every variable's name and value, but for those of agents that are left out. Empty without a plan or a best effort.
    pub values: Vec<(String, f64)>,
    /// Those of the summary's missing agents that the plan does without.
    pub left_out: Vec<String>,
    /// The total use of each resource, if `values` holds no plan but the best effort that the settings ask for.
    pub best_effort: Option<Vec<f64>>,
    /// What each worker of the default method has done.
    pub workers: Vec<WorkerReport>,
    /// Bounds that a verified plan has shown to be wrong. Any is a fault of haggle's, which tests look for.
    #[doc(hidden)]
    pub discarded_bounds: u32,
}

impl Solution {
    /// With nothing but this summary.
    #[doc(hidden)]
    pub fn of(summary: Summary) -> Self {
        Self {
            summary,
            values: Vec::new(),
            left_out: Vec::new(),
            best_effort: None,
            workers: Vec::new(),
            discarded_bounds: 0,
        }
    }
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
/// The settings' time limit and deadline count from this call. A request on `interrupt` ends the run with its
/// best plan.
pub fn solve(
    problem: Problem,
    interrupt: &Interrupt,
    on_progress: impl FnMut(&Summary),
) -> Result<Solution, SolveError> {
    solve_with(problem, &Responders::default(), interrupt, on_progress)
}

/// As [`solve`], where some agents have solvers of their own.
pub fn solve_with(
    problem: Problem,
    responders: &Responders,
    interrupt: &Interrupt,
    on_progress: impl FnMut(&Summary),
) -> Result<Solution, SolveError> {
    run(problem, responders, None, None, interrupt, on_progress)
}

/// As [`solve`], where each agent hands every round of the paper's method to `tracer`.
#[doc(hidden)]
pub fn solve_traced(
    problem: Problem,
    tracer: Option<Tracer>,
    interrupt: &Interrupt,
    on_progress: impl FnMut(&Summary),
) -> Result<Solution, SolveError> {
    run(problem, &Responders::default(), None, tracer, interrupt, on_progress)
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
    run(problem, &Responders::default(), Some(warm), None, interrupt, on_progress)
}

fn run(
    problem: Problem,
    responders: &Responders,
    mut warm: Option<&mut WarmStarts>,
    tracer: Option<Tracer>,
    interrupt: &Interrupt,
    mut on_progress: impl FnMut(&Summary),
) -> Result<Solution, SolveError> {
    let (Problem { mut network, models }, started) = (problem, Instant::now());
    if models.len() != network.agents.len() || models.is_empty() {
        return Err(SolveError::ModelCount { agents: network.agents.len(), models: models.len() });
    }
    // A program may say "no limit" with a number that no file could hold.
    let settings = &mut network.settings;
    settings.gap = settings.gap.clamp(f64::MIN, f64::MAX);
    settings.time_limit = settings.time_limit.map(|seconds| seconds.clamp(0.0, 1e9));
    settings.deadline = settings.deadline.map(|seconds| seconds.clamp(f64::MIN_POSITIVE, 1e9));
    settings.absence_limit = settings.absence_limit.clamp(f64::MIN_POSITIVE, 1e9);
    network.validate_settings()?;
    if let Some(warning) = network.settings.gap_warning() {
        tracing::warn!("{warning}");
    }
    let timetable = Timetable::new(&network.settings, 1);
    let at = |seconds: Option<f64>| started.checked_add(Duration::try_from_secs_f64(seconds?).ok()?);
    let (stop_at, end_at) = (at(timetable.stop()), at(timetable.deadline));
    let limits =
        Limits { stop_at, stop_without_a_plan_at: None, end_at, seeking: timetable.seeking(), spare: 0 };
    // The default method is more patient when it knows that its time is bounded.
    network.settings.time_limit = timetable.stop();
    // A trace has rows for the same agents in every round.
    let spare =
        network.settings.quorum.filter(|_| tracer.is_none()).map_or(0, |quorum| models.len() - quorum);
    let wants_effort = best_effort::is_wanted(&network.settings);
    let problem = Problem { network, models };
    if spare == 0 && !wants_effort {
        let only = Attempt { limits, responders, outer: interrupt, own: interrupt.clone(), warm, tracer };
        return Ok(only.make(problem, &mut on_progress)?.solution);
    }

    let mut left_out = Vec::new();
    let mut ended = loop {
        let stop_without_a_plan_at = at(timetable.best_effort()).filter(|_| wants_effort);
        let limits = Limits { stop_without_a_plan_at, spare: spare - left_out.len(), ..limits };
        let (own, warm, tracer) = (Interrupt::default(), warm.as_deref_mut(), tracer.clone());
        let ended = Attempt { limits, responders, outer: interrupt, own, warm, tracer };
        let ended = ended.make(without(&problem, &left_out)?, &mut on_progress)?;
        if ended.solution.summary.plan.is_some() || !(1..=limits.spare).contains(&ended.unfit.len()) {
            break ended;
        }
        for agent in ended.unfit {
            let cause = ended.solution.summary.detail.as_deref();
            tracing::warn!(agent, cause, "the run goes on without an agent");
            left_out.push(agent);
        }
    };
    let Ended { solution, unfit } = &mut ended;
    if wants_effort
        && unfit.is_empty()
        && best_effort::may_follow(solution.summary.status, solution.summary.reason)
    {
        let last = Attempt {
            limits,
            responders,
            outer: interrupt,
            own: Interrupt::default(),
            warm: None,
            tracer: None,
        };
        *solution =
            make_best_effort(last, without(&problem, &left_out)?, &solution.summary, &mut on_progress)?;
    }
    left_out.sort();
    ended.solution.summary.missing.clone_from(&left_out);
    Ok(Solution { left_out, ..ended.solution })
}

/// The problem of the other agents, with the reserves of these kept free.
fn without(Problem { network, models }: &Problem, left_out: &[String]) -> Result<Problem, SolveError> {
    let absent: HashSet<_> = left_out.iter().map(String::as_str).collect();
    let present = (0..models.len()).filter(|&agent| !absent.contains(network.agents[agent].as_str()));
    let mut rest = network.clone();
    if !absent.is_empty() {
        let parties = Vec::from_iter(
            present.clone().map(|agent| Party { members: vec![agent], is_outbound_only: false }),
        );
        let graph = graph_among(&network.graph, &network.agents, &parties, network.settings.seed)?;
        let terms = terms_without(network, &absent);
        rest = Network { agents: terms.agents, resources: terms.resources, graph, ..rest };
    }
    Ok(Problem { network: rest, models: present.map(|agent| models[agent].clone()).collect() })
}

fn make_best_effort(
    attempt: Attempt,
    mut problem: Problem,
    before: &Summary,
    on_progress: &mut impl FnMut(&Summary),
) -> Result<Solution, SolveError> {
    let Problem { network, models } = &mut problem;
    best_effort::soften(&mut network.settings, &network.resources);
    let range = best_effort::tie_break(&network.resources, models.len());
    models.iter_mut().for_each(|model| best_effort::shrink_costs(model, range));
    let terms = terms_without(network, &HashSet::new());
    let mut show = |effort: &Summary| {
        on_progress(&best_effort::result(
            None,
            &Summary { status: Status::Running, ..effort.clone() },
            &terms,
        ));
    };
    let effort = attempt.make(problem, &mut show)?.solution;
    let summary = best_effort::result(Some(before), &effort.summary, &terms);
    Ok(Solution { summary, best_effort: effort.summary.plan.map(|plan| plan.usage), ..effort })
}
