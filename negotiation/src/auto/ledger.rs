//! Which worker has the next turn, and when no worker is worth another. All agents keep the same ledger.
//!
//! Each worker is owed a share of the work, which grows with the gap that it has lately closed for each unit of
//! work. The turn goes to the one that is furthest behind its share.

use haggle_model::Settings;

use super::workers::{Claim, WORKERS};
use crate::WorkerReport;
use crate::agent::Agent;

/// A worker that gains nothing is still owed this much beside the best one, since gains come by luck too.
const EXPLORATION: f64 = 0.08;
/// A worker's record weighs this much less with each of its turns, since each gain makes the next harder.
const MEMORY: f64 = 0.6;
/// Users act on the plan, so a gain in the bound counts for this share of one in the plan.
const WORTH_OF_BOUNDS: f64 = 0.3;
/// The first plan closes all of an endless gap, however poor it is. So it counts for only this share.
const WORTH_OF_A_FIRST_PLAN: f64 = 0.1;
/// A rate that would close less than this share of the gap in all the work so far is no reason to favour a worker.
const LEAST_GAIN: f64 = 0.05;
/// Gains that narrow the gap by less than this share, all together, do not put off a stall.
const PROGRESS: f64 = 0.02;
/// Branching raises a bound a little with each doubling of its work, nearly without end. So where no time limit ends
/// a run, a gain in the bound counts for only this share towards that.
const PATIENCE_WITH_BOUNDS: f64 = 0.1;
/// Without a bound a plan may improve without end, so only this many such gains put off a stall.
const MOST_BLIND_GAINS: u32 = 100;

/// A turn may take this share of the run's work so far, and some hundredths of a second more. So a worker that does
/// not suit the model wastes only a part of the run, and one that needs long turns soon gets them.
const BUDGET: f64 = 0.6;
const LEAST_BUDGET: f64 = 3e7;
/// Nor may it take much more than the worker's own share of that work, or one idle turn would undo the shares.
const BUDGET_PER_SHARE: f64 = 1.2;
/// A search from a worker's draft may take this many times the turn that made the draft.
const FOLLOW_UP: f64 = 4.0;
/// A first turn without an estimate is taken for this share of the longest, so that each worker is tried early.
const UNTRIED_TURN: f64 = 0.3;

/// How long a run goes on after its last progress: all of this must have passed, and a turn of each worker.
#[derive(Clone, Copy)]
struct Patience {
    turns: u32,
    /// Times the work up to that progress.
    work: f64,
}

/// Without a time limit, nobody has said that a long wait is welcome.
const BRIEF: Patience = Patience { turns: 4, work: 0.5 };
const WITHOUT_A_PLAN: Patience = Patience { turns: 40, work: 5.0 };
const WITH_A_TIME_LIMIT: Patience = Patience { turns: 1000, work: 5.0 };
/// Nor does a run stall before this much work in all, which is some hundredths of a second. On a small model each walk
/// is a matter of luck, and the few that patience allows would often miss the best plan.
const LEAST_WORK: f64 = 1e8;

/// The state of the run between two turns.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reading {
    pub cost: f64,
    pub bound: f64,
    pub work: f64,
    time_used: f64,
    hops: u64,
    plans: u64,
}

impl Reading {
    pub fn of(agent: &Agent) -> Self {
        Self {
            cost: agent.best_cost(),
            bound: agent.best_bound(),
            work: agent.pulse.work,
            time_used: agent.pulse.time_used,
            hops: agent.summary.hops,
            plans: agent.last_plan_number,
        }
    }

    /// The shares of the gap that the plan, and the bound, have closed since `before`. The first plan closes all
    /// of it. Until then, the bound's own size stands in for the gap.
    fn closed_since(&self, before: &Self) -> (f64, f64) {
        let gap = if before.cost.is_finite() { before.cost - before.bound } else { self.bound.abs() };
        let share = |gain: f64| match gain > 0.0 {
            true if gain.is_infinite() => 1.0,
            true => (gain / if gap.is_finite() { gap } else { before.cost.abs() }).min(1.0),
            false => 0.0,
        };
        (share(before.cost - self.cost), share(self.bound - before.bound))
    }
}

