use crate::support::*;

const BEST: &str = "=obj= 26.25\nx[1,1] 2\nx[1,2] 2\ncafé 1\ny 1\nspare 1\n";

#[test]
fn a_model_without_a_decomposition_is_one_agent_and_says_so() {
    let scratch = Scratch::new();
    scratch.write("sample.mps.gz", gzip(SAMPLE_MPS.as_bytes()));
    scratch.assert_optimum("sample.mps.gz", 26.25);
    assert_mentions(&scratch.succeed("split sample.mps.gz --out net").stderr, &["one agent"]);
}

#[test]
fn solving_a_folder_equals_solving_its_model() {
    let scratch = Scratch::with_sample();
    scratch.succeed("generate shipments --agents 12 --out orders");
    for (model, flags) in [("sample.lp", "--rounds 300"), ("orders.mps", "--rounds 300 --seed 5")] {
        scratch.succeed(&format!("split {model} --reveal all --out net"));
        let of_model = scratch.json(&format!("solve {model} {flags} --solution model.sol"));
        let of_folder = scratch.json(&format!("solve net {flags} --solution folder.sol"));
        for field in ["status", "objective", "bound", "rounds", "agents"] {
            assert_eq!(of_model[field], of_folder[field], "{model}: {field}");
        }
        assert_eq!(scratch.read("model.sol"), scratch.read("folder.sol"));
        assert_eq!(scratch.json(&format!("check {model} folder.sol"))["missing_variables"], 0);
        scratch.succeed("check net model.sol");
    }
}

#[test]
fn split_stores_its_flags_and_nothing_private() {
    let scratch = Scratch::with_sample();
    scratch.succeed("split sample.lp --coupling power lab* --topology star --seed 4 --gap 0.25 --out net");
    let network = scratch.read("net/network.toml");
    assert_mentions(&network, &["topology = \"star\"", "seed = 4", "gap = 0.25", "\"labour\""]);
    assert!(!["x[1,1]", "café", "spare", "shop1"].iter().any(|name| network.contains(name)));
}

#[test]
fn bad_input_exits_2_and_writes_nothing() {
    let scratch = Scratch::with_sample();
    scratch.write("edges.txt", "block1 block2");
    scratch.succeed("split sample.lp --out folder");
    for (arguments, part) in [
        ("absent.mps", "absent.mps: cannot read"),
        ("sample.lp --dec absent.dec", "absent.dec: cannot read"),
        ("sample.lp --coupling steam*", "`steam*` matches no row"),
        ("sample.lp --dec sample.dec --coupling power", "cannot be used with"),
        ("sample.lp --topology edges.txt", "`loose1` cannot be reached"),
        ("folder --coupling power", "split already"),
    ] {
        let ran = scratch.haggle(&format!("split {arguments} --out net"));
        assert_eq!((ran.code, scratch.path("net").exists()), (2, false), "{arguments}");
        assert_mentions(&ran.stderr, &[part]);
    }
}

#[test]
fn a_reading_that_solvers_disagree_on_is_shown() {
    let scratch = Scratch::new();
    scratch.write("a.mps", b"* caf\xe9\nROWS\n N c\nCOLUMNS\n x c -1\nBOUNDS\n UP b x -2\nENDATA");
    let shown = scratch.succeed("split a.mps --out net").stderr;
    assert_mentions(&shown, &["a.mps:1: this is not UTF-8", "a.mps:7: `x` has a negative upper bound"]);
}

#[test]
fn check_names_the_worst_violation() {
    let scratch = Scratch::with_sample();
    for (old, new, code, part) in [
        ("", "", 0, "feasible, objective 26.25"),
        ("spare 1", "spare 0.9999999", 0, "feasible"),
        ("=obj= 26.25", "# Objective value = 26.25", 0, "feasible"),
        ("=obj= 26.25", "solution status: optimal\nobjective value: 26.25", 0, "feasible"),
        ("y 1", "y    1 \t(obj:1.5)", 0, "feasible"),
        ("26.25", "30", 1, "the file states 30"),
        ("x[1,1] 2", "x[1,1] 5", 1, "worst row: `power` is 15, which is 6 above 9"),
        ("spare 1\n", "", 1, "worst row: `power` is 10"),
        ("x[1,1] 2", "x[1,1] 1.75", 1, "worst integer: `x[1,1]` is 1.75"),
        ("y 1", "y 0.125", 1, "worst bound: `y` is 0.125, which is 0.125 above 0"),
        ("spare 1", "spare 3", 1, "worst bound: `spare` is 3, which is 2 above 1"),
        ("spare 1", "spar 1", 2, "plan.sol:6: the model has no variable `spar` (did you mean `spare`?)"),
        ("spare 1", "spare", 2, "plan.sol:6: `spare` has no value"),
        ("spare 1", "spare nan", 2, "plan.sol:6: `nan` is not a number"),
        ("spare 1", "y 1", 2, "plan.sol:6: variable `y` is listed twice"),
        (BEST, "", 2, "holds no solution"),
    ] {
        scratch.write("plan.sol", BEST.replacen(old, new, 1));
        let ran = scratch.haggle("check sample.lp plan.sol");
        assert_mentions(&(ran.stdout + &ran.stderr), &[part]);
        assert_eq!(ran.code, code, "{new}");
    }
    scratch.write("plan.sol", "café 1");
    assert_eq!(scratch.json("check sample.lp plan.sol")["objective"], 14.0);
}
