//! Prices and a bound from the LP relaxation, by the interior-point method. It suits any network.

use haggle_solver::Effort;
use rand::Rng;

use super::{Claim, Turn, Worker};
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::finish::{ROUGH_GAP, finish, offer};
use crate::auto::own::Own;
use crate::auto::pool::Pool;
use crate::auto::relaxation::Relaxation;
use crate::auto::tuning::{FINEST, USUAL_ITERATIONS};
use crate::census::Census;
use crate::census::is_dense;
use crate::extent::finite;
use crate::wire::{Flow, summand};

/// This many agents tell a weak relaxation from a tight one, which is all that they are asked.
const SAMPLED: f64 = 8.0;
/// A relaxation is weak if dives end this far above it. Tight ones stay under 2%, and big-M ones pass 30%.
const WEAK: f64 = 0.05;
/// The price level is at least this share of an agent's own gap: about what changing one integer costs.
const OWN_GAP_LEVEL: f64 = 0.05;

/// Conjugate gradients may lose their way in the last digits, so an LP among many resources first secures a plan and
/// a bound at this relative error.
const INTERIM_ACCURACY: f64 = 1e-6;
/// A variable without bounds gives a bound only at prices that are exact. This relative error is then tried.
const NEARLY_EXACT: f64 = 1e-3 * FINEST;

summand! {
    struct OwnGap: Totals, rough(gaps) {
        agents: f64,
        gaps: f64,
    }
}

#[derive(Default)]
pub(super) struct InteriorPoint;

impl Worker for InteriorPoint {
    /// Beside prices over the hulls, the relaxation is of use only to make up for integers with continuous variables.
    fn claim(&self, agent: &Agent, board: &Board) -> Claim {
        let is_of_use =
            !board.has_hull_prices || agent.census().has_continuous || agent.summary.plan.is_none();
        Claim::when(!board.has_relaxation && is_of_use, board.needs_prices())
    }

    fn first_work(&self, census: &Census) -> f64 {
        USUAL_ITERATIONS * census.newton_work
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, own: &'a mut Own) -> Turn<'a> {
        Box::pin(async move {
            let has_integers = agent.census().has_integers;
            let measures = own.measures(agent).await?;
            let mut root = Box::new(Relaxation::open(agent, measures, &own.pool, board.warm_start()));
            let is_rough = has_integers || agent.settings().gap > ROUGH_GAP;
            let accuracy = if is_rough { root.accuracy(agent) } else { FINEST };
            if !is_rough && !is_dense(agent.resources().len()) {
                root.converge(agent, &mut own.pool, INTERIM_ACCURACY).await?;
                offer(agent, &root.interior).await?;
                root.certify(agent).await?;
            }
            root.converge(agent, &mut own.pool, accuracy).await?;
            if is_rough && root.accuracy(agent) < accuracy {
                root.converge(agent, &mut own.pool, root.accuracy(agent)).await?;
            }
            if !root.certify(agent).await? {
                root.converge(agent, &mut own.pool, NEARLY_EXACT).await?;
                root.certify(agent).await?;
            }
            board.post(root.market(agent));
            agent.check()?;
            if has_integers {
                board.is_relaxation_weak = integrality_gap(agent, &mut root, &mut own.pool).await? > WEAK;
                board.post(root.market(agent));
            } else if finish(agent, &root.scales, root.interior.clone()).await?.is_plan {
                root.certify(agent).await?;
            }
            (own.relaxation, board.has_relaxation, board.is_relaxation_new) = (Some(root), true, true);
            Ok(())
        })
    }
}

/// About how much dearer the agents' own points are than their blocks, at the prices and relative to the cost. A
/// few agents, drawn by lot, stand for all.
async fn integrality_gap(agent: &mut Agent, root: &mut Relaxation, pool: &mut Pool) -> Flow<f64> {
    let (master, mut mine) = (root.interior.master.clone(), OwnGap::default());
    let scale = master.cost_scale(&root.scales);
    if agent.random.random::<f64>() * agent.count() < SAMPLED {
        mine.agents = 1.0;
    }
    if mine.agents > 0.0 && agent.set.has_choice() {
        let prices = master.tariff(&agent.census().limits).prices;
        let answer = agent.set.respond(1.0, &prices, Effort::nodes(0));
        let gap = answer.point.as_ref().map_or(0.0, |point| finite(point.priced(&prices) - answer.bound));
        answer.point.into_iter().for_each(|point| pool.add(point));
        mine.gaps = gap / scale;
    }
    let sample = agent.total(mine).await?;
    let mean = sample.gaps / sample.agents.max(1.0);
    root.least_level = OWN_GAP_LEVEL * mean * scale;
    Ok(mean * agent.count())
}
