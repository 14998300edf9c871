//! What outlives an epoch, and what outlives a run.

use std::collections::HashMap;

use super::hull::Hull;
use super::market::Market;
use super::pace::Pace;
use crate::agent::Agent;
use crate::survey::Survey;
use crate::wire::Flow;

/// The last run's prices and points, from which the next run starts.
#[derive(Clone, Debug, Default)]
pub(crate) struct WarmStart {
    resources: Vec<String>,
    variables: Vec<String>,
    start: Option<Snapshot>,
}

#[derive(Clone, Debug)]
struct Snapshot {
    prices: Vec<f64>,
    pace: Pace,
    /// Values and weight.
    points: Vec<(Vec<f64>, f64)>,
}

#[derive(Default)]
pub(crate) struct Memory {
    /// The state at the end of the last price stage.
    start: Option<Snapshot>,
    pub(super) cycle: u32,
    pub(super) idle_cycles: u32,
    /// The run began from the last one's prices.
    pub(super) is_warm: bool,
}

impl WarmStart {
    /// Matches resources and variables by name. New ones start at zero.
    pub(crate) fn carried_into(self, agent: &Agent) -> Memory {
        let start = self.start.map(|mut start| {
            let resources: Vec<String> =
                agent.resources().iter().map(|resource| resource.name.clone()).collect();
            let reorder = reordering(&self.resources, &resources);
            (start.prices, start.pace.movers) = (reorder(&start.prices), reorder(&start.pace.movers));
            if self.variables != agent.variable_names {
                let reorder = reordering(&self.variables, &agent.variable_names);
                start.points.iter_mut().for_each(|point| point.0 = reorder(&point.0));
            }
            start
        });
        Memory { is_warm: start.is_some(), start, ..Memory::default() }
    }
}

fn reordering(old: &[String], new: &[String]) -> impl Fn(&[f64]) -> Vec<f64> + use<> {
    let places: HashMap<&String, usize> = old.iter().zip(0..).collect();
    let sources: Vec<Option<usize>> = new.iter().map(|name| places.get(name).copied()).collect();
    move |values| sources.iter().map(|source| source.map_or(0.0, |place| values[place])).collect()
}

impl Memory {
    pub(super) fn keep(&mut self, market: &Market) {
        let points = market.hull.weighted().collect();
        self.start =
            Some(Snapshot { prices: market.position.prices.clone(), pace: market.pace.clone(), points });
    }

    /// Opens the price rounds from the remembered prices, and those points that are still feasible.
    pub(super) async fn reopen(&self, agent: &mut Agent, survey: &Survey) -> Flow<Market> {
        let remembered = self.start.iter().flat_map(|start| &start.points);
        let mut points: Vec<_> = remembered
            .filter_map(|(values, weight)| Some((agent.set.member(values.clone())?, *weight)))
            .collect();
        if points.is_empty() {
            points.push((survey.cheapest.clone(), 1.0));
        }
        let prices = self.start.as_ref().map(|start| (start.prices.as_slice(), &start.pace));
        Market::open(agent, survey, Hull::new(&agent.set, points), prices).await
    }

    pub(crate) fn left_by(self, agent: Agent) -> WarmStart {
        let resources = agent.resources().iter().map(|resource| resource.name.clone()).collect();
        WarmStart { resources, variables: agent.variable_names, start: self.start }
    }
}
