//! Answers found without haggle: by listing points, or by giving HiGHS the whole problem.

use good_lp::solvers::highs::HighsProblem;
use good_lp::solvers::{DualValues, SolutionWithDual};
use good_lp::{
    Expression, ProblemVariables, ResolutionError, Solution, SolverModel, Variable, highs, variable,
};
use haggle_model::{AgentModel, Model};

/// A point's cost, to be minimised, and its use of each resource.
pub type Column = (f64, Vec<f64>);

pub fn activity(terms: &[(usize, f64)], values: &[f64]) -> f64 {
    terms.iter().map(|&(index, factor)| factor * values[index]).sum()
}

pub fn column(agent: &AgentModel, values: &[f64]) -> Column {
    let cost = agent.model.sense.sign() * (agent.model.objective_value(values) - agent.model.offset);
    (cost, agent.usage.iter().map(|terms| activity(terms, values)).collect())
}

/// Every point of a set of bounded integer variables.
pub fn integer_points(agent: &AgentModel) -> Vec<Column> {
    let mut points = vec![Vec::new()];
    for variable in &agent.model.variables {
        let longer = |start: &Vec<f64>, value: i32| [start.as_slice(), &[f64::from(value)]].concat();
        let values = variable.lower as i32..=variable.upper as i32;
        points = points.iter().flat_map(|start| values.clone().map(|value| longer(start, value))).collect();
    }
    let is_feasible = |values: &&Vec<f64>| agent.model.violations(values, 1e-9).is_empty();
    points.iter().filter(is_feasible).map(|values| column(agent, values)).collect()
}

/// For an agent of the paper's family, whose rows only cap its continuous variable: the corners of
/// that cap over conv(X), from left to right.
pub fn planar_roof(agent: &AgentModel) -> Vec<[f64; 2]> {
    let cap = |z: f64| {
        let caps = agent.model.rows.iter().map(|row| (row.upper - row.terms[0].1 * z) / row.terms[1].1);
        caps.fold(60.0, f64::min)
    };
    let tops: Vec<[f64; 2]> =
        (-60..=60).map(f64::from).map(|z| [z, cap(z)]).filter(|top| top[1] >= -60.0).collect();
    let corners = tops.windows(3).filter(|w| 2.0 * w[1][1] - w[0][1] - w[2][1] > 1e-9).map(|w| w[1]);
    [tops[0]].into_iter().chain(corners).chain([tops[tops.len() - 1]]).collect()
}

/// The vertices of conv(X) for such an agent.
pub fn planar_hull(agent: &AgentModel) -> Vec<Column> {
    let roof = planar_roof(agent);
    let floor = [roof[0], roof[roof.len() - 1]].map(|top| [top[0], -60.0]);
    roof.iter().chain(&floor).map(|vertex| column(agent, vertex)).collect()
}

/// The solution of the LP over the agents' hulls.
pub struct HullOptimum {
    pub cost: f64,
    pub prices: Vec<f64>,
    /// Each agent's Aᵢzᵢ.
    pub usage: Vec<Vec<f64>>,
}

/// Minimises over mixes of each agent's points, within upper `limits`. With a `penalty`, all limits
/// can be raised together at that price. None if it is infeasible.
pub fn hull_lp(hulls: &[Vec<Column>], limits: &[f64], penalty: Option<f64>) -> Option<HullOptimum> {
    let mut variables = ProblemVariables::new();
    let overrun = variables.add(variable().min(0).max(penalty.map_or(0.0, |_| f64::INFINITY)));
    let weights: Vec<_> =
        hulls.iter().map(|hull| variables.add_vector(variable().min(0), hull.len())).collect();
    let mix = |agent: usize, entry: &dyn Fn(&Column) -> f64| -> Expression {
        hulls[agent].iter().zip(&weights[agent]).map(|(point, &weight)| entry(point) * weight).sum()
    };
    let total = |entry: &dyn Fn(&Column) -> f64| (0..hulls.len()).map(|i| mix(i, entry)).sum::<Expression>();
    let cost = total(&|point| point.0) + penalty.unwrap_or(0.0) * overrun;
    let mut model = variables.minimise(&cost).using(highs).set_threads(1);
    for agent in 0..hulls.len() {
        model.add_constraint(mix(agent, &|_| 1.0).eq(1));
    }
    let row =
        |(s, &limit): (usize, &f64)| model.add_constraint((total(&|point| point.1[s]) - overrun).leq(limit));
    let rows: Vec<_> = limits.iter().enumerate().map(row).collect();
    let mut solution = model.solve().ok()?;
    let usage_of =
        |agent| (0..limits.len()).map(|s| solution.eval(mix(agent, &|point| point.1[s]))).collect();
    let (cost, usage) = (solution.eval(cost), (0..hulls.len()).map(usage_of).collect());
    let duals = solution.compute_dual();
    Some(HullOptimum { cost, prices: rows.into_iter().map(|row| -duals.dual(row)).collect(), usage })
}

/// A model without semi-continuous variables, ready for HiGHS to solve exactly.
pub fn milp(model: &Model) -> (HighsProblem, Vec<Variable>) {
    let mut variables = ProblemVariables::new();
    let declare = |v: &haggle_model::Variable| {
        let bounded = variable().min(v.lower).max(v.upper);
        variables.add(if v.kind.is_integer() { bounded.integer() } else { bounded })
    };
    let columns: Vec<Variable> = model.variables.iter().map(declare).collect();
    let costs = model.variables.iter().zip(&columns).map(|(v, &column)| model.sense.sign() * v.cost * column);
    let mut program = variables.minimise(costs.sum::<Expression>()).using(highs).set_threads(1);
    for row in &model.rows {
        let total: Expression = row.terms.iter().map(|&(index, factor)| factor * columns[index]).sum();
        if row.upper.is_finite() {
            program.add_constraint(total.clone().leq(row.upper));
        }
        if row.lower.is_finite() {
            program.add_constraint(total.geq(row.lower));
        }
    }
    (program.set_option("mip_rel_gap", 0.0).set_option("mip_heuristic_run_feasibility_jump", false), columns)
}

/// The optimal objective in the model's own sense; none if it is infeasible.
pub fn optimum(model: &Model) -> Option<f64> {
    let (program, columns) = milp(model);
    let solution = match program.solve() {
        Err(ResolutionError::Infeasible) => return None,
        result => result.unwrap(),
    };
    Some(model.objective_value(&columns.iter().map(|&column| solution.value(column)).collect::<Vec<_>>()))
}
