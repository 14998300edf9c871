//! Public costs from a file or from flags reach every agent.

use crate::support::{Folder, number};

const NETWORK: &str = r#"version = 1
agents = ["a", "b"]
resources = [
    { name = "day", sense = "<=", limit = 2, excess_cost = 1 },
    { name = "night", sense = "<=", limit = 9, square_cost = 0.5 },
]
[[peaks]]
resources = "*"
cost = 2
"#;

/// Each of two agents must take 3 units, by day or by night.
fn folder() -> Folder {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("net/agents")).unwrap();
    folder.write("net/network.toml", NETWORK);
    for name in ["a", "b"] {
        let rows = format!("need: {name}1 + {name}2 = 3\n day: {name}1 <= 0\n night: {name}2 <= 0");
        let model = format!("min\n obj: {name}1 + {name}2\nst\n {rows}\ngeneral\n {name}1 {name}2\nend\n");
        folder.write(&format!("net/agents/{name}.lp"), &model);
    }
    folder
}

#[test]
fn processes_and_threads_pay_the_same_costs() {
    let folder = folder();
    // With 3 by night, the totals cost 1 + 4.5 + 6; with 2, they cost 2 + 2 + 8, or 2 + 2 + 2 at the lower peak price.
    for (flags, optimum) in [("", 6.0 + 11.5), ("--peak-cost *=0.5", 6.0 + 6.0)] {
        for mode in ["", "--processes"] {
            let result = folder.solve(&format!("net --gap 0 --rounds 300 {flags} {mode}"));
            assert!((number(&result["objective"]) - optimum).abs() < 1e-6, "{flags} {mode}: {result}");
            assert!((optimum - 0.5..=optimum + 1e-6).contains(&number(&result["bound"])), "{result}");
        }
    }
}

#[test]
fn the_papers_method_refuses_them_by_name() {
    let folder = folder();
    folder.run("solve net --method paper").exits(2).says("the paper's method has no `excess_cost`");
    for (flag, key) in [("--square-cost", "`square_cost`"), ("--peak-cost", "`[[peaks]]`")] {
        folder.run(&format!("solve examples/fleet.lp --method paper {flag} grid_*=1")).exits(2).says(key);
    }
}

#[test]
fn a_set_takes_no_bound_from_a_limit_that_may_give_way() {
    // With the limit soft, the best plan has y = 9. Bounds taken from the limit would hide that.
    let model = |own: &str| {
        format!(
            "max\n 2 x + 3 y\nst\n grid: x + y <= 5\n own: {own}\nbounds\n z <= 9\nsos\n one: S1:: x:1 y:2\nend\n"
        )
    };
    let (folder, soft) =
        (Folder::with("a.lp", &model("x + y + z >= 1")), "a.lp --coupling grid --excess-cost grid=1");
    assert_eq!(number(&folder.solve("a.lp --coupling grid")["objective"]).round(), 15.0);
    for command in [
        &format!("solve {soft}"),
        "solve a.lp --coupling grid --best-effort",
        "split a.lp --coupling grid --out net",
    ] {
        folder.run(command).exits(2).says("A shared row bounds nothing here");
    }
    folder.write("a.lp", &model("x + y - w <= 0\n store: w - z <= 0"));
    assert_eq!(number(&folder.solve(&format!("{soft} --solution plan.sol"))["objective"]).round(), 23.0);
    folder.run("check a.lp plan.sol --excess-cost grid=1").exits(0);
    folder.run("split a.lp --coupling grid --out net").exits(0);
    assert_eq!(number(&folder.solve("net --excess-cost grid=1")["objective"]).round(), 23.0);
}
