//! What outlives an epoch, and what outlives a run: the prices, the pool and the plan.

use std::collections::HashMap;
use std::sync::Arc;

use haggle_solver::Point;

use super::footprint::Footprint;
use super::pdhg::StepSizes;
use super::pool::{Entry, Pool};
use crate::Terms;
use crate::agent::Agent;
use crate::record::LastPlan;
use crate::wire::{Common, Flow, summand};

/// A recalled primal weight stays within two to this power either way, which is about the range that rounds allow it.
const MOST_OCTAVES: f64 = 20.0;

/// The last run's prices and points, from which the next run starts.
#[derive(Clone, Debug, Default)]
pub(crate) struct WarmStart {
    pub(crate) variables: Vec<String>,
    start: Option<Snapshot>,
}

#[derive(Clone, Debug)]
struct Snapshot {
    /// Of the run that the prices are from.
    terms: Arc<Terms>,
    prices: Vec<f64>,
    steps: Option<StepSizes>,
    /// Once the model has changed, only its values and weights still hold, and a new variable's value is NaN.
    pool: Pool,
}

#[derive(Default)]
pub(crate) struct Memory {
    start: Option<Snapshot>,
    /// This agent's part of the last run's plan, with NaN for each new variable.
    last_plan: Option<Vec<f64>>,
}

summand! {
    /// Agents that remember nothing add zeros.
    struct Memories: Nothing {
        with_prices: f64,
        prices: Vec<f64>,
        with_steps: f64,
        log_primal_weights: f64,
        movers: Vec<f64>,
    }
}

/// The means of what the agents remember.
pub(super) struct Recalled {
    pub prices: Vec<f64>,
    pub steps: Option<StepSizes>,
}

impl WarmStart {
    /// Matches resources and variables by name. A new resource starts without a price.
    pub(crate) fn carried_into(self, agent: &Agent, last_plan: Option<&LastPlan>) -> Memory {
        let start = self.start.map(|mut start| {
            let names =
                |terms: &Terms| Vec::from_iter(terms.resources.iter().map(|resource| resource.name.clone()));
            let reorder = reordering(&names(&start.terms), &names(&agent.terms()), 0.0);
            start.terms = agent.terms();
            start.prices = reorder(&start.prices);
            start.steps.iter_mut().for_each(|steps| steps.movers = reorder(&steps.movers));
            if self.variables != agent.variable_names {
                let reorder = reordering(&self.variables, &agent.variable_names, f64::NAN);
                for entry in &mut start.pool.entries {
                    *entry = Entry::new(
                        &Point { values: reorder(entry.values()), ..Point::default() },
                        entry.weight,
                        &Footprint::default(),
                    );
                }
            }
            start
        });
        let carried =
            |plan: &LastPlan| reordering(&plan.names, &agent.variable_names, f64::NAN)(&plan.values);
        Memory { start, last_plan: last_plan.map(carried) }
    }
}

fn reordering(old: &[String], new: &[String], unknown: f64) -> impl Fn(&[f64]) -> Vec<f64> + use<> {
    let places: HashMap<&String, usize> = old.iter().zip(0..).collect();
    let sources: Vec<Option<usize>> = new.iter().map(|name| places.get(name).copied()).collect();
    move |values| {
        sources
            .iter()
            .map(|source| source.and_then(|place| values.get(place).copied()).unwrap_or(unknown))
            .collect()
    }
}

impl Memory {
    pub(super) fn keep(&mut self, agent: &Agent, prices: &[f64], steps: Option<StepSizes>, pool: Pool) {
        self.start = Some(Snapshot { terms: agent.terms(), prices: prices.to_vec(), steps, pool });
    }

    /// An agent that has just been restarted has only the prices that it stored with its bound.
    fn prices<'a>(&'a self, agent: &'a Agent) -> Option<&'a [f64]> {
        let stored = Some(agent.summary.prices.as_slice()).filter(|_| agent.summary.rounds > 0);
        self.start
            .as_ref()
            .map(|start| start.prices.as_slice())
            .or(stored)
            .filter(|prices| !prices.is_empty())
    }

    /// The point of the agent's set that follows on from some remembered values.
    fn continued(&self, agent: &mut Agent, values: &[f64]) -> Option<Point> {
        let prices = self.prices(agent).map_or_else(|| vec![0.0; agent.resources().len()], <[f64]>::to_vec);
        agent.set.continued(values, &prices)
    }

    pub(super) fn last_plan(&self, agent: &mut Agent) -> Option<Point> {
        self.continued(agent, self.last_plan.as_ref()?)
    }

    /// The remembered points, as far as they can be continued, or else `first`.
    pub(super) fn pool(&self, agent: &mut Agent, first: &Point) -> Pool {
        let remembered = self.start.iter().flat_map(|start| &start.pool.entries);
        let points: Vec<_> = remembered
            .filter_map(|entry| Some((self.continued(agent, entry.values())?, entry.weight)))
            .collect();
        Pool::new(if points.is_empty() { vec![(first.clone(), 1.0)] } else { points }, Footprint::of(agent))
    }

    /// None if no agent remembers any prices.
    pub(super) async fn recall(&self, agent: &mut Agent) -> Flow<Option<Common<Recalled>>> {
        let zeros = || vec![0.0; agent.resources().len()];
        let (prices, steps) =
            (self.prices(agent), self.start.as_ref().and_then(|start| start.steps.as_ref()));
        let mine = Memories {
            with_prices: prices.is_some().into(),
            prices: prices.map_or_else(zeros, <[f64]>::to_vec),
            with_steps: steps.is_some().into(),
            log_primal_weights: steps.map_or(0.0, |steps| libm::log2(steps.primal_weight)),
            movers: steps.map_or_else(zeros, |steps| steps.movers.clone()),
        };
        let means = |sums: &[f64], count: f64| sums.iter().map(|sum| sum / count).collect();
        let total = agent.total(mine).await?;
        let recalled = |all: &Memories| Recalled {
            prices: means(&all.prices, all.with_prices),
            steps: (all.with_steps > 0.0).then(|| {
                let weight =
                    libm::exp2((all.log_primal_weights / all.with_steps).clamp(-MOST_OCTAVES, MOST_OCTAVES));
                StepSizes::new(weight, means(&all.movers, all.with_steps))
            }),
        };
        Ok((total.with_prices > 0.0).then(|| total.derive(recalled)))
    }

    pub(crate) fn left_by(self, agent: Agent) -> WarmStart {
        WarmStart { variables: agent.variable_names, start: self.start }
    }
}
