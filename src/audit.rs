//! `solve`'s own check of the agents' plan, against a copy of the models that no agent has touched.

use haggle_model::tolerance::Sum;
use haggle_model::{InputError, Kind, Model, Problem, Product, Requirement, Row, Variable};
use haggle_negotiation::{Status, Summary};

use crate::whole::{TOLERANCE, Whole, is_same_objective};

pub struct Audit {
    models: Vec<PackedModel>,
    /// The resource rows alone, over all agents' variables.
    resources: Whole,
}

/// A model's numbers in a third of its room, since the copy is held while all agents work.
struct PackedModel {
    offset: f64,
    variables: Box<[PackedVariable]>,
    rows: Box<[PackedRow]>,
    terms: Box<[(usize, f64)]>,
    products: Box<[Product]>,
}

struct PackedVariable {
    cost: f64,
    lower: f64,
    upper: f64,
    kind: Kind,
}

struct PackedRow {
    lower: f64,
    upper: f64,
    terms: usize,
}

impl PackedModel {
    fn new(model: &Model) -> Self {
        let variable = |&Variable { cost, lower, upper, kind, .. }: &Variable| PackedVariable {
            cost,
            lower,
            upper,
            kind,
        };
        let row = |row: &Row| PackedRow { lower: row.lower, upper: row.upper, terms: row.terms.len() };
        let mut terms = Vec::with_capacity(model.rows.iter().map(|row| row.terms.len()).sum());
        model.rows.iter().for_each(|row| terms.extend(&row.terms));
        Self {
            offset: model.offset,
            variables: model.variables.iter().map(variable).collect(),
            rows: model.rows.iter().map(row).collect(),
            terms: terms.into(),
            products: model.products().collect(),
        }
    }

    /// Without names.
    fn unpacked(&self) -> Model {
        let variable = |&PackedVariable { cost, lower, upper, kind }: &PackedVariable| Variable {
            name: String::new(),
            cost,
            lower,
            upper,
            kind,
        };
        let mut rest = self.terms.iter().copied();
        let row = |&PackedRow { lower, upper, terms }: &PackedRow| Row {
            name: String::new(),
            lower,
            upper,
            terms: rest.by_ref().take(terms).collect(),
        };
        let (variables, rows) =
            (self.variables.iter().map(variable).collect(), self.rows.iter().map(row).collect());
        let mut model = Model { offset: self.offset, variables, rows, ..Model::default() };
        self.products.iter().for_each(|&product| model.add_product(product));
        model
    }
}

impl Audit {
    pub fn new(Problem { network, models }: &Problem) -> Result<Self, InputError> {
        let mut shared = Model { sense: network.sense, ..Model::default() };
        shared.rows.extend(network.resources.iter().map(|resource| Row {
            name: resource.name.clone(),
            lower: resource.lower,
            upper: resource.upper,
            terms: Vec::new(),
        }));
        let (mut packed, mut first) = (Vec::with_capacity(models.len()), 0);
        for agent in models {
            for (row, usage) in shared.rows.iter_mut().zip(&agent.usage) {
                row.terms.extend(usage.iter().map(|&(column, value)| (first + column, value)));
            }
            first += agent.model.variables.len();
            packed.push(PackedModel::new(&agent.model));
        }
        Ok(Self { models: packed, resources: Whole::new(shared, network)? })
    }

    /// Withholds a plan that breaks anything, and corrects a wrong objective.
    pub fn verify(&self, summary: &mut Summary, values: &[(String, f64)]) {
        let Some(plan) = summary.plan.as_mut().filter(|_| summary.missing.is_empty()) else { return };
        match self.objective(values) {
            Ok(objective) if is_same_objective(plan.objective, objective, TOLERANCE) => {}
            Ok(objective) => {
                summary.detail = Some(format!(
                    "The agents misstated the objective as {}. Please report this.",
                    plan.objective
                ));
                (plan.objective, summary.status, summary.reason) = (objective, Status::Feasible, None);
            }
            Err(fault) => {
                (summary.status, summary.plan, summary.reason) = (Status::Unknown, None, None);
                summary.detail =
                    Some(format!("The agents' plan {fault}, so it is withheld. Please report this."));
            }
        }
    }

    /// With the public costs; or what is wrong with the plan.
    fn objective(&self, named: &[(String, f64)]) -> Result<f64, String> {
        let values: Vec<f64> = named.iter().map(|(_, value)| *value).collect();
        if values.len() != self.models.iter().map(|model| model.variables.len()).sum::<usize>() {
            return Err("is not complete".to_owned());
        }
        let (mut objective, mut first) = (Sum::of(self.resources.objective(&values)), 0);
        for (agent, model) in (1..).zip(self.models.iter().map(PackedModel::unpacked)) {
            let own = &values[first..][..model.variables.len()];
            if let Some(worst) = model.violations(own, TOLERANCE).first() {
                return Err(match worst.requirement {
                    Requirement::Row => format!("breaks row {} of agent {agent}", worst.index + 1),
                    _ => format!("gives `{}` the value {}", named[first + worst.index].0, worst.value),
                });
            }
            objective.add(model.objective_value(own));
            first += own.len();
        }
        match self.resources.model.violations(&values, TOLERANCE).first() {
            Some(worst) => Err(format!("breaks row `{}`", self.resources.model.rows[worst.index].name)),
            None => Ok(objective.value()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use haggle_model::{Decomposition, split};
    use haggle_negotiation::PlanTotals;

    use super::*;

    #[test]
    fn a_wrong_plan_is_withheld_and_a_wrong_objective_corrected() {
        let text = b"max\n 2 x + y + 0 z + 1\nst\n grid: x + y <= 3\n one: x <= 9\n two: y - z <= 1\n three: y + z <= 4\ngeneral\n z\nend";
        let model = Model::parse(text, Path::new("a.lp")).unwrap();
        let mut problem = split(model, &Decomposition::Coupling(vec!["grid".into()])).unwrap();
        for (is_soft, values, stated, expected, detail) in [
            (false, &[2.0, 1.0, 0.0][..], 6.0, (Status::Solved, Some(6.0)), ""),
            (false, &[2.0, 1.0, 0.0], 7.0, (Status::Feasible, Some(6.0)), "misstated"),
            (false, &[3.0, 1.0, 0.0], 8.0, (Status::Unknown, None), "breaks row `grid`"),
            (false, &[0.0, 1.0, 4.0], 2.0, (Status::Unknown, None), "breaks row 2 of agent 2"),
            (false, &[0.0, 0.0, 0.5], 1.0, (Status::Unknown, None), "gives `z` the value 0.5"),
            (false, &[0.0, 0.0], 1.0, (Status::Unknown, None), "is not complete"),
            (true, &[3.0, 1.0, 0.0], 7.5, (Status::Solved, Some(7.5)), ""),
        ] {
            problem.network.settings.costs.excess.extend(is_soft.then(|| ("grid".to_owned(), 0.5)));
            let plan = Some(PlanTotals { number: 1, objective: stated, usage: Vec::new() });
            let mut summary = Summary { status: Status::Solved, plan, ..Summary::default() };
            let named: Vec<_> =
                ["x", "y", "z"].map(String::from).into_iter().zip(values.iter().copied()).collect();
            Audit::new(&problem).unwrap().verify(&mut summary, &named);
            assert_eq!((summary.status, summary.objective()), expected);
            assert!(summary.detail.unwrap_or_default().contains(detail));
        }
    }
}
