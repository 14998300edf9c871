//! How much of each resource all agents can use together, and the limits that this implies for each.

use haggle_model::tolerance::ROUNDING;
use haggle_solver::Point;

use crate::agent::Agent;
use crate::census::RAY_EFFORT;
use crate::limits::Range;
use crate::wire::{ENDLESS, Flow, Total, summand};

/// A sum's fixed point cuts less than this off each term.
const RESOLUTION: f64 = 1e-14;

pub(crate) fn is_endless(value: f64) -> bool {
    value.abs() >= ENDLESS
}

/// `value`, or zero if it is endless.
pub(crate) fn finite(value: f64) -> f64 {
    if value.abs() < ENDLESS { value } else { 0.0 }
}

/// Gives sets with endless ranges the limits that every plan obeys.
pub(crate) async fn confine(agent: &mut Agent) -> Flow {
    let ranges: Vec<(f64, f64)> = (0..agent.resources().len()).map(|s| agent.set.usage_range(s)).collect();
    let extents = Extents::take(agent, &ranges).await?;
    agent.are_sets_confined |= extents.is_any_endless();
    if ranges.iter().any(|range| !(range.1 - range.0).is_finite()) {
        extents.confine(agent, &ranges);
    }
    Ok(())
}

summand! {
    /// The agents' ranges of usage, by resource. Endless sides are counted, not added.
    pub(crate) struct Extents: Totals {
        least: Vec<f64>,
        most: Vec<f64>,
        pub endless_below: Vec<f64>,
        pub endless_above: Vec<f64>,
        pub widths: Vec<f64>,
        /// The sizes of the terms of `least`, and of `most`, which bound their rounding errors.
        least_sizes: Vec<f64>,
        most_sizes: Vec<f64>,
    }
}

impl Extents {
    /// Ends the run if some limit is beyond all agents' reach.
    pub async fn take(agent: &mut Agent, ranges: &[(f64, f64)]) -> Flow<Total<Self>> {
        let each =
            |term: fn(f64, f64) -> f64| ranges.iter().map(|&(least, most)| term(least, most)).collect();
        let mine = Self {
            least: each(|least, _| finite(least)),
            most: each(|_, most| finite(most)),
            endless_below: each(|least, _| is_endless(least).into()),
            endless_above: each(|_, most| is_endless(most).into()),
            widths: each(|least, most| finite(most - least)),
            least_sizes: each(|least, _| finite(least).abs()),
            most_sizes: each(|_, most| finite(most).abs()),
        };
        let all = agent.total(mine).await?;
        let census = agent.census();
        let missed = |s: usize, limits: &[Range]| {
            let reach = all.without(s, (0.0, 0.0), agent.count());
            (reach.lower - limits[s].upper).max(limits[s].lower - reach.upper)
        };
        let beyond_reach = |s: usize| missed(s, &census.limits.tolerated) > 0.0;
        if agent.summary.plan.is_none() && (0..ranges.len()).any(beyond_reach) {
            let growth = (0..ranges.len()).map(|s| missed(s, &census.limits.hard).max(0.0)).sum();
            return Err(agent.limits_unmet(beyond_reach, Some(growth)).into());
        }
        Ok(all)
    }

    pub fn is_any_endless(&self) -> bool {
        self.endless_below.iter().chain(&self.endless_above).any(|&agents| agents > 0.0)
    }

    /// A range that holds what the agents use, apart from one with this range. It allows for rounding.
    fn without(&self, s: usize, (least, most): (f64, f64), agents: f64) -> Range {
        let error = |size: f64| ROUNDING * size + RESOLUTION * agents;
        Range {
            lower: match self.endless_below[s] > is_endless(least).into() {
                true => f64::NEG_INFINITY,
                false => self.least[s] - finite(least) - error(self.least_sizes[s]),
            },
            upper: match self.endless_above[s] > is_endless(most).into() {
                true => f64::INFINITY,
                false => self.most[s] - finite(most) + error(self.most_sizes[s]),
            },
        }
    }

    /// In any plan, an agent uses no more than the limit less the least that the others can.
    pub fn implied(&self, agent: &Agent, ranges: &[(f64, f64)], limits: &[Range]) -> Vec<(f64, f64)> {
        let implied = |(s, limits): (usize, &Range)| {
            let others = self.without(s, ranges[s], agent.count());
            let outwards = |limit: f64, way: f64| limit + way * ROUNDING * limit.abs();
            (outwards(limits.lower, -1.0) - others.upper, outwards(limits.upper, 1.0) - others.lower)
        };
        limits.iter().enumerate().map(implied).collect()
    }

    /// Adds the implied limits to the agent's set, and returns its cheapest point then.
    pub fn confine(&self, agent: &mut Agent, ranges: &[(f64, f64)]) -> Option<Point> {
        let implied = self.implied(agent, ranges, &agent.census().limits.hard);
        let mut confined = agent.set.confined(&implied);
        let point = confined.respond(1.0, &vec![0.0; implied.len()], RAY_EFFORT).point?;
        agent.confine_to(confined);
        Some(point)
    }
}
