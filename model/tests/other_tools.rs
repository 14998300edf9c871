//! Files as modelling tools, solvers and spreadsheets write them.

use std::path::Path;

use haggle_model::{
    AgentModel, Decomposition, Graph, InputError, Kind, Model, Resource, Sense, SolutionFile, split,
    split_by_dec,
};

fn parse(text: &str) -> Model {
    Model::parse(text.as_bytes(), Path::new("model")).unwrap()
}

fn agent(rows: &str, resources: &[&str]) -> Result<AgentModel, InputError> {
    let resource = |name: &&str| Resource { name: name.to_string(), lower: f64::NEG_INFINITY, upper: 1.0 };
    let resources: Vec<Resource> = resources.iter().map(resource).collect();
    let text = format!("min\n x#0\nst\n{rows}\nend");
    AgentModel::parse(text.as_bytes(), Path::new("a.lp"), "a", Sense::Minimize, &resources)
}

const SPELLINGS: [&str; 6] = [
    "heat-net[2,a]",
    "c_u_heat_net(2_a)_",
    "heat_net(2,a)#7",
    "heat_net(2,a)#0",
    "heat_net_(2,_'a')",
    "heat_net_2,a_",
];

#[test]
fn any_tools_row_names_any_tools_resource() {
    for (row, resource) in SPELLINGS.iter().flat_map(|row| SPELLINGS.map(|resource| (row, resource))) {
        let read = agent(&format!("{row}: 3 x#0 <= 0"), &["heat_net_2", resource]).unwrap();
        assert_eq!(
            (read.usage, read.model.rows.len()),
            (vec![vec![], vec![(0, 3.0)]], 0),
            "{row} {resource}"
        );
    }
}

#[test]
fn signs_commas_and_times_tell_resources_apart() {
    let spellings: [&[&str]; 10] = [
        &["grid[1]", "grid(1)#3", "grid_1_", "grid_1", "c_u_grid(1)_"],
        &["grid[-1]", "grid(-1)#3", "grid__1_", "c_u_grid(_1)_", "grid_-1"],
        &["line[n_1,2]", "line_n_1,2_", "line(n_1,2)#3"],
        &["line[n,1_2]", "line_n,1_2_", "line(n,1_2)#3"],
        &["flow[1,2]", "flow[1][2]", "flow_(1,_2)"],
        &["flow[1,-2]", "flow_(1,__2)"],
        &["flow[1.2]", "flow(1.2)#3"],
        &["at[2030-01-01 17:00:00]", "at(2030-01-0117:00:00)#3", "c_u_at(2030_01_01_17_00_00)_"],
        &["at[2030-01-01T18:00:00]", "at(2030-01-0118:00:00)#3"],
        &["sea[far north]", "sea(farnorth)#3", "sea_far_north_"],
    ];
    let resources = spellings.map(|names| names[0]);
    for (meant, rows) in spellings.iter().enumerate() {
        for row in rows.iter().filter(|row| !row.contains(' ')) {
            let text = format!("{row}: 3 x#0 <= 0");
            let usage = agent(&text, &resources).unwrap().usage;
            assert_eq!(usage.iter().position(|terms| !terms.is_empty()), Some(meant), "{row}");
            let others = [&resources[..meant], &resources[meant + 1..]].concat();
            assert!(!agent(&text, &others).is_ok_and(|read| read.model.rows.is_empty()), "{row}");
        }
    }
    let model = parse("min\n x\nst\n grid_1_: x + y <= 3\n grid__1_: x - y <= 3\nend");
    let problem = split(model, &Decomposition::Coupling(vec!["grid[-1]".into()])).unwrap();
    assert_eq!(problem.network.resources.iter().map(|row| &row.name).collect::<Vec<_>>(), ["grid__1_"]);
}

