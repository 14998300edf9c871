use std::path::Path;

use haggle_model::{InputError, Method, Network, Restriction, Sense, Settings, Topology};

use crate::support::*;

const FULL: &str = r#"version = 1
name = "harbour"
sense = "maximize"
agents = ["a", "b \"2\"", "c"]
edges = [["a", "c"], ["c", "b \"2\""]]
resources = [
    { name = "most", sense = "<=", limit = 5 },
    { name = "least", sense = ">=", limit = -0.1 },
    { name = "exact", sense = "=", limit = 0 },
    { name = "band", sense = "range", limit = [1, 2.5] },
]

[settings]
method = "paper"
gap = 0
time_limit = 60
rounds = 500
seed = 18446744073709551615
absence_limit = 2.5
quorum = 2
[settings.paper]
penalty = 100
step = 0.5
margin = 1e-3
restriction = 4

[reserves.a]
band = 2
most = 3.7

[reserves."b \"2\""]
least = -1
"#;

fn read(text: &str) -> Result<Network, InputError> {
    Network::parse(text, Path::new("network.toml"))
}

#[test]
fn every_key_is_read_and_written() {
    let network = read(FULL).unwrap();
    assert_eq!((network.name.as_str(), network.sense), ("harbour", Sense::Maximize));
    assert_eq!(network.graph.neighbours(2), [0, 1]);
    let limits: Vec<_> = network.resources.iter().map(|resource| (resource.lower, resource.upper)).collect();
    assert_eq!(limits, [(-INF, 5.0), (-0.1, INF), (0.0, 0.0), (1.0, 2.5)]);
    let Settings { method, gap, time_limit, rounds, seed, absence_limit, ref paper, .. } = network.settings;
    assert_eq!((method, gap, time_limit, rounds), (Method::Paper, 0.0, Some(60.0), Some(500)));
    assert_eq!((seed, absence_limit), (u64::MAX, 2.5));
    assert_eq!((paper.penalty, paper.step, paper.margin), (Some(100.0), Some(0.5), Some(1e-3)));
    assert_eq!(paper.restriction, Restriction::Given(4.0));
    assert_eq!(network.settings.quorum, Some(2));
    let reserves = &network.settings.reserves;
    assert_eq!((reserves.len(), reserves["a"]["band"], reserves["a"]["most"]), (2, 2.0, 3.7));
    assert_eq!(reserves["b \"2\""]["least"], -1.0);
    assert_eq!(read(&network.to_toml()).unwrap(), network);
}

#[test]
fn the_papers_variants_are_read_and_written() {
    let with = |lines: &str| read(&FULL.replacen("restriction = 4", lines, 1));
    let network =
        with("update = 'parallel'\nlocal = 'subgradient'\nstep_exponent = 1\nperturbation = 0.02").unwrap();
    let paper = &network.settings.paper;
    assert_eq!((paper.step_exponent, paper.perturbation), (Some(1.0), Some(0.02)));
    assert_eq!(
        (paper.update, paper.local),
        (haggle_model::Update::Parallel, haggle_model::LocalMethod::Subgradient)
    );
    assert_eq!(read(&network.to_toml()).unwrap(), network);
    assert_refused(with("update = 'paralel'"), &[":25:", "did you mean `parallel`"]);
}

/// Eight agents and one resource, with these lines from line 5 on.
fn with_settings(sense: &str, lines: &str) -> Result<Network, InputError> {
    let resources = format!("resources = [{{ name = 'grid', sense = '{sense}', limit = 5 }}]");
    read(&format!("version = 1\nagents = {:?}\n{resources}\n[settings]\n{lines}", names(8)))
}

#[test]
fn settings_of_privacy_and_of_control_are_read_and_written() {
    let lines = "method = 'private'\nepsilon = 3\nmost_usage = 12.5\ndeadline = 10\nbest_effort = true";
    let network = with_settings("<=", lines).unwrap();
    let Settings { deadline, best_effort, ref private, .. } = network.settings;
    assert_eq!((network.settings.method_name(), deadline, best_effort), ("private", Some(10.0), true));
    assert_eq!(
        private.as_ref().map(|private| (private.epsilon, private.most_usage)),
        Some((3.0, Some(12.5)))
    );
    assert_eq!(read(&network.to_toml()).unwrap(), network);
    for (line, word) in [("", "all"), ("reveal = 'all'", "all"), ("reveal = 'totals'", "totals")] {
        let network = with_settings("=", line).unwrap();
        assert_eq!(network.settings.revealed().word(), word);
        assert_eq!(read(&network.to_toml()).unwrap(), network);
    }
}

#[test]
fn settings_of_privacy_that_cannot_hold_are_refused_at_their_line() {
    for (sense, lines, parts) in [
        ("<=", "reveal = 'total'", [":5:", "did you mean `totals`"]),
        ("<=", "method = 'paper'\nreveal = 'totals'", [":6:", "`reveal` cannot be `totals`"]),
        ("<=", "method = 'private'", [":5:", "`epsilon = 3`"]),
        ("<=", "seed = 1\nepsilon = 3", [":6:", "`method = \"private\"`"]),
        ("<=", "method = 'private'\nepsilon = 0\nmost_usage = 1", [":6:", "`epsilon` is 0"]),
        ("<=", "method = 'private'\nepsilon = 1\nmost_usage = nan", [":7:", "`most_usage` is NaN"]),
        ("<=", "method = 'private'\nepsilon = 1\nrounds = 5", [":6:", "at least 20"]),
        ("<=", "method = 'private'\nepsilon = 1\nquorum = 7", [":5:", "7 agents are too few"]),
        ("=", "method = 'private'\nepsilon = 1", [":5:", "`grid` is an equality"]),
        ("<=", "deadline = 0", [":5:", "`deadline` is 0"]),
    ] {
        assert_refused(with_settings(sense, lines), &parts);
    }
}

