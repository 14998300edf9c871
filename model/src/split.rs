//! Turns one model into agents' models, and back.

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::decomposition::{Owners, matching_rows};
use crate::derived::{self, COPY, LINK, TIE};
use crate::detect::{self, Cut};
use crate::error::{Result, quoted, refuse};
use crate::names::number_repeated;
use crate::parts::Parts;
use crate::{
    AgentModel, Decomposition, Model, Problem, Product, Resource, Row, Variable, cost_range, limits,
};

/// Variables in no block are an agent each up to this many, and share this many agents beyond.
const MOST_LOOSE_AGENTS: usize = 1000;

/// Deals `model` out to agents, with the default topology and settings.
pub fn split(mut model: Model, decomposition: &Decomposition) -> Result<Problem> {
    let products = model.take_products();
    let owners = decomposition.owners(&model)?;
    deal(model, owners, &products)
}

/// As [`split`], by the text of a .dec file. Messages name `origin`.
pub fn split_by_dec(mut model: Model, dec: &str, origin: &Path) -> Result<Problem> {
    let products = model.take_products();
    let owners = Owners::from_dec(&model, dec, origin)?;
    deal(model, owners, &products)
}

/// As [`split`], but finds the resources from the matrix alone, unless `coupling` names them, and the
/// variables that several agents share.
pub fn split_by_detection(mut model: Model, coupling: &[String]) -> Result<Problem> {
    let (products, rows) = (model.take_products(), model.rows.len());
    let mut is_resource = matching_rows(&model.rows, coupling)?;
    model.rows.extend(products.iter().filter_map(link));
    is_resource.resize(model.rows.len(), false);
    let mut cut = if coupling.is_empty() {
        detect::detect(&model)
    } else {
        Cut { is_shared: detect::joining_variables(&model, &is_resource), is_resource }
    };
    // A copy has no cost, so it cannot stand in a product.
    model.rows[rows..].iter().flat_map(|row| &row.terms).for_each(|term| cut.is_shared[term.0] = false);
    let mut owners = Owners::from_cut(&model, &cut);
    model.rows.truncate(rows);
    owners.rows.truncate(rows);
    deal(model, owners, &products)
}

/// A row that holds the two variables of a product together, as an ordered set's rows hold its members.
fn link(&Product { first, second, .. }: &Product) -> Option<Row> {
    let terms = (first != second).then(|| vec![(first, 1.0), (second, 1.0)])?;
    Some(Row { name: derived::name("product", LINK, 1), lower: 0.0, upper: 0.0, terms })
}

/// A variable in no block goes with those that it is multiplied by. Refuses a product of two agents' variables.
fn keep_products_whole(model: &Model, owners: &mut Owners, products: &[Product]) -> Result<()> {
    let links: Vec<Row> = products.iter().filter_map(link).collect();
    let count = if links.is_empty() { 0 } else { model.variables.len() };
    let (mut parts, none_shared) = (Parts::new(count), vec![false; count]);
    links.iter().for_each(|row| parts.join(row, &none_shared));
    let linked = || links.iter().flat_map(|row| &row.terms).map(|term| term.0);
    let mut agents: FxHashMap<usize, usize> =
        linked().filter_map(|column| Some((parts.root(column), owners.variables[column]?))).collect();
    for column in linked() {
        let agent = *agents.entry(parts.root(column)).or_insert_with(|| {
            owners.agents.push(format!("linked{}", owners.agents.len() + 1));
            owners.agents.len() - 1
        });
        owners.variables[column].get_or_insert(agent);
    }
    for product in products {
        if let [Some(one), Some(other)] =
            [product.first, product.second].map(|column| owners.variables[column])
            && one != other
        {
            refuse!(
                "the quadratic objective has the product {} across agents {} and {}; put both variables in one \
                 agent, or make their sum a resource and use --square-cost",
                product.shown(model),
                quoted(&owners.agents[one]),
                quoted(&owners.agents[other])
            );
        }
    }
    Ok(())
}

