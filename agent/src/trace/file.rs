//! The file in which a daemon traces its own agents. A fault of that file never costs a run.

use std::{
    fs::{File, OpenOptions},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use haggle_model::Method;
use haggle_negotiation::{Terms, trace::Tracer};

use super::{HEADER, rows};

pub struct TraceFile {
    path: PathBuf,
    /// The id of the attempt that may write, since the agents of an earlier one can still be in a local solve.
    open: Mutex<Option<(u64, File)>>,
}

impl TraceFile {
    pub fn new(path: &Path) -> Arc<Self> {
        Arc::new(Self { path: path.to_owned(), open: Mutex::default() })
    }

    /// An attempt with the paper's method replaces the file, unless it `resumes` after a restart.
    pub fn tracer(self: &Arc<Self>, attempt: u64, terms: &Arc<Terms>, resumes: bool) -> Option<Tracer> {
        if terms.settings.method != Method::Paper {
            return None;
        }
        let mut open = self.lock();
        *open = self.begin(resumes).inspect_err(|error| self.warn(error)).ok().map(|file| (attempt, file));
        let (trace, terms) = (Arc::clone(self), Arc::clone(terms));
        Some(Arc::new(move |entry| {
            let (lines, mut open) =
                (rows(&entry, &terms.agents[entry.agent], &terms.resources), trace.lock());
            // One write for each entry, so that a crash leaves whole lines.
            if let Some((_, file)) = open.as_mut().filter(|open| open.0 == attempt)
                && let Err(error) = lines.and_then(|lines| file.write_all(&lines))
            {
                trace.warn(&error);
                *open = None;
            }
        }))
    }

    fn begin(&self, resumes: bool) -> io::Result<File> {
        let mut file = OpenOptions::new()
            .create(true)
            .write(true)
            .append(resumes)
            .truncate(!resumes)
            .open(&self.path)?;
        if file.metadata()?.len() == 0 {
            file.write_all(HEADER.as_bytes())?;
        }
        Ok(file)
    }

    fn warn(&self, error: &io::Error) {
        tracing::warn!(path = %self.path.display(), %error, "cannot write the trace; this run goes on without it");
    }

    fn lock(&self) -> MutexGuard<'_, Option<(u64, File)>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
