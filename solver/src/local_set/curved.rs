//! What a set does differently if its cost is quadratic.

use super::LocalSet;
use crate::formulation::Bounds;
use crate::lists::Lists;
use crate::quadratic::{Ladder, Problem, Square, Squares};
use crate::search::Lots;
use crate::{Answer, Charge, Effort, Point};

impl LocalSet {
    pub(super) fn each_square(&self) -> impl Iterator<Item = &Square> {
        self.squares.iter().flat_map(|squares| &squares.each)
    }

    fn problem<'a>(&'a self, squares: &'a Squares, charges: &'a [(usize, Charge)]) -> Problem<'a> {
        let Self { set, costs, usage, halt, .. } = self;
        Problem { set, squares, weight: 1.0, costs, usage, charges, halt }
    }

    /// As [`Self::minimise`], with `weight` times the squares added to the linear `costs`.
    pub(super) fn minimise_weighted(
        &mut self,
        (weight, costs): (f64, &[f64]),
        bounds: Option<Bounds>,
        effort: Effort,
    ) -> Answer {
        let Some(squares) = self.squares.as_deref().filter(|_| weight != 0.0) else {
            return self.minimise(costs, bounds, effort);
        };
        let bounds = bounds.unwrap_or_else(|| self.set.bounds_within(None));
        let problem = Problem { weight, costs, ..self.problem(squares, &[]) };
        problem.minimise(&bounds, effort).map(|values| self.evaluate(values))
    }

    /// A search chooses the integers, with chords for the squares, and the barrier method then sets the rest.
    pub(super) fn improve_curved(
        &mut self,
        charges: &[(usize, Charge)],
        from: Option<&Point>,
        nodes: u32,
        lots: Lots,
    ) -> Option<Point> {
        let squares = self.squares.clone()?;
        let mut linear =
            self.chorded.take().unwrap_or_else(|| Box::new(self.with_squares_as_resources(&squares)));
        let problem = self.problem(&squares, charges);
        let start = from.map(|from| from.values.clone());
        let centre = start.clone().unwrap_or_else(|| problem.relaxed_optimum(&self.set.bounds_within(None)));
        let chords = problem.ladders(&centre).map(Ladder::chords);
        let all: Vec<_> = charges.iter().cloned().chain((self.usage.iter().count()..).zip(chords)).collect();
        let searched =
            linear.improve(&all, start.clone().map(|values| linear.evaluate(values)).as_ref(), nodes, lots);
        let found = searched.map(|point| point.values).or(start).map(|values| problem.polished(values));
        let is_better = |found: &Vec<f64>| {
            from.is_none_or(|from| {
                problem.value(found) < problem.value(&from.values) - 1e-11 * from.cost.abs()
            })
        };
        let found = found.filter(is_better);
        self.chorded = Some(linear);
        found.map(|values| self.evaluate(values))
    }

    /// The same set with only the linear cost. Each squared variable is one more resource, which chords can charge.
    fn with_squares_as_resources(&self, squares: &Squares) -> Self {
        let squared = squares.each.iter().map(|square| vec![(square.variable, 1.0)]);
        let usage: Vec<_> = self.usage.iter().map(<[_]>::to_vec).chain(squared).collect();
        Self::from_parts(self.set.clone(), self.costs.clone(), Lists::of(&usage), None, &self.halt)
    }
}
