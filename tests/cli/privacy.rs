//! `--method private` and `--reveal`.

use haggle_model::{Network, Reveal};

use crate::support::{Folder, number};

fn with_fleet(vehicles: usize) -> Folder {
    let folder = Folder::new();
    folder.run(&format!("generate fleet --agents {vehicles} --out fleet")).exits(0);
    folder
}

#[test]
fn a_private_run_of_a_thousand_vehicles_is_within_three_percent_of_its_bound() {
    let folder = with_fleet(1000);
    let result = folder.solve("fleet.mps --method private --epsilon 3 --solution plan.sol");
    assert!(number(&result["gap"]) < 0.03 && result["detail"].is_null(), "{result}");
    folder.run("check fleet.mps plan.sol").exits(0);
}

#[test]
fn split_works_out_the_bound_on_usage_and_warns_of_too_few_agents() {
    let folder = with_fleet(50);
    folder
        .run("split fleet.mps --out net --method private --epsilon 1")
        .exits(0)
        .says("50 agents are too few for epsilon 1");
    // Vehicles take up to 5 kW, and fill their batteries within eight slots or so.
    let settings = folder.read("net/network.toml");
    assert!(settings.contains("method = \"private\"\nepsilon = 1.0\nmost_usage = 13.0\n"), "{settings}");
    assert_eq!(folder.solve("net --method auto --gap 0.05")["status"], "solved");
}

#[test]
fn flags_of_privacy_that_cannot_hold_are_refused() {
    let folder = with_fleet(7);
    for (flags, cause) in [
        ("--method private", "needs --epsilon"),
        ("--epsilon 3", "add --method private"),
        ("--method private --epsilon 0", "above 0"),
        ("--method private --epsilon 3", "7 agents are too few"),
        ("--method paper --reveal totals", "`reveal` cannot be `totals`"),
    ] {
        folder.run(&format!("solve fleet.mps {flags}")).exits(2).says(cause);
    }
}

#[test]
fn under_totals_no_worker_with_a_matrix_or_a_bid_takes_a_turn() {
    let folder = with_fleet(30);
    for (reveal, has_bids) in [("all", true), ("totals", false)] {
        let result = folder.solve(&format!("fleet.mps --reveal {reveal} --gap 0.01"));
        let workers = result["workers"].as_array().unwrap().iter().filter(|worker| worker["turns"] != 0);
        let mut names = workers.map(|worker| worker["name"].as_str().unwrap());
        assert_eq!(names.any(|name| ["exchange", "interior", "tree"].contains(&name)), has_bids, "{result}");
    }
}

#[test]
fn a_new_folder_reveals_only_totals_and_an_old_one_stays_as_it_was() {
    let folder = with_fleet(10);
    let reveal = |source: &str| {
        folder.run(&format!("split {source} --out net")).exits(0);
        Network::read(&folder.path("net/network.toml")).unwrap().settings.reveal
    };
    assert_eq!(reveal("fleet.mps"), Some(Reveal::Totals));
    assert_eq!(reveal("fleet.mps --reveal all"), Some(Reveal::All));
    assert_eq!(reveal("fleet.mps --method private --epsilon 3"), None);
    folder.run("split fleet.mps --method paper --out old").exits(0);
    assert_eq!([reveal("old"), reveal("old --method auto")], [None, None]);
}
