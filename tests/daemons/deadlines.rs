//! Runs that end by their deadline or time limit, whoever is dead, frozen, slow, late or out of reach.
//!
//! The absence limit is endless here, so only the deadline can end a wait.

use std::fs;

use haggle_model::{Method, Network, Topology};
use haggle_proto::AgentClient;
use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::{Cluster, Daemon, Valve, block_on, eventually, slow_model};

/// Long enough that a loaded machine makes no live member look absent.
const DEADLINE: &str = "10";

fn patient(count: usize, adjust: impl FnOnce(&mut Network)) -> Cluster {
    Cluster::new(count, |network| {
        network.settings.absence_limit = 1e9;
        adjust(network);
    })
}

fn order(cluster: &Cluster, flags: &[&str]) -> Daemon {
    let mut command = cluster.command(&["run", "--json", "--coordinator", &cluster.front_door.address]);
    Daemon::spawn(command.args(flags))
}

fn absentees(state: &Value) -> [&Value; 2] {
    [&state["left_out"], &state["silent"]]
}

#[test]
fn a_quorum_plans_by_the_deadline_without_one_that_is_dead_one_that_is_frozen_and_one_that_keeps_restarting()
{
    let valve = Valve::closed();
    valve.open();
    let mut cluster = patient(7, |network| network.settings.quorum = Some(4)).with_valve(&valve);
    cluster.start_all();
    cluster.check_plan_without(1, &[]);
    cluster.agents[1] = None;
    cluster.agent(3).signal(Signal::SIGSTOP);
    let ordered = order(&cluster, &["--deadline", "16", "--wait"]);
    while cluster.state(0)["run"] != 2 || !cluster.state(0)["left_out"].to_string().contains("shop5") {
        cluster.start_agent(5);
        eventually("it has registered", || cluster.state(5)["coordinator_connected"] == true);
    }
    let end = ordered.finish().json();
    let left_out = json!(["shop1", "shop3", "shop5"]);
    assert_eq!(absentees(&end), [&left_out, &json!([])]);
    assert_eq!(absentees(&cluster.check_plan_without(2, &[1, 3, 5])), [&left_out, &json!([])]);
    cluster.agent(3).signal(Signal::SIGCONT);
    assert_eq!(cluster.state(3)["plan_current"], false);
}

#[test]
fn without_a_quorum_the_deadline_ends_the_run_and_holds_for_that_order_alone() {
    let mut cluster = patient(3, |_| {});
    cluster.start_all();
    cluster.check_joined_plan(1);
    cluster.agent(2).signal(Signal::SIGSTOP);
    let end = order(&cluster, &["--deadline", "4", "--wait"]).finish().json();
    assert_eq!((&end["status"], &end["absent"]), (&json!("unknown"), &json!(["shop2"])));
    for agent in 0..2 {
        let state = cluster.ask(agent, &["--run", "2", "--json"]).json();
        assert!(state["silent"].to_string().contains("shop2") && state["plan_current"] == false, "{state}");
    }
    cluster.next_run(None).success();
    let waited = cluster.ask(0, &["--run", "3", "--timeout", "5", "--json"]);
    waited.assert_fails(4, "timeout");
    assert_eq!(serde_json::from_str::<Value>(&waited.stdout).unwrap()["status"], "running");
    cluster.agent(2).signal(Signal::SIGCONT);
    cluster.check_joined_plan(3);
}

