//! Small problems written in code, and the checks that every result must pass.

use haggle::{Interrupt, Solution, Status};
use haggle_model::{
    AgentModel, Kind, Model, Network, Problem, Resource, Row, Sense, Settings, Topology, Variable,
};

pub const INF: f64 = f64::INFINITY;

pub struct Party(pub AgentModel);

impl Party {
    pub fn new(resources: usize) -> Self {
        Self(AgentModel { model: Model::default(), usage: vec![Vec::new(); resources] })
    }

    /// Adds a variable with one coefficient for each resource.
    pub fn var(mut self, kind: Kind, cost: f64, (lower, upper): (f64, f64), usage: &[f64]) -> Self {
        let index = self.0.model.variables.len();
        self.0.model.variables.push(Variable { name: format!("x{index}"), cost, lower, upper, kind });
        for (terms, &factor) in self.0.usage.iter_mut().zip(usage).filter(|pair| *pair.1 != 0.0) {
            terms.push((index, factor));
        }
        self
    }

    pub fn row(mut self, lower: f64, factors: &[f64], upper: f64) -> Self {
        let terms = factors.iter().copied().enumerate().filter(|term| term.1 != 0.0).collect();
        self.0.model.rows.push(Row { name: format!("row{}", self.0.model.rows.len()), lower, upper, terms });
        self
    }
}

pub fn problem(sense: Sense, limits: &[(f64, f64)], parties: Vec<Party>) -> Problem {
    let agents: Vec<String> = (0..parties.len()).map(|index| format!("party{index}")).collect();
    let resource =
        |(s, &(lower, upper)): (usize, &(f64, f64))| Resource { name: format!("res{s}"), lower, upper };
    let network = Network {
        name: "test".into(),
        sense,
        resources: limits.iter().enumerate().map(resource).collect(),
        graph: Topology::default().graph(&agents, 0).unwrap(),
        agents,
        settings: Settings::default(),
    };
    let mut models: Vec<AgentModel> = parties.into_iter().map(|party| party.0).collect();
    models.iter_mut().for_each(|agent| agent.model.sense = sense);
    Problem { network, models }
}

/// Solves, and checks any plan against the whole model.
pub fn solve(problem: &Problem) -> Solution {
    let solution = haggle::solve(problem.clone(), &Interrupt::default(), |_| {}).unwrap();
    assert_eq!(solution.discarded_bounds, 0, "a plan contradicts a bound: {problem:?}");
    let has_plan = matches!(solution.summary.status, Status::Solved | Status::Feasible);
    assert_eq!(solution.summary.plan.is_some(), has_plan);
    if let Some(objective) = solution.summary.objective() {
        let whole = problem.to_model();
        let values: Vec<f64> = solution.values.iter().map(|value| value.1).collect();
        assert!(whole.violations(&values, 1e-6).is_empty(), "the plan is infeasible: {problem:?}");
        assert!((whole.objective_value(&values) - objective).abs() <= 1e-7 * objective.abs().max(1.0));
    }
    solution
}

/// Holds a result against the true optimum, none meaning infeasible. True if it found that optimum's value within `share`.
pub fn judge(problem: &Problem, optimum: Option<f64>, share: f64, label: &str) -> bool {
    let summary = solve(problem).summary;
    let Some(optimum) = optimum else {
        assert!(matches!(summary.status, Status::Infeasible | Status::Unknown), "{label}: {summary:?}");
        return summary.status == Status::Infeasible;
    };
    assert!(!matches!(summary.status, Status::Infeasible | Status::Unbounded), "{label}: {summary:?}");
    let (sign, slack) = (problem.network.sense.sign(), 1e-5 * optimum.abs().max(1.0));
    assert!(
        summary.bound.is_none_or(|bound| sign * (bound - optimum) <= slack),
        "{label}: {optimum} {summary:?}"
    );
    if summary.status == Status::Solved {
        assert!(
            summary.gap().is_none_or(|gap| gap <= problem.network.settings.gap.max(1e-9)),
            "{label}: {summary:?}"
        );
    }
    summary.objective().is_some_and(|objective| {
        assert!(sign * (objective - optimum) >= -slack, "{label}: {optimum} {summary:?}");
        sign * (objective - optimum) <= share * optimum.abs() + slack
    })
}

/// The optimum of the whole model from one solver call; none if it is infeasible.
pub fn central_optimum(problem: &Problem) -> Option<f64> {
    crate::central::optimum(&problem.to_model())
}
