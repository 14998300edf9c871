//! Network folders: `network.toml`, and one model for each agent under `agents/`.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use crate::agent_model::MARK;
use crate::error::{Result, quoted, refuse, suggestion};
use crate::name_index::NameIndex;
use crate::names::is_escaped;
use crate::resource_rows::ResourceNames;
use crate::{AgentModel, InputError, Network, Problem, map_over_cores, responder, safe_name, text};

const NETWORK_FILE: &str = "network.toml";
const EXTENSIONS: [&str; 7] = ["mps", "lp", "mps.gz", "lp.gz", "MPS", "LP", responder::EXTENSION];

/// The file of agent `name` in a network folder, or where it would be written if there is none.
pub fn agent_file(folder: &Path, name: &str) -> PathBuf {
    existing_files(folder, name).into_iter().next().unwrap_or_else(|| new_file(folder, name))
}

fn new_file(folder: &Path, name: &str) -> PathBuf {
    folder.join("agents").join(safe_name(name) + ".mps")
}

/// A folder made by hand may use the name as it is, unless that leads outside or to another agent's file.
fn existing_files(folder: &Path, name: &str) -> Vec<PathBuf> {
    let safe = safe_name(name);
    let plain = Some(name)
        .filter(|&name| name != safe && !name.contains(std::path::is_separator) && !is_escaped(name));
    let mut found: Vec<PathBuf> = Vec::new();
    for stem in [safe.as_str()].into_iter().chain(plain) {
        for extension in EXTENSIONS {
            let path = folder.join("agents").join(format!("{stem}.{extension}"));
            // Where file names ignore case, both spellings find the same file.
            if path.is_file() && !found.iter().any(|other| other.as_os_str().eq_ignore_ascii_case(&path)) {
                found.push(path);
            }
        }
    }
    found
}

impl Problem {
    /// Reads a network folder. Where agents share a variable's name, each becomes `AGENT.NAME`.
    pub fn read_folder(folder: &Path) -> Result<Self> {
        let network_file = folder.join(NETWORK_FILE);
        if !network_file.exists() {
            let cause = "the folder has no network.toml; write one, or make the folder with `haggle split`";
            return Err(InputError::new(cause).in_file(folder));
        }
        let network = Network::read(&network_file)?;
        let mut is_used = vec![false; network.resources.len()];
        let mut models = Vec::with_capacity(network.agents.len());
        let names = ResourceNames::new(&network.resources);
        let read = |agent: &String| {
            let path = only_file(folder, agent).map_err(|error| error.in_file(folder))?;
            let bytes = text::read_bytes(&path)?;
            AgentModel::parse_naming(&bytes, &path, agent, network.sense, &network.resources, &names)
        };
        for result in map_over_cores(&network.agents, read) {
            let (model, named) = result?;
            is_used.iter_mut().zip(named).for_each(|(used, named)| *used |= named);
            models.push(model);
        }
        if let Some(unused) = is_used.iter().position(|used| !used) {
            let name = &network.resources[unused].name;
            let hint =
                suggestion(name, models.iter().flat_map(|agent| &agent.model.rows).map(|row| &*row.name));
            let cause = format!(
                "no agent's file has a row for resource {}{hint}; correct or remove it",
                quoted(name)
            );
            return Err(InputError::new(cause).in_file(&network_file));
        }
        let mut problem = Self { network, models };
        problem.qualify_shared_names();
        Ok(problem)
    }

    fn qualify_shared_names(&mut self) {
        let variables = self.models.iter().flat_map(|agent| &agent.model.variables);
        let names: Vec<&str> = variables.map(|variable| variable.name.as_str()).collect();
        let name_at = |at: usize| names[at];
        let (known, shared) = NameIndex::with_repeats(names.len(), name_at);
        let mut renamed = Vec::new();
        let mut given = FxHashSet::default();
        for (agent, model) in self.models.iter().enumerate() {
            for (column, variable) in
                model.model.variables.iter().enumerate().filter(|(_, v)| shared.contains(&*v.name))
            {
                // A solution file takes a leading `#` for a comment, and MPS a space for the end of a name.
                let owner = self.network.agents[agent].replace(|c: char| c.is_whitespace() || c == '#', "_");
                let mut name = format!("{owner}.{}", variable.name);
                while known.find(&name, name_at).is_some() || !given.insert(name.clone()) {
                    name.push('_');
                }
                renamed.push((agent, column, name));
            }
        }
        for (agent, column, name) in renamed {
            self.models[agent].model.variables[column].name = name;
        }
    }

