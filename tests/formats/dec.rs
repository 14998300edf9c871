use std::path::Path;

use haggle_model::{Decomposition, InputError, Problem, split, split_by_dec};

use crate::support::*;

const MODEL: &str = "\
Minimize
 obj: a + b + c + d + slack + 7
Subject To
 left: a + b <= 1
 block: c >= 1
 use[1]: a + c - slack <= 4
 use[2]: 1 <= b + d <= 3
 nothing: 0 a = 0
 free: a + c >= -inf
End";

fn by_dec(dec: &str) -> Result<Problem, InputError> {
    split_by_dec(parse(MODEL).unwrap(), dec, Path::new("model.dec"))
}

fn by_globs(globs: &[&str]) -> Result<Problem, InputError> {
    split(parse(MODEL).unwrap(), &Decomposition::Coupling(globs.iter().map(|&glob| glob.into()).collect()))
}

/// Each agent's variables, then the resources.
fn shape(problem: &Problem) -> String {
    let agents = problem.network.agents.iter().zip(&problem.models).map(|(name, agent)| {
        let variables: Vec<&str> = agent.model.variables.iter().map(|variable| &*variable.name).collect();
        format!("{name}({})", variables.join(" "))
    });
    agents.chain(problem.network.resources.iter().map(|row| row.name.clone())).collect::<Vec<_>>().join(" ")
}

#[test]
fn every_spelling_gives_the_same_split() {
    for dec in [
        "PRESOLVED\n0\nNBLOCKS\n2\nBLOCK 1\nleft\nBLOCK 2\nblock\nMASTERCONSS\nuse[1]\nuse[2]\nnothing\nfree\n",
        "presolved 0\nnblocks 2\nBlock\n1\nleft\nblockconss 2\nblock\nmasterconss use[1] use[2]",
        "\\ a remark\nCONSDEFAULTMASTER 1\nNBLOCKS 3\nBLOCK 2\nblock\nBLOCK 3\nBLOCK 1\nleft \\ another\nfree\nleft",
        "BLOCK 1 left\nBLOCK 2\nblock\nMASTERVARS\nslack\nLINKINGVARS\nd",
        "BLOCK 1 left\nBLOCK 2\nblock\nSTATICVARS\nslack\nd",
    ] {
        let expected = "block1(a b) block2(c) loose1(d) loose2(slack) use[1] use[2] nothing";
        assert_eq!(shape(&by_dec(dec).unwrap()), expected, "{dec}");
    }
}

#[test]
fn usage_limits_and_the_constant_go_where_they_belong() {
    let problem = by_dec("NBLOCKS 2\nBLOCK 0\nleft\nBLOCK 1\nblock\nBLOCKVARS 1\nslack\nd").unwrap();
    assert_eq!(shape(&problem), "block0(a b) block1(c d slack) use[1] use[2] nothing");
    assert_eq!(problem.models[1].usage, [vec![(0, 1.0), (2, -1.0)], vec![(1, 1.0)], vec![]]);
    let limits: Vec<_> = problem.network.resources.iter().map(|row| (row.lower, row.upper)).collect();
    assert_eq!(limits, [(-INF, 4.0), (1.0, 3.0), (0.0, 0.0)]);
    assert_eq!(problem.models.iter().map(|agent| agent.model.offset).sum::<f64>(), 7.0);
}

#[test]
fn a_variable_in_two_blocks_is_copied() {
    for more in ["", "LINKINGVARS\nb", "BLOCKVARS 1\nb\nBLOCKVARS 2\nb", "BLOCKVARS 2\nb\nLINKINGVARS\nb"] {
        let problem = by_dec(&format!("BLOCK 1\nleft\nBLOCK 2\nuse[2]\nBLOCK 3\nblock\n{more}")).unwrap();
        let expected = "block1(a b) block2(d b~copy2) block3(c) loose1(slack) use[1] nothing b~tie2";
        assert_eq!(shape(&problem), expected, "{more}");
    }
    let scratch = Scratch::new();
    scratch.write("m.lp", "min\n x + y + 3 cap\nst\n a: x - cap <= 0\n b: y - cap <= 0\nbounds\n x = 1\n y = 2\n cap <= 9\ngeneral\n cap\nend");
    scratch.write("m.dec", "BLOCK 1\na\nBLOCK 2\nb");
    scratch.assert_optimum("m.lp", 9.0);
    assert_mentions(&scratch.succeed("split m.lp --out net").stderr, &["m.dec:4:", "`cap` is in two blocks"]);
}

#[test]
fn faults_name_their_line_and_cause() {
    for (dec, parts) in [
        ("PRESOLVED\n1\nNBLOCKS 1", ["model.dec:2:", "PRESOLVED 1"]),
        ("BLOCK 1\nleft\nMASTERCONSS\nleft", ["model.dec:4:", "on line 2, in block 1"]),
        ("BLOCK 1\nlefty", ["model.dec:2:", "no row `lefty` (did you mean `left`?)"]),
        ("MASTERVARS\nq", ["model.dec:2:", "no variable `q`"]),
        ("NBLOCKS 1\nBLOCK 2", ["model.dec:2:", "NBLOCKS is 1"]),
        ("NBLOCKS two", ["model.dec:1:", "whole number"]),
        ("NBLOCK 2", ["model.dec:1:", "did you mean `NBLOCKS`"]),
        ("NBLOCKS 2\nBLOCK", ["model.dec:2:", "truncated"]),
        ("\n", ["model.dec:", "empty"]),
    ] {
        assert_refused(by_dec(dec), &parts);
    }
}

#[test]
fn coupling_leaves_the_connected_parts_as_agents() {
    let both = "agent1(a b) agent2(c) loose1(d) loose2(slack) use[1] use[2]";
    for globs in [&["use*"][..], &["use[*]"], &["use[1]", "use[2]"], &["[tu]se???"]] {
        assert_eq!(shape(&by_globs(globs).unwrap()), both, "{globs:?}");
    }
    assert_eq!(shape(&by_globs(&["use[1]"]).unwrap()), "agent1(a b d) agent2(c) loose1(slack) use[1]");
    assert_refused(by_globs(&["use*", "lift*"]), &["`lift*` matches no row", "did you mean `left`"]);
}

#[test]
fn one_agent_has_no_resources_and_may_have_no_variables() {
    let single = |text| shape(&split(parse(text).unwrap(), &Decomposition::Single).unwrap());
    assert_eq!(single(MODEL), "agent1(a b c d slack)");
    assert_eq!(single("Minimize\n 3\nEnd"), "agent1()");
}

#[test]
fn thousands_of_loose_variables_share_a_thousand_agents() {
    let text = format!("Minimize\n 0\nst\n all: {} <= 1\nEnd", names(2500).join(" + "));
    let problem = split(parse(text).unwrap(), &Decomposition::Coupling(vec!["all".into()])).unwrap();
    assert_eq!(problem.models.len(), 1000);
    assert!(problem.models.iter().all(|agent| (2..=3).contains(&agent.usage[0].len())));
    assert_eq!(problem.to_model().variables.len(), 2500);
}

#[test]
fn the_dec_file_beside_a_model_is_found() {
    let scratch = Scratch::new();
    let dec = Decomposition::Dec(scratch.write("a.b.dec", ""));
    assert_eq!(Decomposition::beside(&scratch.path("a.b.lp")), dec);
    assert_eq!(Decomposition::beside(&scratch.path("a.b.mps.gz")), dec);
    assert_eq!(Decomposition::beside(&scratch.path("a.lp")), Decomposition::Single);
}
