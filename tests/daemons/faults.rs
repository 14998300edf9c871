//! Crashes, absences, partitions and signals.

use std::fs;

use haggle_model::{Method, Network, Topology};
use nix::sys::signal::Signal;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use crate::support::{Cluster, Daemon, Proxy, Valve, eventually, slow_model};

/// A cluster whose run has begun, and gets only as far as the valve lets it.
fn held(count: usize, adjust: impl FnOnce(&mut Network)) -> (Cluster, Valve) {
    let valve = Valve::closed();
    let mut cluster = Cluster::new(count, |network| {
        network.settings.gap = 0.0;
        adjust(network);
    })
    .with_valve(&valve);
    cluster.start_all();
    cluster.await_bootstrap(0..count);
    (cluster, valve)
}

fn held_with_a_plan(count: usize, adjust: impl FnOnce(&mut Network)) -> (Cluster, Valve) {
    let (cluster, valve) = held(count, adjust);
    eventually("all have a plan", || {
        valve.pass(5_000);
        assert_eq!(cluster.state(0)["status"], "running");
        (0..count).all(|agent| !cluster.state(agent)["objective"].is_null())
    });
    (cluster, valve)
}

/// Gives the allocations' sum for each resource.
fn survives_twenty_kills(method: Method) -> (Cluster, Vec<f64>) {
    const AGENTS: usize = 12;
    let (mut cluster, valve) = held(AGENTS, |network| {
        network.graph = "regular:4".parse::<Topology>().unwrap().graph(&network.agents, 0).unwrap();
        network.settings.method = method;
        network.settings.rounds = Some(if method == Method::Paper { 400 } else { 60 });
    });
    let mut random = ChaCha8Rng::seed_from_u64(4);
    for kill in 0..20 {
        valve.pass(random.random_range(1..60_000));
        let victim = random.random_range(0..AGENTS);
        assert_eq!(cluster.state(victim)["status"], "running", "the run ended after {kill} kills");
        // The victim dies in the midst of this traffic.
        valve.allow(10_000);
        cluster.start_agent(victim);
    }
    valve.open();
    let state = cluster.check_joined_plan(1);
    assert_eq!(state["missing"], json!([]));
    let states: Vec<_> = (0..AGENTS).map(|agent| cluster.state(agent)).collect();
    let sum = |resource| states.iter().map(|state| state["allocation"][resource].as_f64().unwrap()).sum();
    let sums = (0..cluster.network.resources.len()).map(sum).collect();
    (cluster, sums)
}

#[test]
fn the_default_method_survives_twenty_random_kills() {
    let (cluster, sums) = survives_twenty_kills(Method::Auto);
    for (sum, resource) in sums.iter().zip(&cluster.network.resources) {
        assert!((sum - resource.upper).abs() < 1e-6, "{sum} is not {}", resource.upper);
    }
}

#[test]
fn the_papers_method_survives_twenty_random_kills() {
    let (cluster, sums) = survives_twenty_kills(Method::Paper);
    let state = cluster.state(0);
    for (at, (sum, resource)) in sums.iter().zip(&cluster.network.resources).enumerate() {
        let paper = &state["paper"];
        let held_back = paper["restriction"][at].as_f64().unwrap() + paper["margin"].as_f64().unwrap();
        assert!(
            (sum + held_back - resource.upper).abs() < 1e-6,
            "{sum} + {held_back} is not {}",
            resource.upper
        );
    }
}

#[test]
fn agents_may_start_before_the_coordinator() {
    let mut cluster = Cluster::new(3, |_| {});
    cluster.start_agents(0..3);
    let waiting = cluster.state(1);
    assert_eq!((&waiting["status"], &waiting["objective"]), (&json!("running"), &json!(null)));
    cluster.start_coordinator(&[]);
    cluster.check_joined_plan(1);
}

#[test]
fn one_agent_needs_no_neighbour() {
    Cluster::solved(1);
}

#[test]
fn all_may_be_killed_at_once_and_keep_their_plan() {
    let (mut cluster, valve) = held_with_a_plan(5, |_| {});
    let before = cluster.state(0)["objective"].as_f64().unwrap();
    cluster.kill_coordinator();
    cluster.agents.fill_with(|| None);
    cluster.start_agents(0..5);
    assert!(cluster.state(0)["objective"].as_f64().unwrap() >= before);
    cluster.start_coordinator(&[]);
    valve.open();
    assert!(cluster.check_joined_plan(1)["objective"].as_f64().unwrap() >= before);
}

#[test]
fn agents_rejoin_at_new_addresses_without_the_coordinator() {
    let (mut cluster, valve) = held(5, |_| {});
    cluster.kill_coordinator();
    // The last agent leads none of its links. Two neighbours that both move would need the coordinator.
    for agent in [1, 4] {
        cluster.start_agent(agent);
        let is_linked = |n: &serde_json::Value| n["connected"] == true;
        eventually("it has rejoined", || {
            valve.pass(300);
            cluster.state(agent)["neighbours"].as_array().unwrap().iter().all(is_linked)
        });
        assert_eq!(cluster.state(agent)["status"], "running");
    }
    valve.open();
    assert_eq!(cluster.check_joined_plan(1)["coordinator_connected"], false);
}

