//! The paper's comparison of restrictions. Prints Markdown tables and writes an SVG plot.

mod comparison;
mod falsone;
mod plot;
mod reference;
#[path = "../../tests/network/support/mod.rs"]
mod support;
mod trial;

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use haggle_model::Problem;
use haggle_model::generate::{Random, Reading};

#[derive(Parser)]
struct Options {
    /// The folder for the plot
    #[arg(long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/experiments"))]
    out: PathBuf,
    /// Instances of each family whose restrictions are compared
    #[arg(long, default_value_t = 300)]
    instances: u64,
    /// How many of those are also solved by each method and by HiGHS
    #[arg(long, default_value_t = 300)]
    solved: u64,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

/// A reading of the paper's generator, with a range for b.
#[derive(Clone, Copy)]
struct Family(Reading, (f64, f64));

impl Family {
    fn problem(self, agents: usize, seed: u64) -> Result<Problem> {
        let mut random = Random::new(self.0, agents, seed);
        random.limits = self.1;
        Ok(random.problem()?)
    }

    fn name(self) -> String {
        let Self(reading, (least, most)) = self;
        // These are the names of `haggle generate`.
        let name = match reading {
            Reading::Printed => "printed",
            Reading::Signed => "signed",
            _ => "paper",
        };
        format!("{name}, b in [{least}, {most}]")
    }
}

const READINGS: [Reading; 3] = [Reading::Printed, Reading::Negated, Reading::Signed];

fn print_head(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

fn main() -> Result<()> {
    let options = Options::parse();
    std::fs::create_dir_all(&options.out)?;
    comparison::run(&options)
}