#[test]
fn a_plan_in_hand_is_current_at_the_limit_and_says_that_it_counts_on_a_frozen_member() {
    // The root freezes, so that it may well know more than the others.
    let valve = Valve::closed();
    let mut cluster = patient(4, |network| {
        (network.settings.gap, network.settings.rounds) = (0.0, None);
        network.settings.time_limit = Some(15.0);
    })
    .with_valve(&valve);
    cluster.start_all();
    eventually("all have a plan", || {
        valve.pass(5_000);
        (0..4).all(|agent| !cluster.state(agent)["objective"].is_null())
    });
    cluster.agent(0).signal(Signal::SIGSTOP);
    valve.open();
    let first = cluster.result(1);
    for agent in 1..4 {
        let state = cluster.result(agent);
        assert_eq!((&state["status"], &state["last_plan"]), (&json!("feasible"), &first["last_plan"]));
        assert!(state["silent"].to_string().contains("shop0") && state["left_out"] == json!([]), "{state}");
        eventually("its plan is current", || cluster.state(agent)["plan_current"] == true);
    }
    cluster.agent(0).signal(Signal::SIGCONT);
    let woken = cluster.result(0);
    assert!(woken["plan_current"] == false || woken["last_plan"] == first["last_plan"], "{woken}");
    assert_eq!(cluster.state(1)["last_plan"], first["last_plan"]);
}

fn with_a_slow_member(quorum: Option<usize>) -> Cluster {
    let mut cluster = patient(3, |network| {
        (network.settings.quorum, network.settings.deadline) = (quorum, DEADLINE.parse().ok());
    });
    fs::remove_file(cluster.model_file(1)).unwrap();
    fs::write(cluster.model_file(1).with_extension("lp"), slow_model()).unwrap();
    cluster.start_all();
    cluster
}

#[test]
fn a_member_that_finds_no_point_in_time_is_named_and_a_quorum_does_without_it() {
    let (alone, with_quorum) = (with_a_slow_member(None), with_a_slow_member(Some(2)));
    assert_eq!(with_quorum.check_plan_without(1, &[1])["left_out"], json!(["shop1"]));
    assert!(with_quorum.result(1)["detail"].to_string().contains("no point of its own"));
    for agent in 0..3 {
        let state = alone.result(agent);
        assert_eq!((&state["status"], &state["reason"]), (&json!("unknown"), &json!("time_limit")));
        assert!(state["detail"].to_string().contains("no point of their own in time: shop1"), "{state}");
    }
}

