//! A set's best point under prices: from its diagram if it has one, and otherwise from HiGHS.

use haggle_model::tolerance::ROUNDING;

use super::LocalSet;
use crate::cache::fetch;
use crate::diagram::Diagram;
use crate::elastic::Elastic;
use crate::formulation::{Bounds, activity};
use crate::milp::Milp;
use crate::{Answer, Effort, Room};

impl LocalSet {
    pub(super) fn priced_costs(&self, cost_weight: f64, prices: &[f64]) -> Vec<f64> {
        let pairs = self.costs.iter().zip(self.usage_of.iter());
        let priced = |(cost, usage): (&f64, &[(usize, f64)])| {
            let priced = cost_weight * cost + activity(usage, prices);
            // What is left of an exact cancellation must not look like a direction of descent.
            let size =
                usage.iter().fold((cost_weight * cost).abs(), |size, t| size + (t.1 * prices[t.0]).abs());
            if priced.abs() <= ROUNDING * size { 0.0 } else { priced }
        };
        pairs.map(priced).collect()
    }

    /// Brings what a quick response reads into the cache.
    #[doc(hidden)]
    pub fn fetch(&self) {
        fetch(&self.costs, |cost| *cost);
        self.usage_of.fetch();
        self.usage.fetch();
        self.diagram.iter().for_each(|diagram| diagram.fetch());
    }

    /// Minimises `cost_weight`·cost + `prices`·usage.
    pub fn respond(&mut self, cost_weight: f64, prices: &[f64], effort: Effort) -> Answer {
        self.offered(cost_weight, prices).unwrap_or_else(|| {
            self.minimise_weighted((cost_weight, &self.priced_costs(cost_weight, prices)), None, effort)
        })
    }

    /// The effort of a short search, for a caller that has points of its own and so need not wait for HiGHS to find one.
    #[doc(hidden)]
    pub fn short_effort(&self) -> Effort {
        if self.is_linear() { Effort::WARM } else { Effort::nodes(1) }
    }

    /// A bound on that minimum that takes no search: the diagram's, or the LP relaxation's.
    #[doc(hidden)]
    pub fn relaxed_bound(&mut self, cost_weight: f64, prices: &[f64]) -> f64 {
        if !self.is_linear() {
            return self.respond(cost_weight, prices, Effort::RELAXED).bound;
        }
        self.minimise_values(&self.priced_costs(cost_weight, prices), None, Effort::RELAXED).bound
    }

    /// `bounds` may narrow those of the integer variables.
    pub(super) fn minimise(&mut self, costs: &[f64], bounds: Option<Bounds>, effort: Effort) -> Answer {
        let fenced = (!self.reach.is_empty()).then(|| self.fenced(bounds.clone()));
        let mut answer = self.minimise_values(costs, bounds, effort);
        if let Some(fenced) = fenced.filter(|_| answer.unbounded) {
            let point =
                self.milp.as_mut().and_then(|milp| milp.minimise_between(costs, fenced, effort).point);
            answer.point = point.or(answer.point);
        }
        answer.map(|values| self.evaluate(values))
    }

    pub(super) fn minimise_values(
        &mut self,
        costs: &[f64],
        bounds: Option<Bounds>,
        effort: Effort,
    ) -> Answer<Vec<f64>> {
        self.halt.count_work(self.diagram.as_ref().map_or(0, Diagram::work));
        match (&self.diagram, bounds) {
            (Some(diagram), _) if diagram.paths == 0.0 => Answer::EMPTY,
            (Some(diagram), None) => {
                let path = diagram.shortest(|variable| {
                    let cost = costs[variable];
                    move |value| cost * value
                });
                path.map_or(Answer::UNKNOWN, |(values, length)| {
                    Answer::new(Some(values), diagram.bound(costs, length))
                })
            }
            (Some(_), Some(_)) if costs.iter().any(|cost| !cost.is_finite()) => Answer::UNKNOWN,
            (Some(diagram), Some((lower, upper))) => {
                let path = diagram.shortest(|variable| {
                    let (cost, held) = (
                        costs[variable],
                        self.set.integer[variable].then(|| lower[variable]..=upper[variable]),
                    );
                    move |value| {
                        if held.as_ref().is_some_and(|held| !held.contains(&value)) {
                            f64::INFINITY
                        } else {
                            cost * value
                        }
                    }
                });
                path.map_or(Answer::EMPTY, |(values, length)| {
                    Answer::new(Some(values), diagram.bound(costs, length))
                })
            }
            (None, _) if self.halt.is_raised() => Answer::UNKNOWN,
            (None, Some((lower, upper))) if lower.iter().zip(&upper).any(|(lower, upper)| lower > upper) => {
                Answer::EMPTY
            }
            (None, bounds) => {
                let milp = self.milp.get_or_insert_with(|| Box::new(Milp::new(self.set.clone(), &self.halt)));
                milp.minimise_between(costs, bounds.unwrap_or_else(|| self.set.bounds_within(None)), effort)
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
            self.elastic.take().unwrap_or_else(|| Box::new(Elastic::new(&self.set, &self.usage, &self.halt)));
        let answer = elastic.minimise(costs, rooms, pattern, effort);
        // Quick sets come by the thousand, too many to keep a HiGHS model for each.
        self.elastic = self.diagram.is_none().then_some(elastic);
        answer.map(|values| self.evaluate(values))
    }
}
