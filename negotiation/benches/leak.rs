//! What one member can rebuild of the others. It prints the observer's table of docs/security.md.
//!
//!     cargo bench --bench leak [-- --agents 12,100 --seeds 1]

#[path = "../tests/privacy/observer/mod.rs"]
mod observer;
#[path = "../tests/privacy/recording.rs"]
mod recording;

use clap::Parser;
use haggle_model::Reveal;

#[derive(Parser)]
struct Args {
    #[arg(long, value_delimiter = ',', default_value = "depot,fleet", value_parser = ["depot", "fleet"])]
    families: Vec<String>,
    /// At most 128
    #[arg(long, value_delimiter = ',', default_value = "12,100", value_parser = clap::value_parser!(u8).range(2..=128))]
    agents: Vec<u8>,
    #[arg(long, value_delimiter = ',', default_value = "all,totals", value_parser = ["all", "totals"])]
    reveal: Vec<String>,
    /// Each figure is the mean over this many problems
    #[arg(long, default_value_t = 5)]
    seeds: u64,
    /// Cargo passes it
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let args = Args::parse();
    println!("| family | agents | reveal | rebuilt | by seed | the easier task |\n|---|--:|---|--:|---|--:|");
    for family in &args.families {
        let watch = if family == "depot" { observer::watch_depot } else { observer::watch_fleet };
        for (&agents, word) in
            args.agents.iter().flat_map(|count| args.reveal.iter().map(move |word| (count, word)))
        {
            let reveal = if word == "all" { Reveal::All } else { Reveal::Totals };
            let marks: Vec<_> = (1..=args.seeds).map(|seed| watch(agents.into(), seed, reveal)).collect();
            let others: usize = marks.iter().map(|one| one.others).sum();
            let share = |count: usize| format!("{:.1}%", 100.0 * count as f64 / others as f64);
            let (rebuilt, easier) = (marks.iter().map(|one| one.rebuilt), marks.iter().map(|one| one.easier));
            let by_seed = rebuilt.clone().map(|count| count.to_string()).collect::<Vec<_>>().join(", ");
            println!(
                "| {family} | {agents} | {word} | {} | {by_seed} | {} |",
                share(rebuilt.sum()),
                share(easier.sum())
            );
        }
    }
}
