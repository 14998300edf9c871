//! The subcommands, one file each.

mod agent;
mod certs;
mod check;
mod completions;
mod coordinator;
mod costs;
mod daemon;
mod dashboard;
mod deploy;
mod describe;
mod generate;
mod health;
mod history;
mod host;
mod party;
mod records;
mod run;
mod settings;
mod solve;
mod source;
mod split;
mod standing;
mod status;
mod tls;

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
    /// Introduce the agents of a network to each other, and number its runs
    Coordinator(coordinator::Args),
    /// Run one agent, with its private model
    Agent(agent::Args),
    /// Run all of one owner's agents in one process
    Host(host::Args),
    /// Ask an agent or a host about the run, or the coordinator who has registered
    Status(status::Args),
    /// Serve a live, read-only page about a standing network
    Dashboard(dashboard::Args),
    /// Start the next run of a standing network
    Run(run::Args),
    /// List a daemon's past runs, or show one of them
    History(history::Args),
    /// Check that a daemon answers
    Health(health::Args),
    /// Make a network's authority and its parties' TLS certificates
    Certs(certs::Args),
    /// Write a Compose file or systemd units for a network folder
    Deploy(deploy::Args),
    /// Print a completion script for a shell
    Completions(completions::Args),
    /// Print each model's sense and variables as JSON, for the Python package
    #[command(hide = true)]
    Describe(describe::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Solve(args) => solve::run(args),
            Self::Split(args) => split::run(args),
            Self::Check(args) => check::run(args),
            Self::Generate(args) => generate::run(args),
            Self::Coordinator(args) => coordinator::run(args),
            Self::Agent(args) => agent::run(args),
            Self::Host(args) => host::run(args),
            Self::Status(args) => status::run(args),
            Self::Dashboard(args) => dashboard::run(args),
            Self::Run(args) => run::run(args),
            Self::History(args) => history::run(args),
            Self::Health(args) => health::run(args),
            Self::Certs(args) => certs::run(args),
            Self::Deploy(args) => deploy::run(args),
            Self::Completions(args) => completions::run(args),
            Self::Describe(args) => describe::run(args),
        }
    }
}
