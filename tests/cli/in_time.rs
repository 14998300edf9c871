//! `solve` has something to act on in time: without unfit agents, beside a frozen one, or as a best effort.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::choices::Choices;
use crate::market_split::market_split;
use crate::models::{MODEL, network};
use crate::support::{Folder, number, signal};

const MODES: [&str; 2] = ["", "--processes"];

#[test]
fn an_agent_without_a_point_is_named_and_a_quorum_does_without_it() {
    let slow = format!("Minimize\n x0\nSubject To\n grid: x0 <= 0\n{}\nEnd\n", market_split());
    let empty = "Minimize\n x\nSubject To\n grid: x <= 0\n own: x >= 2\nBinaries\n x\nEnd\n";
    for mode in MODES {
        for model in [&slow, empty] {
            let folder = network("odd", "grid", model);
            let result =
                folder.solve(&format!("network --quorum 2 --time-limit 6 --solution plan.sol {mode}"));
            let facts = ["status", "objective", "left_out", "silent"].map(|key| &result[key]);
            assert_eq!(json!(facts), json!(["solved", -2.0, ["odd"], []]), "{mode}");
            assert_eq!(folder.read("plan.sol"), "=obj= -2\nvan.x 1\ntruck.x 1\n");
        }
    }
    network("odd", "grid", &slow)
        .run("solve network --deadline 2")
        .exits(4)
        .says("of their own in time: odd");
}

#[test]
fn the_time_limit_holds_beside_a_frozen_process_and_keeps_the_plan() {
    let problem = Choices::new(8, 12);
    let folder = problem.folder();
    let paper = "--method paper --restriction 0 --rounds 1000000000";
    let mut running = folder.start(&format!(
        "solve {MODEL} {paper} --gap 0 --time-limit 5 --json --solution plan.sol --processes"
    ));
    running.await_stderr("\n* ");
    let (process, words) =
        folder.processes().into_iter().find(|(_, words)| words.contains(" agent ")).unwrap();
    let name = words.split(' ').find_map(|word| word.strip_prefix("--name=")).unwrap();
    signal(process, Signal::SIGSTOP);
    let result = running.finish().exits(0).json();
    assert!(result["silent"].as_array().unwrap().contains(&json!(name)), "{result}");
    problem.verify(&folder.read("plan.sol"), &result);
    assert!(folder.is_clean());
}

#[test]
fn a_best_effort_has_the_least_excess_and_among_such_plans_a_cheap_one() {
    // Three vans need 4, 5 and 6 kW in one of two hours of 6 kW: at best 4 and 5 share an hour.
    let van = |kw| {
        format!(" need{kw}: early{kw} + late{kw} + extra{kw} >= 1\n only{kw}: extra{kw} - early{kw} <= 0\n")
    };
    let model = format!(
        "Minimize\n early4 + early5 + early6 + 2 late4 + 2 late5 + 2 late6 + extra4 + extra5 + extra6\nSubject To\n\
         stock0: 4 early4 + 5 early5 + 6 early6 <= 6\n stock1: 4 late4 + 5 late5 + 6 late6 <= 6\n{}\
         Binaries\n early4 early5 early6 late4 late5 late6 extra4 extra5 extra6\nEnd\n",
        [4, 5, 6].map(van).concat()
    );
    for mode in ["", "--processes", "--method paper"] {
        let folder = Folder::with("model.lp", &model);
        let plain = folder.run(&format!("solve {MODEL} --json {mode}"));
        let ended = folder.run(&format!("solve {MODEL} --best-effort --json --solution plan.sol {mode}"));
        let result = ended.json();
        assert_eq!((ended.code, &result["status"]), (plain.code, &plain.json()["status"]));
        assert_eq!(
            (&result["best_effort"], number(&result["least_excess"])),
            (&json!(true), 3.0),
            "{result}"
        );
        let plan = folder.read("plan.sol");
        assert!(["=obj= 4\n", "=obj= 5\n"].iter().any(|line| plan.starts_with(line)), "{plan}");
        folder.run("check model.lp plan.sol").exits(1).says("1 violation").says("3 above 6");
    }
}
