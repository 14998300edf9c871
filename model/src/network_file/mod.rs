//! `network.toml`: what every party may know of a problem.

mod reader;
mod schema;
mod writer;

/// The newest format that this release reads, and the one it writes.
const VERSION: u32 = 1;
