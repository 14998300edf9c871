//! Branch and cut over the agents' hulls, which proves a plan optimal or shows that there is none.
//!
//! A node is priced until it can be dropped or plainly cannot. Then an agent with a fractional variable is drawn,
//! and branches on it in secret. The bound is that of the least leaf. While there is no plan, costs are left out.

mod cuts;
mod draw;
mod lane;
mod linear;
mod master;
mod nodes;
mod rows;

use haggle_solver::Effort;

use self::cuts::Cut;
use self::draw::{Draw, MOST_COLLISIONS};
use self::lane::{Finding, Lane, Phase, Terms, Wholeness};
pub(super) use self::linear::LpTree;
use self::master::Master;
use self::nodes::{DEEPEST, Node, Nodes, Path, is_beaten};
use self::rows::Rows;
use super::{Claim, Turn, Worker};
use crate::Status;
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::market::Market;
use crate::auto::own::Own;
use crate::census::Census;
use crate::ending::Ending;
use crate::extent::confine;
use crate::wire::Flow;

/// The nodes in each sum.
const LANES: usize = 8;
/// The sums of the first turn, which are enough for a root with a few rows. While nodes are being finished, each
/// turn is twice as long as the last, up to the most.
const FIRST_STEPS: u32 = 50;
const MOST_STEPS: u32 = 800;
/// Responses begin with the short search, since one call of HiGHS can take longer than all other workers' turns. Once
/// that holds a bound back, they may take more nodes. One that stops short still gives a bound.
const SHORT_EFFORT: Effort = Effort { nodes: 1, gap: 0.0 };
const LONG_EFFORT: Effort = Effort { nodes: 300, gap: 0.0 };
/// A node is given up after this many rounds for each row.
const ROUNDS_PER_ROW: usize = 25;
/// A node that cannot be dropped is branched once its rounds are within this share of what it would need.
const ROUGHNESS: f64 = 0.1;
/// The rounds of cuts at the root, and the most cuts in all. Each makes every node's rounds longer.
const CUT_ROUNDS: u32 = 4;
const MOST_CUTS: usize = 8;
/// A round takes one of this many portions of the room that is left, so that later rounds can still add cuts.
const CUT_PORTIONS: usize = 2;
/// Rounding errors, or the margins of cuts, can leave a leaf just short of being dropped. Then another tree is grown,
/// without cuts, up to this many.
const MOST_SHORT_TREES: u32 = 3;
/// Beyond this many rows, a node takes more rounds than the other workers would ever leave it.
const MOST_ROWS: usize = 64;
/// A node's rounds end at this share of the gap that is asked for, or of this many price levels, whichever is less. So
/// their error seldom keeps a leaf from being dropped.
const ERROR_SHARE: f64 = 0.1;
const SLIGHT_GAP: f64 = 1e-6;
/// Without costs they end at this error, well within the margin of a proof.
const ERROR_WITHOUT_COSTS: f64 = 1e-9;

#[derive(Default)]
pub(super) struct BranchAndCut {
    tree: Option<Box<Tree>>,
    /// The trees that have ended without closing the gap.
    short_trees: u32,
}

impl Worker for BranchAndCut {
    fn claim(&self, agent: &Agent, board: &Board) -> Claim {
        let (census, has_plan) = (agent.census(), agent.summary.plan.is_some());
        let is_linear =
            !has_plan || (census.limits.costs.squares.is_empty() && census.limits.costs.peaks.is_empty());
        let is_spent = self.short_trees >= MOST_SHORT_TREES
            && self.tree.as_ref().is_some_and(|tree| tree.is_finished && tree.has_costs() == has_plan);
        let may_pay = agent.resources().len() <= MOST_ROWS || agent.settings().thorough;
        Claim::when(board.is_priced && census.has_integers && is_linear && may_pay && !is_spent, false)
    }

    fn first_work(&self, census: &Census) -> f64 {
        f64::from(FIRST_STEPS) * census.round_work
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, board: &'a mut Board, _: &'a mut Own) -> Turn<'a> {
        Box::pin(async move {
            let Some(market) = &board.market else { return Ok(()) };
            if self.tree.is_none() {
                confine(agent).await?;
            }
            let has_plan = agent.summary.plan.is_some();
            let kept = self.tree.take().filter(|tree| tree.has_costs() == has_plan);
            let kept = kept.filter(|tree| !tree.is_finished);
            let cut_rounds = if self.short_trees == 0 { 0 } else { CUT_ROUNDS };
            let new = || Box::new(Tree { cut_rounds, ..Tree::new(agent, market) });
            let tree = self.tree.insert(kept.unwrap_or_else(new));
            tree.search(agent).await?;
            self.short_trees +=
                u32::from(tree.is_finished && tree.has_costs() == agent.summary.plan.is_some());
            Ok(())
        })
    }
}

