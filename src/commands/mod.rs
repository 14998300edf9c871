//! The subcommands, one file each.

mod check;
mod completions;
mod generate;
mod settings;
mod solve;
mod source;
mod split;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Solve a model or a network folder on this machine
    Solve(solve::Args),
    /// Split a model into a network folder, with one file for each agent
    Split(split::Args),
    /// Verify a plan against a model, and name the worst violation
    Check(check::Args),
    /// Write a seeded problem of any size
    Generate(generate::Args),
    /// Print a completion script for a shell
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Solve(args) => solve::run(args),
            Self::Split(args) => split::run(args),
            Self::Check(args) => check::run(args),
            Self::Generate(args) => generate::run(args),
            Self::Completions(args) => completions::run(args),
        }
    }
}
