//! A run from start to end, through any number of epochs.

use haggle_model::{AgentModel, Method};
use haggle_solver::Effort;

use crate::agent::Agent;
use crate::census::Census;
use crate::certificate::Stored;
use crate::ending::Ending;
use crate::recovery::recover;
use crate::survey::Survey;
use crate::wire::{Break, Flow, Port, Pulse, Tree};
use crate::{Assignment, Interrupt, Reason, Stage, Status, WarmStart, auto, paper, private};

/// A fault that stays in an agent's memory would otherwise restart the run for ever.
const MOST_LATE_EPOCHS: u32 = 3;

/// The same without any request to stop. Beyond this, each member may be restarted once, as in an upgrade.
const MOST_RESTARTS: usize = 1000;

/// What each method keeps from one epoch to the next.
struct Memory {
    auto: auto::Memory,
    paper: paper::Memory,
    /// Epochs that broke off after some agent had asked to stop.
    late_epochs: u32,
}

pub(crate) async fn run(
    assignment: Assignment,
    model: AgentModel,
    port: Port,
    warm: WarmStart,
    secret: Option<[u8; 32]>,
    interrupt: Interrupt,
) -> WarmStart {
    let mut agent = Agent::new(assignment, model, port, interrupt);
    let mut memory = Memory {
        auto: warm.auto.carried_into(&agent, warm.last_plan.as_ref()),
        paper: warm.paper.carried_into(&agent),
        late_epochs: 0,
    };
    let mut restarts = 0;
    while let Err(Break::Restart) = epoch(&mut agent, &mut memory, secret).await {
        restarts += 1;
        if restarts > MOST_RESTARTS + agent.assignment.terms.agents.len() {
            agent.port.mailbox().abandon(Vec::new());
        }
    }
    WarmStart {
        paper: memory.paper.left_by(&agent),
        auto: memory.auto.left_by(agent),
        last_plan: warm.last_plan,
    }
}

async fn epoch(agent: &mut Agent, memory: &mut Memory, secret: Option<[u8; 32]>) -> Flow {
    {
        let mut mailbox = agent.port.mailbox();
        if mailbox.closed || mailbox.has_ended() {
            return Err(Break::Closed);
        }
        (mailbox.restart, mailbox.quick) = (false, agent.set.is_quick());
    }
    memory.late_epochs += u32::from(agent.stop.is_some());
    (agent.stop, agent.summary.paper) = (None, None);
    (agent.census, agent.pulse) = (None, Pulse::new());
    (agent.unreported_prices, agent.are_sets_confined) = (None, false);
    // A member may have returned with another model, which implies other limits.
    if let Some(set) = agent.unconfined_set.take() {
        agent.set = *set;
    }
    agent.enter(Stage::Setup);
    agent.tree = Tree::build(&agent.port, &agent.assignment, secret).await?;
    match negotiate(agent, memory, secret).await {
        Ok(ending) => finish(agent, ending).await,
        Err(Break::Finish(ending)) => finish(agent, *ending).await,
        Err(other) => Err(other),
    }
}

async fn negotiate(agent: &mut Agent, memory: &mut Memory, secret: Option<[u8; 32]>) -> Flow<Ending> {
    recover(agent, memory.late_epochs >= MOST_LATE_EPOCHS).await?;
    if let Some(settings) = &agent.terms().settings.private {
        return Box::pin(private::negotiate(agent, settings, secret)).await;
    }
    match agent.settings().method {
        _ if agent.resources().is_empty() => solve_apart(agent).await,
        Method::Auto => auto::negotiate(agent, &mut memory.auto).await,
        Method::Paper => {
            let survey = Survey::take(agent).await?;
            // Boxed, since every agent would otherwise carry its large state, whatever the method.
            Box::pin(paper::negotiate(agent, &survey, &mut memory.paper)).await
        }
    }
}

/// With nothing to share, each agent solves its own problem.
async fn solve_apart(agent: &mut Agent) -> Flow<Ending> {
    let best = agent.set.respond(1.0, &[], Effort { gap: agent.settings().gap, ..Effort::EXACT });
    let point = Census::take(agent, best.bound, best.point).await?;
    agent.offer(Some(&point)).await?;
    agent.check()?;
    Ok(Ending::because(Reason::Stalled))
}

async fn finish(agent: &mut Agent, ending: Ending) -> Flow {
    agent.rebalance(false).await?;
    // The last allocations are stored before any agent ends, so they add up whoever restarts.
    agent.port.mailbox().must_store = true;
    agent.total(Stored {}).await?;
    let solved = agent.closes_gap(agent.best_cost());
    let mut summary = agent.summary.clone();
    summary.status = ending.status.unwrap_or(match summary.plan {
        Some(_) if solved => Status::Solved,
        Some(_) => Status::Feasible,
        None => Status::Unknown,
    });
    summary.reason = Some(if summary.status == Status::Solved { Reason::GapReached } else { ending.reason });
    summary.detail = ending.detail;
    if ending.status.is_some() {
        (summary.plan, summary.bound, summary.prices) = (None, None, Vec::new());
    }
    agent.port.mailbox().end(summary);
    Ok(())
}
