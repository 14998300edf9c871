//! Xᵢ with its costs and usage.

mod branching;
mod charged;
mod curved;
mod moves;
mod offered;
mod ranges;
mod relaxation;
mod responses;
mod retired;
mod slack;

use std::sync::Arc;

use haggle_model::{AgentModel, ResponderSettings};

pub use self::branching::{Distance, Restriction};
use self::charged::Minimiser;
use self::offered::SharedMenu;
pub use self::retired::Dial;
pub use self::slack::Slack;
use crate::diagram::Diagram;
use crate::elastic::Elastic;
use crate::formulation::{Formulation, activity};
use crate::lists::Lists;
use crate::menu::Menu;
use crate::milp::Milp;
use crate::quadratic::Squares;
use crate::{Halt, Point, dot};

/// One agent's private set.
pub struct LocalSet {
    set: Formulation,
    /// The linear part of the cost, and the rest.
    costs: Vec<f64>,
    squares: Option<Arc<Squares>>,
    /// The offers of a party's own solver. They are then the set, and `set` only names their numbers.
    menu: Option<SharedMenu>,
    usage: Lists,
    /// `usage` by variable.
    usage_of: Lists,
    /// The resources that it uses, in order.
    touched: Vec<u32>,
    is_flexible: bool,
    diagram: Option<Diagram>,
    /// Solvers take memory, so each is made at its first use.
    milp: Option<Box<Milp>>,
    elastic: Option<Box<Elastic>>,
    minimiser: Option<Minimiser>,
    chorded: Option<Box<Self>>,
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
        let mut set = Formulation::new(&agent.model);
        let sign = agent.model.sense.sign();
        let mut costs: Vec<f64> = agent.model.variables.iter().map(|v| sign * v.cost).collect();
        costs.resize(set.len(), 0.0);
        let squares = Squares::new(&agent.model, &mut set, &mut costs).map(Arc::new);
        let mut new = Self::from_parts(set, costs, Lists::of(&agent.usage), squares, halt);
        let menu = |settings: ResponderSettings| {
            Menu::new(settings.exact, new.costs[0].abs(), new.touched().collect()).into()
        };
        new.menu = agent.model.responder().map(menu).map(Arc::new);
        new.diagram = new.diagram.filter(|_| new.menu.is_none());
        new
    }

    fn from_parts(
        set: Formulation,
        costs: Vec<f64>,
        usage: Lists,
        squares: Option<Arc<Squares>>,
        halt: &Halt,
    ) -> Self {
        let usage_of = usage.transposed(set.len());
        // A diagram holds only the ends of a continuous variable's range, and a square may be least in between.
        let diagram = if halt.is_raised() || squares.is_some() { None } else { Diagram::compile(&set) };
        let is_open = |index: usize| !set.integer[index] && set.lower[index] < set.upper[index];
        Self {
            is_flexible: diagram
                .as_ref()
                .map_or_else(|| (0..set.len()).any(is_open), |diagram| diagram.flexible),
            touched: (0..)
                .zip(usage.iter())
                .filter(|(_, terms)| !terms.is_empty())
                .map(|entry| entry.0)
                .collect(),
            set,
            costs,
            squares,
            menu: None,
            usage,
            usage_of,
            diagram,
            milp: None,
            elastic: None,
            minimiser: None,
            chorded: None,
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
        self.menu.is_some() || (0..self.set.len()).any(|index| self.set.integer[index] && self.is_free(index))
    }

    /// It can still move once its integer variables are fixed.
    pub fn is_flexible(&self) -> bool {
        self.is_flexible && self.menu.is_none()
    }

    /// Every point costs a whole number.
    pub fn has_whole_costs(&self) -> bool {
        self.is_linear()
            && self
                .costs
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

    /// Works out cost and usage, without asking whether the values are in the set.
    pub fn evaluate(&self, values: Vec<f64>) -> Point {
        if let Some(offer) = self.menu().and_then(|menu| menu.nearest(&values).cloned()) {
            return offer;
        }
        let curved = self.squares.as_ref().map_or(0.0, |squares| squares.cost(&values));
        let mut usage = vec![0.0; self.usage.len()];
        self.touched().for_each(|resource| usage[resource] = activity(&self.usage[resource], &values));
        Point { cost: dot(&self.costs, &values) + curved, usage, values }
    }

    /// The point at these values, integers rounded, if it is in the set.
    pub fn member(&self, mut values: Vec<f64>) -> Option<Point> {
        if let Some(menu) = self.menu() {
            return menu.nearest(&values).cloned();
        }
        if let Some(squares) = self.squares.as_ref().filter(|_| values.len() == self.set.len()) {
            squares.complete(&mut values);
        }
        (values.len() == self.set.len())
            .then(|| self.set.cleaned(values))?
            .map(|values| self.evaluate(values))
    }

    /// The distance between the integer parts of two points.
    pub fn integer_distance(&self, left: &[f64], right: &[f64]) -> f64 {
        if self.menu.is_some() {
            return f64::from(left != right);
        }
        let pairs = left.iter().zip(right).zip(&self.set.integer);
        pairs.filter(|pair| *pair.1).map(|((a, b), _)| (a - b).abs()).sum()
    }
}
