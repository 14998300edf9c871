//! Files that a daemon reads again for each run.

use std::{io, os::unix::fs::MetadataExt, path::Path};

const MAX_FILE_BYTES: u64 = 1 << 30;

/// Refuses a file whose reading would never end, or would give stale content.
pub fn check_input_file(path: &Path) -> io::Result<()> {
    let metadata =
        path.metadata().map_err(|error| io::Error::new(error.kind(), format!("{error}; check the path")))?;
    if !metadata.is_file() || metadata.len() > MAX_FILE_BYTES {
        return Err(io::Error::other("it must be an ordinary file of at most 1 GiB"));
    }
    // Only a mount can still lead to a file that has no name left.
    if metadata.nlink() == 0 {
        return Err(io::Error::other(
            "the file was replaced outside this container, which still sees the old one; \
             restart the container, and write in place next time",
        ));
    }
    Ok(())
}
