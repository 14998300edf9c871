//! Runs whose plan never becomes current.

use std::fs;

use haggle_model::Network;
use serde_json::json;

use crate::history::column;
use crate::support::{Cluster, Finished, Valve, check_parts, eventually};

/// With all limits so many times what they are.
fn what_if(cluster: &Cluster, factor: f64, flags: &[&str]) -> Finished {
    let mut network: Network = cluster.network.clone();
    network.resources.iter_mut().for_each(|resource| resource.upper *= factor);
    fs::write(cluster.path("other.toml"), network.to_toml()).unwrap();
    cluster.order(&[&["--what-if", "--network", "other.toml"], flags].concat())
}

#[test]
fn it_answers_for_other_limits_while_plans_and_terms_stand() {
    let mut cluster = Cluster::new(3, |network| network.settings.gap = 1e-6).with_tls();
    cluster.start_all();
    let (first, plan) = (cluster.check_joined_plan(1), cluster.solution(0).1);
    let answer = what_if(&cluster, 10.0, &["--wait"]).json();
    // With stock to spare, each shop takes all that it has ordered.
    let orders = cluster.whole.rows.iter().filter(|row| row.name.starts_with("secret_most"));
    let mut values = vec![1.0; cluster.whole.variables.len()];
    for row in orders {
        let term = |is_sent: bool| *row.terms.iter().find(|term| (term.1 > 0.0) == is_sent).unwrap();
        values[term(true).0] = -term(false).1;
    }
    let objective = answer["result"]["objective"].as_f64().unwrap();
    assert!((objective - cluster.whole.objective_value(&values)).abs() < 1e-3, "{answer}");
    assert_eq!((&answer["run"], &answer["current_objective"]), (&json!(2), &first["objective"]));

    let (state, standing) = cluster.solution(0);
    assert_eq!((&state["run"], &state["plan_current"], &standing), (&json!(1), &json!(true), &plan));
    let mut parts = Vec::new();
    for agent in 0..3 {
        let seen = cluster.ask(agent, &["--json", "--run", "2"]).json();
        assert_eq!((&seen["what_if"], &seen["plan_current"]), (&json!(true), &json!(false)));
        cluster.history(agent, &["--run", "2", "--solution", "part.sol"]).success();
        parts.push(fs::read_to_string(cluster.path("part.sol")).unwrap());
    }
    cluster.whole.rows.retain(|row| !row.name.starts_with("stock"));
    assert!((check_parts(&cluster.whole, &parts) - objective).abs() < 1e-6);

    // Only the members remember that number 2 is taken.
    cluster.start_coordinator(&[]);
    cluster.start_agent(0);
    assert_eq!(cluster.solution(0).1, plan);
    assert_eq!(cluster.next_run(None).json()["run"], 3);
    assert_eq!(cluster.check_joined_plan(3)["resources"][0]["upper"], first["resources"][0]["upper"]);
    assert_eq!(column(&cluster.history(0, &["--json"]).json(), "what_if"), json!([false, true, false]));
}

#[test]
fn a_plan_stays_current_while_one_is_held_up_and_a_member_restarts_in_it() {
    let valve = Valve::closed();
    let mut cluster = Cluster::new(3, |_| {}).with_valve(&valve);
    cluster.start_all();
    eventually("the first run has ended", || {
        valve.allow(5_000);
        (0..3).all(|agent| cluster.state(agent)["status"] != "running")
    });
    let plan = cluster.solution(1).1;
    valve.allow(0);
    assert_eq!(what_if(&cluster, 0.5, &[]).json()["run"], 2);
    cluster.start_agent(1);
    eventually("it is back in both runs", || {
        let state = cluster.state(1);
        state["what_if_under_way"] == 2 && state["plan_current"] == true
    });
    valve.open();
    assert!(cluster.ask(1, &["--json", "--run", "2"]).json()["objective"].is_number());
    assert_eq!(cluster.solution(1).1, plan);
    eventually("its files are gone", || !cluster.path("data/1/what-if-state").exists());
}

#[test]
fn an_owner_can_refuse_them_and_a_quorum_does_without_that_owner() {
    let mut cluster = Cluster::solved(3);
    cluster.start_agent_with(2, &["--no-what-if"]);
    eventually("it has registered", || cluster.state(2)["coordinator_connected"] == true);
    what_if(&cluster, 2.0, &[]).assert_fails(2, "allows no what-if runs");
    cluster.network.settings.quorum = Some(2);
    let answer = what_if(&cluster, 2.0, &["--wait"]).json();
    assert_eq!((&answer["left_out"], &answer["result"]["agents"]), (&json!(["shop2"]), &json!(2)));
    assert_eq!(cluster.ask(2, &["--json", "--run", "2"]).json()["left_out"], json!(["shop2"]));
    cluster.check_plan_without(1, &[]);
    assert_eq!(what_if(&cluster, -1.0, &["--wait"]).json()["status"], "infeasible");
    cluster.next_run(None).success();
    cluster.check_plan_without(4, &[]);
}
