use std::fs::File;
use std::path::Path;

use haggle_model::generate::{Fleet, Random, Reading};
use haggle_model::{Decomposition, Network, Topology, read_model, split};

use crate::support::*;

#[test]
fn a_file_past_the_size_limit_is_not_read() {
    let scratch = Scratch::new();
    File::create(scratch.path("huge.mps")).unwrap().set_len((1 << 30) + 1).unwrap();
    assert_refused(read_model(&scratch.path("huge.mps")), &["huge.mps", "1 GiB"]);
}

#[test]
fn the_size_limit_holds_after_decompression() {
    assert_refused(parse(gzip(&vec![b'\n'; 1 << 20]).repeat(1025)), &["1 GiB after decompression"]);
}

#[test]
fn a_line_past_the_length_limit_is_named() {
    assert_refused(parse(format!("NAME\n*{}\n", "x".repeat(64 << 20))), &["model:2:", "64 MiB"]);
}

#[test]
fn agents_resources_and_edges_are_limited() {
    let network = format!("version = 1\nagents = {:?}", names(100_001));
    assert_refused(Network::parse(&network, Path::new("network.toml")), &["100001 agents", "100000"]);
    assert_refused(Fleet::new(usize::MAX, 0).problem(), &["agents pass the limit"]);

    let rows = format!("min\n x\nst\n{}end", "x <= 1\n".repeat(100_001));
    let all_rows = Decomposition::Coupling(vec!["*".into()]);
    assert_refused(split(parse(rows).unwrap(), &all_rows), &["100001 resources", "100000"]);

    let mut wide = Random::new(Reading::Signed, 100_000, 0);
    wide.resources = 501;
    assert_refused(wide.problem(), &["100000 agents times 501 resources"]);
    assert_refused(Topology::Complete.graph(&names(4000), 0), &["7998000 edges"]);
}

#[test]
fn a_cost_that_no_sum_can_hold_is_named() {
    let scratch = Scratch::new();
    for model in ["min\n 1e16 x\nst\n x >= 1\nend", "max\n 1e9 x - y\nbounds\n -inf <= x <= -1e6\nend"] {
        scratch.write("network.toml", format!("version = 1\nsense = '{}imize'\nagents = ['a']", &model[..3]));
        scratch.write("agents/a.lp", model);
        for source in [".", "agents/a.lp"] {
            let ran = scratch.haggle(&format!("solve {source}"));
            assert_eq!(ran.code, 2, "{}", ran.stdout);
            assert_mentions(&ran.stderr, &["the objective of agent", "from 1e15 on"]);
        }
    }
    scratch.write("penalty.lp", "min\n x + 1e16 slack\nst\n x + slack >= 1\nend");
    scratch.assert_optimum("penalty.lp", 1.0);
    assert_mentions(&scratch.succeed("solve penalty.lp").stderr, &["`slack`", "costs 1e16"]);
}
