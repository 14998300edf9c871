use std::collections::HashSet;
use std::path::Path;

use haggle_model::generate::Shipments;
use haggle_model::{AgentModel, InputError, Problem, Resource, Sense, agent_file, safe_name};

use crate::support::*;

const NETWORK: &str = "\
version = 1
agents = ['Ann B', 'bob']
resources = [{ name = 'power', sense = '<=', limit = 5 }, { name = 'c1', sense = '>=', limit = 1 }]
";

/// A file whose line 4 is `rows`.
fn agent_text(rows: &str) -> String {
    format!("Minimize\n x + y\nSubject To\n{rows}\nEnd")
}

fn agent(text: &str) -> Result<AgentModel, InputError> {
    let power = Resource { name: "power".into(), lower: -INF, upper: 5.0 };
    let resources = [power, Resource { name: "c1".into(), lower: 1.0, upper: INF }];
    AgentModel::parse(text.as_bytes(), Path::new("ann.lp"), "ann", Sense::Minimize, &resources)
}

#[test]
fn rows_named_after_resources_are_usage() {
    for row in ["power: 2 x <= 0", "power: 2 x = 0", "power: 2 x <= inf", "c_u_power_: 2 x <= 0"] {
        // The unnamed row would be called c1, but it is not that resource.
        let read = agent(&agent_text(&format!("x - y >= 0\n{row}"))).unwrap();
        assert_eq!((read.usage, read.model.rows.len()), (vec![vec![(0, 2.0)], vec![]], 1), "{row}");
    }
}

#[test]
fn a_constant_in_a_resource_row_is_a_fixed_load() {
    for (row, load) in [("power: x + 2 <= 0", 2.0), ("power: x - 2 = 0", -2.0), ("c_u_power_: x <= -3", 3.0)]
    {
        let read = agent(&agent_text(row)).unwrap();
        assert_eq!(read.usage[0], [(0, 1.0), (2, load)], "{row}");
        assert_eq!((read.model.variables[2].lower, read.model.variables[2].upper), (1.0, 1.0));
    }
    let scratch = hand_made();
    scratch.write("agents/Ann B.lp", "min\n -x\nst\n power: x <= -3\ngeneral\n x\nend");
    scratch.write("agents/bob.lp.gz", gzip(b"min\n z\nst\n c1: z - 2 >= 0\ngeneral\n z\nend"));
    assert_mentions(&scratch.succeed("split . --out again").stderr, &["B.lp:4:", "a fixed load of 3"]);
    for folder in [".", "again"] {
        scratch.assert_optimum(&format!("{folder} --solution plan.sol"), 1.0);
        assert_eq!(scratch.read("plan.sol"), "=obj= 1\nx 2\nz 3\n");
        assert_eq!(scratch.json(&format!("check {folder} plan.sol"))["missing_variables"], 0);
    }
    // Here -3 could be a limit.
    scratch.write("network.toml", NETWORK.replace("limit = 5", "limit = -5"));
    assert_refused(Problem::read_folder(&scratch.path("")), &["right-hand side -3"]);
}

#[test]
fn doubtful_resource_rows_are_refused() {
    for (row, parts) in [
        ("power: x <= 5", &["right-hand side 5", "network.toml", "fixed load"][..]),
        ("power: x + 7 <= 5", &["right-hand side 5"]),
        ("power: x + 2 <= 2", &["right-hand side 2"]),
        ("power: -1 <= x <= 0", &["right-hand side -1"]),
        ("power: x >= 0", &["has the sense >=", "`usage <= 0`"]),
        ("Power: x <= 0", &["`Power`", "did you mean `power`"]),
        ("powr: x <= 0", &["`powr`", "did you mean `power`"]),
    ] {
        assert_refused(agent(&agent_text(row)), &[&["ann.lp:4:", "`ann`"], parts].concat());
    }
    for own_rows in ["power2: x <= 0", "lower: x >= 0", "powr: x <= 3", "powr: x <= 0\npower: 0 x <= 0"] {
        assert_eq!(agent(&agent_text(own_rows)).unwrap().model.rows.len(), 1, "{own_rows}");
    }
}

#[test]
fn an_objective_of_the_other_sense_is_refused() {
    assert_refused(agent("Maximize\n x\nEnd"), &["ann.lp", "`ann`", "is maximize", "network's is minimize"]);
    assert_eq!(agent("Maximize\n 0 x\nEnd").unwrap().model.sense, Sense::Minimize);
}