    /// Writes a network folder. It replaces one that it wrote before, and nothing else.
    pub fn write_folder(&self, folder: &Path) -> Result<()> {
        let network = &self.network;
        network.validate_settings()?;
        let replaced = self.files_to_replace(folder)?;
        // Whatever can be refused is refused before the first file changes.
        let is_unused = |resource: usize| self.models.iter().all(|agent| agent.usage[resource].is_empty());
        let names = ResourceNames::new(&network.resources);
        let mut files = Vec::with_capacity(self.models.len() + 1);
        for (index, (agent, model)) in network.agents.iter().zip(&self.models).enumerate() {
            if let Some(text) = model.model.responder_text() {
                let path = new_file(folder, agent).with_extension(responder::EXTENSION);
                files.push((path, toml_mark() + &text));
                continue;
            }
            let (path, mps) = (
                new_file(folder, agent),
                model.to_mps(&network.resources, &names, |r| index == 0 && is_unused(r)),
            );
            files.push((path.clone(), mps.map_err(|error| error.in_file(&path))?));
        }
        let (network_file, toml) = (folder.join(NETWORK_FILE), network.to_toml());
        Network::parse(&toml, &network_file)?;

        let agents = folder.join("agents");
        fs::create_dir_all(&agents).map_err(|error| InputError::io("make the folder", &agents, &error))?;
        for path in replaced {
            fs::remove_file(&path).map_err(|error| InputError::io("remove it", &path, &error))?;
        }
        // With the network first, a write that breaks off leaves a folder that is refused and can be written again.
        for (path, content) in [(network_file, toml)].into_iter().chain(files) {
            fs::write(&path, content).map_err(|error| InputError::io("write it", &path, &error))?;
        }
        Ok(())
    }

    fn files_to_replace(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        let network_file = folder.join(NETWORK_FILE);
        let mut old_agents = Vec::new();
        if network_file.exists() {
            let unreadable = |error| {
                InputError::new(format!(
                    "will not replace a network that cannot be read ({error}); choose another folder"
                ))
            };
            old_agents = Network::read(&network_file).map_err(unreadable)?.agents;
        }
        let agents: BTreeSet<&String> = old_agents.iter().chain(&self.network.agents).collect();
        let mut replaced: Vec<PathBuf> = Vec::new();
        if folder.join("agents").exists() {
            replaced.extend(agents.into_iter().flat_map(|agent| existing_files(folder, agent)));
        }
        if let Some(path) = replaced.iter().find(|path| !is_marked(path)) {
            let cause =
                "this file is in the way, and no earlier split wrote it; move it, or choose another folder";
            return Err(InputError::new(cause).in_file(path));
        }
        Ok(replaced)
    }
}

/// A write that broke off may have left less than the mark.
fn is_marked(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MARK.len() as u64).read_to_end(&mut start));
    read.is_ok() && [MARK, &toml_mark()].iter().any(|mark| mark.as_bytes().starts_with(&start))
}

fn toml_mark() -> String {
    MARK.replacen('*', "#", 1)
}

fn only_file(folder: &Path, agent: &str) -> Result<PathBuf> {
    match &existing_files(folder, agent)[..] {
        [path] => Ok(path.clone()),
        [] => refuse!("agent {} has no model; add agents/{}.mps or .lp", quoted(agent), safe_name(agent)),
        [one, other, ..] => {
            refuse!(
                "agent {} has two models, {} and {}; keep one",
                quoted(agent),
                one.display(),
                other.display()
            )
        }
    }
}
