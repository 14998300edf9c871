//! `--trace` on an agent and on a host.

use std::{collections::BTreeSet, fs};

use haggle_model::Method;

use crate::support::{Cluster, Daemon, eventually};

/// The round and the agent of each row.
fn keys(cluster: &Cluster, file: &str) -> Vec<(u64, String)> {
    let key = |line: &str| {
        let mut cells = line.split(',');
        (cells.next().unwrap().parse().unwrap(), cells.next().unwrap().to_owned())
    };
    fs::read_to_string(cluster.path(file)).unwrap().lines().skip(1).map(key).collect()
}

#[test]
fn a_daemon_traces_only_its_own_agents_in_its_latest_run() {
    let mut cluster =
        Cluster::new(4, |network| (network.settings.method, network.settings.gap) = (Method::Paper, 0.0));
    fs::create_dir(cluster.path("hosted")).unwrap();
    for file in [2, 3].map(|agent| cluster.model_file(agent)) {
        fs::copy(&file, cluster.path("hosted").join(file.file_name().unwrap())).unwrap();
    }
    cluster.start_coordinator(&[]);
    let start_traced = |cluster: &mut Cluster| {
        cluster.agents[0] = None;
        cluster.agents[0] = Some(Daemon::start(cluster.agent_command(0).args(["--trace", "agent.csv"])));
    };
    start_traced(&mut cluster);
    cluster.start_agent(1);
    let mut host =
        cluster.command(&["host", "--models", "hosted", "--data-dir", "data/host", "--trace", "host.csv"]);
    host.args(["--listen", "127.0.0.1:0", "--coordinator", &cluster.front_door.address]);
    cluster.agents[2] = Some(Daemon::start(&mut host));

    let assert_traced = |cluster: &Cluster, run: u64, rounds: u64| {
        for (daemon, file, agents) in [(0, "agent.csv", 0..1), (2, "host.csv", 2..4)] {
            let result = cluster.result(daemon);
            assert_eq!((result["run"].as_u64(), result["rounds"].as_u64()), (Some(run), Some(rounds)));
            let of_agent = |agent| (1..=rounds).map(move |round| (round, cluster.name(agent).to_owned()));
            let (found, expected) = (keys(cluster, file), BTreeSet::from_iter(agents.flat_map(of_agent)));
            assert_eq!(found.len(), expected.len() * cluster.network.resources.len());
            assert_eq!(BTreeSet::from_iter(found), expected);
        }
    };
    assert_traced(&cluster, 1, 20);
    start_traced(&mut cluster);
    assert_traced(&cluster, 1, 20);

    let mut shorter = cluster.network.clone();
    shorter.settings.rounds = Some(7);
    cluster.next_run(Some(&shorter));
    eventually("both have the new run", || [0, 2].iter().all(|&at| cluster.state(at)["run"] == 2));
    assert_traced(&cluster, 2, 7);
}

#[test]
fn a_daemon_refuses_a_trace_that_it_cannot_write_or_that_is_its_model() {
    let cluster = Cluster::new(1, |_| {});
    for path in [cluster.path("no/trace.csv"), cluster.model_file(0)] {
        Daemon::spawn(cluster.agent_command(0).arg("--trace").arg(path)).finish().assert_fails(2, "--trace");
    }
}
