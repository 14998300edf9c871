//! What is wrong with an input, and where.

use std::fmt;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// A file or argument that cannot be used. Shown as `FILE:LINE: cause`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct InputError {
    file: Option<PathBuf>,
    line: Option<usize>,
    cause: String,
}

pub(crate) type Result<T> = std::result::Result<T, InputError>;

impl InputError {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { file: None, line: None, cause: cause.into() }
    }

    /// Names the file at fault, unless one is named already.
    pub fn in_file(mut self, file: &Path) -> Self {
        self.file.get_or_insert_with(|| file.to_owned());
        self
    }

    pub(crate) fn at_line(mut self, line: usize) -> Self {
        self.line.get_or_insert(line);
        self
    }

    pub(crate) fn line(&self) -> Option<usize> {
        self.line
    }

    pub(crate) fn io(action: &str, path: &Path, error: &std::io::Error) -> Self {
        let advice = match error.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory => "; check the path",
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => "; check its permissions",
            ErrorKind::IsADirectory => "; name a file",
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "; make room on the disk",
            _ => "",
        };
        Self::new(format!("cannot {action}: {error}{advice}")).in_file(path)
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(out, "{}:{line}: ", file.display())?,
            (Some(file), None) => write!(out, "{}: ", file.display())?,
            (None, Some(line)) => write!(out, "line {line}: ")?,
            (None, None) => {}
        }
        out.write_str(&self.cause)
    }
}

/// Returns an [`InputError`] with a formatted cause.
macro_rules! refuse {
    ($($cause:tt)*) => {
        return Err($crate::InputError::new(format!($($cause)*)))
    };
}
pub(crate) use refuse;

/// Text from a file, made short and harmless enough for a message.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST: usize = 120;
    let shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(LONGEST).is_some() { "…" } else { "" })
}

/// ` (did you mean `x`?)` if one of `known` is close to `word`, and otherwise nothing.
pub(crate) fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    // The distance takes quadratic time in the length.
    if word.len() > 100 {
        return String::new();
    }
    let word = word.to_lowercase();
    known
        .into_iter()
        .filter(|candidate| candidate.len() <= 100)
        .take(200_000)
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .filter(|(distance, candidate)| *distance <= (word.len().max(candidate.len()) / 3).max(1))
        .min_by_key(|(distance, _)| *distance)
        .map_or_else(String::new, |(_, closest)| format!(" (did you mean {}?)", quoted(closest)))
}

/// As [`suggestion`], but where nothing is close, what `advice` says to do.
pub(crate) fn suggestion_or<'a>(
    word: &str,
    known: impl IntoIterator<Item = &'a str>,
    advice: impl FnOnce() -> String,
) -> String {
    Some(suggestion(word, known)).filter(|hint| !hint.is_empty()).unwrap_or_else(|| format!("; {}", advice()))
}

/// Readings that other solvers make differently. Only the first of each kind is kept.
#[derive(Debug, Default)]
pub(crate) struct Warnings(Vec<(&'static str, InputError)>);

impl Warnings {
    pub fn add(&mut self, kind: &'static str, line: usize, cause: impl FnOnce() -> String) {
        if self.0.iter().all(|(known, _)| *known != kind) {
            self.0.push((kind, InputError::new(cause()).at_line(line)));
        }
    }

    pub fn log(self, file: &Path) {
        for (_, warning) in self.0 {
            tracing::warn!("{}", warning.in_file(file));
        }
    }
}
