//! `haggle check`: verifies a plan against the whole model, without a solver.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use haggle_model::{
    AgentModel, Model, Problem, Requirement, Resource, Row, SolutionFile, Violation,
    read_model_with_bounds_from,
};

use super::costs::CostArgs;
use super::source::{network_folder, showing_warnings};
use crate::bill::Bill;
use crate::output::{self, format};
use crate::whole::{Whole, is_same_objective};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  haggle check fleet.mps plan.sol
  haggle check fleet.mps plan.sol --peak-cost 'import*=0.5'

Exits 0 if the plan is feasible and costs what its file says, and 1 if not.")]
pub struct Args {
    /// An MPS or LP file, or a network folder
    model: PathBuf,
    /// A solution file of haggle, HiGHS, CBC, Gurobi or SCIP; a variable that is left out is 0
    solution: PathBuf,
    /// How far a limit may be passed, relative to its size or to 1 if that is more
    #[arg(long, default_value = "1e-6", value_parser = tolerance, allow_negative_numbers = true)]
    tolerance: f64,
    /// Print the verdict as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    costs: CostArgs,
}

#[derive(serde::Serialize)]
struct Verdict {
    feasible: bool,
    objective: f64,
    stated_objective: Option<f64>,
    objective_matches: bool,
    missing_variables: usize,
    violations: usize,
    /// The worst violation of each kind, the largest first.
    worst: Vec<Finding>,
    public_costs: Option<Bill>,
}

#[derive(serde::Serialize)]
struct Finding {
    kind: &'static str,
    name: String,
    value: f64,
    nearest_allowed: f64,
    amount: f64,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let whole = showing_warnings(|| read_whole(&args.model, &args.costs))?;
    let solution = SolutionFile::read(&args.solution, &whole.model)?;
    let verdict = Verdict::new(&whole, &solution, args.tolerance);
    if let Some(first) = solution.values.iter().position(Option::is_none) {
        let (count, name) =
            (format::count(verdict.missing_variables as u64, "variable"), &whole.model.variables[first].name);
        output::note(&format!("note: the solution leaves out {count}, taken as 0; the first is `{name}`"));
    }
    if args.json { output::print_json(&verdict) } else { output::print(&verdict.text()) }?;
    Ok(if verdict.feasible && verdict.objective_matches { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value| (0.0..0.5).contains(value)).ok_or("give a number from 0 to below 0.5")
}

fn read_whole(path: &Path, costs: &CostArgs) -> anyhow::Result<Whole> {
    let (model, mut network) = match network_folder(path) {
        Some(folder) => {
            let mut problem = Problem::read_folder(folder)?;
            // Agents may give their own rows the same names.
            for (name, agent) in problem.network.agents.iter().zip(&mut problem.models) {
                agent.model.rows.iter_mut().for_each(|row| row.name = format!("{name}.{}", row.name));
            }
            (problem.to_model(), problem.network)
        }
        None => {
            let (mut model, takes_bounds) = read_model_with_bounds_from(path, |_| true)?;
            model.rows.sort_by_key(|row| !row.is_product());
            let nobody = AgentModel { model: Model::default(), usage: Vec::new() };
            let mut network =
                Problem::new(model.sense, Vec::new(), vec!["all".into()], vec![nobody])?.network;
            // The model is not split, so a flag may put a cost on any row.
            let rows = model.rows.iter().filter(|row| !costs.is_empty() && !row.is_product());
            network.resources = rows.map(as_resource).collect();
            // A row that may be passed at a price bounds nothing.
            costs.apply(&mut network)?;
            if takes_bounds && !network.settings.costs.excess.is_empty() {
                (model, _) = read_model_with_bounds_from(path, |row| {
                    !network.settings.costs.excess.contains_key(row)
                })?;
                model.rows.sort_by_key(|row| !row.is_product());
                let rows = model.rows.iter().filter(|row| !row.is_product());
                network.resources = rows.map(as_resource).collect();
            }
            return Ok(Whole::new(model, &network)?);
        }
    };
    costs.apply(&mut network)?;
    Ok(Whole::new(model, &network)?)
}

fn as_resource(row: &Row) -> Resource {
    Resource { name: row.name.clone(), lower: row.lower, upper: row.upper }
}

impl Verdict {
    fn new(whole: &Whole, solution: &SolutionFile, tolerance: f64) -> Self {
        let model = &whole.model;
        let values: Vec<f64> = solution.values.iter().map(|value| value.unwrap_or(0.0)).collect();
        let (objective, violations) = (whole.objective(&values), model.violations(&values, tolerance));
        let mut worst: Vec<&Violation> = Vec::new();
        for violation in &violations {
            if worst.iter().all(|known| known.requirement != violation.requirement) {
                worst.push(violation);
            }
        }
        Self {
            feasible: violations.is_empty(),
            objective,
            stated_objective: solution.objective,
            objective_matches: solution
                .objective
                .is_none_or(|stated| is_same_objective(stated, objective, tolerance)),
            missing_variables: solution.values.iter().filter(|value| value.is_none()).count(),
            violations: violations.len(),
            worst: worst.into_iter().map(|violation| Finding::new(model, violation)).collect(),
            public_costs: whole.bill(&values),
        }
    }

    fn text(&self) -> String {
        let objective = format::significant(self.objective, 12);
        let mut lines = vec![match self.violations {
            0 => format!("feasible, objective {objective}"),
            count => {
                format!("not feasible: {}, objective {objective}", format::count(count as u64, "violation"))
            }
        }];
        lines.extend(self.public_costs.iter().map(Bill::sentence));
        lines.extend(self.worst.iter().map(Finding::text));
        if let Some(stated) = self.stated_objective.filter(|_| !self.objective_matches) {
            lines.push(format!("wrong objective: the file states {}", format::significant(stated, 12)));
        }
        lines.join("\n")
    }
}

impl Finding {
    fn new(model: &Model, violation: &Violation) -> Self {
        let (kind, name) = match violation.requirement {
            Requirement::Row => ("row", &model.rows[violation.index].name),
            Requirement::Integrality => ("integer", &model.variables[violation.index].name),
            _ => ("bound", &model.variables[violation.index].name),
        };
        let (value, nearest_allowed) = (violation.value, violation.nearest);
        Self { kind, name: name.clone(), value, nearest_allowed, amount: violation.amount() }
    }

    fn text(&self) -> String {
        let side = if self.value > self.nearest_allowed { "above" } else { "below" };
        let [value, amount, allowed] = [self.value, self.amount, self.nearest_allowed].map(format::number);
        format!(
            "worst {}: `{}` is {value}, which is {amount} {side} {allowed}",
            self.kind,
            format::plain(&self.name)
        )
    }
}
