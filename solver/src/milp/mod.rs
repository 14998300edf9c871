//! Minimising over a set: the warm LP first, then branch and bound on it, then HiGHS's own MILP solver.
//!
//! What a solver says of an LP is only a hint, which `node` turns into a proof. `whole` says when its MILP
//! solver is believed.

mod cuts;
mod dive;
mod gomory;
mod highs_lp;
mod lp;
mod node;
pub(crate) mod pseudocosts;
mod tree;
mod whole;

use self::cuts::Strengthened;
use self::lp::Lp;
use self::node::Finding;
use self::pseudocosts::Pseudocosts;
use self::tree::Tree;
use crate::formulation::{Bounds, Formulation, INTEGRALITY, MOST_SIMPLEX_ROWS};
use crate::highs::Verdict;
use crate::{Answer, Halt};

/// Nodes of the warm search that are worth trying before HiGHS's MILP solver: without cuts, and with them.
const WARM_NODES: u32 = 24;
const NODES_AFTER_CUTS: u32 = 100;
/// On a small set, this many more take less time than HiGHS needs to begin.
const NODES_BEFORE_HIGHS: u32 = 200;
/// On a larger set, cuts grow dense and seldom end the search.
const MOST_ROWS_FOR_CUTS: usize = 150;
/// Cuts are given up once their searches have been unfinished this many times more often than finished.
const TRIES_OF_CUTS: u32 = 3;
/// Where that solver is not believed, the warm search goes on for at most this many nodes.
const MOST_NODES: u32 = 20_000;

/// The least relative gap that the barrier method reaches reliably.
const BARRIER_GAP: f64 = 1e-7;
/// It reaches a wider gap than this in so few steps that it beats even our own simplex method.
const ROUGH_GAP: f64 = 0.01;

/// How hard a solve tries. Limits count nodes, not seconds, so that runs repeat exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effort {
    /// Stop after this many branch-and-bound nodes. With none, the bound is the LP relaxation's, and the
    /// point comes from one dive.
    pub nodes: u32,
    /// Stop at this relative gap.
    pub gap: f64,
}

impl Effort {
    pub const EXACT: Self = Self { nodes: u32::MAX, gap: 0.0 };

    /// Only the LP relaxation's bound is wanted.
    pub(crate) const RELAXED: Self = Self { nodes: 0, gap: f64::INFINITY };

    /// The warm search's bound is wanted, and a point only if that comes by one.
    pub(crate) const WARM: Self = Self { nodes: 1, gap: f64::INFINITY };

    pub fn nodes(nodes: u32) -> Self {
        Self { nodes, gap: 0.0 }
    }
}

type Values = Answer<Vec<f64>>;

pub(crate) struct Milp {
    set: Formulation,
    relaxation: Lp,
    pseudocosts: Pseudocosts,
    /// Made once a search without cuts has been too short.
    strengthened: Option<Box<Strengthened>>,
    tries_of_cuts: u32,
    suits_barrier: bool,
    halt: Halt,
}

impl Milp {
    pub fn new(set: Formulation, halt: &Halt) -> Self {
        Self {
            tries_of_cuts: if set.rows.len() <= MOST_ROWS_FOR_CUTS { TRIES_OF_CUTS } else { 0 },
            suits_barrier: set.is_large(),
            relaxation: Lp::new(&set, halt),
            set,
            pseudocosts: Pseudocosts::default(),
            strengthened: None,
            halt: halt.clone(),
        }
    }

    pub fn set_row_bounds(&mut self, row: usize, lower: f64, upper: f64) {
        self.strengthened = None;
        self.set.set_row_limits(row, lower, upper);
        self.relaxation.set_row_limits(row, (lower, upper));
    }

    /// With a `pattern`, only over the points that share its integer part.
    pub fn minimise(&mut self, costs: &[f64], pattern: Option<&[f64]>, effort: Effort) -> Values {
        self.minimise_between(costs, self.set.bounds_within(pattern), effort)
    }

    pub fn minimise_between(&mut self, costs: &[f64], bounds: Bounds, effort: Effort) -> Values {
        if self.set.contradictory {
            return Answer::EMPTY;
        }
        if self.halt.is_raised() || costs.iter().any(|cost| !cost.is_finite()) {
            return Answer::UNKNOWN;
        }
        if let Some(answer) = self.by_barrier(costs, &bounds, effort) {
            return answer;
        }
        self.relaxation.begin(costs);
        let answer = match self.examine(costs, &bounds) {
            Finding::Empty => Answer::EMPTY,
            Finding::Falling => {
                // With rational data, an unbounded relaxation and one point make the MILP unbounded.
                let any = self.minimise_between(&vec![0.0; costs.len()], bounds, effort);
                let bound = if any.is_empty() { f64::INFINITY } else { f64::NEG_INFINITY };
                Answer { unbounded: any.point.is_some(), point: any.point, bound }
            }
            Finding::Bounded { bound, values } if effort.nodes == 0 => {
                let dives = values.is_some() && effort != Effort::RELAXED;
                Answer::new(dives.then(|| self.dive(costs, bounds)).flatten(), bound)
            }
            root => {
                let tree = self.search_warm(costs, bounds, root);
                self.conclude(tree, effort)
            }
        };
        self.relaxation.end();
        answer
    }

