//! `--trace`: the paper's method round by round, as CSV.

mod file;
mod table;

pub(crate) use file::TraceFile;
pub use table::{HEADER, Reader, as_text, rows};
