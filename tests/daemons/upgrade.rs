//! Data folders that the first release wrote: three vehicles, after a run and killed in one.

use std::{fs, path::Path, process::Command};

use haggle_model::Problem;

use crate::support::Cluster;

fn first_release(folders: &str) -> Cluster {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/daemons/first_release");
    let mut cluster = Cluster::of(Problem::read_folder(&fixtures.join("net")).unwrap());
    assert!(
        Command::new("cp")
            .arg("-R")
            .arg(fixtures.join(folders))
            .arg(cluster.path("data"))
            .status()
            .unwrap()
            .success()
    );
    cluster.start_agents(0..3);
    cluster
}

#[test]
fn a_finished_run_is_read_whole_and_the_next_starts_from_it() {
    let mut cluster = first_release("finished");
    let stored = fs::read_to_string(cluster.path("data/objective")).unwrap();
    let objective = cluster.check_joined_plan(2)["objective"].as_f64().unwrap();
    assert_eq!(objective, stored.trim().parse::<f64>().unwrap());
    cluster.start_coordinator(&["--data-dir", "data/coordinator"]);
    cluster.next_run(None).success();
    assert!(cluster.check_joined_plan(3)["objective"].as_f64().unwrap() <= objective + 1e-9);
    let past = cluster.history(0, &["--json"]).json();
    assert_eq!((&past[0]["run"], &past[0]["objective"]), (&2.into(), &objective.into()));
}

#[test]
fn a_run_that_was_killed_goes_on() {
    let mut cluster = first_release("killed");
    let state = cluster.state(0);
    assert_eq!(state["status"], "running");
    cluster.start_coordinator(&["--data-dir", "data/coordinator"]);
    assert!(
        cluster.check_joined_plan(1)["objective"].as_f64().unwrap() <= state["objective"].as_f64().unwrap()
    );
}
