//! When more rounds are not worth their time.

use crate::agent::Agent;

/// Progress narrows the gap, or without a plan the excess, to this share.
const PROGRESS: f64 = 0.9;
/// It must also narrow the gap by this share of the cost: shrinking steps gain a little for ever.
const LEAST_GAIN: f64 = 0.01;
/// The fewest rounds without progress that end a run. Giving up without a plan costs more, so it takes longer.
const PATIENCE: u64 = 600;
const PATIENCE_WITHOUT_A_PLAN: u64 = 5000;

/// The gap and the excess at the last progress.
pub(super) struct Stall([f64; 2]);

impl Stall {
    pub fn new(agent: &Agent) -> Self {
        Self([agent.best_cost() - agent.best_bound(), agent.summary.least_excess.unwrap_or(f64::INFINITY)])
    }

    pub fn notes_progress(&mut self, agent: &Agent) -> bool {
        let now = Self::new(agent);
        let ([gap, excess], [old_gap, old_excess]) = (now.0, self.0);
        let has_progressed = excess < PROGRESS * old_excess
            || gap < (PROGRESS * old_gap).min(old_gap - LEAST_GAIN * agent.best_cost().abs());
        if has_progressed {
            *self = now;
        }
        has_progressed
    }
}

/// Steps shrink, so the wait grows with the round of the last progress. A round limit is taken as
/// the wish to run that long.
pub(super) fn has_stalled(agent: &Agent, progress_round: u64) -> bool {
    let patience = if agent.summary.plan.is_some() { PATIENCE } else { PATIENCE_WITHOUT_A_PLAN };
    agent.settings().rounds.is_none() && agent.summary.rounds >= progress_round + progress_round.max(patience)
}
