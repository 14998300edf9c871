//! `--report`, as headless Chromium lays it out.

use std::io::Write;
use std::process::Command;

use serde_json::{Value, json};

use crate::choices::Choices;
use crate::models::{DEMO, MODEL, SOUND, network, pair};
use crate::support::Folder;

/// With no name resolved, the page is opened offline.
const HEADLESS: &str = "--headless --no-sandbox --disable-gpu --disable-background-networking \
                        --user-data-dir=browser --window-size=1100,900 --dump-dom";
const OFFLINE: &str = "--host-resolver-rules=MAP * ~NOTFOUND";

/// What inspect.js finds in the folder's report, whose labels must all be legible. None without a browser.
fn inspect(folder: &Folder) -> Option<Value> {
    let runs = |browser: &&str| {
        Command::new(browser).arg("--version").output().is_ok_and(|ended| ended.status.success())
    };
    let Some(browser) = ["chromium", "chromium-browser", "google-chrome"].into_iter().find(runs) else {
        assert!(std::env::var_os("CI").is_none(), "CI needs Chromium");
        // Not eprintln, which the test harness would hide.
        let notice = b"SKIPPED the report in a browser: Chromium is not installed\n";
        std::io::stderr().write_all(notice).unwrap();
        return None;
    };
    let page = folder.read("report.html");
    assert!(page.len() < 1_000_000 && !page.contains("NaN") && !page.contains("url("));
    // The page forbids all scripts, this one too.
    let page = page.replacen("Content-Security-Policy", "lifted", 1);
    folder.write(
        "inspected.html",
        &format!("{page}<script id=inspect>{}</script>", include_str!("inspect.js")),
    );
    let mut command = folder.command(browser, HEADLESS);
    let document =
        folder.spawn(command.arg(OFFLINE).arg(folder.path("inspected.html"))).finish().exits(0).stdout;

    let (_, bytes) = document.rsplit_once("<pre id=\"facts\">").unwrap();
    let bytes: Vec<u8> =
        bytes.split('<').next().unwrap().split(' ').map(|byte| byte.parse().unwrap()).collect();
    let facts: Value = serde_json::from_slice(&bytes).unwrap();
    assert_eq!((&facts["faults"], &facts["foreign"]), (&json!([]), &json!(0)));
    Some(facts)
}

fn has(list: &Value, text: &str) -> bool {
    list.as_array().unwrap().contains(&json!(text))
}

#[test]
fn a_small_report_has_every_chart_and_every_agent() {
    let folder = Folder::new();
    let result = folder.solve(&format!("{DEMO} --report report.html"));
    let Some(facts) = inspect(&folder) else { return };
    assert_eq!(facts["pictures"], json!(["history", "resources", "graph"]));
    assert_eq!((&facts["status"], &facts["agentsDrawn"]), (&result["status"], &json!(24)));
    assert!(["best plan", "bound", "price", "grid_22h"].iter().all(|label| has(&facts["labels"], label)));
}

#[test]
fn each_of_96_resources_keeps_its_name() {
    let folder = Choices::new(40, 96).folder();
    folder.run(&format!("solve {MODEL} --rounds 30 --report report.html"));
    let Some(facts) = inspect(&folder) else { return };
    for name in (0..96).map(|index| format!("stock{index}")) {
        assert!(has(&facts["labels"], &name) && has(&facts["resources"], &name), "{name}");
    }
}

#[test]
fn ten_thousand_agents_make_a_small_and_legible_page() {
    let folder = Choices::new(10_000, 2).folder();
    folder.run(&format!("solve {MODEL} --rounds 10 --gap 0.2 --report report.html"));
    assert!(folder.read("report.html").contains("10,000 agents and 30,000 links"));
    let Some(facts) = inspect(&folder) else { return };
    assert!((20..=200).contains(&facts["agentsDrawn"].as_u64().unwrap()), "{facts}");
}

#[test]
fn markup_in_names_stays_text() {
    let (agent, resource) = ("</svg><b>&lt;", "<img/src=x>&\"'");
    let folder = network(agent, "grid", SOUND);
    folder.solve("network --report report.html");
    let Some(facts) = inspect(&folder) else { return };
    assert!(has(&facts["labels"], agent), "{facts}");

    let model = format!(
        "ROWS\n N cost\n L {resource}\nCOLUMNS\n x cost -1 {resource} 1\nRHS\n RHS {resource} 2\nENDATA\n"
    );
    folder.write("<b>.mps", &model);
    folder.solve("<b>.mps --coupling <img* --report report.html");
    let facts = inspect(&folder).unwrap();
    assert!(has(&facts["labels"], resource) && has(&facts["resources"], resource), "{facts}");
}

#[test]
fn a_run_without_a_plan_still_has_its_report() {
    let folder = pair("Minimize\n x + y", "stock: x + y >= 7");
    folder.run(&format!("solve {MODEL} --report report.html")).exits(3);
    let Some(facts) = inspect(&folder) else { return };
    assert_eq!(facts["status"], "infeasible");
}