    /// For a large LP, unless its vertex is wanted. A set on which the barrier method has failed is not tried again.
    fn by_barrier(&mut self, costs: &[f64], bounds: &Bounds, effort: Effort) -> Option<Values> {
        let is_open = |index: usize| self.set.integer[index] && bounds.0[index] < bounds.1[index];
        let is_rough = effort.gap.is_finite() && effort.gap > ROUGH_GAP;
        let is_quicker = is_rough || (effort != Effort::EXACT && self.set.rows.len() > MOST_SIMPLEX_ROWS);
        if !self.suits_barrier || !is_quicker || (0..self.set.len()).any(is_open) {
            return None;
        }
        let gap = if is_rough { effort.gap } else { BARRIER_GAP };
        let answer = self.set.minimise_by_barrier(costs, bounds, gap, &self.halt);
        self.suits_barrier = answer.is_some();
        answer.or(self.halt.is_raised().then_some(Answer::UNKNOWN))
    }

    fn search_warm<'a>(&mut self, costs: &'a [f64], bounds: Bounds, root: Finding) -> Tree<'a> {
        let may_cut =
            self.tries_of_cuts > 0 && self.set.has_even_rows() && bounds == self.set.bounds_within(None);
        let mut plain = Tree::new(costs, bounds, root);
        self.explore(&mut plain, if may_cut && self.strengthened.is_some() { 1 } else { WARM_NODES });
        if plain.is_finished() || !may_cut {
            return plain;
        }
        let mut strengthened = self.strengthened.take().unwrap_or_else(|| Box::new(Strengthened::new(self)));
        let mut tree = strengthened.search(costs, plain.root.clone(), NODES_AFTER_CUTS);
        // Cuts know nothing of the rows' leeway, so they prove no set empty.
        let has_ended = tree.is_finished() && tree.has_point();
        self.tries_of_cuts =
            if has_ended { self.tries_of_cuts.saturating_add(1) } else { self.tries_of_cuts - 1 };
        self.strengthened = (self.tries_of_cuts > 0).then_some(strengthened);
        if tree.is_finished() && !has_ended {
            return plain;
        }
        plain.answer().point.into_iter().for_each(|point| tree.offer(point));
        tree
    }

    /// Goes on from the warm search, as far as `effort` asks.
    fn conclude(&mut self, mut tree: Tree, effort: Effort) -> Values {
        if effort.nodes <= 1
            && tree.has_point()
            && !tree.is_finished()
            && self.relax(&tree.root) == Verdict::Optimal
        {
            // The first points of a search can be poor.
            self.dive(tree.costs, tree.root.clone()).into_iter().for_each(|point| tree.offer(point));
        }
        if effort.nodes > 1 && self.set.rows.len() <= MOST_ROWS_FOR_CUTS && !tree.is_within(effort.gap) {
            self.explore(&mut tree, effort.nodes.min(NODES_BEFORE_HIGHS));
        }
        let is_enough = tree.has_point() && (effort.nodes <= 1 || tree.is_finished());
        if is_enough || effort == Effort::WARM || tree.is_within(effort.gap) || self.halt.is_raised() {
            return tree.answer();
        }
        let whole = self.solve_whole(&tree, effort);
        whole.point.into_iter().for_each(|point| tree.offer(point));
        if whole.bound > f64::NEG_INFINITY && !tree.contradicts(whole.bound) {
            let (believed, own) = (whole.bound.min(tree.best_cost()), tree.answer());
            return Answer::new(own.point, own.bound.max(believed));
        }
        self.explore(&mut tree, effort.nodes.min(MOST_NODES));
        tree.answer()
    }

    fn relax(&mut self, bounds: &Bounds) -> Verdict {
        self.relaxation.solve(&self.set, bounds)
    }

    fn most_fractional(&self, values: &[f64]) -> Option<usize> {
        let distance = |index: usize| (values[index] - values[index].round()).abs();
        self.fractional(values).max_by(|&a, &b| distance(a).total_cmp(&distance(b)).then(b.cmp(&a)))
    }

    fn fractional(&self, values: &[f64]) -> impl Iterator<Item = usize> {
        let is_off = |value: f64| (value - value.round()).abs() > 0.01 * INTEGRALITY;
        (0..values.len()).filter(move |&index| self.set.integer[index] && is_off(values[index]))
    }

    /// Where rounding the integers breaks a row, solves the continuous part again.
    fn polished(&mut self, values: Vec<f64>) -> Option<Vec<f64>> {
        let bounds = self.set.bounds_within(Some(&values));
        self.set
            .cleaned(values)
            .or_else(|| self.solved_point(&bounds))
            .or_else(|| self.relaxation.highs(&self.set).sharpen().then(|| self.solved_point(&bounds))?)
    }

    fn solved_point(&mut self, bounds: &Bounds) -> Option<Vec<f64>> {
        self.relax(bounds);
        self.set.cleaned(self.relaxation.values()?)
    }
}
