//! `haggle run`

use std::{collections::BTreeMap, path::PathBuf, process::ExitCode, time::Duration};

use anyhow::Context;
use haggle_model::Network;
use haggle_proto::{
    AgentClient, ClientError, CoordinatorClient, Credentials, HistoryClient, check_address, control, v1,
};
use serde_json::json;
use tokio::time::timeout;
use tonic::Code;

use super::{
    coordinator::network_file,
    daemon::{DEFAULT_COORDINATOR, block_on},
    records,
    status::await_what_if,
    tls::TlsFlags,
};
use crate::{
    output::{self, format},
    usage::UsageError,
};

/// How long after its deadline an order still waits for the coordinator.
const OVERTIME: Duration = Duration::from_secs(2);
/// So many members are asked for the figures of a what-if run, each for so long. Some may be out of the operator's reach.
const MOST_ASKED: usize = 3;
const TIME_TO_ANSWER: Duration = Duration::from_secs(4);

#[derive(clap::Args)]
#[command(after_help = "\
Each agent reads its model again. If one refuses it or is not ready, no run starts and the last
plan stands, unless the others make a quorum.

Examples:
  haggle run --coordinator 127.0.0.1:7400 --network tomorrow.toml && haggle status 127.0.0.1:7401 --wait
  haggle run --network next-hour.toml --check
  haggle run --network larger-feeder.toml --what-if --wait
  haggle run --network next-hour.toml --deadline 10 --wait")]
pub struct Args {
    /// Where the coordinator listens
    #[arg(long, env = "HAGGLE_COORDINATOR", value_name = "HOST:PORT", value_parser = check_address,
          default_value = DEFAULT_COORDINATOR)]
    coordinator: String,
    /// New limits, settings or members [default: the coordinator's file if it was edited, else as before]
    #[arg(long, value_name = "FILE")]
    network: Option<PathBuf>,
    /// For this run: every live member has its result this long after the order [default: the network's]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    deadline: Option<f64>,
    /// Return when the run has ended, and say how
    #[arg(long)]
    wait: bool,
    /// Only ask what the prices and the objective would be: the current plans and terms stand
    #[arg(long)]
    what_if: bool,
    /// Start no run, but say who is ready for it; exit 4 if too few are
    #[arg(long, conflicts_with = "wait")]
    check: bool,
    /// Print one JSON object: run, agents, absent
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    tls: TlsFlags,
}

pub fn seconds(text: &str) -> Result<f64, String> {
    let seconds = text.parse().ok().filter(|&seconds| seconds > 0.0 && seconds <= 1e9);
    seconds.ok_or_else(|| "give a number of seconds above 0, and at most 1e9".to_owned())
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let tls = args.tls.credentials()?;
    let network = args.network.clone().map(|path| Network::read(&network_file(path))).transpose()?;
    let network_toml = network.map(|network| network.to_toml());
    let order =
        control::Order { network_toml, changes_toml: None, deadline: args.deadline, what_if: args.what_if };
    let overtime = OVERTIME + if args.what_if { TIME_TO_ANSWER * MOST_ASKED as u32 } else { Duration::ZERO };
    let patience = args.deadline.map_or(Duration::MAX, |seconds| Duration::from_secs_f64(seconds) + overtime);
    let work = async {
        let coordinator = CoordinatorClient::connect(&args.coordinator, tls.as_ref()).await?;
        if args.check {
            return print_readiness(coordinator.readiness(order).await.map_err(blame)?, args.json);
        }
        // A coordinator of an earlier release knows only the plain order.
        let started = match order.deadline.is_some() || order.what_if {
            true => coordinator.order(order).await,
            false => coordinator.start_run(order.network_toml).await,
        };
        let started = started.map_err(blame)?;
        let end = if args.wait { Some(coordinator.await_run(started.run).await?) } else { None };
        let figures = match end.as_ref().filter(|_| args.what_if) {
            Some(end) => ask_members(&coordinator, end, tls.as_ref()).await,
            None => None,
        };
        print_run(&args, started, end, figures).map(|()| ExitCode::SUCCESS)
    };
    let late = || format!("no answer from {} by the deadline; it may still start the run", args.coordinator);
    block_on(async { timeout(patience, work).await })?.ok().with_context(late)?
}

