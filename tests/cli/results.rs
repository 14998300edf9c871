//! Statuses, exit codes and what is printed.

use crate::choices::Choices;
use crate::models::{MODEL, pair};
use crate::support::{Folder, HAGGLE, number};

#[test]
fn the_json_and_the_solution_agree_with_enumeration() {
    let problem = Choices::new(7, 2);
    let folder = problem.folder();
    for method in ["auto", "paper"] {
        let result = folder.solve(&format!("{MODEL} --method {method} --solution plan.sol"));
        problem.verify(&folder.read("plan.sol"), &result);
        let [objective, bound, gap] = ["objective", "bound", "gap"].map(|field| number(&result[field]));
        assert!(objective <= problem.optimum() + 1e-6 && problem.optimum() <= bound + 1e-6, "{result}");
        assert!((gap - (bound - objective) / objective).abs() < 1e-9);
        assert_eq!(result["status"], if gap <= 0.001 { "solved" } else { "feasible" });
        assert_eq!(result["agents"], 7);
        assert!(
            ["rounds", "seconds", "messages", "bytes", "hops"]
                .iter()
                .all(|field| number(&result[field]) > 0.0)
        );
        let stock = &result["resources"][1];
        assert!(stock["name"] == "stock1" && stock["lower"].is_null() && stock["upper"] == 210.0, "{stock}");
        assert_eq!(result["paper"].is_object(), method == "paper");
    }
}

#[test]
fn a_price_is_what_one_more_unit_is_worth() {
    // x is at its own limit, so one more unit would go to y.
    let folder = pair("Maximize\n 5 x + 2 y", "stock: x + y <= 4");
    let result = folder.solve(MODEL);
    assert!(result["status"] == "solved" && result["reason"] == "gap_reached", "{result}");
    assert_eq!(result["objective"], 17.0);
    assert!((number(&result["resources"][0]["price"]) - 2.0).abs() < 0.05, "{result}");
}

#[test]
fn limits_that_cannot_be_met_exit_3_and_are_named() {
    let folder = pair("Minimize\n x + y", "stock_wanted: x + y >= 7");
    folder.write("plan.sol", "an earlier plan");
    let ended = folder.run(&format!("solve {MODEL} --json --solution plan.sol")).exits(3);
    let result = ended.says("not from this run").json();
    assert!(result["status"] == "infeasible" && result["objective"].is_null() && result["gap"].is_null());
    assert!(result["detail"].as_str().unwrap().contains("stock_wanted"), "{result}");
    assert_eq!(folder.read("plan.sol"), "an earlier plan");
}

#[test]
fn an_unbounded_model_exits_3() {
    let folder = Folder::with("model.lp", "Maximize\n x + y\nSubject To\n near: x - y <= 1\nEnd\n");
    assert_eq!(folder.run("solve model.lp --json").exits(3).says("one agent").json()["status"], "unbounded");
}

#[test]
fn neither_plan_nor_proof_exits_4_with_the_least_excess() {
    // Only whole numbers fail, and no price can show that by itself.
    let folder = pair("Minimize\n x + y", "stock: 2 x + 2 y = 5");
    folder.run(&format!("solve {MODEL}")).exits(3);
    let result = folder.run(&format!("solve {MODEL} --json --without tree,lp_tree,implied")).exits(4).json();
    assert!(result["status"] == "unknown" && result["objective"].is_null(), "{result}");
    assert!(
        number(&result["bound"]) <= 3.0 && (number(&result["least_excess"]) - 1.0).abs() < 1e-6,
        "{result}"
    );
}

