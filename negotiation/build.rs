//! Gives the crate a hash of the default method's source, which each of its sums carries.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(folder: &Path, found: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).expect("the crate's source can be listed").flatten() {
        match entry.path() {
            path if path.is_dir() => sources(&path, found),
            path if path.extension().is_some_and(|ending| ending == "rs") => found.push(path),
            _ => {}
        }
    }
}

fn main() {
    println!("cargo::rerun-if-changed=src/auto");
    let mut files = Vec::new();
    sources(Path::new("src/auto"), &mut files);
    files.sort();
    let mut hasher = crc32fast::Hasher::new();
    for file in files {
        // A checkout on Windows ends its lines otherwise.
        let text = fs::read_to_string(file).expect("the crate's source can be read");
        text.lines().for_each(|line| hasher.update(line.as_bytes()));
    }
    println!("cargo::rustc-env=METHOD_SOURCE_HASH={}", hasher.finalize());
}
