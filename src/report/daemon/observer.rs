//! Asks a daemon for all that a page shows. It calls nothing that changes anything.

use std::time::Duration;

use anyhow::{anyhow, bail};
use haggle_proto::control::RunRecord;
use haggle_proto::{AgentClient, AgentState, CoordinatorClient, Credentials, HistoryClient, v1};
use tokio::task::JoinSet;

use super::past::PastRuns;
use super::{Attendance, Run, Sight, Subject, if_served};

/// A frozen daemon would otherwise hold the page up until its connection is given up.
const PATIENCE: Duration = Duration::from_secs(5);
/// So many members are asked for the figures at once, so that one or two that are dead cost no time.
const WITNESSES: usize = 3;

pub struct Observer {
    address: String,
    agent: Option<String>,
    tls: Option<Credentials>,
    /// Kept for as long as it answers.
    line: Option<Line>,
    /// The member that gave the figures last, which the coordinator does not have.
    witness: Option<Member>,
    /// How many members have been passed over in the search for a witness.
    passed_over: usize,
}

enum Line {
    Member(Member),
    Coordinator(Coordinator),
}

struct Coordinator {
    client: CoordinatorClient,
    history: HistoryClient,
    past: PastRuns,
}

/// An agent or a host.
struct Member {
    name: Option<String>,
    agent: AgentClient,
    history: HistoryClient,
    past: PastRuns,
}

impl Observer {
    pub fn new(address: &str, agent: Option<&str>, tls: Option<Credentials>) -> Self {
        let (address, agent) = (address.to_owned(), agent.map(str::to_owned));
        Self { address, agent, tls, line: None, witness: None, passed_over: 0 }
    }

    pub async fn look(&mut self, subject: Subject) -> anyhow::Result<Sight> {
        let mut line = match self.line.take() {
            Some(line) => line,
            None => in_time(&self.address, self.connect()).await?,
        };
        let sight = match &mut line {
            Line::Member(member) => in_time(&self.address, member.look(subject)).await?,
            Line::Coordinator(coordinator) => {
                let mut sight = in_time(&self.address, coordinator.look(subject)).await?;
                self.add_figures(&mut sight).await;
                sight
            }
        };
        self.line = Some(line);
        Ok(sight)
    }

    async fn connect(&self) -> anyhow::Result<Line> {
        let (address, tls) = (&self.address, self.tls.as_ref());
        let member = Member::connect(address, self.agent.clone(), tls).await?;
        if if_served(member.agent.state().await)?.is_some() {
            return Ok(Line::Member(member));
        }
        let client = CoordinatorClient::connect(address, tls).await?;
        Ok(Line::Coordinator(Coordinator { client, history: member.history, past: member.past }))
    }

    /// Takes them from the last witness, or else from the first of a few members to answer.
    async fn add_figures(&mut self, sight: &mut Sight) {
        let candidates = sight.witnesses();
        let question =
            Question { network: sight.network.clone(), run: sight.run_number(), subject: sight.subject };
        let is_candidate = |last: &Member| candidates.iter().any(|one| Some(&one.name) == last.name.as_ref());
        let mut answer = match self.witness.take().filter(is_candidate) {
            Some(last) => in_time("a member", question.clone().put_to(last)).await.ok(),
            None => None,
        };
        if answer.is_none() {
            let mut calls = JoinSet::new();
            let next = candidates.iter().cycle().skip(self.passed_over % candidates.len().max(1));
            for candidate in next.take(WITNESSES.min(candidates.len())) {
                let (v1::Member { name, address, .. }, tls) = ((*candidate).clone(), self.tls.clone());
                let question = question.clone();
                calls.spawn(in_time("a member", async move {
                    question.put_to(Member::connect(&address, Some(name), tls.as_ref()).await?).await
                }));
            }
            while answer.is_none()
                && let Some(ended) = calls.join_next().await
            {
                answer = ended.ok().and_then(Result::ok);
            }
        }
        match answer {
            Some((witness, seen)) => {
                sight.take_figures(seen);
                self.witness = Some(witness);
            }
            None => self.passed_over += WITNESSES,
        }
    }
}

