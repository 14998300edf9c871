//! Projects the wall time of a run over slow links, with one machine for each agent.

#[path = "../tests/network/support/mod.rs"]
mod support;

use anyhow::{Result, ensure};
use clap::{Parser, ValueEnum};
use haggle_model::generate::{Fleet, Random, Reading};
use haggle_model::{Problem, Topology};
use haggle_negotiation::Status;

use self::support::simulator::{Conditions, Simulator};

const MILLISECONDS: [u64; 3] = [1, 10, 50];

#[derive(Clone, Copy, ValueEnum)]
enum Family {
    Signed,
    Fleet,
}

/// Prints a Markdown table of the time to a verified plan within the gap.
#[derive(Parser)]
struct Options {
    #[arg(long, value_enum, default_value = "signed")]
    family: Family,
    #[arg(long, default_value_t = 0.005)]
    gap: f64,
    /// Numbers of agents to run on the test network
    #[arg(long, value_delimiter = ',', default_value = "100,1000")]
    simulate: Vec<usize>,
    /// Numbers of agents to project from the last of those
    #[arg(long, value_delimiter = ',', default_value = "10000,100000")]
    extrapolate: Vec<usize>,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy)]
struct Figures {
    hops: f64,
    bytes_per_agent: f64,
    seconds: [f64; 3],
}

fn simulate(problem: &Problem) -> Result<Figures> {
    let mut figures = Figures { hops: 0.0, bytes_per_agent: 0.0, seconds: [0.0; 3] };
    for (seconds, milliseconds) in figures.seconds.iter_mut().zip(MILLISECONDS) {
        let latency = (milliseconds * 1_000_000, milliseconds * 1_000_000);
        let conditions = Conditions { latency, secrets: true, counts_work: true, ..Conditions::STEADY };
        let mut network = Simulator::new(problem, conditions);
        network.run();
        let summary = network.summary();
        ensure!(
            summary.status == Status::Solved,
            "the run ended at a gap of {:?}; ask for a wider --gap",
            summary.gap()
        );
        *seconds = network.now as f64 / 1e9;
        figures.hops = summary.hops as f64;
        figures.bytes_per_agent = summary.bytes as f64 / problem.models.len() as f64;
    }
    Ok(figures)
}

/// The height of the spanning tree on the default graph.
fn tree_height(agents: usize) -> Result<f64> {
    let names: Vec<String> = (0..agents).map(|agent| agent.to_string()).collect();
    let graph = Topology::default().graph(&names, 0)?;
    Ok(graph.walk_from(0).last().map_or(0.0, |&(_, depth)| depth as f64))
}

fn print_row(agents: usize, source: &str, figures: Figures) {
    let Figures { hops, bytes_per_agent, seconds: [near, middle, far] } = figures;
    let kilobytes = bytes_per_agent / 1e3;
    println!(
        "| {agents} | {source} | {hops:.0} | {kilobytes:.0} | {near:.1} s | {middle:.1} s | {far:.1} s |"
    );
}

fn main() -> Result<()> {
    let options = Options::parse();
    println!(
        "| agents | source | hops | kB sent per agent | 1 ms links | 10 ms | 50 ms |\n|---|---|---|---|---|---|---|"
    );
    let mut last = None;
    for &agents in &options.simulate {
        let mut problem = match options.family {
            Family::Signed => Random::new(Reading::Signed, agents, 1).problem()?,
            Family::Fleet => Fleet::new(agents, 1).problem()?,
        };
        problem.network.settings.gap = options.gap;
        let figures = simulate(&problem)?;
        print_row(agents, "simulated", figures);
        last = Some((tree_height(agents)?.max(1.0), figures));
    }
    let Some((height, figures)) = last else { return Ok(()) };
    for &agents in &options.extrapolate {
        // The same number of sums, each over a taller tree.
        let growth = tree_height(agents)? / height;
        let seconds = figures.seconds.map(|seconds| seconds * growth);
        print_row(agents, "extrapolated", Figures { hops: figures.hops * growth, seconds, ..figures });
    }
    println!(
        "\nTimes hold link delays and each agent's measured work, but no disk writes or bandwidth limits."
    );
    Ok(())
}
