//! `--report`, as headless Chromium lays it out.

use crate::browser::Browser;
use crate::choices::Choices;
use crate::models::{DEMO, MODEL, SOUND, network, pair};
use crate::support::{Folder, number};

/// The folder's report, which must be legible on a phone and on a desk. None without a browser.
#[track_caller]
fn opened(folder: &Folder) -> Option<Browser> {
    let page = folder.read("report.html");
    assert!(page.len() < 1_000_000);
    assert_eq!(["NaN", "url(", "://", "<script"].into_iter().find(|text| page.contains(text)), None);
    let mut browser = Browser::start()?;
    browser.open(&format!("file://{}", folder.path("report.html").display()));
    browser.assert_sound();
    Some(browser)
}

#[track_caller]
fn assert_has(texts: &[String], wanted: &[&str]) {
    assert!(wanted.iter().all(|text| texts.contains(&text.to_string())), "{wanted:?} in {texts:?}");
}

/// Two agents, each of which would take 2 of each resource, of which there are 3.
fn with_resources(names: &[String]) -> Folder {
    let mut columns = String::new();
    for agent in ["x", "y"] {
        for (place, name) in names.iter().enumerate() {
            columns += &format!(" {agent}{place} cost -1 {name} 1\n {agent}{place} own_{agent} 1\n");
        }
    }
    let each = |line: &dyn Fn(&String) -> String| names.iter().map(line).collect::<String>();
    let (rows, sides) = (each(&|name| format!(" L {name}\n")), each(&|name| format!(" RHS {name} 3\n")));
    let most = 2 * names.len();
    let text = format!(
        "ROWS\n N cost\n L own_x\n L own_y\n{rows}COLUMNS\n{columns}RHS\n RHS own_x {most} own_y {most}\n{sides}ENDATA\n"
    );
    Folder::with("model.mps", &text)
}

#[test]
fn a_small_report_has_every_chart_worker_and_agent() {
    let folder = Folder::new();
    let result = folder.solve(&format!("{DEMO} --report report.html"));
    let Some(mut page) = opened(&folder) else { return };
    assert_eq!(page.texts(".status"), [result["status"].as_str().unwrap()]);
    assert_has(&page.texts("#history text"), &["best plan", "bound", "gap"]);
    assert_has(&page.texts("#resources text"), &["use", "limit", "price", "22", "00"]);
    assert_eq!((page.texts("#graph circle").len(), page.texts("#schedules svg").len()), (24, 24));
    let finders = result["workers"].as_array().unwrap().iter().filter(|worker| worker["plans"] != 0);
    let finders: Vec<_> =
        finders.map(|worker| format!("{} {}", worker["name"].as_str().unwrap(), worker["plans"])).collect();
    let rows = page.texts("#workers td:first-child").into_iter().zip(page.texts("#workers td:nth-child(3)"));
    let rows: Vec<_> = rows.map(|(name, plans)| format!("{name} {plans}")).collect();
    assert!(!finders.is_empty() && finders.iter().all(|finder| rows.contains(finder)), "{rows:?}");
}

#[test]
fn the_parties_usage_adds_up_to_the_totals() {
    let folder = Choices::new(12, 2).folder();
    let result = folder.solve(&format!("{MODEL} --gap 0.1 --report report.html"));
    let Some(mut page) = opened(&folder) else { return };
    for resource in 0..2 {
        let column = page.texts(&format!("#schedules td:nth-child({})", resource + 2));
        let total: f64 = column.iter().map(|amount| amount.parse::<f64>().unwrap()).sum();
        assert_eq!((column.len(), total), (12, number(&result["resources"][resource]["use"]).round()));
    }
}

#[test]
fn the_papers_method_is_plotted_by_round() {
    let folder = Folder::new();
    for (flags, cost) in [("", "penalised LPs"), ("--trace trace.csv", "recovered points")] {
        folder
            .solve(&format!("examples/shipments.lp --method paper --rounds 60 --report report.html {flags}"));
        let Some(mut page) = opened(&folder) else { continue };
        assert_has(&page.texts("#rounds text"), &["round", "violation", "cost", "multipliers", cost]);
    }
}

#[test]
fn dated_resources_get_a_time_axis_and_others_their_whole_names() {
    let quarter = |slot| format!("grid_2026-03-01T{:02}:{:02}", slot / 4, slot % 4 * 15);
    let mut names: Vec<String> = (0..96).map(quarter).collect();
    names.push("grid_connection_of_the_northern_depot_behind_the_old_substation".into());
    let folder = with_resources(&names);
    folder.solve("model.mps --coupling grid_* --report report.html");
    let Some(mut page) = opened(&folder) else { return };
    assert_has(&page.texts("#resources text"), &["00:00", "12:00"]);
    assert_eq!(page.texts("#resources .meters td:first-child"), names[96..]);
    assert_eq!(page.texts("#table td:first-child"), names);
}

#[test]
fn the_price_of_a_slack_limit_is_shown_as_zero() {
    let folder = Folder::new();
    folder.run("generate depot --agents 4 --slots 24 --out depot").exits(0);
    let text =
        folder.run("solve depot.mps --excess-cost *=5 --gap 0.01 --report report.html").exits(0).stdout;
    assert!(!text.contains("e-"), "{text}");
    let Some(mut page) = opened(&folder) else { return };
    assert_has(&page.texts("#table td:last-child"), &["0"]);
    assert_eq!(page.texts("td, text").into_iter().find(|figure| figure.contains("e-")), None);
}

#[test]
fn ten_thousand_agents_make_a_small_and_legible_page() {
    let folder = Choices::new(10_000, 2).folder();
    folder.run(&format!("solve {MODEL} --rounds 10 --gap 0.2 --report report.html"));
    assert!(folder.read("report.html").contains("10,000 agents and 30,000 links"));
    let Some(mut page) = opened(&folder) else { return };
    assert!((20..=200).contains(&page.texts("#graph circle").len()));
}

#[test]
fn markup_in_names_stays_text() {
    let (agent, resource) = ("</svg><b>&lt;", "<img/src=x>&\"'");
    let folder = network(agent, "grid", SOUND);
    folder.solve("network --report report.html");
    let Some(mut page) = opened(&folder) else { return };
    assert_has(&page.texts("#graph text"), &[agent]);
    assert_has(&page.texts("#schedules td"), &[agent]);

    let names = ["", "1", "2", "3", "4"].map(|slot| format!("{resource}{slot}"));
    let folder = with_resources(&names);
    folder.write("<b>.mps", &folder.read("model.mps"));
    folder.solve("<b>.mps --coupling <img* --report report.html");
    let mut page = opened(&folder).unwrap();
    assert_eq!(page.texts("#table td:first-child"), names);
    assert_eq!(page.texts("#schedules h3"), [format!("{resource}*")]);
}

#[test]
fn a_run_without_a_plan_still_has_its_report() {
    let folder = pair("Minimize\n x + y", "stock: x + y >= 7");
    folder.run(&format!("solve {MODEL} --report report.html")).exits(3);
    let Some(mut page) = opened(&folder) else { return };
    assert_eq!(page.texts(".status"), ["infeasible"]);
    assert!(page.texts("#schedules").is_empty());
}
