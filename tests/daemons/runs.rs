//! A standing network that solves again.

use std::fs;

use haggle_model::{Network, Topology};
use haggle_proto::AgentClient;
use serde_json::json;
use tonic::Code;

use crate::support::{Cluster, Valve, block_on, eventually};

/// A shop that pays so much that it decides the objective.
const RICH_SHOP: &str = "Maximize\n 1e6 gold\nSubject To\n stock_0: gold <= 0\nBinary\n gold\nEnd\n";

/// The terms with smaller stocks, which the whole model then has too.
fn scarcer(cluster: &mut Cluster) -> Network {
    let mut network = cluster.network.clone();
    for resource in &mut network.resources {
        resource.upper *= 0.8;
        cluster.whole.rows.iter_mut().find(|row| row.name == resource.name).unwrap().upper = resource.upper;
    }
    network
}

#[test]
fn a_new_run_keeps_to_new_limits_until_they_change_again() {
    let mut cluster = Cluster::solved(5);
    let network = Network { name: "split again".to_owned(), ..scarcer(&mut cluster) };
    assert_eq!(cluster.next_run(Some(&network)).json(), json!({ "run": 2, "agents": 5, "absent": [] }));
    cluster.check_joined_plan(2);
    cluster.next_run(None).success();
    cluster.check_joined_plan(3);
}

#[test]
fn an_edit_of_the_coordinators_file_applies_to_the_next_run() {
    let mut cluster = Cluster::solved(4);
    fs::write(cluster.path("net/network.toml"), "version = 1\nagnets = []\n").unwrap();
    cluster.next_run(None).assert_fails(2, "agnets");
    fs::write(cluster.path("net/network.toml"), scarcer(&mut cluster).to_toml()).unwrap();
    cluster.next_run(None).success();
    cluster.check_joined_plan(2);
}

#[test]
fn agents_leave_and_join_between_runs() {
    let mut cluster = Cluster::new(4, |_| {});
    let mut three = cluster.network.clone();
    three.agents.pop();
    three.graph = Topology::default().graph(&three.agents, 0).unwrap();
    fs::write(cluster.path("net/network.toml"), three.to_toml()).unwrap();
    cluster.start_all();
    assert_eq!(cluster.result(0)["agents"], 3);
    cluster.agent(3).await_log("not a member");

    cluster.next_run(Some(&cluster.network)).success();
    assert_eq!(cluster.check_joined_plan(2)["agents"], 4);
    let plan = cluster.solution(3).1;

    cluster.next_run(Some(&three)).success();
    let (state, _) = cluster.solution(0);
    assert_eq!((&state["agents"], &state["last_plan"]["run"]), (&json!(3), &json!(3)));
    eventually("it knows that it has left", || cluster.state(3)["notices"].to_string().contains("no member"));
    assert_eq!(cluster.solution(3).1, plan);
}

#[test]
fn a_restarted_coordinator_recovers_the_run_from_the_agents() {
    let mut cluster = Cluster::solved(4);
    let network = scarcer(&mut cluster);
    cluster.next_run(Some(&network)).success();
    cluster.check_joined_plan(2);
    cluster.start_coordinator(&[]);
    assert_eq!(cluster.next_run(None).json()["run"], 3);
    cluster.check_joined_plan(3);
}

#[test]
fn a_run_number_is_not_used_twice_by_a_coordinator_that_heard_of_it_late() {
    let mut cluster = Cluster::solved(2);
    cluster.next_run(None).success();
    cluster.check_joined_plan(2);
    cluster.agents.fill_with(|| None);
    cluster.start_coordinator(&[]);
    let network = scarcer(&mut cluster);
    assert_eq!(cluster.next_run(Some(&network)).json()["absent"], json!(["shop0", "shop1"]));
    cluster.start_agents(0..2);
    (0..2).for_each(|agent| drop(cluster.ask(agent, &["--run", "3"]).success()));
    cluster.check_joined_plan(3);
}

