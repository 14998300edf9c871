//! Branch and bound over the agents' LP relaxations, with each node priced by the interior-point method.
//!
//! Its nodes are weaker than those over the hulls, but take about ten rounds however many resources there are. So it
//! suits a few decisive integers behind many rows, as where one party builds what the others use.

use haggle_solver::Effort;

use super::draw::{self, Draw, MOST_COLLISIONS, Weights};
use super::nodes::{DEEPEST, Node, Nodes, Path, is_beaten};
use crate::agent::Agent;
use crate::auto::board::Board;
use crate::auto::finish::{finish, stage_goal, stage_master};
use crate::auto::interior::Interior;
use crate::auto::own::Own;
use crate::auto::relaxation::Relaxation;
use crate::auto::tuning::{MOST_SHORT_STEPS, USUAL_ITERATIONS};
use crate::auto::workers::{Claim, Turn, Worker};
use crate::census::Census;
use crate::extent::{finite, is_endless};
use crate::limits::Tariff;
use crate::wire::{Flow, summand};

/// An interior point leaves a whole variable up to this far from its bound.
const FRACTION: f64 = 1e-3;
/// A tree that must go deeper than this for a leaf has more nodes than any run has time for.
const HOPELESS_DEPTH: u32 = 48;
/// One branch settles some ten variables at best, so this many fractional ones show that depth at the root.
const HOPELESS_FRACTIONS: f64 = 400.0;
/// A node's bound comes from the LP relaxations that priced it, with no search.
const RELAXED: Effort = Effort { nodes: 0, gap: f64::INFINITY };
/// A node's error, as a share of the gap that is asked for, and at least of the cost.
const SHARE_OF_GAP: f64 = 0.3;
const FINEST: f64 = 1e-8;
/// A node that takes more rounds has met rounding errors, and its prices give a bound all the same.
const MOST_ROUNDS: u32 = 30;
/// A node whose limits are overrun is priced again at each of these factors on the penalties, until that beats it.
const STRICTNESSES: [f64; 3] = [1.0, 100.0, 1e4];

summand! {
    /// The least priced cost and its size; and counts of agents with no point in the node, and with no bound.
    struct NodeBound: Singles {
        least: f64,
        size: f64,
        empty: f64,
        without_a_bound: f64,
    }
}

summand! {
    struct Claims: Singles {
        counts: Vec<f64>,
        fractional: f64,
    }
}

#[derive(Default)]
pub(in crate::auto::workers) struct LpTree {
    nodes: Option<Nodes>,
    /// The nearer child of the last node, which goes before all others so that the search comes by plans.
    plunge: Option<Node>,
    /// The last node's iterate, from which the next one starts.
    last: Option<Box<Interior>>,
    is_finished: bool,
}

impl Worker for LpTree {
    fn claim(&self, agent: &Agent, board: &Board) -> Claim {
        Claim::when(board.has_relaxation && agent.census().has_integers && !self.is_finished, false)
    }

    fn first_work(&self, census: &Census) -> f64 {
        USUAL_ITERATIONS * census.newton_work
    }

    fn turn<'a>(&'a mut self, agent: &'a mut Agent, _: &'a mut Board, own: &'a mut Own) -> Turn<'a> {
        Box::pin(async move {
            let Some(root) = &own.relaxation else { return Ok(()) };
            let mut nodes = self.nodes.take().unwrap_or_else(|| planted(agent, root));
            while let Some(node) = self.plunge.take().or_else(|| nodes.take()) {
                self.visit(agent, root, &mut nodes, node).await?;
                let bound = self.plunge.iter().fold(nodes.bound(), |least, next| least.min(next.bound));
                if agent.rounded_up(bound) > agent.best_bound() && bound.min(agent.best_cost()).is_finite() {
                    agent.raise_bound(bound.min(agent.best_cost()));
                }
                agent.check()?;
                if agent.is_turn_over() || self.is_finished {
                    self.nodes = Some(nodes);
                    return Ok(());
                }
            }
            self.is_finished = true;
            Ok(())
        })
    }
}

fn planted(agent: &Agent, root: &Relaxation) -> Nodes {
    let (mut nodes, prices) = (Nodes::among(agent.count()), root.of_lp().prices.as_slice().into());
    nodes.open(Node { bound: f64::NEG_INFINITY, depth: 0, prices, path: Path::default() });
    nodes
}

impl LpTree {
    /// Closes the node, or opens its children.
    async fn visit(
        &mut self,
        agent: &mut Agent,
        root: &Relaxation,
        nodes: &mut Nodes,
        mut node: Node,
    ) -> Flow {
        let Some(interior) = self.priced(agent, root, &mut node).await? else {
            nodes.close(node.bound);
            return Ok(());
        };
        let (draw, fractional) = draw(agent, root, &interior).await?;
        self.is_finished = node.depth >= HOPELESS_DEPTH || fractional > HOPELESS_FRACTIONS;
        match draw {
            Draw::Won(branches) if node.depth < DEEPEST => {
                let prices = interior.master.prices.as_slice().into();
                let [further, nearer] = Node { prices, ..node }.children(branches);
                nodes.open(further);
                self.plunge = Some(nearer);
            }
            Draw::Whole => {
                settle(agent, root, &interior).await?;
                nodes.close(node.bound);
            }
            _ => nodes.close(node.bound),
        }
        self.last = Some(Box::new(interior));
        Ok(())
    }