#[test]
fn a_partition_that_heals_only_delays_the_run() {
    let (cluster, valve) = held(4, |_| {});
    valve.pass(20_000);
    cluster.proxies.iter().flatten().for_each(|proxy| proxy.point_at(None));
    valve.open();
    eventually("the links are down", || cluster.state(0)["neighbours"][0]["connected"] == false);
    assert_eq!(cluster.state(0)["status"], "running");
    for (agent, proxy) in cluster.proxies.iter().flatten().enumerate() {
        proxy.point_at(Some(&cluster.agent(agent).address));
    }
    assert_eq!(cluster.check_joined_plan(1)["missing"], json!([]));
}

#[test]
fn agents_that_never_register_are_named() {
    let mut cluster = Cluster::new(6, |network| network.settings.absence_limit = 4.0);
    cluster.start_agents(0..3);
    cluster.start_coordinator(&[]);
    for agent in 0..3 {
        let state = cluster.result(agent);
        assert_eq!(state["status"], "unknown");
        assert_eq!(state["missing"], json!(["shop3", "shop4", "shop5"]));
    }
}

#[test]
fn a_frozen_agent_is_named_and_learns_the_result_when_it_wakes() {
    let (cluster, valve) = held_with_a_plan(4, |network| network.settings.absence_limit = 15.0);
    cluster.agent(2).signal(Signal::SIGSTOP);
    valve.open();
    for agent in [0, 1, 3] {
        let state = cluster.result(agent);
        assert_eq!((&state["status"], &state["missing"]), (&json!("feasible"), &json!(["shop2"])));
    }
    cluster.agent(2).signal(Signal::SIGCONT);
    cluster.check_joined_plan(1);
}

#[test]
fn the_time_limit_holds_through_a_restart_and_while_a_neighbour_is_away() {
    let (mut cluster, valve) = held(3, |network| {
        (network.settings.time_limit, network.settings.absence_limit) = (Some(4.0), 1e9);
    });
    eventually("the clock runs", || cluster.state(0)["seconds"].as_f64() > Some(1.0));
    cluster.agents[2] = None;
    cluster.start_agent(0);
    eventually("the clock shows a time", || cluster.state(0)["seconds"] != 0.0);
    assert!(cluster.state(0)["seconds"].as_f64() > Some(1.0));
    valve.open();
    assert_eq!(cluster.result(0)["missing"], json!(["shop2"]));
}

#[test]
fn a_wait_outlasts_the_agents_restart() {
    let (mut cluster, valve) = held(3, |_| {});
    let door = Proxy::new(None);
    door.point_at(Some(&cluster.agent(0).address));
    let waiter = Daemon::spawn(&mut cluster.command(&["status", &door.address, "--watch", "--json"]));
    waiter.await_log("Agent shop0 of shops, run 1");
    door.point_at(None);
    cluster.start_agent(0);
    door.point_at(Some(&cluster.agent(0).address));
    valve.open();
    assert_eq!(waiter.finish().json()["objective"], cluster.check_joined_plan(1)["objective"]);
}

/// Agent 0 has been in one local solve for a second.
fn in_a_slow_solve(time_limit: Option<f64>) -> (Cluster, Daemon) {
    let mut cluster = Cluster::new(2, |network| network.settings.time_limit = time_limit);
    fs::write(cluster.path("slow.lp"), slow_model()).unwrap();
    cluster.start_coordinator(&[]);
    cluster.start_agent(1);
    let slow = Daemon::start(cluster.agent_command(0).args(["--model", "slow.lp"]));
    let state = || cluster.run(&["status", &slow.address, "--json"]).json();
    eventually("the solve is under way", || state()["seconds"].as_f64() > Some(1.0));
    assert_eq!(state()["rounds"], 0);
    (cluster, slow)
}

#[test]
fn sigterm_stops_daemons_cleanly_inside_a_slow_solve() {
    let (mut cluster, slow) = in_a_slow_solve(None);
    for daemon in [slow, cluster.agents[1].take().unwrap(), cluster.coordinator.take().unwrap()] {
        daemon.signal(Signal::SIGTERM);
        assert!(daemon.finish().success().stderr.contains("SIGTERM"));
    }
}

#[test]
fn the_time_limit_breaks_off_a_slow_solve() {
    let (cluster, _slow) = in_a_slow_solve(Some(2.0));
    assert_eq!(cluster.result(1)["reason"], "time_limit");
}

#[test]
fn a_daemon_does_not_outlive_a_parent_that_holds_its_stdin() {
    let cluster = Cluster::new(2, |_| {});
    for mut command in [cluster.agent_command(0), cluster.coordinator_command()] {
        let mut daemon = Daemon::start(&mut command);
        drop(daemon.child.stdin.take());
        assert!(daemon.finish().success().stderr.contains("standard input closed"));
    }
}
