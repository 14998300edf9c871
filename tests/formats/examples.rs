//! The examples, and files that the real PuLP and Pyomo write.

use std::path::Path;
use std::process::Command;

use crate::support::*;

#[path = "../../examples/good_lp.rs"]
mod good_lp_example;

fn run_python(script: &str, folder: &Path) {
    let python = std::env::var("HAGGLE_TEST_PYTHON").unwrap_or_else(|_| "python3".into());
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut command = Command::new(python);
    let output =
        command.env("PYTHONPATH", checkout.join("python")).arg(checkout.join(script)).arg(folder).output();
    let output = output.expect("Python runs");
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "`make test` installs the packages that this needs:\n{stderr}");
}

#[test]
fn the_good_lp_example_opens_the_two_workshops_that_pay() {
    good_lp_example::main().unwrap();
    assert_eq!(good_lp_example::negotiate().unwrap(), [("north", 0.0), ("south", 5.0), ("east", 5.0)]);
}

#[test]
fn the_pulp_example_gives_the_best_plan() {
    let scratch = Scratch::new();
    run_python("examples/bakeries.py", &scratch.path("bakeries"));
    // The mill bakes 8 batches of bread, and the harbour 6 of cake.
    scratch.assert_optimum("bakeries", 8.0 * 9.0 - 5.0 + 6.0 * 8.0 - 6.0);
}

#[test]
fn files_from_pulp_and_pyomo_have_their_models_optimum() {
    let scratch = Scratch::new();
    run_python("tests/formats/write_with_tools.py", &scratch.path(""));
    // x = 6, y = -1.5 and z = -3.5.
    for file in ["pulp.lp", "pulp.mps", "pyomo.lp", "pyomo.mps"] {
        scratch.assert_optimum(file, 18.5);
    }
    let network = "version = 1\nsense = 'maximize'\nagents = ['a']\n[[resources]]\nname = 'power'\nsense = '<='\nlimit = 4.5";
    scratch.write("net/network.toml", network);
    scratch.write("net/agents/a.lp", scratch.read("agent.lp"));
    scratch.write("plan.sol", "x 6\ny -1.5\nz -3.5\nONE_VAR_CONSTANT 1");
    assert_eq!(scratch.json("check net plan.sol")["objective"], 118.5);
}
