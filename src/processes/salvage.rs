//! The result where not every daemon can be asked for its part of the plan.

use std::collections::HashMap;
use std::time::Duration;

use haggle::Solution;
use haggle_agent::salvage::{self, Remains};
use haggle_negotiation::quorum::best_effort;
use haggle_negotiation::{Reason, Stage, Status, Summary};
use haggle_proto::check_health;
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::Member;
use super::daemons::Daemons;

/// How long an agent may take to answer when the time is up, before it is called silent.
const LAST_CALL: Duration = Duration::from_millis(150);

pub fn out_of_time(reason: Reason) -> Summary {
    Summary { status: Status::Unknown, stage: Stage::Done, reason: Some(reason), ..Summary::default() }
}

pub async fn silent_among(members: &[Member], addresses: &[String]) -> Vec<String> {
    let call = |(member, address): (&Member, &String)| {
        let (name, address) = (member.name.clone(), address.clone());
        async move { timeout(LAST_CALL, check_health(&address, None)).await.is_err().then_some(name) }
    };
    let calls: JoinSet<_> = members.iter().zip(addresses).map(call).collect();
    calls.join_all().await.into_iter().flatten().collect()
}

/// Ends the daemons, and joins the latest plan from their data folders.
pub fn from_folders(
    daemons: &mut Daemons,
    members: &[Member],
    silent: Vec<String>,
    reason: Reason,
) -> Solution {
    daemons.kill();
    let read = |(agent, Member { name, .. }): (usize, &Member)| Remains::read(&daemons.data_dir(agent), name);
    let remains: Vec<_> = members.iter().enumerate().map(read).collect();
    let Some(last) = remains.iter().flatten().max_by_key(|one| one.attempt) else {
        return Solution::of(out_of_time(reason));
    };
    let mut by_name: HashMap<_, _> = members.iter().zip(&remains).map(|both| (&both.0.name, both)).collect();
    let present: Vec<_> = last.terms.agents.iter().filter_map(|name| by_name.remove(name)).collect();
    let record = |(_, remains): &(_, &Option<Remains>)| {
        remains
            .as_ref()
            .filter(|one| one.attempt == last.attempt)
            .map(|one| one.record.clone())
            .unwrap_or_default()
    };
    let joined = salvage::join(&Vec::from_iter(present.iter().map(record)), last.terms.sense.sign());
    let (summary, parts) = joined.unwrap_or_else(|| (out_of_time(reason), Vec::new()));

    let mut solution = Solution::of(summary);
    if last.is_best_effort {
        solution.best_effort = solution.summary.plan.as_ref().map(|plan| plan.usage.clone());
        solution.summary = best_effort::result(last.before.as_ref(), &solution.summary, &last.terms);
    }
    solution.values = present.iter().zip(parts).flat_map(|((member, _), part)| member.named(part)).collect();
    solution.left_out = by_name.into_keys().cloned().collect();
    solution.left_out.sort();
    let summary = &mut solution.summary;
    if matches!(summary.reason, Some(Reason::TimeLimit | Reason::Interrupted)) {
        summary.reason = Some(reason);
    }
    summary.missing.extend(silent.into_iter().chain(solution.left_out.clone()));
    summary.missing.sort();
    summary.missing.dedup();
    solution
}
