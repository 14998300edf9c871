//! The build folder of an image that holds the running binary. It needs no registry and no source.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Context;

use super::files::{self, EXECUTABLE, MARK, READABLE};
use super::text::fingerprint;
use crate::usage::UsageError;

const FROM_SOURCE: &str = include_str!("../../deploy/Dockerfile");
const PREBUILT: &str = include_str!("../../deploy/compose/prebuilt.Dockerfile");
const RUNTIME_STAGE: &str = "FROM ${RUNTIME_IMAGE} AS runtime";

/// Before version 2.34, glibc loads these by itself to look up host names.
const RESOLVER: [&str; 3] = ["libnss_files.so.2", "libnss_dns.so.2", "libresolv.so.2"];

/// Writes the folder, and returns a name for the image that changes when the binary does.
pub fn write(folder: &Path) -> anyhow::Result<String> {
    if !cfg!(target_os = "linux") {
        let advice = "build an image from deploy/Dockerfile in haggle's source, and name it with --image";
        return Err(UsageError(format!("this binary cannot run in a Linux container; {advice}")).into());
    }
    let dockerfile = folder.join("Dockerfile");
    files::claim(folder, &dockerfile)?;
    let program = std::env::current_exe().context("cannot find this program's file")?;
    let libraries = libraries(&program)?;

    let runtime =
        &FROM_SOURCE[FROM_SOURCE.find(RUNTIME_STAGE).expect("the Dockerfile has a runtime stage")..];
    files::write(&dockerfile, [MARK, PREBUILT, runtime].concat(), READABLE)?;
    let binary = files::read(&program)?;
    add(folder, Path::new("files/usr/local/bin/haggle"), &binary)?;
    open_up(folder, Path::new("files/var/lib"))?;
    files::make_folder(&folder.join("files/var/lib/haggle"), 0o1777)?;
    open_up(folder, Path::new("libraries/lib"))?;
    for (source, place) in libraries {
        add(folder, &Path::new("libraries").join(place), &files::read(&source)?)?;
    }
    Ok(format!("haggle:{}-{}", env!("CARGO_PKG_VERSION"), fingerprint(&binary)))
}

/// Each shared library of `program`, and its place in the image. A static binary has none.
fn libraries(program: &Path) -> anyhow::Result<Vec<(PathBuf, PathBuf)>> {
    let listing = Command::new("ldd").arg(program).output();
    let listing =
        listing.context("cannot run ldd to find this program's libraries; install it, or give --image")?;
    let mut found = Vec::new();
    for line in String::from_utf8_lossy(&listing.stdout).lines() {
        let entry = line.trim().rsplit_once(" (").map_or("", |(entry, _address)| entry);
        let (name, source) = entry.split_once(" => ").unwrap_or((entry, entry));
        // The loader must be at the very path that the binary names.
        let place = name.strip_prefix('/').map_or_else(|| Path::new("lib").join(name), PathBuf::from);
        let source = PathBuf::from(source);
        if name.starts_with("libc.so") {
            found.extend(RESOLVER.map(|name| (source.with_file_name(name), place.with_file_name(name))));
        }
        found.push((source, place));
    }
    found.retain(|(source, _)| source.is_absolute() && source.is_file());
    Ok(found)
}

fn add(folder: &Path, place: &Path, content: &[u8]) -> anyhow::Result<()> {
    open_up(folder, place.parent().unwrap_or(place))?;
    files::write(&folder.join(place), content, EXECUTABLE)
}

/// An image keeps its folders' modes, and a strict umask would shut its user out.
fn open_up(folder: &Path, inner: &Path) -> anyhow::Result<()> {
    inner.ancestors().try_for_each(|level| files::make_folder(&folder.join(level), EXECUTABLE))
}