#[derive(Clone, Copy, Default)]
struct Account {
    /// Its gains and its work, with earlier turns weighing less.
    gain: f64,
    work: f64,
    /// The work of its last turn, or an estimate for its first.
    turn_work: f64,
    /// The work that it is owed.
    credit: f64,
    /// What it was owed of each unit of work at the last choice.
    share: f64,
    /// It has had a turn since the last progress.
    has_tried: bool,
}

pub(super) struct Ledger {
    accounts: [Account; WORKERS.len()],
    /// The state at the last progress, and the turns since.
    marked: Option<Reading>,
    idle_turns: u32,
    /// How often there has been progress without a bound.
    blind_gains: u32,
    /// The last worker that had a turn by its share. The urgent turns that follow finish its work, and go to its account.
    sponsor: Option<usize>,
    has_time_limit: bool,
    is_thorough: bool,
}

/// One turn, as the report counts it.
pub(super) struct Entry {
    place: usize,
    hops: u64,
    plans: u64,
    gap_closed: f64,
    work: f64,
}

impl Ledger {
    pub fn new(settings: &Settings, mut first_works: impl Iterator<Item = f64>) -> Self {
        let account = |_| Account { turn_work: first_works.next().unwrap_or_default(), ..Account::default() };
        Self {
            accounts: std::array::from_fn(account),
            marked: None,
            idle_turns: 0,
            blind_gains: 0,
            sponsor: None,
            has_time_limit: settings.time_limit.is_some(),
            is_thorough: settings.thorough,
        }
    }

    /// The place of the worker whose turn it is. None if the run is to end. Once the rounds are used up, only what is
    /// urgent is still done.
    pub fn next(&mut self, claims: &[Claim], now: &Reading, has_rounds_left: bool) -> Option<usize> {
        if let Some(urgent) = claims.iter().position(|&claim| claim == Claim::Urgent) {
            return Some(urgent);
        }
        let mut able: Vec<usize> = (0..claims.len()).filter(|&place| claims[place] != Claim::None).collect();
        if !has_rounds_left || self.is_out_of_patience(now) {
            able.retain(|&place| has_rounds_left && !self.accounts[place].has_tried);
        }
        let fits = |place: &usize| now.time_used * (1.0 + self.accounts[*place].turn_work / now.work) < 1.0;
        if able.iter().any(fits) {
            able.retain(fits);
        }
        self.set_shares(&able, claims, now);
        let tried = self.accounts.iter().filter(|account| account.work > 0.0);
        let longest = tried.map(|account| account.turn_work).fold(0.0, f64::max) * UNTRIED_TURN;
        // How much work must be done in all before the worker is owed a whole turn.
        let wait = |place: usize| {
            let Account { turn_work, credit, share, .. } = self.accounts[place];
            (if turn_work > 0.0 { turn_work } else { longest } - credit) / share
        };
        self.sponsor = able.into_iter().min_by(|&a, &b| wait(a).total_cmp(&wait(b)));
        self.sponsor
    }

    /// The work that the next turn may take. The urgent turns at the start of a run have no bound.
    pub fn budget(&self, claim: Claim, now: &Reading) -> f64 {
        match (claim, self.sponsor) {
            (Claim::Urgent, Some(sponsor)) => LEAST_BUDGET + FOLLOW_UP * self.accounts[sponsor].turn_work,
            (Claim::Urgent, None) => f64::INFINITY,
            (_, sponsor) => {
                let share = sponsor.map_or(1.0, |sponsor| self.accounts[sponsor].share);
                LEAST_BUDGET + (BUDGET_PER_SHARE * share).min(BUDGET) * now.work
            }
        }
    }

    /// A worker without a record, or with a promise, is taken to be as good as the best.
    fn set_shares(&mut self, able: &[usize], claims: &[Claim], now: &Reading) {
        let rate = |account: &Account| (account.work > 0.0).then(|| account.gain / account.work);
        let best = able
            .iter()
            .filter_map(|&place| rate(&self.accounts[place]))
            .fold(LEAST_GAIN / now.work + f64::MIN_POSITIVE, f64::max);
        self.accounts.iter_mut().for_each(|account| account.share = 0.0);
        let weight = |place: usize| {
            let record = rate(&self.accounts[place]).filter(|_| claims[place] != Claim::Promising);
            EXPLORATION + record.map_or(1.0, |rate| rate / best)
        };
        let weights: Vec<f64> = able.iter().map(|&place| weight(place)).collect();
        let total: f64 = weights.iter().sum();
        able.iter().zip(weights).for_each(|(&place, weight)| self.accounts[place].share = weight / total);
    }