fn deal(mut model: Model, mut owners: Owners, products: &[Product]) -> Result<Problem> {
    if model.responder().is_some() {
        refuse!("this stands for one party's solver, and not for a whole model; put it in a network folder");
    }
    number_repeated(model.rows.iter_mut().map(|row| &mut row.name).collect());
    copy_shared_variables(&mut model, &mut owners)?;
    keep_products_whole(&model, &mut owners, products)?;
    let variable_owners = adopt_loose_variables(&model.variables, &mut owners);
    let Owners { agents, rows: row_owners, .. } = owners;
    let is_resource = |(row, owner): &(&Row, &Option<usize>)| owner.is_none() && !row.is_free();
    let resource_count = model.rows.iter().zip(&row_owners).filter(is_resource).count();
    limits::check_size(agents.len(), resource_count)?;

    let mut sizes = vec![0; agents.len()];
    variable_owners.iter().for_each(|&owner| sizes[owner] += 1);
    let empty = |size| AgentModel {
        model: Model { variables: Vec::with_capacity(size), ..Model::default() },
        usage: vec![Vec::new(); resource_count],
    };
    let mut models: Vec<AgentModel> = sizes.into_iter().map(empty).collect();
    models[0].model.offset = model.offset;
    let mut local_columns = Vec::with_capacity(variable_owners.len());
    for (variable, &owner) in model.variables.into_iter().zip(&variable_owners) {
        local_columns.push(models[owner].model.variables.len());
        models[owner].model.variables.push(variable);
    }

    let mut resources = Vec::with_capacity(resource_count);
    for (mut row, owner) in model.rows.into_iter().zip(row_owners).filter(|(row, _)| !row.is_free()) {
        if let Some(owner) = owner {
            row.terms.iter_mut().for_each(|term| term.0 = local_columns[term.0]);
            models[owner].model.rows.push(row);
            continue;
        }
        for (column, value) in row.terms {
            let usage = &mut models[variable_owners[column]].usage[resources.len()];
            // Most agents have one term in a resource, and a vector would make room for four.
            usage.reserve_exact(usize::from(usage.is_empty()));
            usage.push((local_columns[column], value));
        }
        resources.push(Resource { name: row.name, lower: row.lower, upper: row.upper });
    }

    for &Product { first, second, factor } in products {
        let product = Product::new(local_columns[first], local_columns[second], factor);
        models[variable_owners[first]].model.add_product(product);
    }
    for (name, agent) in agents.iter().zip(&models) {
        cost_range::check(&agent.model, || quoted(name))?;
    }
    Problem::new(model.sense, resources, agents, models)
}

/// Gives an agent a copy of each variable of another that its rows use, and adds the resource copy = original.
fn copy_shared_variables(model: &mut Model, owners: &mut Owners) -> Result<()> {
    let (first_copy, first_tie) = (model.variables.len(), model.rows.len());
    let mut numbers: FxHashMap<(usize, usize), usize> = FxHashMap::default();
    let mut ties: Vec<Row> = Vec::new();
    for (row, owner) in model.rows.iter_mut().zip(&owners.rows).filter(|(row, _)| !row.is_free()) {
        let Some(agent) = *owner else { continue };
        for (column, value) in &mut row.terms {
            if *owners.variables[*column].get_or_insert(agent) == agent {
                continue;
            }
            let number = *numbers.entry((*column, agent)).or_insert_with(|| {
                let original = model.variables[*column].clone();
                let [name, tie] = [COPY, TIE].map(|role| derived::name(&original.name, role, agent + 1));
                let terms = vec![(*column, -1.0), (model.variables.len(), 1.0)];
                ties.push(Row { name: tie, lower: 0.0, upper: 0.0, terms });
                model.variables.push(Variable { name, cost: 0.0, ..original });
                owners.variables.push(Some(agent));
                ties.len() - 1
            });
            // The tie is met only to a tolerance, which the copy's coefficients must not magnify.
            if !model.variables[*column].kind.is_integer() {
                ties[number]
                    .terms
                    .iter_mut()
                    .for_each(|tie| tie.1 = tie.1.abs().max(value.abs()).copysign(tie.1));
            }
            *column = first_copy + number;
        }
    }
    if ties.is_empty() {
        return Ok(());
    }
    model.rows.append(&mut ties);
    owners.rows.resize(model.rows.len(), None);
    let own = model.variables[..first_copy].iter().map(|variable| &variable.name);
    let own: FxHashSet<_> = own.chain(model.rows[..first_tie].iter().map(|row| &row.name)).collect();
    let added = model.variables[first_copy..].iter().map(|variable| &variable.name);
    match added.chain(model.rows[first_tie..].iter().map(|row| &row.name)).find(|name| own.contains(name)) {
        Some(name) => {
            refuse!("the name {} is needed for the copy of a shared variable; rename it", quoted(name))
        }
        None => Ok(()),
    }
}

