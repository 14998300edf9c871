//! Where a problem comes from: a model and how to split it, or a network folder.

use std::path::{Path, PathBuf};

use haggle_model::{Decomposition, Problem, Topology, read_model, split};

use crate::output;
use crate::usage::UsageError;

#[derive(clap::Args)]
pub struct SplitArgs {
    /// The .dec file that lists each agent's rows [default: the one beside the model]
    #[arg(long, value_name = "FILE", conflicts_with = "coupling", help_heading = HEADING)]
    dec: Option<PathBuf>,
    /// The rows that are shared resources; the connected parts that remain are the agents
    #[arg(long, value_name = "GLOB", num_args = 1.., help_heading = HEADING)]
    coupling: Vec<String>,
    /// Who talks to whom [default: regular:6]
    #[arg(long, value_name = "regular:K|ring|star|complete|EDGE_FILE", help_heading = HEADING)]
    topology: Option<Topology>,
    /// Seeds the graph and every random choice [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = HEADING)]
    seed: Option<u64>,
}

const HEADING: &str = "Agents";

impl SplitArgs {
    /// Reads a model or a network folder. A folder keeps its graph and seed unless flags give others.
    pub fn load(&self, path: &Path) -> anyhow::Result<Problem> {
        let mut problem = showing_warnings(|| match network_folder(path) {
            Some(folder) => self.read_folder(folder),
            None => self.split_model(path),
        })?;
        let network = &mut problem.network;
        if let Some(seed) = self.seed {
            network.reseed(seed)?;
        }
        if let Some(topology) = &self.topology {
            network.graph = topology.graph(&network.agents, network.settings.seed)?;
        }
        Ok(problem)
    }

    fn read_folder(&self, folder: &Path) -> anyhow::Result<Problem> {
        if self.dec.is_some() || !self.coupling.is_empty() {
            let cause = format!("{} is split already; leave out --dec and --coupling", folder.display());
            return Err(UsageError(cause).into());
        }
        Ok(Problem::read_folder(folder)?)
    }

    fn split_model(&self, path: &Path) -> anyhow::Result<Problem> {
        let model = read_model(path)?;
        let decomposition = match &self.dec {
            Some(dec) => Decomposition::Dec(dec.clone()),
            None if self.coupling.is_empty() => Decomposition::beside(path),
            None => Decomposition::Coupling(self.coupling.clone()),
        };
        let mut problem = split(model, &decomposition).map_err(|error| error.in_file(path))?;
        problem.network.name_after(path);
        if decomposition == Decomposition::Single {
            output::note(&format!(
                "note: no .dec file lies beside {}, so the model is one agent; --dec or --coupling splits it",
                path.display()
            ));
        }
        Ok(problem)
    }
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
