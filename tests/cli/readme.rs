//! The README's commands work, and its links and figures hold.

use std::path::Path;

use crate::models::DEMO;
use crate::support::{Folder, HAGGLE, checkout, number};

const README: &str = include_str!("../../README.md");

/// These build the project: `make test` runs this test, and `make test-install` runs the others.
const RUN_ELSEWHERE: [&str; 5] = [
    "make test",
    "make build-tools",
    "make dist",
    "pip install '.[pulp]'",
    "cargo install --locked --path .",
];

#[test]
fn every_command_succeeds() {
    let folder = Folder::new();
    let programs = Path::new(HAGGLE).parent().unwrap().display();
    let blocks = README.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let commands =
        blocks.flat_map(str::lines).filter(|line| !RUN_ELSEWHERE.iter().any(|known| line.starts_with(known)));
    // make runs in the checkout, with the binary under test in place of a fresh build.
    let make =
        r#"make() { command make -C "$CHECKOUT" --old-file=build HAGGLE="$BINARY" TARGET="$PWD" "$@"; }"#;
    let commands: Vec<&str> = commands.collect();
    assert!(commands.len() >= 5, "{commands:?}");
    folder.write("readme.sh", &format!("set -ex\n{make}\n{}", commands.join("\n")));
    let mut shell = folder.command("bash", "readme.sh");
    shell.env("CHECKOUT", checkout()).env("BINARY", HAGGLE).env_remove("MAKEFLAGS");
    shell.env("PATH", format!("{programs}:{}", std::env::var("PATH").unwrap()));
    folder.spawn(&mut shell).finish().exits(0).says("a verified plan");
    assert!(folder.path("fleet.html").exists() && folder.is_clean());
}

#[test]
fn the_output_shown_brackets_the_same_optimum_as_a_fresh_run() {
    let shown = |label: &str| -> f64 {
        README.lines().find_map(|line| line.trim().strip_prefix(label)?.trim().parse().ok()).unwrap()
    };
    let result = Folder::new().solve(DEMO);
    assert!(shown("bound") <= number(&result["objective"]) + 1e-4, "{result}");
    assert!(number(&result["bound"]) <= shown("objective") + 1e-4, "{result}");
}

#[test]
fn every_link_here_and_in_the_docs_leads_to_a_file() {
    let docs = std::fs::read_dir(checkout().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in docs
        .filter(|path| path.extension().is_some_and(|kind| kind == "md"))
        .chain(["README.md", "CONTRIBUTING.md"].map(|page| checkout().join(page)))
    {
        let text = std::fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap());
        let is_dead = |to: &&str| !to.contains("://") && !page.parent().unwrap().join(to).exists();
        assert_eq!(targets.filter(is_dead).collect::<Vec<_>>(), [""; 0], "{}", page.display());
    }
}
