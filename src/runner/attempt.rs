//! One attempt at a run: the crew works on threads of its own, and this one keeps the clock.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use haggle_agent::crew::{Crew, Seating, Seekers};
use haggle_agent::responder::Responders;
use haggle_agent::salvage;
use haggle_model::Problem;
use haggle_negotiation::trace::Tracer;
use haggle_negotiation::{
    Assignment, Interrupt, Negotiator, Reason, Record, Start, Status, Summary, WarmStart,
};

use super::{Solution, SolveError, WarmStarts};

/// The agents are told the time this often within their limit, and at least once in `LONGEST_TICK`.
const TICKS: u32 = 128;
const LONGEST_TICK: Duration = Duration::from_millis(20);
/// Past the time limit, agents that finish no sum for this long are stuck in a solve that does not hear the request.
const STUCK: Duration = Duration::from_millis(600);
/// HiGHS recurses, and expects the stack of a main thread.
const SOLVER_STACK_BYTES: usize = 16 << 20;

/// What ends an attempt.
#[derive(Clone, Copy)]
pub struct Limits {
    /// When the agents are asked to stop; and when they are asked to if they have no plan.
    pub stop_at: Option<Instant>,
    pub stop_without_a_plan_at: Option<Instant>,
    /// When it ends whatever they are doing.
    pub end_at: Option<Instant>,
    /// The seconds for which an agent may look for a first point.
    pub seeking: f64,
    /// How many agents a further attempt could do without.
    pub spare: usize,
}

pub struct Attempt<'a> {
    pub limits: Limits,
    pub responders: &'a Responders,
    /// The caller's, and this attempt's. They are one where no other attempt can follow.
    pub outer: &'a Interrupt,
    pub own: Interrupt,
    pub warm: Option<&'a mut WarmStarts>,
    pub tracer: Option<Tracer>,
}

pub struct Ended {
    pub solution: Solution,
    /// The agents whose own rows contradict each other, or that found no point in time.
    pub unfit: Vec<String>,
}

/// What is left of an agent after its run.
struct Part {
    has_ended: bool,
    lacks_a_point: bool,
    names: Vec<String>,
    /// Empty without a plan.
    values: Vec<f64>,
    model_fault: Option<String>,
    warm: Option<Box<WarmStart>>,
}

impl Part {
    fn of(agent: Negotiator, keeps_warm: bool) -> Self {
        let (has_ended, model_fault) = (agent.summary().status != Status::Running, agent.model_fault());
        let (values, lacks_a_point) =
            (agent.plan().map(|plan| plan.values.clone()), agent.has_empty_set() || agent.has_no_point());
        let mut warm = agent.into_warm_start();
        let names =
            if keeps_warm { warm.variable_names().clone() } else { std::mem::take(warm.variable_names()) };
        let warm = keeps_warm.then(|| match &values {
            Some(values) => Box::new(warm.with_plan(names.clone(), values.clone())),
            None => Box::new(warm),
        });
        Self { has_ended, lacks_a_point, names, values: values.unwrap_or_default(), model_fault, warm }
    }
}

/// What gives the agreed plan while an agent is stuck.
struct Lifeboat<R> {
    readers: Vec<R>,
    /// For each agent, its variables' names with a zero after each. Millions of strings would take long to free.
    names: Vec<String>,
    sign: f64,
}

impl<R: Fn() -> Record> Lifeboat<R> {
    fn solution(&self) -> Option<Solution> {
        let (summary, parts) =
            salvage::join(&Vec::from_iter(self.readers.iter().map(|read| read())), self.sign)?;
        let named = self
            .names
            .iter()
            .zip(parts)
            .flat_map(|(names, part)| names.split('\0').map(str::to_owned).zip(part));
        Some(Solution { values: named.collect(), ..Solution::of(summary) })
    }
}