struct Tree {
    rows: Rows,
    cuts: Vec<Cut>,
    cut_rounds: u32,
    nodes: Nodes,
    lanes: [Option<Lane>; LANES],
    steps: u32,
    effort: Effort,
    has_finished_a_node: bool,
    is_finished: bool,
}

impl Tree {
    fn new(agent: &Agent, market: &Market) -> Self {
        let has_costs = agent.summary.plan.is_some();
        let mut nodes = Nodes::among(agent.count());
        let (bound, prices) = match has_costs {
            true if !agent.best_prices().is_empty() => (agent.best_bound(), agent.best_prices()),
            true => (agent.best_bound(), market.prices.as_slice()),
            false => (0.0, &[][..]),
        };
        let rows = Rows::new(&agent.census(), market, has_costs);
        nodes.open(Node {
            bound,
            depth: 0,
            prices: rows.tariff(prices).prices.into(),
            path: Path::default(),
        });
        let (lanes, cuts) = (Default::default(), Vec::new());
        Self {
            rows,
            cuts,
            cut_rounds: 0,
            nodes,
            lanes,
            steps: FIRST_STEPS,
            effort: SHORT_EFFORT,
            has_finished_a_node: false,
            is_finished: false,
        }
    }

    fn has_costs(&self) -> bool {
        self.rows.cost_weight > 0.0
    }

    /// Whether a node with this bound holds no plan that is worth finding.
    fn is_beaten(&self, agent: &Agent, bound: f64) -> bool {
        match self.has_costs() {
            true => is_beaten(agent, bound),
            false => bound == f64::INFINITY,
        }
    }

    async fn search(&mut self, agent: &mut Agent) -> Flow {
        for step in 0..self.steps {
            self.fill_lanes(agent);
            let taken = self.lanes.iter().flatten().map(|lane| lane.node.bound);
            let bound = taken.fold(self.nodes.bound(), f64::min);
            self.is_finished = self.lanes.iter().all(Option::is_none);
            if self.has_costs() && agent.rounded_up(bound) > agent.best_bound() {
                agent.raise_bound(bound.min(agent.best_cost()));
            } else if bound == f64::INFINITY && agent.summary.plan.is_none() {
                let detail =
                    "the limits cannot all be met in whole numbers, though they might be with fractions";
                return Err(Ending::proved(Status::Infeasible, detail.into()).into());
            }
            agent.check()?;
            if self.is_finished
                || self.has_costs() != agent.summary.plan.is_some()
                || (step > 0 && agent.is_turn_over())
            {
                break;
            }
            self.step(agent).await?;
        }
        if std::mem::take(&mut self.has_finished_a_node) {
            self.steps = (2 * self.steps).min(MOST_STEPS);
        }
        Ok(())
    }

    fn fill_lanes(&mut self, agent: &Agent) {
        for place in 0..LANES {
            while self.lanes[place].is_none()
                && let Some(node) = self.nodes.take()
            {
                match self.is_beaten(agent, node.bound) {
                    true => self.nodes.close(node.bound),
                    false => self.lanes[place] = Some(Lane::new(&self.rows, node)),
                }
            }
        }
    }

    /// One sum, for all lanes.
    async fn step(&mut self, agent: &mut Agent) -> Flow {
        let terms = |lane: &mut Option<Lane>| {
            lane.as_mut().map(|lane| lane.terms(agent, &self.rows, &self.cuts, self.effort))
        };
        let mine: [Terms; LANES] = self.lanes.each_mut().map(terms).map(Option::unwrap_or_default);
        let total = agent.total(mine).await?;
        let findings = total.derive(|all| -> [Option<Finding>; LANES] {
            let pricing =
                |place: usize| self.lanes[place].as_ref().filter(|lane| lane.phase == Phase::Pricing);
            std::array::from_fn(|place| {
                Some(pricing(place)?.finding(&self.rows, &all[place], total.is_complete()))
            })
        });
        for place in 0..LANES {
            let Some(lane) = self.lanes[place].take() else { continue };
            self.lanes[place] = match &findings[place] {
                Some(finding) => self.after_round(agent, lane, finding),
                None => self.after_draw(agent, lane.draw(&total[place]), lane).await?,
            };
            self.has_finished_a_node |= self.lanes[place].is_none();
        }
        Ok(())
    }

