//! Data folders and models that a daemon must not take.

use std::{fs, process::Command};

use haggle_model::Network;

use crate::support::{Cluster, Daemon, Finished};

fn try_agent(cluster: &Cluster, agent: usize, flags: &[&str]) -> Finished {
    Daemon::spawn(cluster.agent_command(agent).args(flags)).finish()
}

#[test]
fn a_damaged_folder_is_refused_and_left_as_it_is() {
    let mut cluster = Cluster::solved(2);
    let plan = cluster.solution(0).1;
    cluster.agents[0] = None;
    for name in ["data/0/state", "data/0/run-1"] {
        let (path, whole) = (cluster.path(name), fs::read(cluster.path(name)).unwrap());
        let mut flipped = whole.clone();
        flipped[whole.len() - 20] ^= 1;
        for damaged in [flipped, whole[..whole.len() / 2].to_vec(), Vec::new()] {
            fs::write(&path, &damaged).unwrap();
            try_agent(&cluster, 0, &[]).assert_fails(2, &format!("{name} is damaged"));
            assert_eq!(fs::read(&path).unwrap(), damaged);
        }
        fs::remove_file(&path).unwrap();
        try_agent(&cluster, 0, &[]).assert_fails(2, "it is missing");
        fs::write(&path, "haggle agent 2\na later format").unwrap();
        try_agent(&cluster, 0, &[]).assert_fails(2, "format version 2");
        fs::write(&path, whole).unwrap();
    }
    cluster.kill_coordinator();
    cluster.agents[1] = None;
    cluster.start_agent(0);
    assert_eq!(cluster.solution(0).1, plan);
}

#[test]
fn a_foreign_or_shared_folder_is_refused() {
    let mut cluster = Cluster::solved(2);
    cluster.agents[1] = None;
    try_agent(&cluster, 1, &["--data-dir", "data/0"]).assert_fails(2, "in use by another daemon");
    cluster.agents[0] = None;
    try_agent(&cluster, 1, &["--data-dir", "data/0"]).assert_fails(2, r#"belongs to agent "shop0""#);
    let coordinator = |cluster: &Cluster, folder| {
        Daemon::spawn(cluster.coordinator_command().args(["--data-dir", folder])).finish()
    };
    coordinator(&cluster, "data/0").assert_fails(2, "another kind of daemon");

    cluster.start_coordinator(&["--data-dir", "data/coordinator"]);
    let other = Network { name: "other".to_owned(), ..cluster.network.clone() };
    fs::write(cluster.path("net/network.toml"), other.to_toml()).unwrap();
    cluster.start_coordinator(&[]);
    try_agent(&cluster, 0, &[]).assert_fails(2, r#"belongs to network "shops""#);
    coordinator(&cluster, "data/coordinator").assert_fails(2, r#"belongs to network "shops""#);
}

#[test]
fn a_full_folder_is_an_error_that_loses_nothing() {
    let mut cluster = Cluster::solved(2);
    let plan = cluster.solution(0).1;
    cluster.agents[0] = None;
    let agent = cluster.agent_command(0);
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"ulimit -f 1; exec "$0" agent --log error"#]).arg(agent.get_program());
    limited
        .current_dir(cluster.path(""))
        .envs(agent.get_envs().filter_map(|(key, value)| Some((key, value?))));
    Daemon::spawn(&mut limited).finish().assert_fails(1, "cannot write data/0/state");
    cluster.start_agent(0);
    assert_eq!(cluster.solution(0).1, plan);

    // While it runs, it stops before it has announced anything that is not on disk.
    fs::create_dir(cluster.path("data/0/state.new")).unwrap();
    assert_eq!(cluster.next_run(None).json()["absent"][0], "shop0");
    cluster.agents[0].take().unwrap().finish().assert_fails(1, "cannot write data/0/state");
    fs::remove_dir(cluster.path("data/0/state.new")).unwrap();
    cluster.start_agent(0);
    cluster.ask(0, &["--run", "2"]).success();
    cluster.check_joined_plan(2);
}

#[test]
fn a_bad_first_model_stops_the_agent_and_names_it() {
    let mut cluster = Cluster::new(2, |_| {});
    fs::write(cluster.path("broken.lp"), "Maximize\n x +\nSubject To\n c: x <= <= 1\nEnd\n").unwrap();
    try_agent(&cluster, 0, &["--model", "broken.lp"]).assert_fails(2, "agent shop0: broken.lp:");
    try_agent(&cluster, 0, &["--model", "absent.lp"]).assert_fails(2, "agent shop0: absent.lp");

    cluster.start_coordinator(&[]);
    fs::write(cluster.path("limit.lp"), "Maximize\n x\nSubject To\n stock_0: x <= 5\nEnd\n").unwrap();
    let refused = try_agent(&cluster, 0, &["--model", "limit.lp"]);
    refused.assert_fails(2, "agent shop0: limit.lp");
    refused.assert_fails(2, "stock_0");
}

#[test]
fn a_second_daemon_cannot_take_a_connected_agents_name() {
    let cluster = Cluster::solved(2);
    let twin = Daemon::start(cluster.agent_command(0).args(["--data-dir", "data/twin"]));
    twin.await_log("is connected already");
    assert_eq!(cluster.state(1)["neighbours"][0]["address"], *cluster.agent(0).address);
}