fn hand_made() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("network.toml", NETWORK);
    scratch.write("agents/Ann B.lp", agent_text("power: x <= 0"));
    scratch.write("agents/bob.lp.gz", gzip(b"Minimize\n x + z\nst\n c1: z >= 0\nEnd"));
    scratch
}

#[test]
fn a_hand_made_folder_tells_shared_variable_names_apart() {
    let whole = Problem::read_folder(&hand_made().path("")).unwrap().to_model();
    assert_eq!(whole.variables.iter().map(|v| &v.name).collect::<Vec<_>>(), ["Ann_B.x", "y", "bob.x", "z"]);
    assert_eq!((&whole.rows[0].terms[..], &whole.rows[1].terms[..]), (&[(0, 1.0)][..], &[(3, 1.0)][..]));
}

#[test]
fn a_folder_that_does_not_fit_its_network_is_refused() {
    for (file, content, part) in [
        ("network.toml", NETWORK.replace("power", "steam"), "no agent's file has a row for resource `steam`"),
        ("network.toml", NETWORK.replace("'bob'", "'bob', 'eve'"), "agent `eve` has no model"),
        ("agents/bob.mps", SAMPLE_MPS.to_owned(), "agent `bob` has two models"),
    ] {
        let scratch = hand_made();
        scratch.write(file, content);
        assert_refused(Problem::read_folder(&scratch.path("")), &[part]);
    }
}

#[test]
fn writing_again_replaces_only_the_earlier_network() {
    let scratch = Scratch::new();
    let [larger, smaller] = [3, 2].map(|customers| Shipments::new(customers, 0).problem().unwrap());
    scratch.write("notes.txt", "mine");
    scratch.write("agents/other.mps", "mine");
    larger.write_folder(&scratch.path("")).unwrap();
    smaller.write_folder(&scratch.path("")).unwrap();
    assert_eq!(Problem::read_folder(&scratch.path("")).unwrap(), smaller);
    assert!(!scratch.path("agents/customer3.mps").exists());

    scratch.write("agents/customer3.lp", "mine");
    assert_refused(larger.write_folder(&scratch.path("")), &["customer3.lp", "in the way"]);
    assert_eq!(Problem::read_folder(&scratch.path("")).unwrap(), smaller);
    scratch.write("network.toml", "mine");
    assert_refused(smaller.write_folder(&scratch.path("")), &["will not replace"]);
    for file in ["notes.txt", "agents/other.mps", "agents/customer3.lp", "network.toml"] {
        assert_eq!(scratch.read(file), "mine");
    }
}

#[test]
fn a_hand_made_network_is_never_replaced() {
    let scratch = hand_made();
    assert_refused(
        Shipments::new(2, 0).problem().unwrap().write_folder(&scratch.path("")),
        &["no earlier split"],
    );
    assert_eq!(scratch.read("network.toml"), NETWORK);
}

#[test]
fn awkward_agent_names_stay_inside_the_folder_and_apart() {
    let long = "é".repeat(120);
    let awkward = [
        "../up", "/root", "a/b", "a+2fb", "a\\b", "..", "-rf", "nul", "COM1.x", "car", "Car", "cAr",
        "$(x) %y",
    ];
    let agents: Vec<String> =
        awkward.map(String::from).into_iter().chain([format!("{long}1"), format!("{long}2")]).collect();
    let files: HashSet<String> = agents.iter().map(|name| safe_name(name).to_lowercase()).collect();
    assert_eq!(files.len(), agents.len());
    assert!(files.iter().all(|file| file.chars().all(|c| c.is_ascii_alphanumeric() || "_-.+@".contains(c))));
    assert!(files.iter().all(|file| !["-", ".", "nul", "com1"].iter().any(|start| file.starts_with(start))));
    assert_eq!(safe_name("car_7.b-2"), "car_7.b-2");

    let scratch = Scratch::new();
    let mut problem = Shipments::new(agents.len(), 0).problem().unwrap();
    problem.network.agents = agents;
    problem.write_folder(&scratch.path("net")).unwrap();
    assert_eq!(Problem::read_folder(&scratch.path("net")).unwrap(), problem);
    for agent in &problem.network.agents {
        assert_eq!(agent_file(&scratch.path("net"), agent).parent().unwrap(), scratch.path("net/agents"));
    }
}