#[test]
fn a_row_that_could_be_either_is_refused() {
    for (rows, resources, part) in [
        (
            "grid: x#0 <= 0\ngrid: 2 x#0 <= 0",
            &["grid"][..],
            "a.lp:5: row `grid` of agent `a` names resource `grid`, and so",
        ),
        ("grid#1: x#0 <= 0\ngrid#2: 2 x#0 <= 0", &["grid"], "and so does the row on line 4"),
        ("grid#1: x#0 <= 4", &["grid"], "right-hand side 4"),
        ("Grid#1: x#0 <= 0", &["grid"], "did you mean `grid`"),
        ("line(n_1_2): x#0 <= 0", &["line[n_1,2]", "line[n,1_2]"], "did you mean `line[n_1,2]`"),
        ("grid(-1)#0: x#0 <= 0", &["grid[1]"], "names no resource"),
        ("line#2: y <= 0", &["line#1"], "did you mean `line#1`"),
    ] {
        let message = agent(rows, resources).unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn coupling_takes_the_modellers_own_names() {
    for row in SPELLINGS {
        let model = parse(&format!("min\n x\nst\n own: x <= 4\n {row}: x + y <= 3\nend"));
        for glob in ["heat-net[2,a]", "heat-net[*]", "heat_net*"] {
            let problem = split(model.clone(), &Decomposition::Coupling(vec![glob.into()])).unwrap();
            assert_eq!(problem.network.resources.iter().map(|row| &row.name).collect::<Vec<_>>(), [row]);
        }
    }
}

#[test]
fn repeated_row_names_are_refused_only_where_they_are_ambiguous() {
    let model = parse("min\n x\nst\n need: x >= 1\n need: y >= 2\n grid: x + y <= 5\n grid: x - y <= 6\nend");
    let problem = split(model.clone(), &Decomposition::Coupling(vec!["grid".into()])).unwrap();
    let rows: Vec<_> = problem.to_model().rows.into_iter().map(|row| row.name).collect();
    assert_eq!(rows, ["need#1", "need#2", "grid#1", "grid#2"]);
    let by_dec = |dec| split_by_dec(model.clone(), dec, Path::new("a.dec"));
    assert!(by_dec("BLOCK 1\nneed").unwrap_err().to_string().contains("a.dec:2: the model has several rows"));
    assert_eq!(by_dec("BLOCKVARS 1\nx\nMASTERCONSS\ngrid\ngrid").unwrap().network.resources.len(), 4);
    assert_eq!(agent("need: x#0 >= 1\nneed: x#0 <= 2", &[]).unwrap().model.rows[1].name, "need#2");
}

#[test]
fn a_bound_declares_a_variable_that_nothing_uses() {
    let model =
        parse("NAME\nROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n BV B spare\n LO B far 2\n UP B far 3\nENDATA");
    let domains: Vec<_> = model.variables[1..].iter().map(|v| (&*v.name, v.lower, v.upper, v.kind)).collect();
    assert_eq!(domains, [("spare", 0.0, 1.0, Kind::Integer), ("far", 2.0, 3.0, Kind::Continuous)]);
}

#[test]
fn solutions_of_highs_and_cbc_give_the_columns_alone() {
    let model = parse("max\n 3 x + 2 y\nst\n y: x + y <= 3.5\nend");
    let highs =
        "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 10\nObjective_bound 11\n";
    for text in [
        &format!(
            "{highs}# Columns 2\nx 3\ny 0.5\n# Rows 1\ny 3.5\n\n# Dual solution values\nFeasible\n# Columns 2\nx 0\ny 1"
        ),
        &format!("{highs}# Columns -2 sparse\nx 3 0\ny 0.5 1"),
        "Columns\n Index Status Lower Upper Primal Dual Type Name\n 0 0 inf 3 Integer x\n 1 BS -inf 1 0.5 -0 Continuous y\n\
         Rows\n Index Status Lower Upper Primal Dual Name\n 0 -inf 3.5 3.5 y\n\nModel status: Optimal\n\nObjective value: 10",
        "Optimal - objective value 10.00000000\n      0 x     3     0\n      1 y   0.5    -2",
        "Stopped on time - objective value 10\n 0 y 3.5 2\n** 0 x 3 0\n 1 y 0.5 0",
    ] {
        let solution = SolutionFile::parse(text, &model).unwrap();
        assert_eq!((solution.objective, solution.values), (Some(10.0), vec![Some(3.0), Some(0.5)]), "{text}");
    }
    for (text, part) in [
        ("Model status\nInfeasible\n\n# Primal solution values\nNone", "found no plan"),
        ("Integer infeasible - objective value 3\n 0 x 3 0", "found no plan"),
        (&format!("{highs}# Columns 2\nx 3"), "truncated"),
    ] {
        assert!(SolutionFile::parse(text, &model).unwrap_err().to_string().contains(part), "{text}");
    }
}

#[test]
fn an_edge_list_may_have_a_header_and_weights() {
    let agents = ["north", "gate 1", "gate"].map(String::from);
    for text in [
        "source,target\nnorth,gate 1\ngate 1,gate",
        "# links\n\"From\";\"To\";\"km\"\nnorth;gate 1;1,5\ngate 1;gate;2",
        "north gate 1 0.5\ngate 1,gate,1e3 # long",
        ",km,source,target,note\n0,1.5,north,gate 1,\n1,n/a,gate 1,gate,\"old, slow\"",
        "node1 node2 weight\n1 2 0\n2 3 7",
        "sep=,\nnorth,gate 1\ngate 1,gate",
        "sep=|\nfrom|to\nnorth|gate 1\ngate 1|gate",
        "Harbour links,,\nsaved 2030-01-01,,\n,,\nsource,target,km\nnorth,gate 1,1\ngate 1,gate,2",
        "Harbour links\nnorth;gate 1\ngate 1;gate",
        "Links of the harbour\n1 2\n2 3",
        ",north,,gate 1,,1.5,\n,gate 1,,gate,,2,",
        "source,,target,\nnorth,,gate 1\ngate 1,,gate",
        "0 1 {'weight': 3}\n1 2 {'weight': 0.5}",
    ] {
        let edges: Vec<_> = Graph::parse_edges(text, &agents).unwrap().edges().collect();
        assert_eq!(edges, [(0, 1), (1, 2)], "{text}");
    }
    // An adjacency list, and a first line whose names are both wrong.
    for text in ["0 1 2\n1 2", "south west\nnorth gate\nnorth gate 1", "south,west\nnorth,gate"] {
        assert!(Graph::parse_edges(text, &agents).unwrap_err().to_string().starts_with("line 1:"), "{text}");
    }
}
