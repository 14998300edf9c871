//! `haggle status`

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
    time::Duration,
};

use anyhow::Context;
use haggle_model::write_solution;
use haggle_negotiation::{Status, WorkerReport};
use haggle_proto::{
    AgentClient, AgentState, ClientError, CoordinatorClient, Credentials, HistoryClient, WITHOUT_WORD,
    check_address,
    control::{Bill, RunRecord},
};
use tokio::time::{Instant, sleep, timeout};
use tonic::Code;

use super::{
    daemon::block_on,
    standing::{self, Details},
    tls::TlsFlags,
};
use crate::{
    bills, destination,
    output::{self, Progress},
    report::daemon::{Observer, Subject},
};

/// How long `--wait` and `--watch` try to reach an agent that may be starting.
const FIRST_PATIENCE: Duration = Duration::from_secs(10);
/// And one that has answered, and may be restarting.
const PATIENCE: Duration = Duration::from_secs(60);
/// How long a result is waited for that lacks only a word from the others, as it does just after a restart.
const WAIT_FOR_WORD: Duration = Duration::from_secs(1);
/// How long the agent may take to give its state once `--timeout` has passed.
const LAST_CALL: Duration = Duration::from_millis(300);
/// How long the bill is waited for where --timeout says that time is short.
const HASTY_WAIT_FOR_BILL: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
#[command(after_help = "\
It exits 0 whenever the daemon answered, whatever the run came to; and 4 if --timeout passed first.

Examples:
  haggle status 127.0.0.1:7401 --watch
  haggle status 127.0.0.1:7401 --wait --json --solution car1.sol
  haggle status 127.0.0.1:7400        the coordinator: who has registered")]
pub struct Args {
    /// Where an agent, a host or the coordinator listens
    #[arg(value_name = "HOST:PORT", value_parser = check_address)]
    address: String,
    /// Ask a host about this one of its agents, and not about all
    #[arg(long, value_name = "NAME")]
    agent: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Show progress on standard error until the run ends
    #[arg(long)]
    watch: bool,
    /// Return when the run has ended; the agent may be away for up to a minute meanwhile
    #[arg(long)]
    wait: bool,
    /// Wait until run N, or a later one, has ended; a what-if run is shown only if it is named here
    #[arg(long, value_name = "N")]
    run: Option<u64>,
    /// Wait no longer than this; then print the state as it is, and exit 4
    #[arg(long, value_name = "SECONDS", value_parser = super::run::seconds, allow_negative_numbers = true)]
    timeout: Option<f64>,
    /// Write this agent's or host's variables in the last agreed plan; /dev/stdout takes the status's place
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// Write this agent's or host's bills in the run
    #[arg(long, value_name = "FILE.csv")]
    bills: Option<PathBuf>,
    /// Write a self-contained HTML report to this file
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Show no progress
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten)]
    tls: TlsFlags,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let (tls, waits) = (args.tls.credentials()?, args.wait || args.watch || args.run.is_some());
    if args.report.is_some() {
        destination::check_outputs(&[
            ("--solution", &args.solution),
            ("--bills", &args.bills),
            ("--report", &args.report),
        ])?;
    }
    block_on(async {
        let patience = args.timeout.map_or(Duration::MAX, Duration::from_secs_f64);
        let (run, code) = match timeout(patience, ask(&args, tls.as_ref(), waits)).await {
            Ok(answered) => (answered?, ExitCode::SUCCESS),
            Err(_) => {
                let last_call = timeout(LAST_CALL, ask(&args, tls.as_ref(), false)).await;
                let run = last_call
                    .ok()
                    .with_context(|| format!("no answer from {} within the timeout", args.address))??;
                output::note("The timeout has passed, so this is the state so far.");
                (run, ExitCode::from(4))
            }
        };
        if let Some(path) = &args.report {
            write_report(Observer::new(&args.address, args.agent.as_deref(), tls), run, path).await?;
        }
        Ok(code)
    })?
}

/// Of the run that was printed, also if that is a what-if run or the next one has begun since.
async fn write_report(mut observer: Observer, run: u64, path: &Path) -> anyhow::Result<()> {
    let present = observer.look(Subject::Present).await?;
    if run == 0 || present.run_number() == Some(run) {
        return present.write(path);
    }
    observer.look(Subject::Run(run)).await?.write(path)
}