/// What a witness must have seen.
#[derive(Clone)]
struct Question {
    network: String,
    run: Option<u64>,
    subject: Subject,
}

impl Question {
    async fn put_to(self, mut member: Member) -> anyhow::Result<(Member, Sight)> {
        let seen = member.look(self.subject).await?;
        let has_figures = seen.run.as_ref().is_some_and(Run::has_figures) && seen.run_number() == self.run;
        if seen.network != self.network || (self.run.is_some() && !has_figures) {
            bail!("it took no part in the run");
        }
        Ok((member, seen))
    }
}

impl Member {
    async fn connect(address: &str, name: Option<String>, tls: Option<&Credentials>) -> anyhow::Result<Self> {
        let agent = AgentClient::connect(address, tls).await?.for_agent(name.as_deref());
        Ok(Self { name, history: HistoryClient::of(&agent), agent, past: PastRuns::default() })
    }

    async fn look(&mut self, subject: Subject) -> anyhow::Result<Sight> {
        let state = self.agent.state().await?;
        let run = match subject {
            Subject::Present if state.run > 0 => {
                let record = match if_served(self.history.run(state.run).await)?.flatten() {
                    Some(record) => record,
                    None => self.unrecorded_run(&state).await?,
                };
                // The record of a run that has ended has the state of that moment.
                Some(Run { record, state: Some(state.clone()) })
            }
            Subject::Run(run) => {
                if_served(self.history.run(run).await)?.flatten().map(Run::new).transpose()?
            }
            _ => None,
        };
        let past = self.past.list(&self.history, subject, run.as_ref()).await?;
        let network = state.network.clone();
        Ok(Sight {
            subject,
            network,
            run,
            past,
            witness: None,
            attendance: Attendance::Member(Box::new(state)),
        })
    }

    /// The current run of a daemon of an earlier release, which keeps no history.
    async fn unrecorded_run(&self, state: &AgentState) -> anyhow::Result<RunRecord> {
        let workers = self.agent.workers().await?.into_iter().map(Into::into).collect();
        // The operator is refused the plan.
        let plan = self.agent.plan().await.ok().flatten().filter(|plan| plan.run == state.run).map(|plan| {
            let variables =
                plan.values.into_iter().map(|(name, value)| v1::Variable { name, value }).collect();
            v1::Plan { run: plan.run, number: plan.number, objective: plan.objective, variables }
        });
        Ok(RunRecord { run: state.run, workers, plan, ..RunRecord::default() })
    }
}

impl Coordinator {
    async fn look(&mut self, subject: Subject) -> anyhow::Result<Sight> {
        let roster = self.client.roster().await?;
        let record = match subject {
            Subject::Present => {
                let bare = RunRecord { run: roster.run, ..RunRecord::default() };
                Some(if_served(self.history.run(roster.run).await)?.flatten().unwrap_or(bare))
            }
            Subject::Run(run) => if_served(self.history.run(run).await)?.flatten(),
            Subject::PastRuns { .. } => None,
        };
        let run = record.map(Run::new).transpose()?;
        let past = self.past.list(&self.history, subject, run.as_ref()).await?;
        let (notices, hindrances) = (self.client.notices().await?, self.client.hindrances().await?);
        let network = roster.network.clone();
        let attendance = Attendance::Coordinator { roster, hindrances, notices };
        Ok(Sight { subject, network, run, past, witness: None, attendance })
    }
}

async fn in_time<T>(who: &str, call: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let late = |_| anyhow!("no answer from {who} within {} s", PATIENCE.as_secs());
    tokio::time::timeout(PATIENCE, call).await.map_err(late)?
}
