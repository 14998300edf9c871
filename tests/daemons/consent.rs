//! What an owner lets a run reveal, and the ledger of epsilon.

use haggle_model::{PrivateSettings, Reveal};

use crate::support::{Cluster, Daemon, eventually};

fn restart_with(cluster: &mut Cluster, flags: &[&str]) {
    cluster.agents[1] = None;
    cluster.agents[1] = Some(Daemon::start(cluster.agent_command(1).args(flags)));
    eventually("it has registered", || cluster.state(1)["coordinator_connected"] == true);
}

#[test]
fn an_owner_who_allows_only_totals_refuses_a_run_that_reveals_more() {
    let mut cluster = Cluster::solved(3);
    cluster.agent(1).await_log("reveals=\"all\"");
    restart_with(&mut cluster, &["--reveal", "totals"]);
    cluster.next_run(None).assert_fails(2, "reveal only totals (--reveal)");
    let mut network = cluster.network.clone();
    network.settings.reveal = Some(Reveal::Totals);
    cluster.next_run(Some(&network)).success();
    cluster.agent(1).await_log("reveals=\"totals\"");
    cluster.ask(1, &["--run", "2"]).success();

    // Terms that leave the key out keep it, so only those that say `all` are refused.
    network.settings.reveal = None;
    cluster.next_run(Some(&network)).success();
    cluster.ask(1, &["--run", "3"]).success();
    network.settings.reveal = Some(Reveal::All);
    cluster.next_run(Some(&network)).assert_fails(2, "reveal only totals (--reveal)");
}

#[test]
fn the_ledger_of_epsilon_survives_a_restart_and_its_cap_holds() {
    let private = |epsilon: f64| {
        let mut private = PrivateSettings::new(epsilon);
        private.most_usage = Some(16.0);
        Some(private)
    };
    let mut cluster = Cluster::new(8, |network| {
        (network.settings.private, network.settings.rounds) = (private(3.0), Some(20))
    });
    cluster.start_all();
    (0..8).for_each(|agent| assert!(cluster.result(agent)["rounds"].as_u64() > Some(16)));
    restart_with(&mut cluster, &["--most-epsilon", "5", "--methods", "private"]);
    cluster.next_run(None).assert_fails(2, "it has spent 3, and the run asks for 3");

    let mut network = cluster.network.clone();
    network.settings.private = None;
    cluster.next_run(Some(&network)).assert_fails(2, "the method `auto`");
    network.settings.private = private(1.0);
    cluster.next_run(Some(&network)).success();
    cluster.order(&["--what-if"]).success();
    cluster.agent(1).await_log("spent=5");
    cluster.ask(1, &["--run", "2"]).success();
    cluster.order(&["--what-if"]).assert_fails(2, "it has spent 5");
}