impl Attempt<'_> {
    pub fn make(
        mut self,
        problem: Problem,
        on_progress: &mut impl FnMut(&Summary),
    ) -> Result<Ended, SolveError> {
        let (Problem { network, models }, began) = (problem, Instant::now());
        let timed = || models.iter().filter(|_| self.limits.stop_at.is_some());
        let names =
            timed().map(|one| one.model.variables.iter().flat_map(|v| [&v.name, "\0"]).collect()).collect();
        self.own.pass_time(0.0);
        self.own.expect_request(self.limits.stop_at);
        self.pass_on_request();

        let assignments = Assignment::for_all(&network);
        let seating = Arc::new(Seating::new(&assignments));
        let last_runs = network.agents.iter().map(|name| self.warm.as_mut()?.0.remove(name).map(Box::new));
        let members = assignments.into_iter().zip(models).zip(last_runs).collect();
        let start = |((assignment, model), warm): (_, Option<Box<WarmStart>>)| {
            let start =
                Start { warm: warm.map(|warm| *warm), interrupt: self.own.clone(), ..Start::default() };
            let oracle = self.responders.oracle(&assignment, &model);
            Negotiator::new(assignment, model, start).traced(self.tracer.clone()).answered_by(oracle)
        };
        let crew = Crew::new(seating, members, start, false);
        let readers = crew.members().filter(|_| self.limits.stop_at.is_some()).map(Negotiator::record_reader);
        let lifeboat = Lifeboat { readers: readers.collect(), names, sign: network.sense.sign() };

        let (keeps_warm, turns) = (self.warm.is_some(), Arc::new(AtomicU64::new(0)));
        let ((progress, updates), counted) = (mpsc::sync_channel(64), turns.clone());
        let work = move || negotiate(crew, keeps_warm, &progress, &counted);
        let negotiation = thread::Builder::new().stack_size(SOLVER_STACK_BYTES).spawn(work);
        let negotiation = negotiation.map_err(|_| SolveError::AgentFailed)?;

        let (mut seekers, mut slow, mut has_plan) = (Seekers::default(), Vec::new(), false);
        let mut last_turn = (0, began);
        let left_behind = loop {
            self.pass_on_request();
            if self.own.reason().is_none() {
                slow = seekers.slower_than(self.limits.seeking, &self.own);
                if (1..=self.limits.spare).contains(&slow.len()) {
                    self.own.request(Reason::Interrupted);
                    break Some(Solution::of(Summary { status: Status::Unknown, ..Summary::default() }));
                }
                self.keep_time(began, has_plan || !slow.is_empty());
            }
            if turns.load(Ordering::Relaxed) != last_turn.0 {
                last_turn = (turns.load(Ordering::Relaxed), Instant::now());
            }
            if self.is_overdue(last_turn.1, &lifeboat)
                && let Some(solution) = lifeboat.solution()
            {
                break Some(solution);
            }
            match updates.recv_timeout(self.tick(began)) {
                Ok(summary) => {
                    has_plan = summary.plan.is_some();
                    on_progress(&summary);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break None,
            }
        };
        self.own.expect_request(None);

        let mut unfit: Vec<_> = slow.into_iter().map(|index| network.agents[index].clone()).collect();
        if let Some(mut solution) = left_behind {
            solution.summary.blame_slow(&unfit);
            return Ok(Ended { solution, unfit });
        }
        let finished = negotiation.join().ok().filter(|(_, parts)| parts.iter().all(|part| part.has_ended));
        let (mut solution, mut parts) = finished.ok_or(SolveError::AgentFailed)?;
        if let Some(warm) = self.warm {
            let named = network.agents.iter().zip(&mut parts);
            warm.0 = named.filter_map(|(name, part)| Some((name.clone(), *part.warm.take()?))).collect();
        }
        solution.summary.blame_slow(&unfit);
        solution.summary.add_model_faults(parts.iter().filter_map(|part| part.model_fault.clone()));
        let empty = network.agents.iter().zip(&parts).filter(|(_, part)| part.lacks_a_point);
        unfit.extend(empty.map(|(name, _)| name.clone()));
        unfit.sort();
        unfit.dedup();
        solution.values.reserve(parts.iter().map(|part| part.values.len()).sum());
        parts.into_iter().for_each(|part| solution.values.extend(part.names.into_iter().zip(part.values)));
        Ok(Ended { solution, unfit })
    }

    fn pass_on_request(&self) {
        self.outer.reason().into_iter().for_each(|reason| self.own.request(reason));
    }

    fn keep_time(&self, began: Instant, may_use_all: bool) {
        let (now, Some(stop_at)) = (Instant::now(), self.limits.stop_at) else { return };
        let early = self.limits.stop_without_a_plan_at.filter(|_| !may_use_all);
        if now >= early.unwrap_or(stop_at) {
            self.own.request(Reason::TimeLimit);
        } else {
            self.own.pass_time((now - began).div_duration_f64(stop_at - began));
        }
    }

    fn tick(&self, began: Instant) -> Duration {
        let stop_at = self.limits.stop_at.filter(|_| self.own.reason().is_none());
        let within = |stop_at: Instant| ((stop_at - began) / TICKS).min(stop_at - Instant::now());
        stop_at.map_or(LONGEST_TICK, within).min(LONGEST_TICK)
    }

    /// Agents that have ended are only being freed, which is waited for unless there is a deadline.
    fn is_overdue(&self, last_turn: Instant, lifeboat: &Lifeboat<impl Fn() -> Record>) -> bool {
        let is_stuck = |stop_at: Instant| {
            stop_at.max(last_turn).elapsed() >= STUCK
                && lifeboat.readers[0]().summary.status == Status::Running
        };
        self.limits.end_at.is_some_and(|end_at| end_at <= Instant::now())
            || self.limits.stop_at.is_some_and(is_stuck)
    }
}

/// Runs the crew to its end. `turns` counts those of the first agent, which has one in every sum.
fn negotiate(
    mut crew: Crew,
    keeps_warm: bool,
    progress: &mpsc::SyncSender<Summary>,
    turns: &AtomicU64,
) -> (Solution, Vec<Part>) {
    let shown = Mutex::new(Summary::default());
    crew.advance(&|summary| {
        turns.fetch_add(1, Ordering::Relaxed);
        if let Ok(mut shown) = shown.lock()
            && *summary != *shown
            && progress.try_send(summary.clone()).is_ok()
        {
            shown.clone_from(summary);
        }
        false
    });
    let first = crew.member(0);
    let (workers, discarded_bounds) = (first.workers(), first.discarded_bounds());
    let solution = Solution { workers, discarded_bounds, ..Solution::of(first.summary().clone()) };
    (solution, crew.disband(|agent| Part::of(agent, keeps_warm)))
}
