//! Bad input ends with a message that names its cause.

use crate::choices::Choices;
use crate::models::{MODEL, SOUND, endless, network, pair};
use crate::support::Folder;

fn depot_with(model: &str) -> Folder {
    network("depot", "grid", model)
}

#[test]
fn bad_values_exit_2_and_name_the_flag() {
    let folder = pair("Minimize\n x + y", "stock: x + y >= 1");
    let flags = [
        "--gap NaN",
        "--gap -0.1",
        "--time-limit -1",
        "--time-limit nan",
        "--time-limit soon",
        "--rounds -1",
        "--method best",
        "--penalty 0 --method paper",
        "--step inf --method paper",
        "--margin -1 --method paper",
        "--restriction tight --method paper",
        "--step-exponent 1.5 --method paper",
        "--perturbation nan --method paper",
        "--perturbation 0.1",
        "--penalty 5",
    ];
    for flag in flags {
        let ended =
            folder.run(&format!("solve {MODEL} {flag}")).exits(2).says(flag.split(' ').next().unwrap());
        assert_eq!(ended.stdout, "");
    }
}

#[test]
fn extreme_time_limits_are_taken() {
    let folder = pair("Minimize\n x + y", "stock: x + y >= 1");
    for mode in ["", "--processes"] {
        assert_eq!(folder.solve(&format!("{MODEL} --time-limit 1e9 {mode}"))["status"], "solved");
        let result = endless().run(&format!("solve {MODEL} --time-limit 0 --json {mode}")).json();
        assert_eq!(result["reason"], "time_limit");
    }
}

#[test]
fn output_paths_are_checked_before_solving() {
    let folder = endless();
    let model = folder.read("model.lp");
    for flags in
        ["--solution no/plan.sol", "--report tmp", "--solution ./model.lp", "--solution a --report ./a"]
    {
        folder.run(&format!("solve {MODEL} {flags}")).exits(2).says(flags.rsplit(' ').next().unwrap());
    }
    assert_eq!(folder.read("model.lp"), model);
    assert!(!folder.path("a").exists());
}

#[test]
fn a_missing_model_is_named() {
    Folder::new().run("solve absent.mps").exits(2).says("absent.mps");
}

#[test]
fn an_agent_with_an_empty_set_is_named() {
    let folder = depot_with("Minimize\n x\nSubject To\n grid: x <= 0\n odd: 2 x = 1\nGenerals\n x\nEnd\n");
    for flags in ["", "--processes", "--method paper"] {
        folder.run(&format!("solve network {flags}")).exits(3).says("depot");
    }
}

#[test]
fn an_agent_with_an_unbounded_set_is_named() {
    let folder = depot_with("Minimize\n - x\nSubject To\n grid: y <= 0\n above: x - y >= 1\nEnd\n");
    for flags in ["", "--processes", "--method paper"] {
        let ended = folder.run(&format!("solve network {flags}")).says("depot").says("bound");
        assert!(matches!(ended.code, Some(2 | 3)), "{ended:?}");
    }
}

#[test]
fn a_disconnected_graph_names_an_agent_that_is_cut_off() {
    let folder = depot_with(SOUND);
    folder.write("edges.txt", "van truck\n");
    folder.run("solve network --topology edges.txt").exits(2).says("depot");
}

#[test]
fn an_unknown_resource_is_named() {
    let folder = Choices::new(3, 1).folder();
    folder.run("solve model.lp --coupling stok0").exits(2).says("stok0");
    folder.write("model.dec", "NBLOCKS 1\nBLOCK 1\none0\nMASTERCONSS\nstok0\n");
    folder.run("solve model.lp").exits(2).says("stok0");
    network("depot", "gird", SOUND).run("solve network").exits(2).says("gird");
}

#[test]
fn the_papers_method_refuses_an_equality_as_bad_input() {
    let folder = pair("Minimize\n x + y", "stock: x + y = 2");
    for mode in ["", "--processes"] {
        let ended = folder.run(&format!("solve {MODEL} --method paper --json {mode}")).exits(2).says("stock");
        assert_eq!(ended.stdout, "");
    }
}
