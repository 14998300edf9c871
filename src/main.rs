//! The `haggle` command.

mod allocator;
mod audit;
mod bill;
mod bills;
mod commands;
mod dashboard;
mod deadline;
mod deploy;
mod destination;
mod exit;
mod monitor;
mod output;
mod processes;
mod report;
mod reveal;
mod signals;
mod trace;
mod usage;
mod whole;

use clap::Parser;

/// Share limited resources among parties that keep their mixed-integer models private.
#[derive(Parser)]
#[command(name = "haggle", version, after_help = AFTER_HELP, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

const AFTER_HELP: &str = "\
Example:
  haggle solve model.mps --coupling 'grid_*' --solution plan.sol

Exit codes:
  0  a verified plan (solved or feasible), or a command that did its job
  1  any other failure
  2  bad usage or input
  3  proved infeasible or unbounded
  4  no plan found

`haggle COMMAND --help` shows a command's flags and examples.";

fn main() {
    allocator::allow_huge_pages(false);
    exit::now(Cli::parse().command.run().unwrap_or_else(|error| {
        output::error(&error);
        usage::exit_code(&error)
    }))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn every_command_is_well_formed_and_has_an_example() {
        super::Cli::command().debug_assert();
        for command in super::Cli::command().get_subcommands() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            assert!(help.contains(&format!("haggle {}", command.get_name())), "{}", command.get_name());
        }
    }
}
