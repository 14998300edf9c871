//! `solve --trace`

use crate::models::{MODEL, SOUND, network, pair};
use crate::support::{Folder, number};

const AGENTS: usize = 5;
const RESOURCES: usize = 3;
const ROUNDS: usize = 30;

struct Row {
    price: f64,
    allocation: f64,
    usage: f64,
    cost: f64,
    violation: f64,
}

/// The rows, which must come by round, then by agent and then by resource.
fn read(text: &str) -> Vec<Row> {
    let mut lines = text.lines();
    assert_eq!(lines.next(), Some("round,agent,resource,price,allocation,usage,cost,violation"));
    let row = |(place, line): (usize, &str)| {
        let (round, agent) = (1 + place / (AGENTS * RESOURCES), 1 + place / RESOURCES % AGENTS);
        let key = format!("{round},block{agent},stock{},", 1 + place % RESOURCES);
        let cells = line.strip_prefix(&key).unwrap_or_else(|| panic!("{line} is not {key}")).split(',');
        let [price, allocation, usage, cost, violation] =
            cells.map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>().try_into().unwrap();
        Row { price, allocation, usage, cost, violation }
    };
    lines.enumerate().map(row).collect()
}

fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-7, "{found} is not {expected}");
}

/// The customers maximise, and recover their points with HiGHS.
fn customers() -> (Folder, &'static str) {
    let folder = Folder::new();
    folder.run(&format!("generate shipments --agents {AGENTS} --out model")).exits(0);
    (
        folder,
        "model.mps --method paper --gap 0 --topology complete --step 0.5 --step-exponent 0.8 --margin 0.4",
    )
}

#[test]
fn every_round_follows_the_papers_equations() {
    let (folder, solve) = customers();
    let result = folder.solve(&format!("{solve} --rounds {ROUNDS} --trace trace.csv"));
    let rows = read(&folder.read("trace.csv"));
    let rounds: Vec<Vec<&[Row]>> =
        rows.chunks(AGENTS * RESOURCES).map(|round| round.chunks(RESOURCES).collect()).collect();
    assert_eq!(rounds.len(), ROUNDS);
    for (round, agents) in (1..).zip(&rounds) {
        for s in 0..RESOURCES {
            let total = |value: fn(&Row) -> f64| agents.iter().map(|rows| value(&rows[s])).sum::<f64>();
            assert_close(total(|row| row.allocation), number(&result["resources"][s]["upper"]) - 0.4);
            for (now, next) in agents.iter().zip(rounds.get(round).into_iter().flatten()) {
                let pull = AGENTS as f64 * now[s].price - total(|row| row.price);
                assert_close(
                    next[s].allocation - now[s].allocation,
                    0.5 / (round as f64 + 1.0).powf(0.8) * pull,
                );
            }
        }
        for rows in agents {
            let overrun = rows.iter().map(|row| row.usage - row.allocation).fold(0.0, f64::max);
            rows.iter().for_each(|row| assert_close(row.violation, overrun));
        }
    }
    // A run that ends in a round has a review there, also where the longer run had none.
    for last in [7, ROUNDS] {
        let ended = folder.solve(&format!("{solve} --rounds {last}"));
        let agents = &rounds[last - 1];
        for s in 0..RESOURCES {
            let usage: f64 = agents.iter().map(|rows| rows[s].usage).sum();
            assert!((usage - number(&ended["paper"]["usage"][s])).abs() < 1e-4, "{usage} {ended}");
        }
    }
    let is_the_plan = |agents: &Vec<&[Row]>| {
        (agents.iter().map(|rows| rows[0].cost).sum::<f64>() - number(&result["objective"])).abs() < 1e-7
    };
    assert!(rounds.iter().any(is_the_plan), "{result}");
}

#[test]
fn a_trace_changes_no_result_and_is_the_same_from_many_processes() {
    let (folder, solve) = customers();
    let results = ["", "--trace one.csv", "--trace many.csv --processes"].map(|flags| {
        let result = folder.solve(&format!("{solve} --rounds {ROUNDS} {flags}"));
        ["objective", "bound", "rounds", "resources", "paper"].map(|field| result[field].clone())
    });
    assert!(results.iter().all(|result| *result == results[0]), "{results:?}");
    assert_eq!(folder.read("one.csv"), folder.read("many.csv"));
    assert!(folder.is_clean());
}

#[test]
fn a_name_is_no_formula() {
    let folder = network("=SUM(1,\"2\")", "grid", SOUND);
    for mode in ["", "--processes"] {
        folder.solve(&format!("network --method paper --rounds 1 --trace trace.csv {mode}"));
        assert!(folder.read("trace.csv").contains("\n1,\"'=SUM(1,\"\"2\"\")\",grid,"));
    }
}

#[test]
fn a_trace_that_cannot_be_had_is_named() {
    let folder = pair("Maximize\n 2 x + y", "stock: x + y <= 3.5");
    folder.run(&format!("solve {MODEL} --trace trace.csv")).exits(2).says("add --method paper");
    assert!(!folder.path("trace.csv").exists());
    for path in ["no/trace.csv", "model.lp"] {
        folder.run(&format!("solve {MODEL} --method paper --trace {path}")).exits(2).says("--trace");
    }
    if cfg!(target_os = "linux") {
        let ended = folder.run(&format!("solve {MODEL} --method paper --rounds 5 --trace /dev/full --json"));
        assert!(ended.exits(1).says("cannot write the whole trace").json()["objective"].is_number());
    }
}
