//! A dive: agents fix their integers a batch at a time, and prices settle again over what is still free. A batch
//! that leaves no room for a better plan can be taken back.

use haggle_solver::Point;

use super::choice::Choice;
use super::finish::{Attempt, finish, stage_goal, stage_master};
use super::interior::{Interior, Master};
use super::pool::Pool;
use super::relaxation::Relaxation;
use super::stages::{self, Batch, Drawn, Entry};
use super::tuning::{POOL_BARRIER, RESTART_GOALS};
use crate::Stage;
use crate::agent::Agent;
use crate::wire::{Common, Flow};

/// The factor on the lot of an agent whose integers are whole, which puts it behind most fractional ones.
const WHOLE_PRECEDENCE: f64 = 0.01;
/// After this many stages, batches are a share of all undecided agents, and not of the fractional ones.
const STAGES_OF_GRACE: f64 = 2.0;
/// A stage's error in typical agents, and its most iterations. It only has to guide the next batch.
const STAGE_IMBALANCE: f64 = 0.2;
const STAGE_ITERATIONS: u32 = 12;
/// A batch that is taken back is followed by one this much smaller, whose fines are this much higher.
const CAUTION: f64 = 2.0;
/// The last agent or two can make up for little that a search cannot, so a batch takes all rather than leave fewer than
/// this many times its share.
const FEWEST_LEFT: f64 = 2.0;

/// How to make one plan. Known to all.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pass {
    /// The share of the undecided agents that commits in each stage.
    pub share: f64,
    /// The factor on the fines and penalties.
    pub strictness: f64,
    /// How many batches may be taken back.
    pub backtracks: u32,
    /// Some agents keep their integers from an earlier pass.
    pub is_partial: bool,
}

impl Pass {
    /// Who commits in this stage. Fractional agents go first, while whole ones can still make up for them.
    fn batch(self, stage: u32, undecided: &Drawn) -> Batch {
        // Prices first settle around the integers that are kept.
        if stage == 0 && self.is_partial {
            return Batch { remaining: undecided.agents, ..Batch::default() };
        }
        let would_remain = (1.0 - self.share) * undecided.agents;
        if undecided.fractional == 0.0 || would_remain < FEWEST_LEFT * self.share {
            return undecided.highest(undecided.agents);
        }
        // Each batch makes others fractional, so whole agents must soon follow, or the stages would not end.
        let due = undecided.agents * (f64::from(stage) / STAGES_OF_GRACE).min(1.0);
        undecided.highest(self.share * undecided.fractional.max(due))
    }
}

/// Where one agent stands in a dive.
#[derive(Clone)]
struct Node {
    interior: Interior,
    /// Its pool, while that is its block.
    pool: Option<Pool>,
    /// A point with its integers, once it has fixed them.
    chosen: Option<Point>,
}

/// `kept` holds this agent's integers, if it is not to choose them again.
pub(super) async fn commit(
    agent: &mut Agent,
    root: &Relaxation,
    pool: &Pool,
    mut pass: Pass,
    kept: Option<Point>,
) -> Flow<Attempt> {
    agent.enter(Stage::Choose);
    let (census, scales) = (agent.census(), &root.scales);
    let goal = stage_goal(agent, root.interior.master.cost_scale(scales));
    let size = scales.sizes.relative_size(agent);
    let mut node =
        Node { interior: root.interior.clone(), pool: root.is_pooled.then(|| pool.clone()), chosen: kept };
    for stage in 0.. {
        if agent.must_hurry() {
            pass = Pass { share: 1.0, backtracks: 0, ..pass };
        }
        let start = node.pool.as_ref().map_or_else(|| node.interior.block.values(), Pool::blend);
        let is_whole = agent.set.is_nearly_whole(&start, &root.variable_sizes);
        let lot = stages::lot(agent, size) * if is_whole { WHOLE_PRECEDENCE } else { 1.0 };
        let entry = Entry { lot, is_fractional: !is_whole };
        let is_undecided = node.chosen.is_none() && agent.set.has_choice();
        let batch = pass.batch(stage, &stages::draw(agent, is_undecided.then_some(entry)).await?);

        let parent = (pass.backtracks > 0 && batch.agents > 0.0).then(|| node.clone());
        let level = pass.strictness * root.price_level(agent);
        let last = &node.interior.master;
        let for_pools = if root.has_pools { POOL_BARRIER * level / RESTART_GOALS } else { 0.0 };
        let master =
            stage_master(agent, scales, (&last.prices, &last.usage), level, for_pools.max(goal / last.pairs));
        node.descend(agent, root, pool, Step { master, batch, start, is_whole, level, pass });
        if batch.remaining == 0.0 {
            break;
        }
        node.reprice(agent, root, goal, batch.remaining).await?;
        let master = &node.interior.master;
        let is_dead_end = master.is_overrun(&census.limits) || master.floor > agent.best_cost();
        if let Some(parent) = parent.filter(|_| is_dead_end) {
            node = parent;
            let (share, strictness) = (pass.share / CAUTION.sqrt(), pass.strictness * CAUTION);
            pass = Pass { share, strictness, backtracks: pass.backtracks - 1, ..pass };
        } else if master.is_within(goal) && master.floor > agent.best_cost() && !root.has_pools {
            // No better plan lies below, so the rest is done at once.
            pass.share = 1.0;
        }
    }
    finish(agent, scales, node.interior).await
}

