//! Xᵢ with its costs and usage, and the questions that the methods ask about it.

mod moves;
mod ranges;

use haggle_model::AgentModel;

use crate::diagram::Diagram;
use crate::elastic::Elastic;
use crate::formulation::{Formulation, activity};
use crate::milp::Milp;
use crate::{Answer, Effort, Halt, Point, Room, dot};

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
    usage: Vec<Vec<(usize, f64)>>,
    /// `usage` by variable.
    usage_of: Vec<Vec<(usize, f64)>>,
    diagram: Option<Diagram>,
    /// HiGHS models take memory, so each is made at its first use.
    milp: Option<Milp>,
    elastic: Option<Elastic>,
    /// How far from zero each variable may go where a minimum is unbounded. Empty without a fence.
    reach: Vec<f64>,
    halt: Halt,
}

/// What other problems over the same set are built from.
pub(crate) struct Parts<'a> {
    pub set: &'a Formulation,
    pub costs: &'a [f64],
    pub usage: &'a [Vec<(usize, f64)>],
    pub diagram: Option<&'a Diagram>,
    pub halt: &'a Halt,
}

impl LocalSet {
    pub fn new(agent: &AgentModel, halt: &Halt) -> Self {
        let set = Formulation::new(&agent.model);
        let sign = agent.model.sense.sign();
        let mut costs: Vec<f64> = agent.model.variables.iter().map(|v| sign * v.cost).collect();
        costs.resize(set.len(), 0.0);
        Self::from_parts(set, costs, agent.usage.clone(), halt)
    }

    fn from_parts(set: Formulation, costs: Vec<f64>, usage: Vec<Vec<(usize, f64)>>, halt: &Halt) -> Self {
        let mut usage_of = vec![Vec::new(); set.len()];
        for (resource, terms) in usage.iter().enumerate() {
            for &(variable, factor) in terms {
                usage_of[variable].push((resource, factor));
            }
        }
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

    /// Some variable has no bound of its own and may have none from the rows.
    pub fn may_be_unbounded(&self) -> bool {
        self.diagram.is_none() && !self.set.is_bounded()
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
                usage: self.usage_of[variable].clone(),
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

    /// The distance between the integer parts of two points.
    pub fn integer_distance(&self, left: &[f64], right: &[f64]) -> f64 {
        let pairs = left.iter().zip(right).zip(&self.set.integer);
        pairs.filter(|pair| *pair.1).map(|((a, b), _)| (a - b).abs()).sum()
    }

    fn priced_costs(&self, cost_weight: f64, prices: &[f64]) -> Vec<f64> {
        let pairs = self.costs.iter().zip(&self.usage_of);
        let priced = |(cost, usage): (&f64, &Vec<(usize, f64)>)| {
            let priced = cost_weight * cost + activity(usage, prices);
            // What is left of an exact cancellation must not look like a direction of descent.
            if priced.abs() <= 1e-14 * (cost_weight * cost).abs() { 0.0 } else { priced }
        };
        pairs.map(priced).collect()
    }

    /// Minimises `cost_weight`·cost + `prices`·usage.
    pub fn respond(&mut self, cost_weight: f64, prices: &[f64], effort: Effort) -> Answer {
        self.minimise(&self.priced_costs(cost_weight, prices), None, effort)
    }

    /// Minimises cost + `prices`·usage over the points with the integer part of `pattern`, rounded.
    pub fn respond_within(&mut self, pattern: &[f64], prices: &[f64]) -> Answer {
        self.minimise(&self.priced_costs(1.0, prices), Some(pattern), Effort::EXACT)
    }

    fn minimise(&mut self, costs: &[f64], pattern: Option<&[f64]>, effort: Effort) -> Answer {
        let mut answer = self.minimise_values(costs, pattern, effort);
        if answer.unbounded && !self.reach.is_empty() {
            let fenced = self.fenced(pattern);
            let point =
                self.milp.as_mut().and_then(|milp| milp.minimise_between(costs, fenced, effort).point);
            answer.point = point.or(answer.point);
        }
        answer.map(|values| self.evaluate(values))
    }

    fn minimise_values(
        &mut self,
        costs: &[f64],
        pattern: Option<&[f64]>,
        effort: Effort,
    ) -> Answer<Vec<f64>> {
        match (&self.diagram, pattern) {
            (Some(diagram), _) if diagram.paths == 0.0 => Answer::EMPTY,
            (Some(diagram), None) => {
                let path = diagram.shortest(|variable| {
                    let cost = costs[variable];
                    move |value| cost * value
                });
                path.map_or(Answer::UNKNOWN, |(values, length)| Answer::new(Some(values), length))
            }
            (Some(diagram), Some(pattern)) => {
                let path = diagram.shortest(|variable| {
                    let (cost, held) =
                        (costs[variable], self.set.integer[variable].then(|| pattern[variable].round()));
                    move |value| {
                        if held.is_some_and(|held| held != value) { f64::INFINITY } else { cost * value }
                    }
                });
                path.map_or(Answer::EMPTY, |(values, length)| Answer::new(Some(values), length))
            }
            (None, _) if self.halt.is_raised() => Answer::UNKNOWN,
            (None, _) => {
                let milp = self.milp.get_or_insert_with(|| Milp::new(self.set.clone(), &self.halt));
                milp.minimise(costs, pattern, effort)
            }
        }
    }

    /// Minimises `cost_weight`·cost + `prices`·usage + the fines for leaving `rooms`; with a
    /// `pattern`, over the points with its integer part.
    pub fn fit(
        &mut self,
        (cost_weight, prices): (f64, &[f64]),
        rooms: &[Room],
        pattern: Option<&[f64]>,
        effort: Effort,
    ) -> Answer {
        if self.set.len() == 0 {
            return self.respond(cost_weight, prices, effort);
        }
        let costs = self.priced_costs(cost_weight, prices);
        let mut elastic =
            self.elastic.take().unwrap_or_else(|| Elastic::new(&self.set, &self.usage, &self.halt));
        let answer = elastic.minimise(costs, rooms, pattern, effort);
        // Quick sets come by the thousand, too many to keep a HiGHS model for each.
        self.elastic = self.diagram.is_none().then_some(elastic);
        answer.map(|values| self.evaluate(values))
    }
}
