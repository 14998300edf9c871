//! Many agents in one process.

use std::fs;

use haggle_model::{Graph, Network, Problem, Topology, generate::Fleet, safe_name};
use haggle_proto::{AgentClient, connect, v1};
use serde_json::{Value, json};
use tonic::Code;

use crate::support::{Cluster, Daemon, Proxy, Valve, block_on, eventually, hello, open_stream, open_trunk};

/// Moves these agents' models into the folder `hostN`.
fn give_to_host(cluster: &Cluster, host: usize, agents: impl IntoIterator<Item = usize>) {
    let folder = cluster.path(&format!("host{host}"));
    fs::create_dir(&folder).unwrap();
    for file in agents.into_iter().map(|agent| cluster.model_file(agent)) {
        fs::rename(&file, folder.join(file.file_name().unwrap())).unwrap();
    }
}

/// Kills whatever has place `host` among the cluster's daemons, and starts that host there.
fn start_host(cluster: &mut Cluster, host: usize, flags: &[&str]) {
    cluster.agents[host] = None;
    let (models, data) = (format!("host{host}"), format!("data/{host}"));
    let mut command =
        cluster.command(&["host", "--models", &models, "--data-dir", &data, "--listen", "127.0.0.1:0"]);
    cluster.proxies[host] = cluster.valve.clone().map(|valve| Proxy::new(Some(valve)));
    command.envs(cluster.proxies[host].iter().map(|proxy| ("HAGGLE_ADVERTISE", &proxy.address)));
    let daemon = Daemon::start(command.args(["--coordinator", &cluster.front_door.address]).args(flags));
    cluster.proxies[host].iter().for_each(|proxy| proxy.point_at(Some(&daemon.address)));
    cluster.agents[host] = Some(daemon);
}

/// A graph that is not drawn again for the hosts, so that many of its edges join them.
fn list_edges(network: &mut Network) {
    let edges: Vec<_> = Topology::Regular(4).graph(&network.agents, 1).unwrap().edges().collect();
    network.graph = Graph::from_edges(&network.agents, &edges).unwrap();
}

#[test]
fn two_thousand_vehicles_on_four_hosts_get_a_plan_though_one_host_is_killed() {
    let state = solve_on_four_hosts_and_kill_one(Fleet::new(2000, 1).problem().unwrap());
    assert_eq!((&state["agents"], state["neighbours"].as_array().unwrap().len()), (&json!(2000), 3));
}

#[test]
fn so_do_hosts_that_hundreds_of_listed_edges_join() {
    let mut problem = Fleet::new(400, 1).problem().unwrap();
    list_edges(&mut problem.network);
    assert!(solve_on_four_hosts_and_kill_one(problem)["neighbours"].as_array().unwrap().len() > 200);
}

fn solve_on_four_hosts_and_kill_one(mut problem: Problem) -> Value {
    let agents = problem.models.len();
    problem.network.settings.gap = 0.01;
    let valve = Valve::closed();
    let mut cluster = Cluster::of(problem).with_valve(&valve);
    cluster.agents.truncate(4);
    cluster.start_coordinator(&[]);
    for host in 0..4 {
        give_to_host(&cluster, host, (host..agents).step_by(4));
        start_host(&mut cluster, host, &[]);
    }
    eventually("prices are being sought", || {
        valve.allow(20_000);
        cluster.state(2)["rounds"].as_u64() > Some(0)
    });
    assert_eq!(cluster.state(2)["status"], "running");
    start_host(&mut cluster, 2, &[]);
    valve.open();
    let state = cluster.check_joined_plan(1);
    assert!(state["epoch"].as_u64() > Some(1) && state["missing"] == json!([]), "{state}");

    let plan = cluster.solution(1).1;
    cluster.kill_coordinator();
    start_host(&mut cluster, 1, &[]);
    assert_eq!(cluster.solution(1).1, plan);
    state
}

