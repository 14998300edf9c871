//! Xᵢ with its costs and usage.

mod moves;
mod ranges;
mod relaxation;
mod responses;

use haggle_model::AgentModel;

use crate::diagram::Diagram;
use crate::elastic::Elastic;
use crate::formulation::{Formulation, activity};
use crate::lists::Lists;
use crate::milp::Milp;
use crate::{Halt, Point, dot};

/// A continuous variable that only its bounds constrain, so it can be set on its own.
#[derive(Clone, Debug)]
pub struct Dial {
    pub variable: usize,
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    /// Whether the lower, and the upper, is only the fence.
    pub endless: (bool, bool),
    /// Resource and coefficient.
    pub usage: Vec<(usize, f64)>,
}

/// One agent's private set.
pub struct LocalSet {
    set: Formulation,
    costs: Vec<f64>,
    usage: Lists,
    /// `usage` by variable.
    usage_of: Lists,
    diagram: Option<Diagram>,
    /// HiGHS models take memory, so each is made at its first use.
    milp: Option<Box<Milp>>,
    elastic: Option<Box<Elastic>>,
    /// How far from zero each variable may go where a minimum is unbounded. Empty without a fence.
    reach: Vec<f64>,
    halt: Halt,
}

/// What other problems over the same set are built from.
pub(crate) struct Parts<'a> {
    pub set: &'a Formulation,
    pub costs: &'a [f64],
    pub usage: &'a Lists,
    pub diagram: Option<&'a Diagram>,
    pub halt: &'a Halt,
}

impl LocalSet {
    pub fn new(agent: &AgentModel, halt: &Halt) -> Self {
        let set = Formulation::new(&agent.model);
        let sign = agent.model.sense.sign();
        let mut costs: Vec<f64> = agent.model.variables.iter().map(|v| sign * v.cost).collect();
        costs.resize(set.len(), 0.0);
        Self::from_parts(set, costs, Lists::of(&agent.usage), halt)
    }

    fn from_parts(set: Formulation, costs: Vec<f64>, usage: Lists, halt: &Halt) -> Self {
        let usage_of = Lists::transposed(usage.iter(), set.len());
        let diagram = if halt.is_raised() { None } else { Diagram::compile(&set) };
        Self {
            set,
            costs,
            usage,
            usage_of,
            diagram,
            milp: None,
            elastic: None,
            reach: Vec::new(),
            halt: halt.clone(),
        }
    }

    pub(crate) fn parts(&self) -> Parts<'_> {
        let Self { set, costs, usage, diagram, halt, .. } = self;
        Parts { set, costs, usage, diagram: diagram.as_ref(), halt }
    }

    /// Minimising over it takes microseconds.
    pub fn is_quick(&self) -> bool {
        self.diagram.is_some()
    }

    /// It has an integer variable that is not fixed.
    pub fn has_choice(&self) -> bool {
        (0..self.set.len()).any(|index| self.set.integer[index] && self.is_free(index))
    }

    /// It can still move once its integer variables are fixed.
    pub fn is_flexible(&self) -> bool {
        match &self.diagram {
            Some(diagram) => diagram.flexible,
            None => (0..self.set.len()).any(|index| !self.set.integer[index] && self.is_free(index)),
        }
    }

    /// Every point costs a whole number.
    pub fn has_whole_costs(&self) -> bool {
        self.costs
            .iter()
            .zip(&self.set.integer)
            .all(|(&cost, &integer)| cost == 0.0 || (integer && cost.fract() == 0.0))
    }

    fn is_free(&self, variable: usize) -> bool {
        self.set.lower[variable] < self.set.upper[variable]
    }

    pub fn touches(&self, resource: usize) -> bool {
        !self.usage[resource].is_empty()
    }

    /// A continuous variable that is not fixed uses this resource.
    pub fn adjusts(&self, resource: usize) -> bool {
        self.is_flexible() && self.usage[resource].iter().any(|t| !self.set.integer[t.0] && self.is_free(t.0))
    }

    pub fn dials(&self) -> Vec<Dial> {
        let mut in_a_row = vec![false; self.set.len()];
        for term in self.set.rows.iter().flat_map(|row| &row.terms) {
            in_a_row[term.0] = true;
        }
        let (lower, upper) = self.fenced(None);
        (0..self.set.len())
            .filter(|&index| !in_a_row[index] && !self.set.integer[index] && self.is_free(index))
            .map(|variable| Dial {
                variable,
                cost: self.costs[variable],
                lower: lower[variable],
                upper: upper[variable],
                endless: (self.set.lower[variable].is_infinite(), self.set.upper[variable].is_infinite()),
                usage: self.usage_of[variable].to_vec(),
            })
            .collect()
    }

    /// Works out cost and usage, without asking whether the values are in the set.
    pub fn evaluate(&self, values: Vec<f64>) -> Point {
        let usage = self.usage.iter().map(|terms| activity(terms, &values)).collect();
        Point { cost: dot(&self.costs, &values), usage, values }
    }

    /// The point at these values, integers rounded, if it is in the set.
    pub fn member(&self, values: Vec<f64>) -> Option<Point> {
        (values.len() == self.set.len())
            .then(|| self.set.cleaned(values))?
            .map(|values| self.evaluate(values))
    }

    /// Rounds each integer variable up, with its fraction as the chance, or else down. `lot` draws from 0 to 1.
    pub fn round_by_lot(&self, values: &mut [f64], mut lot: impl FnMut() -> f64) {
        for (value, _) in values.iter_mut().zip(&self.set.integer).filter(|(_, integer)| **integer) {
            *value = (*value + lot()).floor();
        }
    }

    /// The distance between the integer parts of two points.
    pub fn integer_distance(&self, left: &[f64], right: &[f64]) -> f64 {
        let pairs = left.iter().zip(right).zip(&self.set.integer);
        pairs.filter(|pair| *pair.1).map(|((a, b), _)| (a - b).abs()).sum()
    }
}
