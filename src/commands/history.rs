//! `haggle history`

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::{Context, bail};
use haggle_model::write_solution;
use haggle_proto::{HistoryClient, check_address, control::RunRecord};
use tonic::Code;

use super::{
    daemon::block_on,
    records::{json, table, text},
    status::is_standard_output,
    tls::TlsFlags,
};
use crate::{
    bills, destination, output,
    report::daemon::{Observer, Subject},
    usage::UsageError,
};

#[derive(clap::Args)]
#[command(after_help = "\
An agent or a host tells of results, and to its owner of plans and bills. The coordinator knows no figures.
It exits 2 if the daemon has no record of the run, and 4 if there is no plan to write.

Examples:
  haggle history 127.0.0.1:7401
  haggle history 127.0.0.1:7401 --run 7 --solution monday.sol --bills monday.csv")]
pub struct Args {
    /// Where an agent, a host or the coordinator listens
    #[arg(value_name = "HOST:PORT", value_parser = check_address)]
    address: String,
    /// Ask a host about this one of its agents, and not about all
    #[arg(long, value_name = "NAME")]
    agent: Option<String>,
    /// Print JSON: a list of the runs, oldest first; with --run, one object
    #[arg(long)]
    json: bool,
    /// List only the latest N runs
    #[arg(long, value_name = "N", conflicts_with = "run", value_parser = clap::value_parser!(u32).range(1..))]
    last: Option<u32>,
    /// Show exactly this run
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    run: Option<u64>,
    /// Write this agent's or host's variables in that run's plan
    #[arg(long, value_name = "FILE", requires = "run")]
    solution: Option<PathBuf>,
    /// Write this agent's or host's bills in that run
    #[arg(long, value_name = "FILE.csv", requires = "run")]
    bills: Option<PathBuf>,
    /// Write a self-contained HTML report of that run, or else of the list
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    tls: TlsFlags,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let tls = args.tls.credentials()?;
    destination::check_outputs(&[
        ("--solution", &args.solution),
        ("--bills", &args.bills),
        ("--report", &args.report),
    ])?;
    let asked = block_on(async {
        let history =
            HistoryClient::connect(&args.address, tls.as_ref()).await?.for_agent(args.agent.as_deref());
        let code = match args.run {
            Some(run) => show_run(&args, &history, run).await?,
            None => list(&args, &history).await.map(|()| ExitCode::SUCCESS)?,
        };
        if let Some(path) = &args.report {
            let subject = args.run.map_or(Subject::PastRuns { last: args.last.unwrap_or(0) }, Subject::Run);
            Observer::new(&args.address, args.agent.as_deref(), tls).look(subject).await?.write(path)?;
        }
        anyhow::Ok(code)
    })?;
    asked.map_err(|error| match error.downcast_ref().map(haggle_proto::ClientError::code) {
        Some(Code::Unimplemented) => {
            anyhow::anyhow!("{} keeps no history; check the address, or upgrade that daemon", args.address)
        }
        _ => error,
    })
}

async fn list(args: &Args, history: &HistoryClient) -> anyhow::Result<()> {
    let records = history.runs(0, args.last.unwrap_or(0)).await?;
    if args.json {
        return output::print_json(&records.iter().map(json).collect::<anyhow::Result<Vec<_>>>()?);
    }
    output::print(&table(&records)?)
}

async fn show_run(args: &Args, history: &HistoryClient, run: u64) -> anyhow::Result<ExitCode> {
    let unknown = || {
        UsageError(format!(
            "{} has no record of run {run}; leave out --run to list those that it has",
            args.address
        ))
    };
    let record = history.run(run).await?.ok_or_else(unknown)?;
    let is_saved = args.solution.as_deref().map_or(Ok(true), |path| save_plan(&record, path))?;
    if let Some(path) = &args.bills {
        bills::write_own(path, &history.bills(run, true).await?.unwrap_or_default())?;
    }
    if args.json {
        output::print_json(&json(&record)?)?;
    } else if [&args.solution, &args.bills, &args.report]
        .into_iter()
        .flatten()
        .any(|path| is_standard_output(path))
    {
        output::note(&text(&record)?);
    } else {
        output::print(&text(&record)?)?;
    }
    Ok(ExitCode::from(if is_saved { 0 } else { 4 }))
}

/// False if the run has no plan for this daemon.
fn save_plan(record: &RunRecord, path: &Path) -> anyhow::Result<bool> {
    let (run, shown) = (record.run, path.display());
    let Some(state) = record.state()? else {
        bail!("the coordinator holds no plans; ask an agent or a host")
    };
    let Some(plan) = &record.plan else {
        let has_plan = state.summary.plan.is_some() || state.best_effort.is_some();
        if has_plan
            && !state.left_out.contains(&state.name)
            && state.last_plan.is_some_and(|plan| plan.0 == run)
        {
            bail!("only its owner may read this agent's plan; use that agent's certificate");
        }
        output::note(&format!("Run {run} has no plan for this agent, so {shown} was not written."));
        return Ok(false);
    };
    if !state.is_plan_current() {
        output::note(&format!("The plan in {shown} is not current."));
    }
    let values = plan.variables.iter().map(|variable| (variable.name.as_str(), variable.value));
    write_solution(path, plan.objective, values).with_context(|| format!("cannot write {shown}"))?;
    Ok(true)
}
