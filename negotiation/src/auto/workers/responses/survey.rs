//! Who has slack, and whether an LP could do more than slack does.

use super::tally::{STEPS, Stacks};
use super::walk::SLOTS;
use crate::agent::Agent;
use crate::frame::MOST_ENTRIES;
use crate::wire::{Common, Flow, summand};

summand! {
    /// Counts of agents.
    struct Owners: Totals {
        /// By resource.
        of_slack: Vec<f64>,
        /// Their slack depends on their other variables.
        of_changing_slack: f64,
        /// They have other continuous variables that use resources.
        of_flexible_usage: f64,
    }
}

pub(super) struct Survey {
    /// This agent's.
    pub slack_variables: Vec<usize>,
    pub stacks: Common<Stacks>,
    /// A response can change the stacks.
    pub has_changing_slack: bool,
    /// An LP over the continuous variables can improve on where a walk ends.
    pub needs_settling: bool,
}

impl Survey {
    pub async fn take(agent: &mut Agent) -> Flow<Self> {
        let slack_variables = agent.set.slack_variables();
        let mut mine = Owners {
            of_slack: vec![0.0; agent.resources().len()],
            of_changing_slack: (!slack_variables.is_empty()
                && agent.set.free_variables() > slack_variables.len())
            .into(),
            of_flexible_usage: agent.set.adjusts_beside(&slack_variables).into(),
        };
        slack_variables
            .iter()
            .for_each(|&variable| mine.of_slack[agent.set.resource_of_slack(variable)] = 1.0);
        let all = agent.total(mine).await?;
        let stacks = all.derive(|all| {
            // Resources beyond what a message holds go without a stack.
            let mut room = 0..MOST_ENTRIES / (2 * STEPS * SLOTS);
            Stacks::new(all.of_slack.iter().map(|&owners| owners > 0.0 && room.next().is_some()))
        });
        let costs = &agent.census().limits.costs;
        // Walks follow squares and peaks only roughly.
        let is_rough =
            agent.census().is_usage_adjustable && !(costs.squares.is_empty() && costs.peaks.is_empty());
        Ok(Self {
            slack_variables,
            stacks,
            has_changing_slack: all.of_changing_slack > 0.0,
            needs_settling: all.of_flexible_usage + all.of_changing_slack > 0.0 || is_rough,
        })
    }
}