/// Returns the number of the run that it has printed.
async fn ask(args: &Args, tls: Option<&Credentials>, waits: bool) -> anyhow::Result<u64> {
    let (agent, Ended { mut state, what_if_workers }) = if waits {
        Follower::new(args).until_the_end(tls).await?
    } else {
        let agent = AgentClient::connect(&args.address, tls).await?.for_agent(args.agent.as_deref());
        match agent.state().await {
            Err(error)
                if error.code() == Code::Unimplemented && args.solution.is_none() && args.bills.is_none() =>
            {
                let coordinator = CoordinatorClient::connect(&args.address, tls).await?;
                let roster = coordinator.roster().await?;
                standing::print_roster(&roster, &coordinator.notices().await?, args.json)?;
                return Ok(roster.run);
            }
            state => (agent, Ended { state: state?, what_if_workers: None }),
        }
    };
    let is_what_if = what_if_workers.is_some();
    match &args.solution {
        Some(path) if is_what_if => {
            output::note(&format!(
                "A what-if run replaces no plan, so {} is for the current run.",
                path.display()
            ));
            save_plan(&agent, &mut agent.state().await?, path).await?;
        }
        Some(path) => save_plan(&agent, &mut state, path).await?,
        None => {}
    }
    let bills = fetch_bills(args, &agent, &state).await?;
    // The state is worth printing even if the daemon has gone since.
    let workers = match what_if_workers {
        None if args.json => agent.workers().await.unwrap_or_default(),
        known => known.unwrap_or_default(),
    };
    let details =
        Details { workers: &workers, bill: bills.iter().find(|bill| bill.agent == state.name), is_what_if };
    // The status would spoil a file on standard output. A program that asks for JSON expects both.
    if args.json {
        output::print_json(&standing::state_json(&state, &details))?;
    } else if [&args.solution, &args.bills, &args.report]
        .into_iter()
        .flatten()
        .any(|path| is_standard_output(path))
    {
        output::note(&standing::text(&state, &details));
    } else {
        output::print(&standing::text(&state, &details))?;
    }
    Ok(state.run)
}

pub fn is_standard_output(path: &Path) -> bool {
    ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].map(Path::new).contains(&path)
}

/// With --bills, it waits for them and writes them. Otherwise it takes what is at hand and may be read.
async fn fetch_bills(args: &Args, agent: &AgentClient, state: &AgentState) -> anyhow::Result<Vec<Bill>> {
    let history = HistoryClient::of(agent);
    if let Some(path) = &args.bills {
        let bills = history.bills(state.run, true).await?.unwrap_or_default();
        return bills::write_own(path, &bills).map(|()| bills);
    }
    // An agent shows allocations only to its owner, and would log anybody else's call as refused.
    if state.summary.status == Status::Running || state.allocation.len() < state.resources.len() {
        return Ok(Vec::new());
    }
    let patience = args.timeout.map_or(Duration::MAX, |_| HASTY_WAIT_FOR_BILL);
    let answer = timeout(patience, history.bills(state.run, false)).await;
    Ok(answer.ok().and_then(Result::ok).flatten().unwrap_or_default())
}

/// Writes the plan, and brings `state` to one that describes that very plan.
async fn save_plan(agent: &AgentClient, state: &mut AgentState, path: &Path) -> anyhow::Result<()> {
    let plan = loop {
        let plan = agent.plan().await?;
        if plan.as_ref().map(|plan| (plan.run, plan.number)) == state.last_plan {
            break plan;
        }
        *state = agent.state().await?;
    };
    let Some(plan) = plan else {
        output::note(&format!("No plan has been agreed, so {} was not written.", path.display()));
        return Ok(());
    };
    if plan.run != state.run {
        let (run, path) = (state.run, path.display());
        output::note(&format!(
            "Run {run} has no plan: {path} holds plan {} of run {}.",
            plan.number, plan.run
        ));
    }
    if plan.run == state.run && !state.is_plan_current() {
        output::note(&format!("The plan in {} is not current.", path.display()));
    }
    write_solution(path, plan.objective, plan.values.iter().map(|(name, value)| (name.as_str(), *value)))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Returns when the what-if run has ended at this daemon; with none if it knows of no such run.
pub async fn await_what_if(
    history: &HistoryClient,
    run: u64,
    mut on_progress: impl FnMut(&AgentState),
) -> Result<Option<(AgentState, RunRecord)>, ClientError> {
    while let Some(record) = history.run(run).await?.filter(RunRecord::is_what_if) {
        let Ok(Some(state)) = record.state() else { break };
        if state.summary.status != Status::Running {
            return Ok(Some((state, record)));
        }
        on_progress(&state);
        sleep(RETRY).await;
    }
    Ok(None)
}

fn lacks_only_word(state: &AgentState) -> bool {
    state.summary.status != Status::Running
        && state.notices.iter().any(|notice| notice.contains(WITHOUT_WORD))
}

/// The run to show.
struct Ended {
    state: AgentState,
    /// Present if that is a what-if run.
    what_if_workers: Option<Vec<WorkerReport>>,
}

/// Follows an agent through its restarts.
struct Follower<'a> {
    args: &'a Args,
    progress: Progress,
    /// The run and notices that are on the screen.
    shown: (u64, Vec<String>),
    answered: bool,
}

