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

    let rows = format!("min\n x\nst\n{}end", "x <= 1\n".repeat(10_001));
    let all_rows = Decomposition::Coupling(vec!["*".into()]);
    assert_refused(split(parse(rows).unwrap(), &all_rows), &["10001 resources", "10000"]);

    let mut wide = Random::new(Reading::Signed, 100_000, 0);
    wide.resources = 501;
    assert_refused(wide.problem(), &["100000 agents times 501 resources"]);
    assert_refused(Topology::Complete.graph(&names(4000), 0), &["7998000 edges"]);
}
