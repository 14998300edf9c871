//! The primal decomposition of Camisa, Notarnicola and Notarstefano. `docs/paper.md` maps its
//! symbols and equations to this code.
//!
//! In here every resource has an upper limit: one with a lower limit takes part negated. An equality
//! is two such rows with one allocation, and its price is the difference of theirs.

mod bounds;
mod memory;
mod penalty;
mod problems;
mod reach;
mod remarks;
mod restriction;
mod review;
mod rounds;
mod slater;
mod stall;
mod steps;
mod ties;
mod trace;
mod update;

use haggle_model::Resource;
use haggle_solver::Effort;
pub(crate) use memory::{Memory, WarmStart};

use self::restriction::Limits;
use self::rounds::Rounds;
use crate::agent::Agent;
use crate::ending::Ending;
use crate::survey::Survey;
use crate::wire::{Break, Flow};
use crate::{Reason, Stage};

/// A long search. It solves most local MILPs exactly, and ends before one holds up all agents for good.
const EFFORT: Effort = Effort { nodes: 2000, gap: 0.0 };

pub(crate) async fn negotiate(agent: &mut Agent, survey: &Survey, memory: &mut Memory) -> Flow<Ending> {
    if let Some(detail) = objection(agent, survey) {
        // A solve that was broken off makes any set look unbounded.
        agent.check()?;
        return Ok(Ending::explained(Reason::Unsupported, detail));
    }
    let mut rounds = Rounds::open(agent, survey, memory).await?;
    agent.enter(Stage::Price);
    let ending = match rounds.run(agent, survey).await {
        Ok(ending) => ending,
        Err(Break::Finish(ending)) => *ending,
        Err(other) => return Err(other),
    };
    rounds.close(agent, ending).await
}

/// Why the method cannot take this problem.
fn objection(agent: &Agent, survey: &Survey) -> Option<String> {
    let holds_back =
        !Limits::are_unrestricted(agent) || agent.settings().paper.margin.is_some_and(|margin| margin > 0.0);
    for resource in agent.resources().iter().filter(|r| r.lower.is_finite() && r.upper.is_finite()) {
        let name = &resource.name;
        if !is_equality(resource) {
            return Some(format!(
                "resource {name} is a range, which the paper's method does not take; write it as a <= and a >= \
                 resource, or use --method auto"
            ));
        }
        if holds_back {
            return Some(format!(
                "resource {name} is an equality, so the paper's method can hold nothing of it back for rounding; \
                 for task assignment and the like give --restriction 0 and no --margin, or use --method auto"
            ));
        }
    }
    survey.endless_agent.map(|index| {
        format!(
            "the set of agent {} is unbounded, and the paper's method needs bounded sets; bound its \
             variables, or use --method auto",
            agent.name(index)
        )
    })
}

fn is_equality(resource: &Resource) -> bool {
    resource.lower == resource.upper
}

/// `values` with the entry of each resource that has a lower limit negated, or back again.
fn signed(signs: &[f64], values: &[f64]) -> Vec<f64> {
    signs.iter().zip(values).map(|(sign, value)| sign * value + 0.0).collect()
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}