fn blame(error: ClientError) -> anyhow::Error {
    match error.code() {
        Code::InvalidArgument | Code::FailedPrecondition => UsageError(error.to_string()).into(),
        _ => error.into(),
    }
}

fn print_readiness(readiness: control::Readiness, as_json: bool) -> anyhow::Result<ExitCode> {
    let (ready, enough, unready) =
        (readiness.ready, readiness.enough, BTreeMap::from_iter(readiness.unready));
    if as_json {
        output::print_json(&json!({ "ready": ready, "unready": unready, "enough": enough }))?;
    } else {
        let verdict = if enough { "enough" } else { "too few" };
        let heading =
            format!("Ready: {} of {}, which is {verdict}", ready.len(), ready.len() + unready.len());
        let causes = unready.iter().map(|(name, cause)| format::plain(&format!("{name}: {cause}")));
        output::print(&[heading].into_iter().chain(causes).collect::<Vec<_>>().join("\n"))?;
    }
    Ok(ExitCode::from(if enough { 0 } else { 4 }))
}

/// The result of a what-if run, and the current run's objective. The coordinator knows neither, so members are asked.
async fn ask_members(
    coordinator: &CoordinatorClient,
    end: &control::RunEnd,
    tls: Option<&Credentials>,
) -> Option<(control::RunRecord, Option<f64>)> {
    let members = coordinator.roster().await.ok()?.members;
    let is_witness = |member: &&v1::Member| member.connected && !end.left_out.contains_key(&member.name);
    for member in members.iter().filter(is_witness).take(MOST_ASKED) {
        let ask = async {
            let agent = AgentClient::connect(&member.address, tls).await.ok()?.for_agent(Some(&member.name));
            let (_, record) = await_what_if(&HistoryClient::of(&agent), end.run, |_| {}).await.ok()??;
            Some((
                control::RunRecord { bills: Vec::new(), ..record },
                agent.state().await.ok()?.summary.objective(),
            ))
        };
        if let Ok(Some(figures)) = timeout(TIME_TO_ANSWER, ask).await {
            return Some(figures);
        }
    }
    None
}

fn print_run(
    args: &Args,
    started: v1::StartRunResponse,
    end: Option<control::RunEnd>,
    figures: Option<(control::RunRecord, Option<f64>)>,
) -> anyhow::Result<()> {
    let v1::StartRunResponse { run, agents, absent } = started;
    if !absent.is_empty() {
        output::note(&format!("These agents have not taken run {run}: {}", format::some_names(&absent)));
    }
    let mut object = json!({ "run": run, "agents": agents, "absent": absent });
    if args.what_if {
        object["what_if"] = true.into();
    }
    let kind = if args.what_if { "what-if run" } else { "run" };
    let mut lines = vec![format!("Started {kind} {run} with {}", format::count(agents.into(), "agent"))];
    if let Some(end) = end {
        lines.extend(records::end_lines(&end));
        object["run"] = end.run.into();
        records::add_end(&mut object, Some(&end));
    }
    if let Some((record, current)) = figures
        && let Some(state) = record.state()?
    {
        let workers = Vec::from_iter(record.workers.into_iter().map(Into::into));
        let outcome = output::Outcome { workers: &workers, ..output::Outcome::of_state(&state) };
        (object["result"], object["current_objective"]) = (json!(outcome), json!(current));
        lines.extend([String::new(), outcome.text()]);
        lines
            .extend(current.map(|objective| {
                format!("\nThe current plan's objective is {}.", format::number(objective))
            }));
    } else if args.what_if {
        lines.push(format!("For its figures, ask a member: haggle status HOST:PORT --run {run}"));
    }
    if args.json { output::print_json(&object) } else { output::print(&lines.join("\n")) }
}
