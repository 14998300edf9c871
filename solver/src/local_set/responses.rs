//! A set's best point under prices: from its diagram if it has one, and otherwise from HiGHS.

use haggle_model::tolerance::ROUNDING;

use super::LocalSet;
use crate::cache::fetch;
use crate::elastic::Elastic;
use crate::formulation::activity;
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
        self.minimise(&self.priced_costs(cost_weight, prices), None, effort)
    }

    /// A bound on that minimum that takes no search: the diagram's, or the LP relaxation's.
    #[doc(hidden)]
    pub fn relaxed_bound(&mut self, cost_weight: f64, prices: &[f64]) -> f64 {
        self.minimise_values(&self.priced_costs(cost_weight, prices), None, Effort::RELAXED).bound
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

    pub(super) fn minimise_values(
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
                path.map_or(Answer::UNKNOWN, |(values, length)| {
                    Answer::new(Some(values), diagram.bound(costs, length))
                })
            }
            (Some(diagram), Some(pattern)) => {
                let path = diagram.shortest(|variable| {
                    let (cost, held) =
                        (costs[variable], self.set.integer[variable].then(|| pattern[variable].round()));
                    move |value| {
                        if held.is_some_and(|held| held != value) { f64::INFINITY } else { cost * value }
                    }
                });
                path.map_or(Answer::EMPTY, |(values, length)| {
                    Answer::new(Some(values), diagram.bound(costs, length))
                })
            }
            (None, _) if self.halt.is_raised() => Answer::UNKNOWN,
            (None, _) => {
                let milp = self.milp.get_or_insert_with(|| Box::new(Milp::new(self.set.clone(), &self.halt)));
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
            self.elastic.take().unwrap_or_else(|| Box::new(Elastic::new(&self.set, &self.usage, &self.halt)));
        let answer = elastic.minimise(costs, rooms, pattern, effort);
        // Quick sets come by the thousand, too many to keep a HiGHS model for each.
        self.elastic = self.diagram.is_none().then_some(elastic);
        answer.map(|values| self.evaluate(values))
    }
}
