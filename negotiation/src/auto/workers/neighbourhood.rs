//! Large neighbourhood search: some users of one resource choose their integers again, by a dive, while all other
//! agents keep theirs. It starts from the plan, or without one from the draft.

use haggle_solver::{Charge, Point};
use rand::Rng;

use super::{Claim, Turn, Worker};
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::commit::{Pass, commit};
use crate::auto::market::Market;
use crate::auto::own::Own;
use crate::auto::tuning::RESPONSE_NODES;
use crate::wire::{Flow, summand};

/// The share of the members that commits in each stage.
const BATCH: f64 = 0.4;
/// The first neighbourhood holds this share of the agents, and none holds fewer members than this.
const FIRST_SHARE: f64 = 0.15;
const FEWEST_MEMBERS: f64 = 2.0;
/// A neighbourhood grows by this factor if it leads back to where it began, and shrinks if it leads somewhere worse.
const GROWTH: f64 = 1.3;
/// An agent that does not use the resource now is this likely to be a member, beside one that does.
const BYSTANDER: f64 = 0.4;
/// After a turn without a gain, about this many members are kicked.
const KICKED: f64 = 1.0;
/// The fines' factor while there is no plan.
const STRICTNESS_WITHOUT_A_PLAN: f64 = 10.0;
/// A kick changes the resource's price by this many price levels, which is more than any resource is worth.
const KICK: f64 = 3.0;
/// No neighbourhood holds more than this share of the agents. Beyond that, it costs about as much as a whole dive.
const MOST_SHARE: f64 = 0.5;
/// A dive is back where it began if its cost is the same within its error, and within this share of the open gap.
const SAME_COST: f64 = 0.1;
/// Even a resource without a price is drawn at times, as if it were worth this many price levels more.
const LEAST_URGENCY: f64 = 0.1;
/// A neighbourhood is quick to draw again, so few of its batches are taken back.
const BACKTRACKS: u32 = 1;

summand! {
    /// By resource, in typical agents; and the agents' weights as members.
    struct Users: Totals, rough(usage, weights) {
        usage: Vec<f64>,
        weights: Vec<f64>,
    }
}

pub(super) struct Neighbourhood {
    share: f64,
    has_gained: bool,
}

impl Default for Neighbourhood {
    fn default() -> Self {
        Self { share: FIRST_SHARE, has_gained: true }
    }
}

impl Worker for Neighbourhood {
    fn claim(&self, agent: &Agent, board: &Board) -> Claim {
        Claim::when(board.has_relaxation && agent.census().has_integers, false)
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, own: &'a mut Own) -> Turn<'a> {
        Box::pin(async move {
            let (Some(market), Some(root)) = (&board.market, &own.relaxation) else { return Ok(()) };
            let (start, before) = (agent.incumbent().unwrap_or_else(|| own.draft.clone()), agent.best_cost());
            let members = (self.share * agent.census().movers).max(FEWEST_MEMBERS);
            let (resource, is_member) = draw_members(agent, market, &start, members).await?;
            let is_kicked = !self.has_gained && agent.random.random::<f64>() * members < KICKED;
            let kept = match is_member {
                true if is_kicked => kicked(agent, market, &start, resource),
                true => None,
                false => Some(start),
            };
            let strictness = if before.is_finite() { 1.0 } else { STRICTNESS_WITHOUT_A_PLAN };
            let pass = Pass { share: BATCH, strictness, backtracks: BACKTRACKS, is_partial: true };
            let attempt = commit(agent, root, &own.pool, pass, kept).await?;
            self.has_gained = agent.best_cost() < before;
            let is_back = (attempt.master.cost - before).abs()
                <= attempt.master.error().min(SAME_COST * agent.open_gap());
            let factor = if is_back || before.is_infinite() {
                GROWTH
            } else if self.has_gained {
                1.0
            } else {
                1.0 / GROWTH
            };
            self.share = (self.share * factor)
                .clamp(1.0 / agent.census().movers, MOST_SHARE.max(1.0 / agent.census().movers));
            own.draft = attempt.point;
            Ok(())
        })
    }
}

/// Draws a resource by how much it is overrun, or else by its price, and about so many `members` among its users.
/// Returns it, and whether this agent is one of them.
async fn draw_members(
    agent: &mut Agent,
    market: &Market,
    start: &Point,
    members: f64,
) -> Flow<(usize, bool)> {
    let weight = |s: usize| match agent.set.has_choice() && agent.set.touches(s) {
        true if start.usage[s] != 0.0 => 1.0,
        true => BYSTANDER,
        false => 0.0,
    };
    let weights: Vec<f64> = (0..market.sizes.reaches.len()).map(weight).collect();
    let usage = start.usage.iter().zip(&market.sizes.reaches).map(|(used, unit)| used / unit).collect();
    let all = agent.total(Users { usage, weights: weights.clone() }).await?;
    let (census, mut lots) = (agent.census(), agent.common_lots());
    let urgency = |s: usize| {
        let is_overrun = census.limits.tolerated[s].excess(all.usage[s] * market.sizes.reaches[s]) != 0.0;
        let worth = market.prices[s].abs() * market.sizes.reaches[s] / market.level;
        f64::from(all.weights[s] > 0.0)
            * (LEAST_URGENCY + worth + f64::from(is_overrun) * market.sizes.reaches.len() as f64)
    };
    let mut left = lots.random::<f64>() * (0..weights.len()).map(urgency).sum::<f64>();
    let passes = |&s: &usize| {
        left -= urgency(s);
        left < 0.0
    };
    let resource = (0..weights.len()).find(passes).unwrap_or_default();
    // A resource with too few users is joined by agents from anywhere.
    let chance = (members * weights[resource] / all.weights[resource].max(1.0))
        .max((members - all.weights[resource]) / agent.census().movers);
    Ok((resource, agent.random.random::<f64>() < chance))
}

/// The agent's best point if it must change its use of the resource. That leads where no price would.
fn kicked(agent: &mut Agent, market: &Market, from: &Point, resource: usize) -> Option<Point> {
    let push =
        market.level / market.sizes.reaches[resource] * if from.usage[resource] > 0.0 { KICK } else { -KICK };
    let charge = |s: usize| (s, Charge::price(market.prices[s] + if s == resource { push } else { 0.0 }));
    let charges: Vec<(usize, Charge)> = agent.set.touched().map(charge).collect();
    agent.improve(&charges, Some(from), RESPONSE_NODES)
}