/// Adds agents for the variables in no block, and returns every variable's agent. Fixed ones decide nothing, so
/// they share the last.
fn adopt_loose_variables(variables: &[Variable], owners: &mut Owners) -> Vec<usize> {
    let is_fixed = |variable: &Variable| variable.lower == variable.upper && !variable.kind.is_semi();
    let all_loose = variables.iter().zip(&owners.variables).filter(|(_, owner)| owner.is_none());
    let fixed = all_loose.clone().filter(|(variable, _)| is_fixed(variable)).count();
    let loose = all_loose.count() - fixed;
    let (first, added) = (owners.agents.len(), loose.min(MOST_LOOSE_AGENTS));
    owners.agents.extend((1..=added + fixed.min(1)).map(|number| format!("loose{number}")));
    if owners.agents.is_empty() {
        owners.agents.push("agent1".to_owned());
    }
    let mut next_loose = (0..loose).map(|position| first + position * added / loose);
    let owner = |(variable, owner): (&Variable, &Option<usize>)| {
        owner.or_else(|| if is_fixed(variable) { Some(first + added) } else { next_loose.next() })
    };
    variables.iter().zip(&owners.variables).filter_map(owner).collect()
}

impl Problem {
    /// The .dec file that splits [`Problem::to_model`] into these agents again.
    pub fn to_dec(&self) -> String {
        let mut text = format!("PRESOLVED\n0\nNBLOCKS\n{}\n", self.models.len());
        for (number, agent) in (1..).zip(&self.models) {
            text += &format!("BLOCK {number}\n");
            let rows = || agent.model.rows.iter().filter(|row| !row.is_product());
            text.extend(rows().flat_map(|row| [&row.name, "\n"]));
            let mut in_no_row = vec![true; agent.model.variables.len()];
            rows().flat_map(|row| &row.terms).for_each(|term| in_no_row[term.0] = false);
            if in_no_row.contains(&true) {
                text += &format!("BLOCKVARS {number}\n");
                let listed = agent.model.variables.iter().zip(in_no_row).filter(|(_, listed)| *listed);
                text.extend(listed.flat_map(|(variable, _)| [&variable.name, "\n"]));
            }
        }
        text += "MASTERCONSS\n";
        text.extend(self.network.resources.iter().flat_map(|resource| [&resource.name, "\n"]));
        text
    }

    /// The whole problem as one model: each agent's variables and rows in turn, then the resources.
    pub fn to_model(&self) -> Model {
        let mut whole = Model { sense: self.network.sense, ..Model::default() };
        let as_row = |Resource { name, lower, upper }| Row { name, lower, upper, terms: Vec::new() };
        let mut resources: Vec<Row> = self.network.resources.iter().cloned().map(as_row).collect();
        whole.variables.reserve_exact(self.models.iter().map(|agent| agent.model.variables.len()).sum());
        let own_rows: usize = self.models.iter().map(|agent| agent.model.rows.len()).sum();
        whole.rows.reserve_exact(own_rows + resources.len());
        for agent in &self.models {
            let first = whole.variables.len();
            let moved = |&(column, value): &(usize, f64)| (first + column, value);
            whole.offset += agent.model.offset;
            whole.variables.extend_from_slice(&agent.model.variables);
            for row in &agent.model.rows {
                whole.rows.push(Row {
                    name: row.name.clone(),
                    terms: row.terms.iter().map(moved).collect(),
                    ..*row
                });
            }
            resources
                .iter_mut()
                .zip(&agent.usage)
                .for_each(|(row, usage)| row.terms.extend(usage.iter().map(moved)));
        }
        whole.rows.append(&mut resources);
        whole
    }
}
