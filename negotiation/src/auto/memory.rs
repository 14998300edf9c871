//! What outlives an epoch, and what outlives a run.

use std::collections::HashMap;
use std::sync::Arc;

use haggle_solver::Point;

use super::pdhg::StepSizes;
use super::pool::{Entry, Pool};
use crate::Terms;
use crate::agent::Agent;
use crate::warm::LastPlan;
use crate::wire::{Common, Flow, summand};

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
    /// Only its values and weights still hold once the model has changed.
    pool: Pool,
}

#[derive(Default)]
pub(crate) struct Memory {
    /// The state when prices were last found.
    start: Option<Snapshot>,
    /// This agent's part of the last run's plan.
    last_plan: Option<Vec<f64>>,
}

summand! {
    /// Agents that remember nothing add zeros.
    struct Memories {
        with_prices: f64,
        prices: Vec<f64>,
        with_steps: f64,
        log_primal_weights: f64,
        movers: Vec<f64>,
    }
}

/// The means of what the agents remember.
pub(super) struct Recalled {
    pub is_warm: bool,
    pub prices: Vec<f64>,
    pub steps: Option<StepSizes>,
}

impl WarmStart {
    /// Matches resources and variables by name. New ones start at zero.
    pub(crate) fn carried_into(self, agent: &Agent, last_plan: Option<&LastPlan>) -> Memory {
        let start = self.start.map(|mut start| {
            let names =
                |terms: &Terms| Vec::from_iter(terms.resources.iter().map(|resource| resource.name.clone()));
            let reorder = reordering(&names(&start.terms), &names(&agent.terms()));
            start.terms = agent.terms();
            start.prices = reorder(&start.prices);
            start.steps.iter_mut().for_each(|steps| steps.movers = reorder(&steps.movers));
            if self.variables != agent.variable_names {
                let reorder = reordering(&self.variables, &agent.variable_names);
                for entry in &mut start.pool.entries {
                    *entry = Entry::new(
                        &Point { values: reorder(entry.values()), ..Point::default() },
                        entry.weight,
                    );
                }
            }
            start
        });
        Memory {
            start,
            last_plan: last_plan.map(|plan| reordering(&plan.names, &agent.variable_names)(&plan.values)),
        }
    }
}

fn reordering(old: &[String], new: &[String]) -> impl Fn(&[f64]) -> Vec<f64> + use<> {
    let places: HashMap<&String, usize> = old.iter().zip(0..).collect();
    let sources: Vec<Option<usize>> = new.iter().map(|name| places.get(name).copied()).collect();
    move |values| {
        sources
            .iter()
            .map(|source| source.and_then(|place| values.get(place).copied()).unwrap_or(0.0))
            .collect()
    }
}

impl Memory {
    pub(super) fn keep(&mut self, agent: &Agent, prices: &[f64], steps: Option<&StepSizes>, pool: &Pool) {
        self.start = Some(Snapshot {
            terms: agent.terms(),
            prices: prices.to_vec(),
            steps: steps.cloned(),
            pool: pool.clone(),
        });
    }

    /// This agent's part of the last run's plan, if it is still in its set.
    pub(super) fn last_plan(&self, agent: &Agent) -> Option<Point> {
        agent.set.completed(self.last_plan.clone()?)
    }

    /// The remembered points that are still in the agent's set, or else `first`.
    pub(super) fn pool(&self, agent: &Agent, first: &Point) -> Pool {
        let remembered = self.start.iter().flat_map(|start| &start.pool.entries);
        let points: Vec<_> = remembered
            .filter_map(|entry| Some((agent.set.completed(entry.values().to_vec())?, entry.weight)))
            .collect();
        Pool::new(if points.is_empty() { vec![(first.clone(), 1.0)] } else { points })
    }

    pub(super) async fn recall(&self, agent: &mut Agent) -> Flow<Common<Recalled>> {
        let zeros = || vec![0.0; agent.resources().len()];
        let steps = self.start.as_ref().and_then(|start| start.steps.as_ref());
        let mine = Memories {
            with_prices: self.start.is_some().into(),
            prices: self.start.as_ref().map_or_else(zeros, |start| start.prices.clone()),
            with_steps: steps.is_some().into(),
            log_primal_weights: steps.map_or(0.0, |steps| steps.primal_weight.log2()),
            movers: steps.map_or_else(zeros, |steps| steps.movers.clone()),
        };
        let means = |sums: &[f64], count: f64| sums.iter().map(|sum| sum / count.max(1.0)).collect();
        Ok(agent.total(mine).await?.derive(|all| Recalled {
            is_warm: all.with_prices > 0.0,
            prices: means(&all.prices, all.with_prices),
            steps: (all.with_steps > 0.0).then(|| {
                let weight = (all.log_primal_weights / all.with_steps).clamp(-20.0, 20.0).exp2();
                StepSizes::new(weight, means(&all.movers, all.with_steps))
            }),
        }))
    }

    pub(crate) fn left_by(self, agent: Agent) -> WarmStart {
        WarmStart { variables: agent.variable_names, start: self.start }
    }
}