    /// Returns the lane, unless its node is finished.
    fn after_round(&mut self, agent: &mut Agent, mut lane: Lane, finding: &Finding) -> Option<Lane> {
        match finding {
            Finding::Empty => return None,
            Finding::Nothing => return self.close(&lane),
            Finding::Priced(master) => lane.master = master.clone(),
        }
        let master = &lane.master;
        agent.pulse.work += master.work as f64;
        if master.lacks_proofs {
            self.effort = LONG_EFFORT;
        }
        if self.has_costs() || master.bound == f64::INFINITY {
            lane.node.bound = lane.node.bound.max(master.bound);
        }
        if self.is_beaten(agent, lane.node.bound) {
            return self.close(&lane);
        }
        if self.has_converged(agent, master)
            || (lane.wholeness == Wholeness::Unknown && self.is_roughly_priced(agent, &lane))
        {
            lane.phase = Phase::Drawing(0);
        }
        Some(lane)
    }

    /// More rounds would not raise the bound.
    fn has_converged(&self, agent: &Agent, master: &Master) -> bool {
        let error = if self.has_costs() {
            ERROR_SHARE * agent.allowed_gap(agent.best_cost()).min(SLIGHT_GAP * self.rows.level)
        } else {
            ERROR_WITHOUT_COSTS
        };
        let is_spent = master.has_failed || master.rounds() > ROUNDS_PER_ROW * (1 + self.rows.reaches.len());
        is_spent || (master.fits && master.cost - master.bound <= error)
    }

    /// More rounds would neither drop the node nor raise its bound by much.
    fn is_roughly_priced(&self, agent: &Agent, Lane { master, node, .. }: &Lane) -> bool {
        let needed = agent.best_cost() - master.cost;
        let is_near = node.depth > 0
            && master.cost - node.bound <= ROUGHNESS * needed
            && !self.is_beaten(agent, master.cost);
        master.fits && (is_near || !self.has_costs())
    }

    async fn after_draw(&mut self, agent: &mut Agent, draw: Draw, mut lane: Lane) -> Flow<Option<Lane>> {
        match (draw, lane.phase) {
            (Draw::Collided, Phase::Drawing(collisions)) if collisions < MOST_COLLISIONS => {
                lane.phase = Phase::Drawing(collisions + 1);
                Ok(Some(lane))
            }
            (Draw::Whole, _) => {
                if lane.master.fits && (!self.has_costs() || lane.master.cost < agent.best_cost()) {
                    agent.offer(agent.set.member(lane.blend()).as_ref()).await?;
                }
                let has_converged = self.has_converged(agent, &lane.master);
                let is_over = self.is_beaten(agent, lane.node.bound)
                    || (has_converged && lane.wholeness == Wholeness::AtTheEnd);
                (lane.phase, lane.wholeness) = if has_converged {
                    (Phase::Drawing(0), Wholeness::AtTheEnd)
                } else {
                    (Phase::Pricing, Wholeness::OnTheWay)
                };
                Ok(if is_over { self.close(&lane) } else { Some(lane) })
            }
            (Draw::Won(branches), _) if lane.node.depth < DEEPEST => {
                let prices =
                    if self.has_costs() { lane.master.centre.clone() } else { lane.node.prices.clone() };
                if lane.node.depth == 0 && self.cut(agent, &lane.blend()).await? {
                    self.nodes.open(Node { prices: self.rows.tariff(&prices).prices.into(), ..lane.node });
                    return Ok(None);
                }
                let children = Node { prices, ..lane.node }.children(branches);
                children.into_iter().for_each(|child| self.nodes.open(child));
                Ok(None)
            }
            _ => Ok(self.close(&lane)),
        }
    }

    /// Whether it has added any cuts.
    async fn cut(&mut self, agent: &mut Agent, blend: &[f64]) -> Flow<bool> {
        if self.cut_rounds >= CUT_ROUNDS || self.cuts.len() >= MOST_CUTS {
            return Ok(false);
        }
        self.cut_rounds += 1;
        let found =
            cuts::separate(agent, blend, (MOST_CUTS - self.cuts.len()).div_ceil(CUT_PORTIONS)).await?;
        found.iter().for_each(|cut| self.rows.add_cut(cut.limit));
        let has_cut = !found.is_empty();
        self.cuts.extend(found);
        Ok(has_cut)
    }

    /// Leaves a node with the bound that it has.
    fn close(&mut self, lane: &Lane) -> Option<Lane> {
        self.nodes.close(lane.node.bound);
        None
    }
}