impl<'a> Follower<'a> {
    fn new(args: &'a Args) -> Self {
        Self {
            args,
            progress: Progress::new(args.quiet || !args.watch),
            shown: (0, Vec::new()),
            answered: false,
        }
    }

    async fn until_the_end(mut self, tls: Option<&Credentials>) -> Result<(AgentClient, Ended), ClientError> {
        let mut deadline = Instant::now() + FIRST_PATIENCE;
        loop {
            let error = match self.follow(tls).await {
                Err(error) if error.code() == Code::Unavailable => error,
                result => return result,
            };
            if std::mem::take(&mut self.answered) {
                self.progress.note("The agent has gone; waiting for it to come back.");
                deadline = Instant::now() + PATIENCE;
            }
            if Instant::now() >= deadline {
                return Err(error);
            }
            sleep(RETRY).await;
        }
    }

    async fn follow(&mut self, tls: Option<&Credentials>) -> Result<(AgentClient, Ended), ClientError> {
        let agent =
            AgentClient::connect(&self.args.address, tls).await?.for_agent(self.args.agent.as_deref());
        let mut states = agent.watch(Duration::from_millis(if self.args.watch { 100 } else { 1000 })).await?;
        loop {
            let mut state = states.next().await?;
            self.answered = true;
            let may_be_what_if = |&run: &u64| run != state.run && (1..=state.last_what_if).contains(&run);
            if let Some(run) = self.args.run.filter(may_be_what_if)
                && let Some(ended) = self.follow_what_if(&agent, run).await?
            {
                return Ok((agent, ended));
            }
            // Without --run, it waits for the run that was ordered last.
            let is_overtaken = self.args.run.is_none() && state.what_if_under_way > Some(state.run);
            if state.run < self.args.run.unwrap_or(0) {
                continue;
            } else if let Some(run) = state.what_if_under_way.filter(|_| is_overtaken) {
                self.progress.note(&format!("Waiting for what-if run {run}."));
                await_what_if(&HistoryClient::of(&agent), run, |_| {}).await?;
                state = agent.state().await?;
            }
            let since = Instant::now();
            while lacks_only_word(&state) && since.elapsed() < WAIT_FOR_WORD {
                sleep(RETRY).await;
                state = agent.state().await?;
            }
            self.announce(&state);
            if state.summary.status != Status::Running {
                self.progress.finish(&state.summary, state.seconds);
                return Ok((agent, Ended { state, what_if_workers: None }));
            }
            if state.run > 0 {
                self.progress.update(&state.summary, state.seconds);
            }
        }
    }

    /// None if this is no what-if run.
    async fn follow_what_if(&mut self, agent: &AgentClient, run: u64) -> Result<Option<Ended>, ClientError> {
        let show = |state: &AgentState| self.progress.update(&state.summary, state.seconds);
        let Some((state, record)) = await_what_if(&HistoryClient::of(agent), run, show).await? else {
            return Ok(None);
        };
        self.progress.finish(&state.summary, state.seconds);
        Ok(Some(Ended { state, what_if_workers: Some(record.workers.into_iter().map(Into::into).collect()) }))
    }

    fn announce(&mut self, state: &AgentState) {
        if state.run != self.shown.0 {
            self.progress.note(&standing::heading(state));
        }
        for notice in state.notices.iter().filter(|notice| !self.shown.1.contains(notice)) {
            self.progress.note(notice);
        }
        self.shown = (state.run, state.notices.clone());
    }
}
