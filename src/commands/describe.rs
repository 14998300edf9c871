//! `haggle describe`, by which the Python package learns about a model file without a reader of its own.

use std::path::PathBuf;
use std::process::ExitCode;

use haggle_model::{Sense, is_added_variable, read_model_with_bounds_from};
use serde::Serialize;

use crate::output;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  haggle describe car1.lp car2.mps")]
pub struct Args {
    /// MPS or LP files
    models: Vec<PathBuf>,
}

#[derive(Serialize)]
struct Description<'a> {
    /// `None` for a model without an objective, which suits either sense.
    maximize: Option<bool>,
    /// Those that a plan lists.
    variables: Vec<&'a str>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    for path in &args.models {
        let (model, _) = read_model_with_bounds_from(path, |_| true)?;
        // A party's own solver states costs, whatever the network's sense.
        let has_objective = model.has_objective() && model.responder().is_none();
        let names = model.variables.iter().map(|variable| variable.name.as_str());
        output::print_json(&Description {
            maximize: has_objective.then_some(model.sense == Sense::Maximize),
            variables: names.filter(|name| !is_added_variable(name)).collect(),
        })?;
    }
    Ok(ExitCode::SUCCESS)
}
