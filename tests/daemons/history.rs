//! Past runs and bills.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Cluster, check_parts, eventually};

pub fn column(runs: &Value, key: &str) -> Value {
    runs.as_array().unwrap().iter().map(|run| run[key].clone()).collect()
}

fn figure(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[test]
fn past_runs_keep_their_terms_plans_and_bills_through_a_crash() {
    let mut cluster = Cluster::new(3, |_| {});
    cluster.start_coordinator(&["--data-dir", "data/coordinator"]);
    cluster.start_agents(0..3);
    let first = cluster.check_joined_plan(1);
    let plans: Vec<_> = (0..3).map(|agent| cluster.solution(agent).1).collect();
    let mut tighter = cluster.network.clone();
    tighter.resources[0].upper /= 2.0;
    cluster.next_run(Some(&tighter)).success();
    let second = cluster.check_joined_plan(2);
    (0..3).for_each(|agent| drop(cluster.ask(agent, &["--bills", "bills.csv"]).success()));

    let of_coordinator =
        |cluster: &Cluster| cluster.run(&["history", &cluster.front_door.address, "--json"]).json();
    eventually("the coordinator has both", || column(&of_coordinator(&cluster), "run") == json!([1, 2]));
    cluster.start_coordinator(&["--data-dir", "data/coordinator"]);
    cluster.start_agents(0..3);
    assert_eq!(column(&of_coordinator(&cluster), "status"), json!([first["status"], second["status"]]));

    let runs = cluster.history(0, &["--json"]).json();
    assert_eq!(column(&runs, "objective"), json!([first["objective"], second["objective"]]));
    assert_eq!(column(&runs, "ordered_by"), json!([null, "127.0.0.1"]));
    assert!(first.as_object().unwrap().keys().all(|key| runs[0].get(key).is_some()), "{runs}");
    assert_eq!((&runs[0]["resources"], &runs[0]["plan_current"]), (&first["resources"], &json!(false)));
    eventually("the last is current", || cluster.history(0, &["--json"]).json()[1]["plan_current"] == true);

    let (mut cost, mut paid) = (0.0, 0.0);
    for (agent, plan) in plans.iter().enumerate() {
        let run = cluster.history(agent, &["--run", "1", "--json", "--solution", "old.sol"]).json();
        assert_eq!(&fs::read_to_string(cluster.path("old.sol")).unwrap(), plan);
        assert_eq!(run["network_toml"], cluster.network.to_toml());
        (cost, paid) = (cost + figure(&run["bill"]["cost"]), paid + figure(&run["bill"]["payment"]));
    }
    let worth = |resource: &Value| figure(&resource["price"]) * figure(&resource["use"]);
    let worth: f64 = first["resources"].as_array().unwrap().iter().map(worth).sum();
    assert!((cost - check_parts(&cluster.whole, &plans)).abs() < 1e-6 && (paid - worth).abs() < 1e-6);
    cluster.history(0, &["--run", "3"]).assert_fails(2, "no record of run 3");
    assert!(cluster.history(0, &[]).success().stdout.lines().last().unwrap().ends_with("current"));
}

#[test]
fn only_the_owner_reads_plans_and_bills() {
    let mut cluster = Cluster::new(2, |_| {}).with_tls();
    cluster.start_all();
    cluster.check_joined_plan(1);
    cluster.next_run(None).success();
    cluster.ask(0, &["--run", "2", "--bills", "own.csv"]).success();
    assert!(
        fs::read_to_string(cluster.path("own.csv")).unwrap().starts_with("agent,cost,payment,lost\nshop0,")
    );
    assert!(cluster.state(0)["bill"]["lost"].is_number());

    let address = &cluster.agent(0).address;
    let by = |party: &str, words: &[&str]| {
        cluster.run(&[words, &["--tls-dir", &format!("certs/{party}")]].concat())
    };
    let runs = by("operator", &["history", address, "--json"]).json();
    assert_eq!((column(&runs, "bill"), column(&runs, "allocation")), (json!([null, null]), json!([[], []])));
    assert_eq!(column(&runs, "ordered_by"), json!([null, "operator"]));
    assert_eq!(by("operator", &["status", address, "--json"]).json()["bill"], Value::Null);
    by("operator", &["history", address, "--run", "1", "--solution", "x.sol"])
        .assert_fails(1, "only its owner");
    by("operator", &["history", address, "--run", "1", "--bills", "x.csv"]).assert_fails(1, "may not ask");
    by("agents/shop1", &["history", address]).assert_fails(1, "may not ask");
    by("agents/shop1", &["history", &cluster.front_door.address]).assert_fails(1, "for the operator");
}

#[test]
fn a_damaged_record_hides_no_other_and_only_the_latest_are_kept() {
    let mut cluster = Cluster::solved(2);
    for run in ["2", "3", "4"] {
        cluster.next_run(None).success();
        cluster.ask(0, &["--run", run, "--bills", "bills.csv"]).success();
    }
    cluster.agents[0] = None;
    fs::write(cluster.path("data/0/history-3"), "haggle agent 1 0\nhalf").unwrap();
    cluster.start_agent_with(0, &["--keep-runs", "3"]);
    assert_eq!(column(&cluster.history(0, &["--json"]).json(), "run"), json!([2, 4]));
    cluster.history(0, &["--run", "3"]).assert_fails(1, "remove history-3");
    assert_eq!(column(&cluster.history(0, &["--json", "--last", "1"]).json(), "run"), json!([4]));
}

#[test]
fn a_run_that_an_order_replaces_is_recorded_as_broken_off() {
    let mut cluster = Cluster::solved(2);
    cluster.agents[1] = None;
    cluster.next_run(None).success();
    cluster.next_run(None).success();
    let runs = cluster.history(0, &["--json"]).json();
    assert_eq!(column(&runs, "run"), json!([1, 2]));
    assert_eq!((&runs[1]["status"], &runs[1]["reason"]), (&json!("unknown"), &json!("interrupted")));
    cluster.history(0, &["--run", "2", "--solution", "x.sol"]).assert_fails(4, "no plan");
    assert_eq!(cluster.history(0, &["--run", "3", "--json"]).json()["status"], "running");
}

#[test]
fn a_host_has_a_bill_for_each_agent_and_their_shares_cover_the_public_costs() {
    let mut cluster = Cluster::new(3, |network| {
        network.settings.costs.square.insert("stock_0".into(), 0.05);
        network.settings.costs.peaks.push(haggle_model::PeakSetting::new(vec!["stock_*".into()], 0.5));
    });
    cluster.start_coordinator(&[]);
    let mut host =
        cluster.command(&["host", "--models", "net/agents", "--data-dir", "data", "--listen", "127.0.0.1:0"]);
    cluster.agents[0] =
        Some(crate::support::Daemon::start(host.args(["--coordinator", &cluster.front_door.address])));
    let state = cluster.ask(0, &["--wait", "--json", "--bills", "bills.csv"]).json();
    assert_eq!(fs::read_to_string(cluster.path("bills.csv")).unwrap().lines().count(), 4);
    let mut objective = 0.0;
    for agent in 0..3 {
        let flags = ["--agent", cluster.name(agent), "--run", "1", "--json", "--solution", "part.sol"];
        let bill = &cluster.history(0, &flags).json()["bill"];
        objective += figure(&bill["cost"]) - figure(&bill["public_cost"]);
        let part = fs::read_to_string(cluster.path("part.sol")).unwrap();
        assert!(
            (0..3).all(|shop| part.contains(&format!("secret_served_{shop}")) == (shop == agent)),
            "{part}"
        );
    }
    assert!((objective - figure(&state["objective"])).abs() < 1e-6, "{objective} {state}");
}
