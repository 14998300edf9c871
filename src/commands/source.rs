//! Where a problem comes from: a model and how to split it, or a network folder.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use haggle_model::{
    Decomposition, InputError, Problem, Settings, Topology, is_added_variable, read_model_with_bounds_from,
    split, split_by_detection,
};

use super::settings::SettingsArgs;
use crate::output::{self, format};
use crate::usage::UsageError;

#[derive(clap::Args)]
pub struct SplitArgs {
    /// The .dec file that lists each agent's rows [default: the one beside the model]
    #[arg(long, value_name = "FILE", conflicts_with = "coupling", help_heading = HEADING)]
    dec: Option<PathBuf>,
    /// The rows that are shared resources; the connected parts that remain are the agents
    #[arg(long, value_name = "GLOB", num_args = 1.., help_heading = HEADING)]
    coupling: Vec<String>,
    /// Find the agents, the resources and the shared variables; with --coupling, only the shared variables
    #[arg(long, conflicts_with = "dec", help_heading = HEADING)]
    detect: bool,
    /// Who talks to whom [default: regular:6]
    #[arg(long, value_name = "regular:K|ring|star|complete|EDGE_FILE", help_heading = HEADING)]
    topology: Option<Topology>,
    /// Seeds the graph and every random choice [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = HEADING)]
    seed: Option<u64>,
}

const HEADING: &str = "Agents";

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    OneRun,
    /// Its limits and its members' models may change afterwards.
    Folder,
}

impl SplitArgs {
    /// Reads a model or a network folder for one run. A folder keeps its graph and seed unless flags give others.
    pub fn load(&self, path: &Path, settings: &SettingsArgs) -> anyhow::Result<Problem> {
        self.load_for(Purpose::OneRun, path, settings)
    }

    pub fn load_for(
        &self,
        purpose: Purpose,
        path: &Path,
        settings: &SettingsArgs,
    ) -> anyhow::Result<Problem> {
        if let Some(folder) = network_folder(path) {
            return self.configured(showing_warnings(|| self.read_folder(folder))?, settings);
        }
        let (problem, takes_bounds) = showing_warnings(|| self.split_file(path, &BTreeSet::new()))?;
        self.remark_on(&problem, path);
        let problem = self.configured(problem, settings)?;
        if !takes_bounds {
            return Ok(problem);
        }
        // A bound that a set takes from a resource stays when the limit gives way, and the run's bound is then false.
        let Settings { costs, best_effort, quorum, .. } = &problem.network.settings;
        let are_limits_fixed = purpose == Purpose::OneRun && !best_effort && quorum.is_none();
        let may_give_way = |name: &str| !are_limits_fixed || costs.excess.contains_key(name);
        let mut barred = BTreeSet::new();
        let mut latest = None;
        loop {
            let resources = &latest.as_ref().unwrap_or(&problem).network.resources;
            let before = barred.len();
            barred.extend(resources.iter().filter(|row| may_give_way(&row.name)).map(|row| row.name.clone()));
            if barred.len() == before {
                return latest.map_or(Ok(problem), |latest| self.configured(latest, settings));
            }
            // With other big-M rows, --detect may choose other resources.
            let (again, _) = self.split_file(path, &barred).map_err(|error| {
                UsageError(format!("{error}. A shared row bounds nothing here, since its limit may give way"))
            })?;
            latest = Some(again);
        }
    }

    fn configured(&self, mut problem: Problem, settings: &SettingsArgs) -> anyhow::Result<Problem> {
        let network = &mut problem.network;
        if let Some(seed) = self.seed {
            network.reseed(seed)?;
        }
        if let Some(topology) = &self.topology {
            network.graph = topology.graph(&network.agents, network.settings.seed)?;
        }
        settings.apply(network)?;
        Ok(problem)
    }

    fn read_folder(&self, folder: &Path) -> anyhow::Result<Problem> {
        if self.dec.is_some() || !self.coupling.is_empty() || self.detect {
            let cause =
                format!("{} is split already; leave out --dec, --coupling and --detect", folder.display());
            return Err(UsageError(cause).into());
        }
        Ok(Problem::read_folder(folder)?)
    }