    fn is_out_of_patience(&self, now: &Reading) -> bool {
        let has_plan = now.cost.is_finite();
        let patience = match (has_plan, self.has_time_limit) {
            _ if self.is_thorough => return false,
            (false, true) => return false,
            (true, false) => BRIEF,
            (false, false) => WITHOUT_A_PLAN,
            (true, true) => WITH_A_TIME_LIMIT,
        };
        self.marked.is_some_and(|marked| {
            self.idle_turns >= patience.turns
                && now.work >= ((1.0 + patience.work) * marked.work).max(LEAST_WORK)
        })
    }

    /// Takes a turn of the worker at `place`.
    pub fn enter(&mut self, place: usize, before: &Reading, after: &Reading) -> Entry {
        let (work, (by_plan, by_bound)) = (after.work - before.work, after.closed_since(before));
        self.accounts.iter_mut().for_each(|account| account.credit += account.share * work);
        let payer = self.sponsor.unwrap_or(place);
        let account = &mut self.accounts[payer];
        let memory = if payer == place { MEMORY } else { 1.0 };
        account.credit -= if account.share > 0.0 { work } else { 0.0 };
        let merit = if before.cost.is_finite() { by_plan } else { WORTH_OF_A_FIRST_PLAN * by_plan };
        account.gain = memory * account.gain + merit + WORTH_OF_BOUNDS * by_bound;
        account.work = memory * account.work + work;
        account.turn_work = work + if payer == place { 0.0 } else { account.turn_work };
        self.accounts[place].has_tried = true;
        self.idle_turns += 1;
        let has_progressed = self.marked.is_none_or(|marked| {
            let (by_plan, by_bound) = after.closed_since(&marked);
            by_plan + if self.has_time_limit { by_bound } else { PATIENCE_WITH_BOUNDS * by_bound } >= PROGRESS
        });
        let is_blind = after.bound.is_infinite();
        self.blind_gains = self.blind_gains.saturating_add((has_progressed && is_blind).into());
        if has_progressed && !(is_blind && self.blind_gains > MOST_BLIND_GAINS) {
            (self.marked, self.idle_turns) = (Some(*after), 0);
            self.accounts.iter_mut().for_each(|account| account.has_tried = false);
        }
        let (hops, plans) = (after.hops.saturating_sub(before.hops), after.plans - before.plans);
        Entry { place, hops, plans, gap_closed: (by_plan + by_bound).min(1.0), work }
    }
}

impl Entry {
    pub fn add_to(&self, agent: &Agent) {
        let mut mailbox = agent.port.mailbox();
        if mailbox.is_silent {
            return;
        }
        if mailbox.workers.is_empty() {
            let named = |name: &str| WorkerReport { name: name.into(), ..WorkerReport::default() };
            mailbox.workers = WORKERS.iter().map(|listing| named(listing.name)).collect();
        }
        let report = &mut mailbox.workers[self.place];
        (report.turns, report.hops, report.plans) =
            (report.turns + 1, report.hops + self.hops, report.plans + self.plans);
        (report.gap_closed, report.work) = (report.gap_closed + self.gap_closed, report.work + self.work);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The turns until a run with a plan stalls, if one worker gains nothing in turns of so much work.
    fn idle_turns(work: f64) -> usize {
        let mut ledger = Ledger::new(&Settings::default(), std::iter::empty());
        let after =
            |turns: usize| Reading { cost: 2.0, bound: 1.0, work: turns as f64 * work, ..Reading::default() };
        let mut turns = 0;
        while let Some(place) = ledger.next(&[Claim::Share], &after(turns), true) {
            ledger.enter(place, &after(turns), &after(turns + 1));
            turns += 1;
        }
        turns
    }

    #[test]
    fn a_run_whose_turns_are_cheap_takes_more_of_them_before_it_stalls() {
        assert_eq!([idle_turns(LEAST_WORK), idle_turns(LEAST_WORK / 50.0)], [5, 50]);
    }
}