    /// Raises the node's bound. Returns its relaxation's optimum, unless it holds no plan that is worth finding.
    async fn priced(&self, agent: &mut Agent, root: &Relaxation, node: &mut Node) -> Flow<Option<Interior>> {
        // The parent's prices may already show that, and the barrier method needs each agent to have a point.
        if !is_beaten(agent, node.bound) && node.depth > 0 {
            let tariff = agent.census().limits.tariff(&node.prices, &[]);
            node.bound = node.bound.max(bound_within(agent, &node.path, &tariff).await?);
        }
        for strictness in STRICTNESSES {
            if is_beaten(agent, node.bound) || agent.stop.is_some() {
                break;
            }
            let interior = self.relaxed(agent, root, node, strictness).await?;
            let limits = &agent.census().limits;
            node.bound =
                node.bound.max(bound_within(agent, &node.path, &interior.master.tariff(limits)).await?);
            if !interior.master.is_overrun(limits) && !is_beaten(agent, node.bound) {
                return Ok(Some(interior));
            }
        }
        Ok(None)
    }

    async fn relaxed(
        &self,
        agent: &mut Agent,
        root: &Relaxation,
        node: &Node,
        strictness: f64,
    ) -> Flow<Interior> {
        let (scales, from) = (&*root.scales, self.last.as_ref().map_or(root.of_lp(), |last| &last.master));
        let start = self.last.as_ref().map_or_else(Vec::new, |last| last.block.values());
        let mut program = agent.set.relaxation(None, &start, &root.variable_sizes);
        for restriction in node.path.restrictions() {
            let column = &mut program.columns[restriction.variable];
            (column.lower, column.upper) =
                (column.lower.max(restriction.lower), column.upper.min(restriction.upper));
        }
        let cost = root.of_lp().cost_scale(scales);
        let level = strictness * root.price_level(agent);
        let master = stage_master(
            agent,
            scales,
            (&node.prices, &from.usage),
            level,
            stage_goal(agent, cost) / from.pairs,
        );
        let (mut interior, goal) = (
            Interior::new(agent, master, program),
            (SHARE_OF_GAP * agent.allowed_gap(cost)).max(FINEST * cost),
        );
        for _ in 0..MOST_ROUNDS {
            interior.iterate(agent, scales, goal).await?;
            let master = &interior.master;
            let is_lost =
                master.is_within(master.cost - agent.best_cost()) && master.floor > agent.best_cost();
            if master.is_within(goal)
                || is_lost
                || master.short_steps >= MOST_SHORT_STEPS
                || agent.stop.is_some()
            {
                break;
            }
        }
        Ok(interior)
    }
}

/// The Lagrangian bound within a node. It is +∞ if some agent has no point there.
async fn bound_within(agent: &mut Agent, path: &Path, tariff: &Tariff) -> Flow<f64> {
    agent.pulse.witness(&tariff.prices);
    let answer =
        agent.set.respond_restricted((1.0, &tariff.prices), std::iter::empty(), path.restrictions(), RELAXED);
    let mine = NodeBound {
        least: finite(answer.bound) + agent.offset,
        size: finite(answer.bound).abs(),
        empty: answer.is_empty().into(),
        without_a_bound: is_endless(answer.bound).into(),
    };
    let all = agent.total(mine).await?;
    Ok(match all.is_complete() {
        true if all.empty > 0.0 => f64::INFINITY,
        true if all.without_a_bound == 0.0 => tariff.bound_among(all.least, all.size),
        _ => f64::NEG_INFINITY,
    })
}

/// Also returns the number of fractional variables.
async fn draw(agent: &mut Agent, root: &Relaxation, interior: &Interior) -> Flow<(Draw, f64)> {
    let weights = Weights::new(&interior.master.prices, &root.scales.sizes.reaches, root.price_level(agent));
    let (values, mut collisions) = (interior.block.values(), 0);
    loop {
        let claim = draw::Claim::new(agent, &values, &weights, FRACTION, collisions);
        let fractional = agent.set.count_fractional(&values, FRACTION) as f64;
        let all = agent.total(Claims { counts: draw::Claim::counts(claim), fractional }).await?;
        match Draw::new(claim, &all.counts) {
            Draw::Collided if collisions < MOST_COLLISIONS => collisions += 1,
            draw => return Ok((draw, all.fractional)),
        }
    }
}

/// Makes a plan from a leaf.
async fn settle(agent: &mut Agent, root: &Relaxation, leaf: &Interior) -> Flow {
    let (scales, last, values) = (&*root.scales, &*leaf.master, leaf.block.values());
    let goal = stage_goal(agent, last.cost_scale(scales));
    let master =
        stage_master(agent, scales, (&last.prices, &last.usage), root.price_level(agent), goal / last.pairs);
    let program = agent.set.relaxation(Some(&values), &values, &root.variable_sizes);
    finish(agent, scales, Interior::new(agent, master, program)).await.map(drop)
}