    fn decomposition(&self, path: &Path) -> Decomposition {
        match &self.dec {
            Some(dec) => Decomposition::Dec(dec.clone()),
            None if self.coupling.is_empty() => Decomposition::beside(path),
            None => Decomposition::Coupling(self.coupling.clone()),
        }
    }

    /// Also tells whether a set or indicator constraint took a bound from the rows, of which the `barred` give none.
    fn split_file(&self, path: &Path, barred: &BTreeSet<String>) -> Result<(Problem, bool), InputError> {
        // A split numbers the rows that share a name.
        let stems: BTreeSet<&str> = barred.iter().filter_map(|name| Some(name.rsplit_once('#')?.0)).collect();
        let (model, takes_bounds) =
            read_model_with_bounds_from(path, |row| !barred.contains(row) && !stems.contains(row))?;
        let problem = match self.detect {
            true => split_by_detection(model, &self.coupling),
            false => split(model, &self.decomposition(path)),
        };
        let mut problem = problem.map_err(|error| error.in_file(path))?;
        problem.network.name_after(path);
        Ok((problem, takes_bounds))
    }

    fn remark_on(&self, problem: &Problem, path: &Path) {
        match (problem.models.len(), self.detect, self.decomposition(path)) {
            (1, true, _) => output::note(
                "note: --detect found no parts, so the model is one agent; name the shared rows with --coupling",
            ),
            (_, true, _) => output::note(&detected(problem)),
            (1, false, Decomposition::Single) => output::note(&format!(
                "note: no .dec file lies beside {}, so the model is one agent; --detect, --coupling or --dec splits it",
                path.display()
            )),
            (1, false, Decomposition::Coupling(_)) => output::note(
                "note: the rows outside --coupling are all connected, so the model is one agent; name more of the \
                 shared rows, or try --detect",
            ),
            _ => {}
        }
    }
}

/// What `--detect` chose.
fn detected(problem: &Problem) -> String {
    let sizes = || problem.models.iter().map(|agent| agent.model.variables.len());
    let (least, most) = (sizes().min().unwrap_or(0), sizes().max().unwrap_or(0));
    let from = if least < most { format!("{least} to ") } else { String::new() };
    let resources: Vec<String> = problem.network.resources.iter().map(|row| row.name.clone()).collect();
    let mut text = format!(
        "detected {} of {from}{}, and {}",
        format::count(problem.models.len() as u64, "agent"),
        format::count(most as u64, "variable"),
        format::count(resources.len() as u64, "resource")
    );
    if !resources.is_empty() {
        text += &format!(": {}", format::some_names(&resources));
    }
    let variables = problem.models.iter().flat_map(|agent| &agent.model.variables);
    let copies = variables.filter(|variable| is_added_variable(&variable.name));
    let shared: BTreeSet<&str> = copies.filter_map(|copy| Some(copy.name.rsplit_once("~copy")?.0)).collect();
    if !shared.is_empty() {
        let shared: Vec<String> = shared.into_iter().map(str::to_owned).collect();
        text += &format!("\nshared, so copied for each agent that uses it: {}", format::some_names(&shared));
    }
    text
}

/// The folder that `path` is, or whose `network.toml` it is.
pub fn network_folder(path: &Path) -> Option<&Path> {
    match path.parent().filter(|_| path.ends_with("network.toml")) {
        Some(parent) if parent.as_os_str().is_empty() => Some(Path::new(".")),
        Some(parent) => Some(parent),
        None => path.is_dir().then_some(path),
    }
}

/// The readers log where solvers disagree on what a file means, and the user must see that.
pub fn showing_warnings<T>(read: impl FnOnce() -> T) -> T {
    let log = tracing_subscriber::fmt().with_writer(std::io::stderr).with_ansi(false);
    let log = log.without_time().with_target(false).with_max_level(tracing::Level::WARN);
    tracing::subscriber::with_default(log.finish(), read)
}
