//! Branch and bound on the warm LP. A node is dropped only on a proof, and any other keeps its bound.

use haggle_model::tolerance::{ROUNDING, Sum};

use super::node::{Finding, cost_size};
use super::pseudocosts::Branch;
use super::{Milp, Values};
use crate::Answer;
use crate::formulation::Bounds;

/// A node whose bound is within this share of the best point's cost is not searched.
const OPTIMALITY: f64 = 3e-10;
/// Where the LP is no guide, nodes are split blindly. That lists a small set's points, but no large one's.
const MOST_BLIND_SPLITS: u32 = 100;
/// From here on, doubles skip whole numbers.
const LARGEST_WHOLE: f64 = 1.0 / f64::EPSILON;

struct Node {
    bound: f64,
    /// Each variable whose range differs from the root's, with its range.
    ranges: Vec<(usize, (f64, f64))>,
    /// None for the root and after a blind split.
    branch: Option<Branch>,
}

pub(super) struct Tree<'a> {
    pub costs: &'a [f64],
    pub root: Bounds,
    /// What is known of the root, until it is explored.
    root_finding: Option<Finding>,
    open: Vec<Node>,
    /// The least bound of the nodes that were left without children.
    closed_bound: f64,
    best: Option<Vec<f64>>,
    best_cost: f64,
    /// A node with this bound or more cannot improve on the best point.
    cutoff: f64,
    /// The last node had children, one of which is next.
    is_plunging: bool,
    blind_splits: u32,
}

impl<'a> Tree<'a> {
    pub fn new(costs: &'a [f64], root: Bounds, root_finding: Finding) -> Self {
        Self {
            costs,
            root,
            root_finding: Some(root_finding),
            open: vec![Node { bound: f64::NEG_INFINITY, ranges: Vec::new(), branch: None }],
            closed_bound: f64::INFINITY,
            best: None,
            best_cost: f64::INFINITY,
            cutoff: f64::INFINITY,
            is_plunging: false,
            blind_splits: 0,
        }
    }

    pub fn best(&self) -> Option<&[f64]> {
        self.best.as_deref()
    }

    pub fn best_cost(&self) -> f64 {
        self.best_cost
    }

    pub fn has_point(&self) -> bool {
        self.best.is_some()
    }

    pub fn is_finished(&self) -> bool {
        self.blind_splits < MOST_BLIND_SPLITS && self.open.iter().all(|node| node.bound >= self.cutoff)
    }

    fn bound(&self) -> f64 {
        self.open.iter().fold(self.closed_bound.min(self.best_cost), |bound, node| bound.min(node.bound))
    }

    /// The set is proved empty, or the best point to be within this relative gap.
    pub fn is_within(&self, gap: f64) -> bool {
        self.bound() >= self.cutoff.min(self.best_cost - gap * self.best_cost.abs())
    }

    /// Whether the best point shows `bound` to be wrong.
    pub fn contradicts(&self, bound: f64) -> bool {
        self.best().is_some_and(|best| bound > self.best_cost + 1e-7 * cost_size(self.costs, best))
    }

    /// Takes a point of the set, if it is the best so far.
    pub fn offer(&mut self, point: Vec<f64>) {
        let cost = Sum::of_products(self.costs.iter().copied().zip(point.iter().copied())).value();
        if cost < self.best_cost {
            self.cutoff = cost - OPTIMALITY * cost.abs() - 10.0 * ROUNDING * cost_size(self.costs, &point);
            (self.best, self.best_cost) = (Some(point), cost);
        }
    }

    pub fn answer(self) -> Values {
        let bound = self.bound();
        Answer::new(self.best, bound)
    }

    /// Depth first until there is a point. After that, each plunge starts from the least bound.
    fn next(&mut self) -> Option<Node> {
        if std::mem::take(&mut self.is_plunging) || !self.has_point() {
            return self.open.pop();
        }
        let nodes = self.open.iter().enumerate();
        let (least, _) = nodes
            .min_by(|a, b| a.1.bound.total_cmp(&b.1.bound))
            .filter(|least| least.1.bound < self.cutoff)?;
        Some(self.open.swap_remove(least))
    }

    fn bounds_of(&self, node: &Node) -> Bounds {
        let (mut lower, mut upper) = self.root.clone();
        node.ranges.iter().for_each(|&(variable, range)| (lower[variable], upper[variable]) = range);
        (lower, upper)
    }

