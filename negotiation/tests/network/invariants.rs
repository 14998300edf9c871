//! What must hold after every turn of every agent, and at the end.

use std::collections::{BTreeMap, BTreeSet};

use haggle_model::Model;
use haggle_negotiation::{Plan, Record, Status};

use crate::problems::Case;
use crate::support::simulator::Simulator;

pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs().max(1.0), "{found} is not {expected}");
}

pub struct Watch {
    whole: Model,
    /// Times the sense's sign, like all objectives here.
    optimum: f64,
    /// The parts of every plan that any agent has shown, by number.
    plans: BTreeMap<u64, Vec<Plan>>,
    /// The plan that each agent showed last, in this life or an earlier one.
    shown: Vec<u64>,
    /// The plan that each agent may call current, as of its last turn. A frozen one goes on doing so.
    certain: Vec<Option<u64>>,
}

fn stored(disk: Option<&Record>) -> impl Iterator<Item = &Plan> {
    disk.into_iter().flat_map(|record| record.agreed.iter().chain(&record.proposed))
}

impl Watch {
    pub fn new(case: &Case) -> Self {
        let whole = case.problem.to_model();
        let (optimum, shown) = (whole.sense.sign() * case.optimum, vec![0; case.problem.models.len()]);
        Self { whole, optimum, plans: BTreeMap::new(), certain: vec![None; shown.len()], shown }
    }

    /// Checks what `agent` shows, and every disk.
    pub fn check(&mut self, network: &Simulator, agent: usize) {
        if let Some(negotiator) = &network.nodes[agent].negotiator {
            let (summary, plan) = (negotiator.summary(), negotiator.plan());
            assert_eq!(summary.plan.as_ref(), plan.map(|plan| &plan.totals), "totals without their plan");
            let number = plan.map_or(0, |plan| plan.totals.number);
            assert!(number >= self.shown[agent], "agent {agent} has lost plan {}", self.shown[agent]);
            self.shown[agent] = number;
            if let Some(plan) = plan {
                if !self.plans.contains_key(&number) {
                    self.admit(network, number);
                }
                assert_eq!(*plan, self.plans[&number][agent], "two plans share a number");
            }
            let bound = summary.bound.map_or(f64::NEG_INFINITY, |bound| self.whole.sense.sign() * bound);
            assert!(bound <= self.optimum + 1e-6 * self.optimum.abs().max(1.0), "{bound} is no bound");
            assert!(!matches!(summary.status, Status::Infeasible | Status::Unbounded), "a false proof");
        }
        self.check_certain_plans(network, agent);
        if let Some((_, parts)) = self.plans.last_key_value() {
            for (node, part) in network.nodes.iter().zip(parts) {
                let has_better =
                    |disk: &Record| disk.agreed.iter().any(|p| p.totals.number > part.totals.number);
                let is_safe =
                    stored(node.disk.as_ref()).any(|p| p == part) || node.disk.iter().any(has_better);
                assert!(is_safe, "plan {} has gone from a disk", part.totals.number);
            }
        }
    }

    /// The current plans are parts of one plan, which `admit` has found to keep the limits.
    fn check_certain_plans(&mut self, network: &Simulator, agent: usize) {
        let negotiator = network.nodes[agent].negotiator.as_ref().filter(|one| one.is_plan_certain());
        self.certain[agent] = negotiator.and_then(|one| Some(one.plan()?.totals.number));
        let live = self.certain.iter().zip(&network.nodes).filter(|(_, node)| node.negotiator.is_some());
        let numbers: BTreeSet<_> = live.filter_map(|(number, _)| *number).collect();
        assert!(numbers.len() <= 1, "plans {numbers:?} are current together");
    }

    /// Joins a newly shown plan from the disks, and verifies it against the whole model.
    fn admit(&mut self, network: &Simulator, number: u64) {
        let part = |disk| stored(disk).find(|plan| plan.totals.number == number).cloned();
        let parts: Option<Vec<Plan>> = network.nodes.iter().map(|node| part(node.disk.as_ref())).collect();
        let parts = parts.expect("a shown plan is on every disk");
        assert!(parts.iter().all(|part| part.totals == parts[0].totals), "parts differ in their totals");
        let values: Vec<f64> = parts.iter().flat_map(|part| part.values.clone()).collect();
        assert!(self.whole.violations(&values, 1e-6).is_empty(), "plan {number} is infeasible");
        assert_close(parts[0].totals.objective, self.whole.objective_value(&values), 1e-9);
        if let Some((&last, before)) = self.plans.last_key_value() {
            let worsening =
                self.whole.sense.sign() * (parts[0].totals.objective - before[0].totals.objective);
            assert!(number > last && worsening < 0.0, "plan {number} is no better than plan {last}");
        }
        self.plans.insert(number, parts);
    }

    /// All agents have ended with the best plan ever shown, and the allocations add up.
    pub fn check_end(&mut self, network: &Simulator) {
        assert!(network.has_ended(), "the agents wait for each other");
        let summary = network.summary();
        for agent in 0..network.nodes.len() {
            self.check(network, agent);
            let theirs = network.agent(agent).summary();
            assert_eq!(
                (theirs.status, &theirs.plan, theirs.bound),
                (summary.status, &summary.plan, summary.bound)
            );
        }
        assert!(matches!(summary.status, Status::Solved | Status::Feasible), "no plan: {summary:?}");
        assert_eq!(self.plans.keys().last(), summary.plan.as_ref().map(|plan| &plan.number));
        assert!(self.certain.iter().all(Option::is_some), "a finished plan is not current");
        assert_allocations_add_up(network);
    }
}

pub fn assert_allocations_add_up(network: &Simulator) {
    for (s, resource) in network.problem.network.resources.iter().enumerate() {
        let total: f64 =
            (0..network.nodes.len()).map(|agent| network.agent(agent).local().allocation[s]).sum();
        let held = network.summary().paper.as_ref().map_or(0.0, |paper| paper.restriction[s] + paper.margin);
        assert_close(total + if resource.upper.is_finite() { held } else { -held }, resource.limit(), 1e-9);
    }
}
