//! Agents whose models are written with good_lp.

use std::collections::{HashMap, HashSet};

use good_lp::{Constraint, Expression, IntoAffineExpression, ProblemVariables, SolutionStatus};
use haggle_model::{AgentModel, InputError, Kind, Model, Problem, Resource, Row, Sense, Settings, Variable};

use crate::{Interrupt, Solution, SolveError, Status};

/// One agent's variables, objective, constraints and use of the shared resources.
pub struct GoodLpModel {
    name: String,
    variables: ProblemVariables,
    objective: Expression,
    constraints: Vec<Constraint>,
    usage: Vec<(String, Expression)>,
}

/// The result of [`solve_good_lp`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GoodLpSolution {
    /// The status, objective, bound and prices are in its summary.
    pub run: Solution,
    /// Each agent's part of the verified plan, by its name. Empty without one.
    pub plans: HashMap<String, GoodLpPlan>,
}

/// One agent's values, which are read through the trait [`good_lp::Solution`].
#[derive(Clone, Debug)]
pub struct GoodLpPlan {
    values: HashMap<good_lp::Variable, f64>,
    status: SolutionStatus,
}

/// Has the `models` negotiate over the `resources` in this process.
pub fn solve_good_lp(
    sense: Sense,
    models: &[GoodLpModel],
    resources: &[Resource],
    settings: Settings,
) -> Result<GoodLpSolution, SolveError> {
    check_distinct("agents", models.iter().map(|model| &model.name))?;
    check_distinct("resources", resources.iter().map(|resource| &resource.name))?;
    let places = resources.iter().map(|resource| resource.name.as_str()).zip(0..).collect();
    let agents: Vec<_> = models.iter().map(|model| model.to_agent(&places)).collect::<Result<_, _>>()?;
    let lengths = Vec::from_iter(agents.iter().map(|agent| agent.model.variables.len()));
    let names = models.iter().map(|model| model.name.clone()).collect();
    let mut problem = Problem::new(sense, resources.to_vec(), names, agents)?;
    problem.network.reseed(settings.seed)?;
    problem.network.settings = settings;

    let run = crate::solve(problem, &Interrupt::default(), |_| {})?;
    let status = match run.summary.status {
        _ if run.summary.gap() == Some(0.0) => SolutionStatus::Optimal,
        Status::Solved => SolutionStatus::GapLimit,
        _ => SolutionStatus::TimeLimit,
    };
    let (mut plans, mut rest) = (HashMap::new(), run.values.as_slice());
    let has_plan = |model: &GoodLpModel| run.summary.plan.is_some() && !run.left_out.contains(&model.name);
    for (model, length) in models.iter().zip(lengths).filter(|(model, _)| has_plan(model)) {
        let own = rest.split_off(..length).ok_or(SolveError::AgentFailed)?;
        let values = model.handles().zip(own.iter().map(|(_, value)| *value)).collect();
        plans.insert(model.name.clone(), GoodLpPlan { values, status });
    }
    Ok(GoodLpSolution { run, plans })
}

fn check_distinct<'a>(kind: &str, mut names: impl Iterator<Item = &'a String>) -> Result<(), InputError> {
    let mut seen = HashSet::new();
    match names.find(|name| !seen.insert(*name)) {
        Some(name) => Err(InputError::new(format!("two {kind} are named `{name}`; rename one"))),
        None => Ok(()),
    }
}

impl GoodLpModel {
    pub fn new(
        name: impl Into<String>,
        variables: ProblemVariables,
        objective: impl Into<Expression>,
    ) -> Self {
        let (name, objective) = (name.into(), objective.into());
        Self { name, variables, objective, constraints: Vec::new(), usage: Vec::new() }
    }

    /// Adds a constraint of the agent's own.
    pub fn with(mut self, constraint: Constraint) -> Self {
        self.constraints.push(constraint);
        self
    }

    /// Adds `amount` to the agent's use of the resource of this name.
    pub fn uses(mut self, resource: impl Into<String>, amount: impl Into<Expression>) -> Self {
        self.usage.push((resource.into(), amount.into()));
        self
    }

    fn handles(&self) -> impl Iterator<Item = good_lp::Variable> {
        self.variables.iter_variables_with_def().map(|(handle, _)| handle)
    }

    fn refusal(&self, cause: &str) -> InputError {
        InputError::new(format!("agent `{}` {cause}", self.name))
    }

    /// `places` has each resource's position, by its name.
    fn to_agent(&self, places: &HashMap<&str, usize>) -> Result<AgentModel, InputError> {
        let columns: HashMap<_, usize> = self.handles().zip(0..).collect();
        let terms = |sum: &Expression| -> Result<Vec<(usize, f64)>, InputError> {
            let term = |(handle, factor): (_, f64)| match columns.get(&handle) {
                None => Err(self.refusal("uses a variable of another model")),
                Some(_) if !factor.is_finite() => Err(self.refusal("has a coefficient that is not finite")),
                Some(&column) => Ok((column, factor)),
            };
            match sum.constant().is_finite() {
                true => sum.linear_coefficients().map(term).collect(),
                false => Err(self.refusal("has a constant that is not finite")),
            }
        };

        let mut model =
            Model { offset: self.objective.constant(), variables: self.columns()?, ..Model::default() };
        for (column, cost) in terms(&self.objective)? {
            model.variables[column].cost = cost;
        }
        for (number, row) in self.constraints.iter().enumerate() {
            // good_lp keeps every row as `expression <= 0` or `expression == 0`.
            let upper = -row.expression().constant();
            let lower = if row.is_equality() { upper } else { f64::NEG_INFINITY };
            let name = row.name().map_or_else(|| format!("row{number}"), str::to_owned);
            model.rows.push(Row { name, lower, upper, terms: terms(row.expression())? });
        }
        let mut usage = vec![Vec::new(); places.len()];
        for (resource, amount) in &self.usage {
            let unknown = || self.refusal(&format!("uses `{resource}`, which is none of the resources"));
            let used = &mut usage[*places.get(resource.as_str()).ok_or_else(unknown)?];
            used.extend(terms(amount)?);
            if amount.constant() != 0.0 {
                // Usage has no constants, so a fixed load is a variable that cannot move.
                used.push((model.variables.len(), amount.constant()));
                let name = format!("fixed_load{}", model.variables.len());
                model.variables.push(Variable {
                    name,
                    cost: 0.0,
                    lower: 1.0,
                    upper: 1.0,
                    kind: Kind::Continuous,
                });
            }
        }
        Ok(AgentModel { model, usage })
    }

    /// Its variables, without their costs.
    fn columns(&self) -> Result<Vec<Variable>, InputError> {
        let mut columns = Vec::new();
        for (number, (_, given)) in self.variables.iter_variables_with_def().enumerate() {
            let name =
                if given.get_name().is_empty() { format!("x{number}") } else { given.get_name().into() };
            let (lower, upper) = (given.get_min(), given.get_max());
            if !(lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
                return Err(self.refusal(&format!("gives `{name}` a bound that no number meets")));
            }
            let kind = if given.is_integer() { Kind::Integer } else { Kind::Continuous };
            columns.push(Variable { name, cost: 0.0, lower, upper, kind });
        }
        Ok(columns)
    }
}

impl good_lp::Solution for GoodLpPlan {
    /// `TimeLimit` stands for any end short of the gap that was asked for.
    fn status(&self) -> SolutionStatus {
        self.status
    }

    fn value(&self, variable: good_lp::Variable) -> f64 {
        self.values[&variable]
    }
}
