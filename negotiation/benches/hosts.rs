//! Simulates a fleet on many hosts with slow links between them, for the estimate in `benches/hosts.py`.

#[path = "../tests/network/support/mod.rs"]
mod support;

use anyhow::{Result, ensure};
use clap::Parser;
use haggle_model::generate::Fleet;
use haggle_model::regroup::{Party, graph_among};
use haggle_negotiation::Status;

use self::support::simulator::{Conditions, Simulator};

/// Prints one JSON object. Work takes no simulated time, so every run gives the same figures.
#[derive(Parser)]
struct Options {
    #[arg(long, default_value_t = 20_000)]
    vehicles: usize,
    #[arg(long, default_value_t = 100)]
    hosts: usize,
    /// The delay between two hosts
    #[arg(long, default_value_t = 20)]
    milliseconds: u64,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<()> {
    let Options { vehicles, hosts, milliseconds, .. } = Options::parse();
    ensure!((1..=vehicles).contains(&hosts), "each host needs a vehicle");
    let mut problem = Fleet::new(vehicles, 1).problem()?;
    let hosts: Vec<Vec<usize>> = (0..hosts).map(|host| (host..vehicles).step_by(hosts).collect()).collect();
    let party = |members: &Vec<usize>| Party { members: members.clone(), is_outbound_only: false };
    let network = &mut problem.network;
    network.graph =
        graph_among(&network.graph, &network.agents, &Vec::from_iter(hosts.iter().map(party)), 0)?;

    let latency = (milliseconds * 1_000_000, milliseconds * 1_000_000);
    let mut simulator =
        Simulator::on_hosts(&problem, Conditions { latency, ..Conditions::STEADY }, Vec::new(), &hosts);
    simulator.run();
    let summary = simulator.summary();
    ensure!(summary.status == Status::Solved, "the run ended at a gap of {:?}", summary.gap());

    let sent_out = |&agent: &usize| -> u64 {
        let ends = simulator.nodes[agent].ends.iter().zip(simulator.neighbours(agent));
        ends.filter(|&(_, &other)| !simulator.share_a_host(agent, other)).map(|(end, _)| end.bytes).sum()
    };
    let bytes = hosts.iter().map(|members| members.iter().map(sent_out).sum::<u64>()).max().unwrap_or(0);
    let (seconds, rounds) = (simulator.now as f64 / 1e9, summary.rounds);
    println!(r#"{{"seconds": {seconds}, "rounds": {rounds}, "bytes_of_the_busiest_host": {bytes}}}"#);
    Ok(())
}
