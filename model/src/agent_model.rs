//! An agent's file: an ordinary model, in which rows that bear a resource's name state its usage.

use std::path::Path;
use std::sync::Once;

use crate::decoration::is_from_linopy;
use crate::error::{Result, Warnings, quoted, refuse};
use crate::implied::Sources;
use crate::mps::{self, RowView};
use crate::names::number_repeated;
use crate::parsed::Parsed;
use crate::resource_rows::{ResourceNames, nonzero_side};
use crate::{AgentModel, InputError, Resource, Row, Sense, cost_range, fixed_load, read, responder, text};

/// Begins every agent's file that haggle wrote.
pub(crate) const MARK: &str = "* Written by haggle split, which may replace it.\n";

/// Whether this is the content of an agent's file that haggle wrote.
#[doc(hidden)]
pub fn is_from_split(bytes: &[u8]) -> bool {
    bytes.starts_with(MARK.as_bytes())
}

impl AgentModel {
    /// Reads `agent`'s MPS, LP or `.responder` file for a network with this sense and these resources.
    pub fn read(path: &Path, agent: &str, sense: Sense, resources: &[Resource]) -> Result<Self> {
        Self::parse(&text::read_bytes(path)?, path, agent, sense, resources)
    }

    /// As [`AgentModel::read`], from the file's content.
    pub fn parse(
        bytes: &[u8],
        file_name: &Path,
        agent: &str,
        sense: Sense,
        resources: &[Resource],
    ) -> Result<Self> {
        Ok(Self::parse_naming(bytes, file_name, agent, sense, resources, &ResourceNames::new(resources))?.0)
    }

    /// Also tells for each resource whether the file has a row for it, even an empty one.
    pub(crate) fn parse_naming(
        bytes: &[u8],
        file_name: &Path,
        agent: &str,
        sense: Sense,
        resources: &[Resource],
        names: &ResourceNames,
    ) -> Result<(Self, Vec<bool>)> {
        if let Some(agent) = responder::parse(bytes, file_name, sense, resources).transpose()? {
            let is_named = agent.usage.iter().map(|terms| !terms.is_empty()).collect();
            return Ok((agent, is_named));
        }
        let mut parsed = read::parse(bytes, file_name)?;
        let file = AgentFile { agent: quoted(agent), resources, names, is_ours: is_from_split(bytes) };
        if !file.is_ours && is_from_linopy(&parsed.model) {
            warn_of_scaling(file_name);
        }
        let mut warnings = Warnings::default();
        let separated =
            file.adopt_objective(&mut parsed, sense).and_then(|()| file.separate(parsed, &mut warnings));
        let (model, is_named) = separated.map_err(|error| error.in_file(file_name))?;
        cost_range::check(&model.model, || quoted(agent)).map_err(|error| error.in_file(file_name))?;
        warnings.log(file_name);
        file.log_resources(&is_named, file_name);
        Ok((model, is_named))
    }

    /// The agent's file. It has a row for each resource that the agent uses or `also` selects.
    pub(crate) fn to_mps(
        &self,
        resources: &[Resource],
        names: &ResourceNames,
        also: impl Fn(usize) -> bool,
    ) -> Result<String> {
        let is_used = |index: usize| !self.usage[index].is_empty() || also(index);
        let mut has_row: Vec<bool> = (0..resources.len()).map(is_used).collect();
        // An empty row tells the reader that a private row of a similar name is not meant as the resource.
        if has_row.contains(&false) {
            for row in &self.model.rows {
                let slips =
                    names.mistyped_as(&row.name, |index| !is_used(index) && nonzero_side(row).is_none());
                slips.for_each(|index| has_row[index] = true);
            }
        }
        let mut rows = Vec::new();
        for ((resource, terms), _) in resources.iter().zip(&self.usage).zip(has_row).filter(|(_, has)| *has) {
            let zeroed = |limit: f64| if limit.is_finite() { 0.0 } else { limit };
            let (lower, upper) = (zeroed(resource.lower), zeroed(resource.upper));
            rows.push(RowView { name: &resource.name, lower, upper, terms });
        }
        Ok(MARK.to_owned() + &mps::write(&self.model, &rows)?)
    }
}

struct AgentFile<'a> {
    /// In quotes.
    agent: String,
    resources: &'a [Resource],
    names: &'a ResourceNames<'a>,
    /// haggle wrote the file, so no tool has changed its names.
    is_ours: bool,
}