#[test]
fn a_coordinator_with_a_data_folder_remembers_by_itself() {
    let mut cluster = Cluster::solved(2);
    cluster.start_coordinator(&["--data-dir", "data/coordinator"]);
    cluster.next_run(None).success();
    cluster.agents.fill_with(|| None);
    cluster.start_coordinator(&["--data-dir", "data/coordinator"]);
    assert_eq!(cluster.run(&["status", &cluster.front_door.address, "--json"]).json()["run"], 2);
}

#[test]
fn a_bad_model_file_is_refused_and_the_last_plan_stays() {
    let mut cluster = Cluster::solved(3);
    let (plan, good) = (cluster.solution(1).1, fs::read(cluster.model_file(1)).unwrap());
    fs::write(cluster.model_file(1), &good[..good.len() / 2]).unwrap();
    cluster.next_run(None).assert_fails(2, r#"the model of agent "shop1" was refused"#);
    assert!(cluster.state(1)["notices"][0].as_str().unwrap().contains("shop1.mps"));

    cluster.start_agent(1);
    assert_eq!(cluster.solution(1).1, plan);
    assert!(cluster.state(1)["notices"].to_string().contains("the model has changed"));

    // A run that began while the agent was down waits for the file to be mended.
    cluster.agents[1] = None;
    assert_eq!(cluster.next_run(None).json()["absent"], json!(["shop1"]));
    cluster.start_agent(1);
    let roster = || cluster.run(&["status", &cluster.front_door.address, "--json"]).json();
    eventually("the operator sees the refusal", || roster()["members"][1]["model_refused"] == true);
    fs::write(cluster.model_file(1), good).unwrap();
    cluster.ask(1, &["--run", "2"]).success();
    cluster.check_joined_plan(2);
}

#[test]
fn the_last_plan_stays_readable_and_labelled_until_a_new_run_has_one() {
    let valve = Valve::closed();
    valve.open();
    let mut cluster = Cluster::new(3, |_| {}).with_valve(&valve);
    cluster.start_all();
    let plan = cluster.solution(0).1;
    valve.allow(0);
    cluster.next_run(None).success();
    cluster.start_agent(0);
    let answer = cluster.ask(0, &["--json", "--solution", "old.sol"]);
    assert!(answer.stderr.contains("of run 1"), "{answer:?}");
    let state = answer.json();
    assert_eq!(
        [&state["run"], &state["last_plan"]["run"], &state["objective"]],
        [&json!(2), &json!(1), &json!(null)]
    );
    assert_eq!(fs::read_to_string(cluster.path("old.sol")).unwrap(), plan);
    valve.open();
    cluster.check_joined_plan(2);
}

#[test]
fn a_model_sent_over_grpc_is_used_until_the_file_changes() {
    let mut cluster = Cluster::solved(3);
    block_on(async {
        let agent = AgentClient::connect(&cluster.agent(0).address, None).await.unwrap();
        agent.replace_model("rich.lp", RICH_SHOP.into()).await.unwrap();
        let refusal = agent.replace_model("bad.lp", b"Maximize\n x +".to_vec()).await.unwrap_err();
        assert!(
            refusal.code() == Code::InvalidArgument && refusal.to_string().contains("bad.lp"),
            "{refusal}"
        );
    });
    cluster.start_agent(0);
    eventually("it has registered", || cluster.state(0)["coordinator_connected"] == true);
    cluster.next_run(None).success();
    assert!(cluster.solution(0).1.contains("gold 1"));

    let text = fs::read_to_string(cluster.model_file(0)).unwrap();
    fs::write(cluster.model_file(0), format!("* edited\n{text}")).unwrap();
    cluster.next_run(None).success();
    cluster.check_joined_plan(3);
}

#[test]
fn a_stop_or_a_new_run_ends_a_run_that_is_under_way() {
    let valve = Valve::closed();
    let mut cluster = Cluster::new(3, |network| network.settings.gap = 0.0).with_valve(&valve);
    cluster.start_all();
    valve.pass(5_000);
    cluster.next_run(None).success();
    block_on(async { AgentClient::connect(&cluster.agent(1).address, None).await?.stop().await }).unwrap();
    valve.open();
    let state = cluster.result(0);
    assert_eq!((&state["run"], &state["reason"]), (&json!(2), &json!("interrupted")));
}
