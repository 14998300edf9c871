//! Which model the next run uses: the file's, or one that the owner has sent since the file last changed.

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use haggle_daemon::{DaemonError, DataFolder, check_input_file, digest};
use haggle_model::{AgentModel, read_model};
use haggle_negotiation::Terms;
use prost::Message;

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
    pub file: PathBuf,
    replacement: Mutex<Option<Replacement>>,
}

impl Models {
    pub fn open(file: PathBuf, folder: &DataFolder) -> Result<Self, DaemonError> {
        let replacement = folder.read(REPLACEMENT)?.map(|bytes| Replacement::decode(&bytes[..]));
        let replacement = replacement.transpose().map_err(|error| folder.damaged(REPLACEMENT, error))?;
        Ok(Self { file, replacement: Mutex::new(replacement) })
    }

    /// As much of a check as is possible before the network's terms are known.
    pub fn check_file(&self) -> Result<(), DaemonError> {
        read_model(&self.file).map(drop).map_err(|error| DaemonError::Input(error.to_string()))
    }

    pub fn latest(&self, folder: &DataFolder) -> Result<ModelText, String> {
        let mut replacement = self.replacement();
        let file = self.read_file();
        if let Ok(content) = &file
            && replacement.take_if(|sent| sent.file_digest != digest(content)).is_some()
        {
            tracing::info!("the model file has changed, and takes the place of the model sent over gRPC");
            folder.discard(REPLACEMENT);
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
        folder.write(REPLACEMENT, &sent.encode_to_vec())?;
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
