//! What commands print: results on standard output, everything else on standard error.

pub mod format;
mod json;
mod outcome;
mod progress;
mod result;

use std::io::{self, Write};

use anyhow::Context;
use console::style;
use haggle_model::{Network, Sense};

pub use outcome::{Outcome, Standing};
pub use progress::Progress;

/// A problem's size and settings, in one line.
pub fn problem_heading(network: &Network) -> String {
    let settings = &network.settings;
    let mut parts = vec![
        format::count(network.agents.len() as u64, "agent"),
        format::count(network.resources.len() as u64, "resource"),
        if network.sense == Sense::Maximize { "maximise" } else { "minimise" }.into(),
        format!("method {}", settings.method_name()),
        format!("target gap {}%", format::number(100.0 * settings.gap)),
    ];
    parts.extend(settings.reveal.map(|reveal| format!("reveals {}", reveal.word())));
    parts.extend(settings.deadline.map(|limit| format!("deadline {} s", format::number(limit))));
    parts.extend(settings.time_limit.map(|limit| format!("at most {} s", format::number(limit))));
    parts.extend(settings.rounds.map(|limit| format!("at most {}", format::count(limit, "round"))));
    parts.join(", ")
}

/// Writes a line to standard output. A reader that has gone away is no error.
pub fn print(text: &str) -> anyhow::Result<()> {
    let mut stdout = io::stdout().lock();
    match writeln!(stdout, "{text}").and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// Writes one JSON object, on one line, to standard output.
pub fn print_json(value: &impl serde::Serialize) -> anyhow::Result<()> {
    print(&serde_json::to_string(value)?)
}

/// Writes a line to standard error, with control characters spelt out.
pub fn note(text: &str) {
    to_stderr(&format!("{}\n", plain_lines(text)));
}

pub fn error(error: &anyhow::Error) {
    let label = style("error:").for_stderr().red().bold();
    to_stderr(&format!("{label} {}\n", plain_lines(&format!("{error:#}"))));
}

fn plain_lines(text: &str) -> String {
    text.lines().map(format::plain).collect::<Vec<_>>().join("\n")
}

fn to_stderr(text: &str) {
    // There is nowhere left to report this failure, and it must not cost a result.
    let _ = io::stderr().write_all(text.as_bytes());
}
