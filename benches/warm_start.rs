//! Solves a model, changes its limits by 2% each way, and solves it warm and cold. `warm.py` makes the table.

use std::path::Path;
use std::time::Instant;

use haggle::{Interrupt, Status, WarmStarts, solve_warm};
use haggle_model::{Decomposition, Problem, read_model, split};
use serde_json::{Value, json};

fn main() -> anyhow::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let [model, gap, seconds] = &arguments[..] else {
        eprintln!("usage: warm_start MODEL GAP SECONDS; `make bench BENCH=warm` runs it");
        return Ok(());
    };
    let model = Path::new(model);
    let mut problem = split(read_model(model)?, &Decomposition::beside(model))?;
    problem.network.settings.gap = gap.parse()?;
    problem.network.settings.time_limit = Some(seconds.parse()?);

    let mut kept = WarmStarts::default();
    run(problem.clone(), &mut kept)?;
    let mut changes = Vec::new();
    for change in [-0.02, 0.02] {
        let mut changed = problem.clone();
        for resource in &mut changed.network.resources {
            resource.lower *= 1.0 + change;
            resource.upper *= 1.0 + change;
        }
        let cold = run(changed.clone(), &mut WarmStarts::default())?;
        changes.push(json!({ "limits": change, "cold": cold, "warm": run(changed, &mut kept.clone())? }));
    }
    println!("{}", json!({ "changes": changes }));
    Ok(())
}

fn run(problem: Problem, warm: &mut WarmStarts) -> anyhow::Result<Value> {
    let started = Instant::now();
    let summary = solve_warm(problem, warm, &Interrupt::default(), |_| {})?.summary;
    Ok(json!({
        "solved": summary.status == Status::Solved,
        "gap": summary.gap(),
        "rounds": summary.rounds,
        "hops": summary.hops,
        "seconds": started.elapsed().as_secs_f64(),
    }))
}