    /// Opens the two parts of `node` on either side of `value`, the nearer one last.
    fn split(&mut self, node: &Node, (lower, upper): &Bounds, variable: usize, value: f64, is_blind: bool) {
        let below = value.floor().min(upper[variable] - 1.0).max(lower[variable]);
        let is_nearer_up = value - below >= 0.5;
        for is_up in [!is_nearer_up, is_nearer_up] {
            let (range, distance) = match is_up {
                true => ((below + 1.0, upper[variable]), below + 1.0 - value),
                false => ((lower[variable], below), value - below),
            };
            let others = node.ranges.iter().copied().filter(|other| other.0 != variable);
            let branch = (!is_blind).then_some(Branch { variable, is_up, distance });
            self.open.push(Node {
                bound: node.bound,
                ranges: others.chain([(variable, range)]).collect(),
                branch,
            });
        }
        self.blind_splits += u32::from(is_blind);
        self.is_plunging = true;
    }
}

impl Milp {
    pub(super) fn explore(&mut self, tree: &mut Tree, most_nodes: u32) {
        for _ in 0..most_nodes {
            let Some(node) = tree.next() else { break };
            self.explore_node(tree, node);
            if self.halt.is_raised() {
                break;
            }
        }
    }

    fn explore_node(&mut self, tree: &mut Tree, mut node: Node) {
        let bounds = tree.bounds_of(&node);
        let (bound, values) =
            match tree.root_finding.take().unwrap_or_else(|| self.examine(tree.costs, &bounds)) {
                Finding::Empty => return,
                Finding::Falling => (f64::NEG_INFINITY, None),
                Finding::Bounded { bound, values } => (bound, values),
            };
        if let Some(branch) = node.branch {
            self.pseudocosts.record(branch, bound - node.bound);
        }
        node.bound = node.bound.max(bound);
        if let Some(values) = values.as_ref().filter(|_| node.bound < tree.cutoff) {
            let score = |index: usize| self.pseudocosts.score(index, values[index]);
            match self.fractional(values).max_by(|&a, &b| score(a).total_cmp(&score(b)).then(b.cmp(&a))) {
                Some(variable) => return tree.split(&node, &bounds, variable, values[variable], false),
                None => self.polished(values.clone()).into_iter().for_each(|point| tree.offer(point)),
            }
        }
        if node.bound < tree.cutoff && tree.blind_splits < MOST_BLIND_SPLITS {
            let values = values.unwrap_or_else(|| nearest_zero(&bounds));
            if let Some(variable) = self.blind_choice(&bounds, &values) {
                return tree.split(&node, &bounds, variable, values[variable], true);
            }
            self.set.cleaned(values).into_iter().for_each(|point| tree.offer(point));
            // A fixed variable that stays basic can be off by a tolerance, which a big M magnifies.
            self.relaxation.highs(&self.set).forget();
            match self.examine(tree.costs, &bounds) {
                Finding::Empty => return,
                Finding::Falling => {}
                Finding::Bounded { bound, values } => {
                    node.bound = node.bound.max(bound);
                    values
                        .and_then(|values| self.set.cleaned(values))
                        .into_iter()
                        .for_each(|point| tree.offer(point));
                }
            }
        }
        tree.closed_bound = tree.closed_bound.min(node.bound);
    }

    /// The free integer variable that is furthest from a whole number, however slightly, as a big M may
    /// make that matter. Among equals, the one with the fewest values.
    fn blind_choice(&self, (lower, upper): &Bounds, values: &[f64]) -> Option<usize> {
        let is_free = |&index: &usize| {
            self.set.integer[index] && lower[index] < upper[index] && values[index].abs() < LARGEST_WHOLE
        };
        let distance = |index: usize| (values[index] - values[index].round()).abs();
        let width = |index: usize| upper[index] - lower[index];
        (0..values.len())
            .filter(is_free)
            .max_by(|&a, &b| distance(a).total_cmp(&distance(b)).then(width(b).total_cmp(&width(a))))
    }
}

fn nearest_zero((lower, upper): &Bounds) -> Vec<f64> {
    lower.iter().zip(upper).map(|(lower, upper)| lower.max(0.0).min(*upper)).collect()
}