#[test]
fn one_dead_link_of_fifteen_stops_neither_method_and_blames_nobody() {
    let start = |(method, quorum)| {
        let mut cluster = patient(6, |network| {
            network.graph = "complete".parse::<Topology>().unwrap().graph(&network.agents, 0).unwrap();
            (network.settings.method, network.settings.quorum) = (method, quorum);
            network.settings.rounds = Some(200);
        });
        cluster.start_coordinator(&[]);
        // These two can dial the others, and nobody can dial them.
        for agent in 0..2 {
            let mut command = cluster.agent_command(agent);
            cluster.agents[agent] =
                Some(Daemon::start(command.args(["--advertise", &cluster.nowhere.address])));
        }
        cluster.start_agents(2..6);
        cluster
    };
    for cluster in [(Method::Auto, None), (Method::Paper, Some(4))].map(start) {
        let state = cluster.result(0);
        assert!(state["missing"] == json!([]) && state["rounds"] != 0, "{state}");
        if cluster.network.settings.method == Method::Auto {
            cluster.check_plan_without(1, &[]);
        }
        let notices = cluster.run(&["status", &cluster.front_door.address]).success().stdout;
        assert!(notices.contains(r#"the link between "shop0" and "shop1" is dead"#), "{notices}");
    }
}

/// Gains `gain` for one unit in each of these hours.
fn hourly(hours: [u32; 2], gain: u32) -> String {
    let [first, second] = hours;
    format!(
        "Maximize\n {gain} x + {gain} y\nSubject To\n grid_{first}: x <= 0\n grid_{second}: y <= 0\nBinary\n x y\nEnd\n"
    )
}

fn on_the_grid(cluster: &Cluster, hours: [u32; 2], quorum: Option<usize>) -> Network {
    let mut network = cluster.network.clone();
    network.resources.truncate(2);
    for (resource, hour) in network.resources.iter_mut().zip(hours) {
        (resource.name, resource.upper) = (format!("grid_{hour}"), 1.0);
    }
    (network.settings.quorum, network.settings.gap) = (quorum, 0.0);
    network
}

#[test]
fn a_model_for_last_hours_resources_is_not_ready() {
    let mut cluster = patient(3, |_| {});
    fs::write(cluster.path("net/network.toml"), on_the_grid(&cluster, [0, 1], None).to_toml()).unwrap();
    cluster.start_agents(0..3);
    let send = |cluster: &Cluster, agent: usize, hours| {
        let content = hourly(hours, 10_u32.pow(agent as u32)).into_bytes();
        let client = AgentClient::connect(&cluster.agent(agent).address, None);
        block_on(async { client.await?.replace_model("hours.lp", content).await }).unwrap();
    };
    (0..3).for_each(|agent| send(&cluster, agent, [0, 1]));
    cluster.start_coordinator(&[]);
    (0..3).for_each(|agent| assert_eq!(cluster.result(agent)["objective"], 200.0));

    (0..2).for_each(|agent| send(&cluster, agent, [1, 2]));
    cluster
        .next_run(Some(&on_the_grid(&cluster, [1, 2], None)))
        .assert_fails(2, r#""shop2" refused the run: it is not ready"#);
    assert!(cluster.state(2)["notices"].to_string().contains("grid_0"));
    let checked = order(&cluster, &["--network", "next.toml", "--check"]).finish();
    let readiness: Value = serde_json::from_str(&checked.stdout).unwrap();
    assert_eq!((checked.code, &readiness["ready"]), (Some(4), &json!(["shop0", "shop1"])));
    assert_eq!(cluster.state(2)["run"], 1);

    cluster.next_run(Some(&on_the_grid(&cluster, [1, 2], Some(2)))).success();
    let state = cluster.ask(0, &["--run", "2", "--json"]).json();
    assert_eq!((&state["objective"], &state["left_out"]), (&json!(20.0), &json!(["shop2"])));
}

#[test]
fn a_model_that_is_sent_early_stays_out_of_the_later_attempts_of_the_run_under_way() {
    let mut cluster =
        Cluster::new(3, |network| (network.settings.quorum, network.settings.absence_limit) = (Some(2), 5.0));
    cluster.start_coordinator(&[]);
    cluster.start_agents(0..2);
    cluster.agent(0).await_log("run started");
    eventually("it is in the run", || cluster.state(0)["run"] == 1);
    let rich = b"Maximize\n 1e6 gold\nSubject To\n stock_0: gold <= 0\nBinary\n gold\nEnd\n".to_vec();
    block_on(async {
        AgentClient::connect(&cluster.agent(0).address, None).await?.replace_model("rich.lp", rich).await
    })
    .unwrap();
    cluster.check_plan_without(1, &[2]);
    cluster.next_run(None).success();
    assert!(cluster.ask(0, &["--run", "2", "--json"]).json()["objective"].as_f64() > Some(1e6));
}

#[test]
fn a_best_effort_passes_the_limits_least_and_is_never_current() {
    let mut cluster = patient(3, |_| {});
    let mut network = on_the_grid(&cluster, [0, 1], None);
    network.settings.best_effort = true;
    fs::write(cluster.path("net/network.toml"), network.to_toml()).unwrap();
    // Each needs one of the two hours, and would like both.
    let needy = hourly([0, 1], 5).replace("Binary", " need: x + y >= 1\nBinary");
    for agent in 0..3 {
        fs::remove_file(cluster.model_file(agent)).unwrap();
        fs::write(cluster.model_file(agent).with_extension("lp"), &needy).unwrap();
    }
    cluster.start_all();
    let mut used = 0.0;
    for agent in 0..3 {
        let (state, part) = cluster.solution(agent);
        let facts =
            ["status", "best_effort", "least_excess", "objective", "plan_current"].map(|key| &state[key]);
        assert_eq!(json!(facts), json!(["infeasible", true, 1.0, null, false]));
        used += part.lines().skip(1).map(|line| line[2..].parse::<f64>().unwrap()).sum::<f64>();
    }
    assert_eq!(used, 3.0);
}
