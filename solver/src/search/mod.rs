//! A quick search for a good point of a set under convex charges. It proves nothing, and so can be lean.
//!
//! Where branch and bound over the whole set takes too long, it searches *windows*: some integer variables
//! are free, and the others keep their values from the best point so far.

mod amounts;
mod branching;
mod relaxation;
mod windows;

use self::relaxation::ChargedLp;
use crate::formulation::Formulation;
use crate::lists::Lists;
use crate::milp::pseudocosts::Pseudocosts;
use crate::{Charge, Halt};

/// One window may take this share of a call's nodes. Small searches gain more than a large one, whose depths
/// they would never leave.
const WINDOW_SHARE: f64 = 0.75;
/// Calls whose nodes differ by about this factor have windows of their own size.
const EFFORT_RATIO: u32 = 4;
/// A window grows by this factor when its search ends, and shrinks by its square when it does not.
const WINDOW_GROWTH: f64 = 1.15;
/// A window of this many variables is searched to the end even without bounds.
const SMALLEST_WINDOW: f64 = 5.0;
/// A search without a point goes on for this many nodes, and this many for each integer variable. It starts again
/// this often, since a depth-first search seldom recovers from an early mistake.
const FIRST_NODES: usize = 30;
const FIRST_NODES_BY_CHOICE: usize = 1;
const FIRST_TRIES: u32 = 12;
/// A search over more choices than this seldom ends, so it begins with a window.
const LARGEST_FIRST_WINDOW: usize = 300;

/// Draws a number from 0 to 1.
pub type Lots<'a> = &'a mut dyn FnMut() -> f64;

/// An agent's set, what its variables cost, and what they use.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub set: &'a Formulation,
    pub costs: &'a [f64],
    pub usage: &'a Lists,
    /// For each resource that the agent touches, in order.
    pub charges: &'a [(usize, Charge)],
}

pub(crate) struct Search {
    lp: ChargedLp,
    /// The integer variables that are not fixed.
    choices: Vec<usize>,
    /// For each variable of the set, its rows.
    rows_of: Lists,
    pseudocosts: Pseudocosts,
    /// For each variable, the longest row that lets at most one of its variables be on, if it has one.
    cliques: Vec<Option<usize>>,
    /// How many of the choices a window holds, for each effort and kind.
    windows: Vec<[f64; windows::KINDS.len()]>,
    halt: Halt,
}

/// The best point so far, and its cost with the charges.
struct Incumbent {
    values: Option<Vec<f64>>,
    cost: f64,
}

impl Search {
    /// Those of its LP.
    pub fn rows(task: Task) -> usize {
        task.set.rows.len() + amounts::amounts(task).len()
    }

    pub fn new(task: Task, halt: &Halt) -> Self {
        let set = task.set;
        let choices: Vec<usize> = (0..set.len())
            .filter(|&index| set.integer[index] && set.lower[index] < set.upper[index])
            .collect();
        Self {
            lp: ChargedLp::new(task, halt),
            windows: Vec::new(),
            cliques: branching::cliques(set),
            choices,
            rows_of: set.columns(),
            pseudocosts: Pseudocosts::default(),
            halt: halt.clone(),
        }
    }

    /// A point that costs less than `from`, if about so many `nodes` find one. Without `from`, any point.
    pub fn improve(&mut self, task: Task, from: Option<&[f64]>, nodes: u32, lots: Lots) -> Option<Vec<f64>> {
        self.lp.load(task, from, lots, &self.halt);
        let cost = from.map_or(f64::INFINITY, |values| self.lp.cost_of(values));
        let mut best = Incumbent { values: from.map(<[f64]>::to_vec), cost };
        let has_many_choices = self.choices.len() > LARGEST_FIRST_WINDOW;
        if from.is_none() && has_many_choices {
            self.search_core(task, &mut best, lots);
        }
        let tries = if has_many_choices && nodes == 0 { 1 } else { FIRST_TRIES };
        for _ in 0..if best.values.is_none() { tries } else { 0 } {
            let most_nodes = FIRST_NODES + FIRST_NODES_BY_CHOICE * self.choices.len();
            if self.branch(task, &mut best, most_nodes as u32, lots).is_complete {
                return best.values;
            }
            if best.values.is_some() {
                break;
            }
        }
        if nodes > 0 {
            self.search_windows(task, &mut best, nodes, lots);
        }
        best.values.filter(|_| best.cost < cost)
    }
}