#[test]
fn the_workers_are_listed_from_one_process_and_from_many() {
    let folder = pair("Maximize\n 1.5 x + 2.5 y", "stock: 2 x + 3 y <= 4");
    for flag in ["", "--processes"] {
        let command = format!("solve {MODEL} --json --thorough --gap 0.5 --absolute-gap 0.01 {flag}");
        let result = folder.run(command.trim()).exits(0).json();
        assert!(
            result["status"] == "solved" && number(&result["bound"]) - number(&result["objective"]) <= 0.01,
            "{result}"
        );
        let workers = result["workers"].as_array().unwrap();
        assert!(workers[0]["name"] == "opening" && number(&workers[0]["turns"]) >= 1.0, "{result}");
        assert_eq!(
            workers.iter().map(|worker| number(&worker["plans"])).sum::<f64>(),
            number(&result["plan"])
        );
    }
}

#[test]
fn the_round_limit_holds() {
    let result = Choices::new(40, 3).folder().run(&format!("solve {MODEL} --rounds 3 --gap 0 --json")).json();
    assert!(result["reason"] == "round_limit" && result["rounds"] == 3, "{result}");
}

#[test]
fn the_papers_method_shows_its_own_quantities() {
    let folder = Folder::new();
    let solve = "examples/shipments.lp --method paper --rounds 200";
    let ended = folder.run(&format!("solve {solve}")).exits(0);
    ended.says("restriction σ").says("margin δ").says("penalty M").says("Slater").says("gap");
    let paper =
        &folder.solve(&format!("{solve} --restriction 2 --margin 0.5 --step 0.25 --penalty 900"))["paper"];
    assert_eq!(paper["restriction"], serde_json::json!([2.0, 2.0, 2.0]));
    assert!(paper["margin"] == 0.5 && paper["step"] == 0.25 && paper["penalty"] == 900.0, "{paper}");
}

#[test]
fn an_infeasible_restriction_is_not_called_an_infeasible_problem() {
    let folder = pair("Maximize\n 5 x + 2 y", "stock: x + y <= 4");
    let result =
        folder.run(&format!("solve {MODEL} --method paper --restriction 9 --json")).says("restricted").json();
    assert!(result["status"] != "infeasible" && result["reason"] == "restriction_infeasible", "{result}");
}

#[test]
fn flags_replace_a_folders_settings_only_where_given() {
    let folder = Choices::new(40, 3).folder();
    folder.run(&format!("split {MODEL} --out network --gap 0 --rounds 3")).exits(0);
    let rounds = |flags: &str| folder.run(&format!("solve network --json {flags}")).json()["rounds"].clone();
    assert_eq!([rounds(""), rounds("--time-limit 100"), rounds("--rounds 5")], [3, 3, 5]);
}

#[test]
fn a_closed_pipe_costs_neither_the_plan_nor_the_exit_code() {
    let folder = pair("Maximize\n 5 x + 2 y", "stock: x + y <= 4");
    for words in [format!("solve {MODEL} --solution plan.sol"), "completions bash".into()] {
        let (_, closed) = std::io::pipe().unwrap();
        let mut command = folder.command(HAGGLE, &words);
        folder.spawn(command.stdout(closed.try_clone().unwrap()).stderr(closed)).finish().exits(0);
    }
    assert!(folder.read("plan.sol").starts_with("=obj= 17"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_under_one_file_leaves_the_rest_of_the_result() {
    let folder = pair("Maximize\n 5 x + 2 y", "stock: x + y <= 4");
    let ended = folder.run(&format!("solve {MODEL} --json --report /dev/full --solution plan.sol")).exits(1);
    assert_eq!(ended.says("/dev/full").json()["objective"], 17.0);
    assert!(folder.read("plan.sol").starts_with("=obj= 17"));
}

#[test]
fn bash_completes_a_flag() {
    let folder = Folder::new();
    let script = folder.run("completions bash").exits(0).stdout;
    let press_tab =
        "COMP_WORDS=(haggle solve --proc); COMP_CWORD=2; _haggle haggle --proc solve; echo $COMPREPLY";
    folder.write("try.bash", &format!("{script}\n{press_tab}"));
    assert_eq!(folder.spawn(&mut folder.command("bash", "try.bash")).finish().stdout, "--processes\n");
}
