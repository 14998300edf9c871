//! `haggle solve`

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Context;
use haggle::Solution;
use haggle_model::{AgentModel, Model, Network, Problem, PublicCosts, is_added_variable};
use haggle_negotiation::trace::Tracer;
use haggle_negotiation::{PrivacyReport, Reason, Stage, Status, Summary};

use super::settings::SettingsArgs;
use super::source::{SplitArgs, network_folder};
use crate::audit::Audit;
use crate::bill::Bill;
use crate::deadline::Deadline;
use crate::monitor::Monitor;
use crate::output::{self, Outcome};
use crate::report::{Course, Report, UsageRows};
use crate::signals::Stop;
use crate::trace::Recorder;
use crate::usage::UsageError;
use crate::{bills, destination, processes};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  haggle solve model.mps --dec model.dec --solution plan.sol
  haggle solve model.lp --coupling 'grid_*' --gap 0.005 --time-limit 60 --json
  haggle solve model.mps --detect
  haggle solve model.mps --method paper --rounds 200 --trace rounds.csv
  haggle solve network/ --processes --report report.html

Ctrl-C stops with the best plan so far; a second one exits at once.")]
pub struct Args {
    /// An MPS or LP model, or a network folder
    #[arg(value_name = "MODEL|DIR")]
    input: PathBuf,
    #[command(flatten)]
    split: SplitArgs,
    #[command(flatten)]
    settings: SettingsArgs,
    /// Run each agent as its own process, over gRPC on loopback
    #[arg(long, help_heading = "Run")]
    processes: bool,
    /// Write the plan to this file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    solution: Option<PathBuf>,
    /// Write each agent's cost, its payment at the prices, and what it loses by following the plan, to this file
    #[arg(long, value_name = "FILE.csv", help_heading = "Output")]
    bills: Option<PathBuf>,
    /// Write a self-contained HTML report to this file
    #[arg(long, value_name = "FILE.html", help_heading = "Output")]
    report: Option<PathBuf>,
    /// With --method paper, write each agent's prices, allocation and recovered point in every round to this file
    #[arg(long, value_name = "FILE.csv", help_heading = "Output")]
    trace: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Print no progress
    #[arg(long, short, help_heading = "Output")]
    quiet: bool,
    /// Stop when standard input closes, as it does when the calling program dies
    #[arg(long, hide = true)]
    exit_with_stdin: bool,
}

impl Args {
    /// The flags', or else a network folder's. Whatever is wrong with that folder shows when it is read.
    fn deadline(&self, started: Instant) -> Deadline {
        let network =
            network_folder(&self.input).and_then(|folder| Network::read(&folder.join("network.toml")).ok());
        let of_folder = network.map(|network| network.settings).unwrap_or_default();
        let time_limit = self.settings.time_limit.or(of_folder.time_limit);
        Deadline { started, time_limit, deadline: self.settings.deadline.or(of_folder.deadline) }
    }

    fn read(&self) -> anyhow::Result<(Problem, Audit)> {
        let mut problem = self.split.load(&self.input, &self.settings)?;
        SettingsArgs::complete(&mut problem)?;
        let audit = Audit::new(&problem)?;
        Ok((problem, audit))
    }
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let started = Instant::now();
    destination::check(
        &args.input,
        &[
            ("--solution", &args.solution),
            ("--report", &args.report),
            ("--trace", &args.trace),
            ("--bills", &args.bills),
        ],
    )?;
    let stop = Stop::on_signals()?;
    if args.exit_with_stdin {
        crate::signals::exit_with_stdin()?;
    }
    crate::allocator::allow_huge_pages(!args.processes);

    let args = Arc::new(args);
    let (deadline, asked) = (args.deadline(started), Arc::clone(&args));
    let Some(read) = deadline.wait_for(move || asked.read(), || true)? else {
        return end_unread(&args, deadline);
    };
    let (mut problem, audit) = read?;
    let network = problem.network.clone();
    let recorder =
        args.trace.as_deref().map(|path| Recorder::create(path, &network)).transpose()?.map(Arc::new);
    let monitor = Arc::new(Monitor::new(started, args.quiet, &output::problem_heading(&network)));
    let whole = network.settings.best_effort.then(|| problem.to_model());
    let billed = args.bills.as_deref().map(|path| (path, problem.models.clone()));
    let usage_rows = args.report.is_some().then(|| UsageRows::of(&problem));
    deadline.leave_for_agents(&mut problem.network.settings);

    let solution = negotiate(problem, audit, args.processes, stop, &monitor, recorder.clone(), deadline)?;
    let (summary, costs) = (&solution.summary, network.public_costs()?);
    let objective = summary.objective().or_else(|| objective_of_effort(solution, whole.as_ref()?, &costs));
    let bill = summary.plan.as_ref().and_then(|plan| Bill::new(&costs, &network.resources, &plan.usage));
    let outcome = Outcome {
        workers: &solution.workers,
        left_out: &solution.left_out,
        best_effort: solution.best_effort.as_deref(),
        privacy: PrivacyReport::of(&network.settings, summary),
        ..Outcome::new(summary, &network.resources, network.agents.len(), deadline.seconds())
    };
    if summary.reason == Some(Reason::Unsupported) {
        return Err(UsageError(summary.detail.clone().unwrap_or_else(|| outcome.verdict())).into());
    }
    let mut history = monitor.finish(summary, outcome.seconds);
    let (course, traced) = recorder.map_or((Course::default(), Ok(())), |recorder| recorder.finish());
    if !course.is_empty() {
        history.course = course;
    }

