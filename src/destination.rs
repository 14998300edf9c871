//! Finds out before a long run whether its results can be saved.

use std::fs::OpenOptions;
use std::io;
use std::path::{Path, PathBuf};

use crate::usage::UsageError;

/// Checks each flag's file, changing none. None may be the input, or another flag's file.
pub fn check(input: &Path, outputs: &[(&str, &Option<PathBuf>)]) -> Result<(), UsageError> {
    check_beside(vec![("the model", resolved(input))], outputs)
}

/// The same for a command that reads no file.
pub fn check_outputs(outputs: &[(&str, &Option<PathBuf>)]) -> Result<(), UsageError> {
    check_beside(Vec::new(), outputs)
}

fn check_beside<'a>(
    mut taken: Vec<(&'a str, PathBuf)>,
    outputs: &[(&'a str, &Option<PathBuf>)],
) -> Result<(), UsageError> {
    for (flag, path) in outputs {
        let Some(path) = path else { continue };
        let refuse = |cause: String| UsageError(format!("{flag} {}: {cause}", path.display()));
        if path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(refuse("this names a folder; name a file".into()));
        }
        // Opening a pipe just to try it would end its reader's input.
        if path.exists() && !path.is_file() {
            continue;
        }
        try_writing(path).map_err(|error| {
            refuse(format!(
                "cannot write there: {error}; name a file in an existing folder that you may write to"
            ))
        })?;
        let file = resolved(path);
        if let Some((owner, _)) = taken.iter().find(|(_, other)| *other == file) {
            return Err(refuse(format!("this would overwrite {owner}; name another file")));
        }
        taken.push((flag, file));
    }
    Ok(())
}

fn try_writing(path: &Path) -> io::Result<()> {
    match OpenOptions::new().write(true).create_new(true).open(path) {
        Ok(_) => std::fs::remove_file(path),
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            OpenOptions::new().append(true).create(true).open(path).map(drop)
        }
        Err(error) => Err(error),
    }
}

/// The path without links or dots, also where its last part does not exist yet.
fn resolved(path: &Path) -> PathBuf {
    let by_folder = || {
        let folder = std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?;
        Some(folder.join(path.file_name()?))
    };
    path.canonicalize().ok().or_else(by_folder).unwrap_or_else(|| path.to_owned())
}