impl AgentFile<'_> {
    fn adopt_objective(&self, parsed: &mut Parsed, sense: Sense) -> Result<()> {
        let (agent, model) = (&self.agent, &mut parsed.model);
        if model.sense != sense && (model.has_objective() || !parsed.products.is_empty()) {
            let (theirs, ours) = (model.sense.word(), sense.word());
            refuse!(
                "the objective sense of agent {agent} is {theirs}, but the network's is {ours}; all must agree, so \
                 state {ours} in this file (OBJSENSE in MPS), negating the objective if it is meant to {theirs}"
            );
        }
        model.sense = sense;
        if self.resources.iter().any(|resource| resource.name == parsed.objective_name) {
            let name = quoted(&parsed.objective_name);
            refuse!("the objective of agent {agent} bears the name of resource {name}; rename it");
        }
        Ok(())
    }

    /// The agent's model, and for each resource whether a row names it.
    fn separate(&self, mut parsed: Parsed, warnings: &mut Warnings) -> Result<(AgentModel, Vec<bool>)> {
        let agent = &self.agent;
        let resource_of = self.names.of_rows(&parsed, self.is_ours, agent)?;
        if let Some(indicator) =
            parsed.indicators.iter().find(|indicator| resource_of[indicator.row].is_some())
        {
            let name = quoted(&parsed.model.rows[indicator.row].name);
            let cause =
                format!("resource row {name} of agent {agent} has an indicator, but usage always counts");
            return Err(InputError::new(cause).at_line(indicator.line));
        }
        let mut is_named = vec![false; self.resources.len()];
        resource_of.iter().flatten().for_each(|&resource| is_named[resource] = true);
        let mut loads = Vec::new();
        for (index, (row, &line)) in parsed.model.rows.iter().zip(&parsed.row_lines).enumerate() {
            let at_line = |error: InputError| error.at_line(line);
            if let Some(resource) = resource_of[index] {
                let constant = parsed.constant_of(index);
                let load =
                    fixed_load::of_row(row, constant, &self.resources[resource], agent).map_err(at_line)?;
                check_sense(row, &self.resources[resource], agent).map_err(at_line)?;
                loads.extend((load != 0.0).then_some((resource, load)));
                if load != 0.0 && constant.is_none() {
                    warnings.add("load", line, || {
                        let name = quoted(&row.name);
                        format!(
                            "the right-hand side of resource row {name} is read as a fixed load of {load}"
                        )
                    });
                }
            } else if let Some(doubt) =
                self.names.doubt(row, &is_named, self.is_ours, agent).map_err(at_line)?
            {
                warnings.add("resembles", line, || doubt);
            }
        }

        read::name_rows(&mut parsed.model, self.resources);
        parsed.reformulate(Sources::Chains(&|row| resource_of[row].is_none()))?;
        let products = parsed.take_products();
        let (mut model, mut usage) = (parsed.model, vec![Vec::new(); self.resources.len()]);
        for (index, row) in std::mem::take(&mut model.rows).into_iter().enumerate() {
            match resource_of.get(index).copied().flatten() {
                Some(resource) => usage[resource] = row.terms,
                None if row.is_free() => {}
                None => model.rows.push(row),
            }
        }
        number_repeated(model.rows.iter_mut().map(|row| &mut row.name).collect());
        products.into_iter().for_each(|product| model.add_product(product));
        let mut agent = AgentModel { model, usage };
        fixed_load::add(&mut agent, &loads);
        Ok((agent, is_named))
    }

    fn log_resources(&self, is_named: &[bool], file_name: &Path) {
        const MOST_LISTED: usize = 20;
        let (agent, file, all) = (&self.agent, file_name.display(), self.resources.len());
        let found =
            || self.resources.iter().zip(is_named).filter(|(_, is)| **is).map(|(resource, _)| resource);
        match (found().count(), self.resources.first()) {
            (0, Some(first)) if !self.is_ours => tracing::warn!(
                "{file}: no row of agent {agent} names a resource such as {}, so it uses none; if it should, \
                 have your tool write the rows' names",
                quoted(&first.name)
            ),
            (count, _) => tracing::info!(
                "{file}: agent {agent} has rows for {count} of {all} resources: {}{}",
                found()
                    .take(MOST_LISTED)
                    .map(|resource| quoted(&resource.name))
                    .collect::<Vec<_>>()
                    .join(", "),
                if count > MOST_LISTED { ", …" } else { "" }
            ),
        }
    }
}

fn check_sense(row: &Row, resource: &Resource, agent: &str) -> Result<()> {
    let name = quoted(&row.name);
    let direction = |lower: f64, upper: f64| match (lower.is_finite(), upper.is_finite()) {
        (false, true) => Some("<="),
        (true, false) => Some(">="),
        _ => None,
    };
    if let (Some(ours), Some(theirs)) =
        (direction(row.lower, row.upper), direction(resource.lower, resource.upper))
        && ours != theirs
    {
        refuse!(
            "resource row {name} of agent {agent} has the sense {ours}, but the network's is {theirs}; \
             write it as `usage {theirs} 0`"
        );
    }
    Ok(())
}

/// Said once, since nothing in a file shows whether it applies.
fn warn_of_scaling(file_name: &Path) {
    static SAID: Once = Once::new();
    SAID.call_once(|| {
        tracing::warn!(
            "{}: linopy multiplies what it exports by `scaling`, and leaves no trace of that; if this model \
             has any, write it with Python's haggle.write_model",
            file_name.display()
        );
    });
}
