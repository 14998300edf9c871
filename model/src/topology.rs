//! The shapes that a graph can be asked to have.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use crate::InputError;
use crate::error::{Result, quoted, refuse};

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Topology {
    /// A random graph where each agent has this many neighbours.
    Regular(usize),
    Ring,
    /// The first agent is the centre.
    Star,
    Complete,
    /// A file with two agents' names on each line.
    EdgeFile(PathBuf),
}

impl Default for Topology {
    fn default() -> Self {
        Self::Regular(6)
    }
}

impl FromStr for Topology {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self> {
        Ok(match text.to_ascii_lowercase().as_str() {
            "ring" => Self::Ring,
            "star" => Self::Star,
            "complete" => Self::Complete,
            "regular" => Self::default(),
            word => match word.strip_prefix("regular:").map(|degree| degree.trim().parse()) {
                Some(Ok(degree @ 1..)) => Self::Regular(degree),
                Some(_) => refuse!("in {}, K of regular:K must be a whole number above 0", quoted(text)),
                None => Self::EdgeFile(text.into()),
            },
        })
    }
}

impl fmt::Display for Topology {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Regular(degree) => write!(out, "regular:{degree}"),
            Self::Ring => out.write_str("ring"),
            Self::Star => out.write_str("star"),
            Self::Complete => out.write_str("complete"),
            Self::EdgeFile(path) => path.display().fmt(out),
        }
    }
}