    // All are tried, so that one full disk does not cost the rest.
    let written = [
        traced,
        args.solution.as_deref().map_or(Ok(()), |path| write_plan(path, objective, &solution.values)),
        billed
            .map_or(Ok(()), |(path, models)| write_bills(path, &network, &models, solution, outcome.seconds)),
        args.report.as_deref().map_or(Ok(()), |path| {
            let title = args.input.file_name().unwrap_or(args.input.as_os_str()).to_string_lossy();
            let report = Report {
                history: Some(&history),
                public_costs: bill.as_ref(),
                schedules: &usage_rows.map(|rows| rows.schedules(solution)).unwrap_or_default(),
                network: Some(&network),
                ..Report::new(outcome)
            };
            report.write(path, &title, &output::problem_heading(&network))
        }),
        print_result(args.json, outcome, bill.as_ref()),
    ];
    if args.json && !args.quiet {
        output::note(&outcome.headline());
    }
    let failures =
        written.iter().filter_map(|result| result.as_ref().err()).inspect(|error| output::error(error));
    Ok(if failures.count() > 0 { ExitCode::FAILURE } else { outcome.exit_code() })
}

/// Solves and verifies. Without a plan to wait for, agents in this process are left behind at the deadline.
fn negotiate(
    problem: Problem,
    audit: Audit,
    in_processes: bool,
    stop: Stop,
    monitor: &Arc<Monitor>,
    recorder: Option<Arc<Recorder>>,
    deadline: Deadline,
) -> anyhow::Result<&'static Solution> {
    let told = Arc::clone(monitor);
    let work = move || {
        let mut solution = if in_processes {
            processes::solve(problem, recorder.as_deref(), &stop, |summary| told.update(summary))?
        } else {
            let tracer = recorder.map(|recorder| Arc::new(move |entry| recorder.add(entry)) as Tracer);
            haggle::solve_traced(problem, tracer, stop.interrupt(), |summary| told.update(summary))?
        };
        // The plan has the parts of silent agents, so only those that are left out keep it from being whole.
        let missing = std::mem::replace(&mut solution.summary.missing, solution.left_out.clone());
        audit.verify(&mut solution.summary, &solution.values);
        solution.summary.missing = missing;
        anyhow::Ok(solution)
    };
    let may_give_up = || {
        monitor.tick();
        let latest = monitor.latest();
        !in_processes && latest.plan.is_none() && latest.status == Status::Running
    };
    let solution = deadline.wait_for(work, may_give_up)?.transpose()?;
    // The process is about to end, and freeing millions of names one by one would take a while.
    Ok(Box::leak(Box::new(solution.unwrap_or_else(|| Solution::of(out_of_time(monitor.latest()))))))
}

/// The agents of a best effort add up only its excess. NaN where it lacks some agents' variables.
fn objective_of_effort(solution: &Solution, whole: &Model, costs: &PublicCosts) -> Option<f64> {
    let public = whole.sense.sign() * costs.cost(solution.best_effort.as_ref()?);
    let values: Vec<f64> = solution.values.iter().map(|(_, value)| *value).collect();
    Some(if values.len() == whole.variables.len() {
        whole.objective_value(&values) + public
    } else {
        f64::NAN
    })
}

fn out_of_time(so_far: Summary) -> Summary {
    Summary {
        status: Status::Unknown,
        stage: Stage::Done,
        reason: Some(Reason::TimeLimit),
        plan: None,
        ..so_far
    }
}

/// The result where the time ran out before the problem was known.
fn end_unread(args: &Args, deadline: Deadline) -> anyhow::Result<ExitCode> {
    let detail =
        Some("The time ran out while the model was being read. Allow more with --time-limit.".into());
    let summary = &out_of_time(Summary { detail, ..Summary::default() });
    let outcome = Outcome::new(summary, &[], 0, deadline.seconds());
    args.solution.as_deref().map_or(Ok(()), |path| write_plan(path, None, &[]))?;
    args.bills.iter().for_each(|path| bills::say_none(path));
    for path in [&args.report, &args.trace].into_iter().flatten() {
        output::note(&format!("There is no run to report in {}.", path.display()));
    }
    print_result(args.json, outcome, None)?;
    Ok(outcome.exit_code())
}

fn print_result(as_json: bool, outcome: Outcome, public_costs: Option<&Bill>) -> anyhow::Result<()> {
    #[derive(serde::Serialize)]
    struct Object<'a> {
        #[serde(flatten)]
        outcome: Outcome<'a>,
        public_costs: Option<&'a Bill>,
    }
    match (as_json, public_costs) {
        (true, _) => output::print_json(&Object { outcome, public_costs }),
        (false, Some(bill)) => output::print(&format!("{}\n\n{}", outcome.text(), bill.sentence())),
        (false, None) => output::print(&outcome.text()),
    }
}

fn write_plan(path: &Path, objective: Option<f64>, values: &[(String, f64)]) -> anyhow::Result<()> {
    let Some(objective) = objective else {
        let stale = if path.is_file() { "; the file there is not from this run" } else { "" };
        output::note(&format!("There is no plan to write to {}{stale}.", path.display()));
        return Ok(());
    };
    let values = values
        .iter()
        .map(|(name, value)| (name.as_str(), *value))
        .filter(|(name, _)| !is_added_variable(name));
    haggle_model::write_solution(path, objective, values).context("the plan was not saved")
}

fn write_bills(
    path: &Path,
    network: &Network,
    models: &[AgentModel],
    solution: &Solution,
    seconds: f64,
) -> anyhow::Result<()> {
    let Some(bills) = bills::of_solution(network, models, solution, seconds) else {
        bills::say_none(path);
        return Ok(());
    };
    bills::write(path, &network.agents, &bills)
}
