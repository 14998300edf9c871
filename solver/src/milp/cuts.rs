//! A set's relaxation, strengthened by cuts. A cut holds whatever the costs, so one that was found at some
//! prices serves again at the next, and the relaxation nears the hull where the prices lead.

use super::Milp;
use super::node::Finding;
use super::tree::Tree;
use crate::formulation::{Bounds, Constraint, activity};

/// Later rounds give dense cuts, which slow the search more than they shorten it.
const MOST_ROUNDS: usize = 4;
const MOST_CUTS_A_ROUND: usize = 30;
/// The least distance from the LP's optimum to a cut that is worth a row.
const LEAST_DEPTH: f64 = 1e-5;
/// The most cuts that wait outside the LP. Those that were last of use longest ago go first.
const MOST_POOLED: usize = 400;
/// The operations of making a cut, for each row and column.
const CUT_WORK: usize = 40;

pub(super) struct Strengthened {
    /// The set, with cuts after its own rows.
    milp: Milp,
    own_rows: usize,
    pool: Vec<Constraint>,
}

fn depth(cut: &Constraint, values: &[f64]) -> f64 {
    let violation = cut.lower - activity(&cut.terms, values);
    if violation > 0.0 {
        violation / cut.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt()
    } else {
        0.0
    }
}

/// Takes out the cuts that lie deepest.
fn take_deepest(cuts: &mut Vec<Constraint>, values: &[f64]) -> Vec<Constraint> {
    let depths: Vec<f64> = cuts.iter().map(|cut| depth(cut, values)).collect();
    let mut deep: Vec<f64> = depths.iter().copied().filter(|&depth| depth >= LEAST_DEPTH).collect();
    deep.sort_by(|a, b| b.total_cmp(a));
    let (least, mut depths) =
        (deep.get(MOST_CUTS_A_ROUND - 1).copied().unwrap_or(LEAST_DEPTH), depths.into_iter());
    cuts.extract_if(.., |_| depths.next().is_some_and(|depth| depth >= least)).collect()
}

impl Strengthened {
    pub fn new(plain: &Milp) -> Self {
        Self {
            milp: Milp::new(plain.set.clone(), &plain.halt),
            own_rows: plain.set.rows.len(),
            pool: Vec::new(),
        }
    }

    /// Cuts at the root, and then searches at most so many nodes. `bounds` must be the set's own.
    pub fn search<'a>(&mut self, costs: &'a [f64], bounds: Bounds, most_nodes: u32) -> Tree<'a> {
        self.milp.relaxation.begin(costs);
        let root = self.cut_root(costs, &bounds);
        let mut tree = Tree::new(costs, bounds, root);
        self.milp.explore(&mut tree, most_nodes);
        self.milp.relaxation.end();
        tree
    }

    fn cut_root(&mut self, costs: &[f64], bounds: &Bounds) -> Finding {
        for _ in 0..MOST_ROUNDS {
            self.milp.relax(bounds);
            let Some(values) = self.milp.relaxation.values() else { break };
            if self.milp.fractional(&values).next().is_none() {
                break;
            }
            let mut cuts = take_deepest(&mut self.pool, &values);
            if cuts.is_empty() {
                cuts = take_deepest(&mut self.new_cuts(&values), &values);
            }
            if cuts.is_empty() {
                break;
            }
            let dropped = self.pool_slack_cuts(&values);
            self.milp.set.rows.extend(cuts);
            self.milp.relaxation.load_rows(&self.milp.set, &dropped);
        }
        self.milp.examine(costs, bounds)
    }

    /// One for each fractional variable, from its row of the simplex tableau.
    fn new_cuts(&self, values: &[f64]) -> Vec<Constraint> {
        let Milp { set, relaxation, halt, .. } = &self.milp;
        let weights =
            self.milp.fractional(values).filter_map(|variable| relaxation.tableau_weights(variable));
        let counted = weights.inspect(|_| halt.count_work(CUT_WORK * (set.len() + set.rows.len())));
        counted.filter_map(|weights| set.gomory_cut(&weights, values)).collect()
    }

    /// Returns for each row whether it has left the set.
    fn pool_slack_cuts(&mut self, values: &[f64]) -> Vec<bool> {
        let rows = &mut self.milp.set.rows;
        let is_slack = |(index, row): (usize, &Constraint)| {
            index >= self.own_rows && activity(&row.terms, values) > row.lower + LEAST_DEPTH
        };
        let dropped: Vec<bool> = rows.iter().enumerate().map(is_slack).collect();
        let mut is_dropped = dropped.iter();
        self.pool.extend(rows.extract_if(.., |_| is_dropped.next() == Some(&true)));
        self.pool.drain(..self.pool.len().saturating_sub(MOST_POOLED));
        dropped
    }
}
