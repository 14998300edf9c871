//! No false bound, proof or plan, whatever the sizes of a model's numbers.

mod contradiction;
mod differential;
mod notices;
mod oracle;
mod quadratic;
mod random;
mod responders;
mod scales;

use std::path::Path;

use haggle::{Interrupt, Solution};
use haggle_model::{AgentModel, Method, Problem, Resource, Sense};

const INF: f64 = f64::INFINITY;
const METHODS: [Method; 2] = [Method::Auto, Method::Paper];

/// A problem of one resource, `res`. Each agent's text is an LP file, from its objective on.
fn problem((lower, upper): (f64, f64), texts: &[&str]) -> Problem {
    let (sense, resources) = (Sense::Minimize, vec![Resource { name: "res".into(), lower, upper }]);
    let agents: Vec<String> = (0..texts.len()).map(|index| format!("party{index}")).collect();
    let parse = |(text, agent): (&&str, &String)| {
        let text = format!("Minimize\n{}\nEnd\n", text.replace("; ", "\n"));
        AgentModel::parse(text.as_bytes(), Path::new("party.lp"), agent, sense, &resources).unwrap()
    };
    let models = texts.iter().zip(&agents).map(parse).collect();
    Problem::new(sense, resources, agents, models).unwrap()
}

fn solve(problem: &Problem, method: Method) -> Solution {
    let solution = solve_unchecked(problem, method);
    assert_eq!(solution.discarded_bounds, 0, "a plan contradicts a bound: {problem:?}");
    solution
}

fn solve_unchecked(problem: &Problem, method: Method) -> Solution {
    let mut problem = problem.clone();
    problem.network.settings.method = method;
    if method == Method::Paper {
        // Its claims need no convergence to be true.
        problem.network.settings.rounds = Some(30);
    }
    haggle::solve(problem, &Interrupt::default(), |_| {}).unwrap()
}
