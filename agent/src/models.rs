//! Which model the next run uses: the file's, or one that the owner has sent since the file last changed.

use std::{
    collections::BTreeMap,
    fs, io,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use haggle_daemon::{DaemonError, DataFolder, check_input_file, digest};
use haggle_model::{AgentModel, check_agent_file, read_model_with_bounds_from, safe_name};
use haggle_negotiation::Terms;
use prost::Message;

use crate::Kind;

const REPLACEMENT: &str = "replacement";

/// A model file's name, which gives its format, and its content.
#[derive(Clone, Message)]
pub struct ModelText {
    #[prost(string, tag = 1)]
    pub file_name: String,
    #[prost(bytes, tag = 2)]
    pub content: Vec<u8>,
}

impl ModelText {
    /// As much of a check as is possible before the network's terms are known.
    pub fn check(&self) -> Result<(), String> {
        check_agent_file(&self.content, Path::new(&self.file_name)).map_err(|error| error.to_string())
    }

    pub fn parse(&self, agent: &str, terms: &Terms) -> Result<AgentModel, String> {
        AgentModel::parse(&self.content, Path::new(&self.file_name), agent, terms.sense, &terms.resources)
            .map_err(|error| error.to_string())
    }
}

#[derive(Message)]
struct Replacement {
    #[prost(message, required, tag = 1)]
    model: ModelText,
    /// Of the model file that it replaces.
    #[prost(fixed64, tag = 2)]
    file_digest: u64,
}

pub struct Models {
    pub agent: String,
    pub file: PathBuf,
    /// The name of the replacement's file in the data folder.
    stored_as: String,
    replacement: Mutex<Option<Replacement>>,
}

impl Models {
    pub fn open(agent: String, file: PathBuf, kind: Kind, folder: &DataFolder) -> Result<Self, DaemonError> {
        let stored_as = match kind {
            Kind::Agent => REPLACEMENT.to_owned(),
            Kind::Host => format!("{REPLACEMENT}-{}.model", safe_name(&agent)),
        };
        let replacement = folder.read(&stored_as)?.map(|bytes| Replacement::decode(&bytes[..]));
        let replacement = replacement.transpose().map_err(|error| folder.damaged(&stored_as, error))?;
        Ok(Self { agent, file, stored_as, replacement: Mutex::new(replacement) })
    }

    pub fn check_file(&self) -> Result<(), DaemonError> {
        read_model_with_bounds_from(&self.file, |_| true)
            .map(drop)
            .map_err(|error| DaemonError::Input(error.to_string()))
    }

    pub fn latest(&self, folder: &DataFolder) -> Result<ModelText, String> {
        let mut replacement = self.replacement();
        let file = self.read_file();
        if let Ok(content) = &file
            && replacement.take_if(|sent| sent.file_digest != digest(content)).is_some()
        {
            tracing::info!("the model file has changed, and takes the place of the model sent over gRPC");
            folder.discard(&self.stored_as);
        }
        let file_name = self.file.display().to_string();
        match (&*replacement, file) {
            (Some(sent), _) => Ok(sent.model.clone()),
            (None, Ok(content)) => Ok(ModelText { file_name, content }),
            (None, Err(error)) => Err(format!("{file_name}: {error}")),
        }
    }

    pub fn replace(&self, model: ModelText, folder: &DataFolder) -> Result<(), DaemonError> {
        let mut replacement = self.replacement();
        let sent = Replacement { model, file_digest: digest(&self.read_file().unwrap_or_default()) };
        folder.write(&self.stored_as, &sent.encode_to_vec())?;
        *replacement = Some(sent);
        Ok(())
    }

    fn replacement(&self) -> MutexGuard<'_, Option<Replacement>> {
        self.replacement.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn read_file(&self) -> io::Result<Vec<u8>> {
        check_input_file(&self.file)?;
        fs::read(&self.file)
    }
}

/// The agents of a host and their model files, by name. The files are named as in a network folder's `agents/`.
pub fn files_in(folder: &Path) -> Result<Vec<(String, PathBuf)>, String> {
    const ENDINGS: [&str; 7] = [".mps", ".lp", ".mps.gz", ".lp.gz", ".MPS", ".LP", ".responder"];
    let unreadable =
        |error| format!("{}: {error}; give --models a folder of MPS or LP files", folder.display());
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let file_name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let stem = ENDINGS.iter().find_map(|ending| file_name.strip_suffix(ending));
        let Some(stem) = stem.filter(|_| !file_name.starts_with('.')) else { continue };
        if stem.contains("@@") {
            return Err(format!(
                "{}: the agent's name was cut short here; name the file after it",
                path.display()
            ));
        }
        let agent = unescaped(stem).unwrap_or_else(|| stem.to_owned());
        if let Some(other) = files.insert(agent.clone(), path.clone()) {
            return Err(format!(
                "agent {agent:?} has two models, {} and {}; keep one",
                other.display(),
                path.display()
            ));
        }
    }
    if files.is_empty() {
        let hint = if folder.join("agents").is_dir() { "; did you mean its folder agents?" } else { "" };
        return Err(format!("{} holds no .mps or .lp file{hint}", folder.display()));
    }
    Ok(files.into_iter().collect())
}

/// The name that [`safe_name`] turns into `stem`, if there is one.
fn unescaped(stem: &str) -> Option<String> {
    let mut parts = stem.split('@').next()?.split('+');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (code, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(code, 16).ok()?);
        bytes.extend(rest.bytes());
    }
    String::from_utf8(bytes).ok().filter(|name| safe_name(name) == stem)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_early_model_may_take_the_bounds_of_a_set_from_a_chain_of_its_rows() {
        let text = |rows: &str| ModelText {
            file_name: "a.lp".into(),
            content: format!("max\n x + y\nst\n{rows}sos\n one: S1:: x:1 y:2\nend\n").into_bytes(),
        };
        let chain = text(" a: x + y - z <= 0\n b: z - w <= 0\n c: w + v <= 5\n");
        assert!(haggle_model::Model::parse(&chain.content, Path::new("a.lp")).is_err());
        assert_eq!(chain.check(), Ok(()));
        assert!(text(" a: x + y - z <= 0\n").check().is_err());
    }

    #[test]
    fn a_hosts_agents_are_named_by_their_files() {
        let temp = tempfile::tempdir().unwrap();
        assert!(files_in(temp.path()).is_err());
        for file in [
            safe_name("Car 1/ü") + ".mps",
            "Van.lp.gz".into(),
            "a+b.lp".into(),
            ".x.lp".into(),
            "notes".into(),
        ] {
            fs::write(temp.path().join(file), "").unwrap();
        }
        let names: Vec<_> = files_in(temp.path()).unwrap().into_iter().map(|(name, _)| name).collect();
        assert_eq!(names, ["Car 1/ü", "Van", "a+b"]);
        fs::write(temp.path().join("Van.mps"), "").unwrap();
        assert!(files_in(temp.path()).unwrap_err().contains("two models"));
    }
}