/// What an agent needs to go one stage deeper.
struct Step {
    master: Common<Master>,
    batch: Batch,
    /// Its values in the relaxation, and whether their integers are whole.
    start: Vec<f64>,
    is_whole: bool,
    level: f64,
    pass: Pass,
}

impl Node {
    fn descend(&mut self, agent: &mut Agent, root: &Relaxation, pool: &Pool, step: Step) {
        let Step { master, batch, start, is_whole, level, pass } = step;
        let (limits, last) = (&agent.census().limits, self.interior.master.clone());
        let block = |agent: &Agent, pattern: Option<&[f64]>, start: &[f64]| {
            Interior::new(agent, master.clone(), agent.set.relaxation(pattern, start, &root.variable_sizes))
        };
        // An agent whose relaxation is whole already needs no local solve.
        if batch.is_mine && is_whole && pass.strictness == 1.0 && !last.is_overrun(limits) {
            let rounded = block(agent, Some(&start), &start);
            if let Some(point) = agent.set.member(rounded.block.values()) {
                *self = Self { interior: rounded, pool: None, chosen: Some(point) };
                return;
            }
        }
        if batch.is_mine {
            let usage = self
                .pool
                .as_ref()
                .map_or_else(|| self.interior.usage(), |pool| pool.footprint.widened(&pool.usage()));
            let choice = Choice::new(agent, &root.scales, &last, &usage, batch, level);
            self.chosen = choice.make(agent, self.pool.as_ref().unwrap_or(pool), self.pool.is_some());
            agent.spare_memory();
        }
        self.pool = self.pool.take().filter(|_| self.chosen.is_none() && batch.remaining > 0.0);
        self.interior = match (&self.chosen, &mut self.pool) {
            (Some(point), _) if batch.is_mine || batch.agents == 0.0 => {
                block(agent, Some(&point.values), &point.values)
            }
            (Some(point), _) => block(agent, Some(&point.values), &start),
            (None, Some(pool)) => {
                pool.explore(agent, &last.prices, &root.price_steps(agent));
                Interior::new(agent, master.clone(), pool.program())
            }
            (None, None) => block(agent, None, &start),
        };
    }

    async fn reprice(&mut self, agent: &mut Agent, root: &Relaxation, goal: f64, undecided: f64) -> Flow {
        // The next batch moves the totals by about the root of its agents anyway.
        let imbalance = STAGE_IMBALANCE * undecided.sqrt();
        for _ in 0..STAGE_ITERATIONS {
            self.interior.iterate(agent, &root.scales, goal).await?;
            agent.check()?;
            let master = &self.interior.master;
            if (master.is_within(goal) && master.imbalance <= imbalance) || agent.must_hurry() {
                break;
            }
        }
        self.pool.iter_mut().for_each(|pool| pool.set_weights(&self.interior.block.values()));
        Ok(())
    }
}
