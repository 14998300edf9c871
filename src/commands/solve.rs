//! `haggle solve`

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Context;
use haggle_model::{Network, Problem, is_added_variable};
use haggle_negotiation::{Reason, Stage, Status, Summary};

use super::settings::SettingsArgs;
use super::source::{SplitArgs, network_folder};
use crate::audit::Audit;
use crate::bill::Bill;
use crate::deadline::Deadline;
use crate::monitor::Monitor;
use crate::output::{self, Outcome};
use crate::report::{self, History};
use crate::signals::Stop;
use crate::usage::UsageError;
use crate::{destination, processes};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  haggle solve model.mps --dec model.dec --solution plan.sol
  haggle solve model.lp --coupling 'grid_*' --gap 0.005 --time-limit 60 --json
  haggle solve model.mps --detect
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
    /// Write a self-contained HTML report to this file
    #[arg(long, value_name = "FILE.html", help_heading = "Output")]
    report: Option<PathBuf>,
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

/// Each variable's name and value.
type Values = &'static [(String, f64)];

impl Args {
    /// The flag's, or else a network folder's. Whatever is wrong with that folder shows when it is read.
    fn time_limit(&self) -> Option<f64> {
        let of_folder =
            || Network::read(&network_folder(&self.input)?.join("network.toml")).ok()?.settings.time_limit;
        self.settings.time_limit.or_else(of_folder)
    }

    fn read(&self) -> anyhow::Result<(Problem, Audit)> {
        let problem = self.split.load(&self.input, &self.settings)?;
        let audit = Audit::new(&problem)?;
        Ok((problem, audit))
    }
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let started = Instant::now();
    destination::check(&args.input, &[("--solution", &args.solution), ("--report", &args.report)])?;
    let stop = Stop::on_signals()?;
    if args.exit_with_stdin {
        crate::signals::exit_with_stdin()?;
    }
    crate::allocator::allow_huge_pages(!args.processes);

    let args = Arc::new(args);
    let (deadline, asked) = (Deadline { started, limit: args.time_limit() }, Arc::clone(&args));
    let Some(read) = deadline.wait_for(move || asked.read(), || true)? else {
        return end_unread(&args, deadline);
    };
    let (mut problem, audit) = read?;
    let network = problem.network.clone();
    let monitor = Arc::new(Monitor::new(started, args.quiet, &output::problem_heading(&network)));
    problem.network.settings.time_limit = deadline.left_for_agents();

    let (summary, values) = negotiate(problem, audit, args.processes, stop, &monitor, deadline)?;
    let (summary, costs) = (&summary, network.public_costs()?);
    let bill = summary.plan.as_ref().and_then(|plan| Bill::new(&costs, &network.resources, &plan.usage));
    let (resources, agents) = (&network.resources, network.agents.len());
    let outcome = Outcome { summary, resources, agents, seconds: deadline.seconds() };
    if summary.reason == Some(Reason::Unsupported) {
        return Err(UsageError(summary.detail.clone().unwrap_or_else(|| outcome.verdict())).into());
    }
    let history = monitor.finish(summary, outcome.seconds);

    // All three are tried, so that one full disk does not cost the rest.
    let written = [
        args.solution.as_deref().map_or(Ok(()), |path| write_plan(path, summary, values)),
        args.report.as_deref().map_or(Ok(()), |path| {
            write_report(path, &args.input, &network, outcome, bill.as_ref(), &history)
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
    deadline: Deadline,
) -> anyhow::Result<(Summary, Values)> {
    let told = Arc::clone(monitor);
    let work = move || {
        let (mut summary, values) = if in_processes {
            processes::solve(problem, &stop, |summary| told.update(summary))?
        } else {
            let solution = haggle::solve(problem, stop.interrupt(), |summary| told.update(summary))?;
            (solution.summary, solution.values)
        };
        audit.verify(&mut summary, &values);
        // The process is about to end, and freeing millions of names one by one would take a while.
        anyhow::Ok((summary, &*values.leak()))
    };
    let may_give_up = || {
        monitor.tick();
        let latest = monitor.latest();
        !in_processes && latest.plan.is_none() && latest.status == Status::Running
    };
    deadline.wait_for(work, may_give_up)?.unwrap_or_else(|| Ok((out_of_time(monitor.latest()), &[])))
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
    let outcome = Outcome { summary, resources: &[], agents: 0, seconds: deadline.seconds() };
    args.solution.as_deref().map_or(Ok(()), |path| write_plan(path, summary, &[]))?;
    if let Some(path) = &args.report {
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

fn write_plan(path: &Path, summary: &Summary, values: &[(String, f64)]) -> anyhow::Result<()> {
    let Some(objective) = summary.objective() else {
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

fn write_report(
    path: &Path,
    input: &Path,
    network: &Network,
    outcome: Outcome,
    bill: Option<&Bill>,
    history: &History,
) -> anyhow::Result<()> {
    let title = input.file_name().unwrap_or(input.as_os_str()).to_string_lossy();
    let page = report::page(&title, network, outcome, bill, history).context("cannot draw the report")?;
    std::fs::write(path, page).with_context(|| format!("cannot write the report to {}", path.display()))
}