#[test]
fn hosts_work_beside_single_agents_over_listed_edges_and_answer_for_each_agent() {
    let mut cluster = Cluster::new(8, list_edges);
    give_to_host(&cluster, 2, [2, 4, 6]);
    give_to_host(&cluster, 3, [3, 5, 7]);
    cluster.agents.truncate(4);
    cluster.start_agents(0..2);
    (2..4).for_each(|host| start_host(&mut cluster, host, &[]));
    cluster.start_coordinator(&[]);
    cluster.check_joined_plan(1);
    cluster.run(&["health", &cluster.agent(2).address]).success();

    let own = cluster.ask(2, &["--agent", "shop4", "--solution", "/dev/stdout"]).success().stdout;
    assert!(own.lines().skip(1).all(|line| line.starts_with("secret_") && line.contains("_4")), "{own}");
    assert_eq!(own.lines().count(), 5);
    cluster.ask(2, &["--agent", "shop5"]).assert_fails(1, r#"no agent "shop5""#);

    let rich = b"Maximize\n 1e6 gold\nSubject To\n stock_0: gold <= 0\nBinary\n gold\nEnd\n";
    block_on(async {
        let host = AgentClient::connect(&cluster.agent(2).address, None).await.unwrap();
        assert_eq!(host.replace_model("a.lp", rich.into()).await.unwrap_err().code(), Code::InvalidArgument);
        host.for_agent(Some("shop4")).replace_model("a.lp", rich.into()).await.unwrap();
    });
    cluster.next_run(None).success();
    assert!(cluster.solution(2).1.contains("gold 1"));
}

#[test]
fn hosts_use_tls_and_show_a_plan_only_to_its_owner() {
    let mut cluster = Cluster::new(5, |_| {}).with_tls();
    cluster.run(&["certs", "net", "--out", "certs", "--for-host", "depot=shop[1-4]"]).success();
    give_to_host(&cluster, 1, 1..5);
    cluster.start_coordinator(&[]);
    cluster.start_agent(0);
    start_host(&mut cluster, 1, &["--tls-dir", "certs/hosts/depot"]);
    let ask = |party: &str, flags: &[&str]| {
        let (address, certs) = (&cluster.agent(1).address, format!("certs/{party}"));
        cluster.run(
            &[&["status", address, "--wait", "--json", "--tls-dir", &certs, "--solution", "p.sol"], flags]
                .concat(),
        )
    };
    assert_eq!(ask("hosts/depot", &[]).json()["objective"].as_f64().unwrap(), cluster.result(0)["objective"]);
    ask("agents/shop1", &["--agent", "shop1"]).success();
    for (party, flags) in
        [("agents/shop1", &[][..]), ("agents/shop1", &["--agent", "shop2"]), ("operator", &[])]
    {
        ask(party, flags).assert_fails(1, "may not ask");
    }
}

#[test]
fn a_trunk_is_only_for_the_holder_of_all_its_agents_and_only_for_its_edges() {
    let star = |network: &mut Network| {
        network.graph = Graph::from_edges(&network.agents, &[(0, 1), (0, 2)]).unwrap()
    };
    let mut cluster = Cluster::new(3, star).with_tls();
    cluster.run(&["certs", "net", "--out", "certs", "--for-host", "depot=shop[12]"]).success();
    give_to_host(&cluster, 1, 1..3);
    cluster.start_coordinator(&[]);
    start_host(&mut cluster, 1, &["--tls-dir", "certs/hosts/depot"]);
    cluster.start_agent(0);
    assert!(cluster.result(0)["objective"].is_f64());
    cluster.agents[1] = None;

    let mut hello = hello(&cluster, 1, 0);
    let parties = vec![v1::Party { members: vec![1, 2], outbound_only: false }];
    let attempt = v1::Attempt { number: 1, parties, absent: Vec::new() };
    hello.run_id = attempt.id(&v1::Run { id: hello.run_id, ..v1::Run::default() });
    let agent = cluster.agent(0);
    eventually("the host is missed", || cluster.state(0)["neighbours"][0]["connected"] == false);
    block_on(async {
        let channel =
            async |party| connect(&agent.address, Some(&cluster.credentials(party)), None).await.unwrap();
        let refusal = open_trunk(channel("agents/shop1").await, &hello).await.unwrap_err();
        assert!(refusal.message().contains(r#"may not speak as agent "shop2""#), "{refusal}");
        let refusal = open_stream(channel("hosts/depot").await, &hello).await.unwrap_err();
        assert_eq!(refusal.code(), Code::PermissionDenied);

        let (batches, mut answers) = open_trunk(channel("hosts/depot").await, &hello).await.unwrap();
        let ends = answers.message().await.unwrap().unwrap().envelopes;
        assert_eq!(Vec::from_iter(ends.iter().map(|envelope| envelope.edge)), [0, 1]);
        for (edge, reason) in [(1, "it has no body"), (2, "its edge is unknown")] {
            batches.send(v1::Batch { envelopes: vec![v1::Envelope { edge, frame: None }] }).await.unwrap();
            agent.await_log(reason);
        }
    });
}

#[test]
fn one_host_may_hold_the_whole_network_and_lose_only_its_bad_models() {
    let mut cluster = Cluster::new(6, |network| network.settings.quorum = Some(4));
    fs::write(cluster.model_file(0), "broken").unwrap();
    give_to_host(&cluster, 1, 0..6);
    cluster.start_coordinator(&[]);
    start_host(&mut cluster, 1, &[]);
    cluster.check_plan_of(1, &[1], &[0]);
    assert_eq!(cluster.ask(1, &["--agent", "shop0", "--json"]).json()["status"], "unknown");
}

#[test]
fn a_refusal_of_a_thousand_models_reaches_the_operator() {
    let mut problem = Fleet::new(1000, 1).problem().unwrap();
    problem.network.settings.time_limit = Some(0.0);
    let mut cluster = Cluster::of(problem);
    give_to_host(&cluster, 0, 0..1000);
    cluster.start_coordinator(&[]);
    start_host(&mut cluster, 0, &["--log", "off"]);
    cluster.result(0);
    for name in &cluster.network.agents {
        fs::write(cluster.path(&format!("host0/{}.mps", safe_name(name))), "broken").unwrap();
    }
    cluster.next_run(None).assert_fails(2, "and 990 more was refused");
}