#[test]
fn a_version_and_agents_are_enough() {
    let network = read(&format!("version = 1\nagents = {:?}", names(20))).unwrap();
    assert_eq!((network.sense, &network.settings), (Sense::Minimize, &Settings::default()));
    assert_eq!(network.graph, Topology::Regular(6).graph(&names(20), 0).unwrap());
}

#[test]
fn settings_that_are_not_given_add_no_line() {
    let written = read("version = 1\nagents = ['a']").unwrap().to_toml();
    let settings = "[settings]\nmethod = \"auto\"\ngap = 0.001\nseed = 0\nabsence_limit = 120.0\n";
    assert!(written.ends_with(settings), "{written}");
}

#[test]
fn settings_made_in_code_are_checked_against_the_members() {
    let mut network = read(FULL).unwrap();
    network.validate_settings().unwrap();
    network.resources.remove(0);
    assert_refused(network.validate_settings(), &["`most`, which is not a resource"]);
    network.agents.push("d".to_owned());
    assert_refused(network.validate_settings(), &["`quorum` is 2", "from 3 to 4"]);
}

#[test]
fn a_gap_that_looks_like_a_percentage_is_warned_of() {
    let warning = |gap: &str| read(&FULL.replace("gap = 0", gap)).unwrap().settings.gap_warning();
    assert_eq!(warning("gap = 5").unwrap(), "a gap of 5 means 500%; for 5%, give 0.05");
    assert_eq!(warning("gap = 0.5"), None);
}

#[test]
fn the_graph_survives_a_change_of_seed() {
    let mut network =
        read(&format!("version = 1\nagents = {:?}\ntopology = 'regular:3'", names(20))).unwrap();
    network.settings.seed = 1;
    assert_eq!(read(&network.to_toml()).unwrap(), network);
    network.reseed(2).unwrap();
    assert_eq!(network.graph, Topology::Regular(3).graph(&names(20), 2).unwrap());
    assert_mentions(&network.to_toml(), &["topology = \"regular:3\""]);
}

#[test]
fn faults_name_their_line_and_cause() {
    let edges = FULL.lines().nth(4).unwrap();
    for (old, new, parts) in [
        ("agents", "agnets", [":4:", "did you mean `agents`"]),
        ("limit = 5", "limt = 5", [":7:", "did you mean `limit`"]),
        ("time_limit", "time-limit", [":16:", "did you mean `time_limit`"]),
        ("penalty", "gap", [":22:", "`gap` belongs under [settings]"]),
        ("\"paper\"", "\"papre\"", [":14:", "did you mean `paper`"]),
        ("version = 1", "version = 2\nfuture = true", [":1:", "upgrade haggle"]),
        ("version = 1", "", [":1:", "`version = 1`"]),
        ("\"maximize\"", "\"most\"", [":3:", "\"minimize\" or \"maximize\""]),
        ("[\"a\", \"b", "[\"c\", \"b", [":4:", "agent `c` is listed twice"]),
        ("\"least\"", "\"most\"", [":8:", "resource `most` is listed twice"]),
        ("\"<=\"", "\"<\"", [":7:", "resource `most` has the sense `<`"]),
        ("limit = 5", "limit = nan", [":7:", "limit of resource `most`"]),
        ("[1, 2.5]", "[3, 2.5]", [":10:", "the smaller first"]),
        ("gap = 0", "gap = -1", [":15:", "`gap` is -1"]),
        ("gap = 0", "gap = \"0\"", [":15:", "gap = \"0\""]),
        ("step = 0.5", "step = 0", [":23:", "`step` is 0"]),
        ("step = 0.5", "step_exponent = 2", [":23:", "from 0 to 1"]),
        ("restriction = 4", "restriction = 'x'", [":25:", "\"journal\""]),
        ("quorum = 2", "quorum = 1", [":20:", "from 2 to 3"]),
        ("quorum = 2", "quorum = 4", [":20:", "from 2 to 3"]),
        ("quorum = 2", "quorum = 0.7", [":20:", "quorum = 0.7"]),
        ("reserves.a", "reserves.d", [":27:", "`d`, which is not an agent"]),
        ("most = 3.7", "mots = 3.7", [":29:", "not a resource (did you mean `most`"]),
        ("most = 3.7", "most = '3.7'", [":29:", "reserve of `most` must be one number"]),
        ("most = 3.7", "most = nan", [":29:", "reserve of `most` must be one number"]),
        ("[reserves.a]", "[reserves]", [":28:", "band = 2"]),
        ("[\"a\", \"c\"], ", "", ["network.toml:", "agent `a` cannot be reached"]),
        ("[\"a\", \"c\"]", "[\"a\", \"d\"]", [":5:", "`d`, which is not an agent"]),
        ("edges", "topology = 'ring'\nedges", [":5:", "not both"]),
        (edges, "topology = 'rign'", [":5:", "did you mean `ring`"]),
    ] {
        assert_refused(read(&FULL.replacen(old, new, 1)), &parts);
    }
    assert_refused(read("version = 1\nagents = []"), &["at least one agent"]);
}
