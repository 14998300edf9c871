//! `haggle dashboard` in a real browser, and the reports of `status` and `history`.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::browser::Browser;
use crate::support::{Cluster, Daemon, PATIENCE, eventually};

/// Begins every variable's name in the shops' models.
const PRIVATE: &str = "secret_";
const MARKUP: &str = "<b>shop&lt;";

/// A dashboard whose `address` is that of its page.
fn dashboard(cluster: &Cluster, daemon: &str, flags: &[&str]) -> Daemon {
    let mut dashboard =
        Daemon::spawn(cluster.command(&["dashboard", daemon, "--listen", "127.0.0.1:0"]).args(flags));
    dashboard.address =
        dashboard.read_address("The dashboard is at http://").trim_end_matches('/').to_owned();
    dashboard
}

/// The whole answer, with its status line and headers.
fn request(dashboard: &Daemon, method_and_path: &str, host: &str) -> String {
    let (mut stream, mut answer) = (TcpStream::connect(&dashboard.address).unwrap(), String::new());
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    write!(stream, "{method_and_path} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n").unwrap();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

fn page(dashboard: &Daemon) -> String {
    request(dashboard, "GET /", &dashboard.address)
}

#[track_caller]
fn await_text(browser: &mut Browser, selector: &str, words: &str) {
    eventually(&format!("{selector} says {words:?}"), || {
        browser.texts(selector).iter().any(|text| text.contains(words))
    });
}

fn is_near(shown: &str, figure: &Value) -> bool {
    let figure = figure.as_f64().unwrap();
    shown.parse().is_ok_and(|shown: f64| (shown - figure).abs() <= 1e-4 * figure.abs().max(1.0))
}

/// Waits until the page shows the result that `status --json` has given.
#[track_caller]
fn await_result(browser: &mut Browser, state: &Value) {
    await_text(browser, "h1", &format!("shops, run {}", state["run"]));
    eventually("the page shows the result", || {
        browser.texts("#result .status") == [state["status"].as_str().unwrap()]
            && browser.texts("#result dd").first().is_some_and(|shown| is_near(shown, &state["objective"]))
    });
    for (column, key) in [(3, "use"), (5, "price")] {
        let shown = browser.texts(&format!("#resources td:nth-child({column})"));
        let figures = state["resources"].as_array().unwrap().iter().map(|resource| &resource[key]);
        assert!(
            shown.len() == 3 && shown.iter().zip(figures).all(|(a, b)| is_near(a, b)),
            "{shown:?} {state}"
        );
    }
    browser.assert_sound();
}

#[test]
fn the_page_follows_two_runs_and_a_death_without_being_reloaded() {
    let Some(mut browser) = Browser::start() else { return };
    let mut cluster = Cluster::new(4, |network| {
        network.agents[3] = MARKUP.into();
        (network.settings.quorum, network.settings.absence_limit) = (Some(3), 600.0);
    });
    cluster = cluster.with_tls();
    cluster.start_coordinator(&[]);
    let operator = dashboard(&cluster, &cluster.front_door.address, &["--tls-dir", "certs/operator"]);
    browser.open(&format!("http://{}/", operator.address));
    browser.evaluate("window.isFirstLoad = true");
    await_text(&mut browser, "#members li", "shop0 not registered");

    cluster.start_agents(0..3);
    await_text(&mut browser, "#result", "running the run is held up");
    cluster.start_agent(3);
    await_text(&mut browser, "#members p", "4 of 4 connected, 4 ready, 0 left out");
    await_text(&mut browser, "#members li", &format!("{MARKUP} ready"));
    let first = cluster.check_joined_plan(1);
    await_result(&mut browser, &first);
    await_text(&mut browser, "#history text", "best plan");
    await_text(&mut browser, "#workers", "plans");

    // The very member that the figures come from dies.
    let source = browser.texts("#heading").concat();
    let dead = (0..4).find(|&agent| source.contains(cluster.name(agent))).unwrap();
    cluster.agents[dead] = None;
    await_text(&mut browser, "#members li", &format!("{} away", cluster.name(dead)));
    let mut terms = cluster.network.clone();
    terms.settings.absence_limit = 5.0;
    cluster.next_run(Some(&terms)).success();
    let second = cluster.check_plan_without(2, &[dead]);
    await_result(&mut browser, &second);
    await_text(&mut browser, "#members li", &format!("{} left out, because", cluster.name(dead)));
    await_text(&mut browser, "#runs td:first-child", "run 2");
    eventually("both runs have their figures", || {
        let shown = browser.texts("#runs td:nth-child(3)");
        shown.len() == 2
            && is_near(&shown[0], &second["objective"])
            && is_near(&shown[1], &first["objective"])
    });
    assert_eq!(browser.texts("#runs .names"), [cluster.name(dead), ""]);
    assert_eq!(browser.evaluate("window.isFirstLoad"), true);
    assert!(browser.texts("#own, #schedules").is_empty() && !page(&operator).contains(PRIVATE));

    let link = browser.evaluate("document.querySelector('#runs tr:last-child a').href");
    browser.open(link.as_str().unwrap());
    await_result(&mut browser, &first);
    drop(operator);
    await_text(&mut browser, "#stale:not([hidden])", "out of date");

    // An owner sees its own part, and no plan once its agent has gone.
    let own = if dead == 0 { 1 } else { 0 };
    let certificate = format!("certs/agents/shop{own}");
    let owner = dashboard(&cluster, &cluster.agent(own).address, &["--tls-dir", &certificate]);
    browser.open(&format!("http://{}/", owner.address));
    await_result(&mut browser, &second);
    await_text(&mut browser, "#own .currency", "current");
    await_text(&mut browser, "#own dt", "lost opportunity");
    let solution = cluster.solution(own).1;
    let values = solution.lines().skip(1).filter_map(|line| line.split_once(' '));
    let set = values.filter(|(_, value)| value.trim().parse::<f64>().unwrap() > 1e-6).map(|(name, _)| name);
    assert_eq!(browser.texts("#variables td:first-child"), Vec::from_iter(set));
    assert_eq!(browser.texts("#schedules td:first-child"), [cluster.name(own)]);
    browser.assert_sound();
    cluster.agents[own] = None;
    await_text(&mut browser, "#failure", "no answer from");
    assert!(browser.texts("#own").is_empty());
}

#[test]
fn the_page_shows_no_more_than_the_certificate_may_read() {
    let mut cluster = Cluster::new(3, |_| {}).with_tls();
    cluster.start_all();
    cluster.check_joined_plan(1);
    let seen_by = |party| page(&dashboard(&cluster, &cluster.agent(0).address, &["--tls-dir", party]));
    assert!(seen_by("certs/agents/shop0").contains("Your plan and bill"));
    let (operator, neighbour) = (seen_by("certs/operator"), seen_by("certs/agents/shop1"));
    assert!(operator.contains("stock_0") && !operator.contains("Your plan") && !operator.contains(PRIVATE));
    assert!(neighbour.contains("may not ask this") && !neighbour.contains("stock_0"), "{neighbour}");
}

#[test]
fn the_page_is_read_only_and_served_only_under_its_own_name() {
    let mut cluster = Cluster::solved(3);
    let served = dashboard(&cluster, &cluster.front_door.address, &[]);
    for (asked, host, status) in [
        ("GET /", "localhost:1", "200"),
        ("GET /", "site.example", "403"),
        ("GET /live.js", "localhost.site.example", "403"),
        ("GET http://site.example/", "localhost", "403"),
        ("POST /", "localhost", "405"),
        ("GET /runs/7", "localhost", "404"),
        ("GET /runs/x", "localhost", "400"),
    ] {
        let answer = request(&served, asked, host);
        assert!(answer.starts_with(&format!("HTTP/1.1 {status}")), "{asked} {host}: {answer}");
        assert_eq!(answer.contains("stock_0"), status == "200");
        // Without TLS the members would tell their plans to anyone.
        assert!(answer.contains("default-src 'none'") && !answer.contains(PRIVATE));
    }
    let start = |listen: &str| cluster.run(&["dashboard", &cluster.front_door.address, "--listen", listen]);
    start("0.0.0.0:0").assert_fails(2, "--insecure");
    start(&served.address).assert_fails(1, "free address");

    fs::write(cluster.model_file(1), "NAME cut\n").unwrap();
    cluster.next_run(None).assert_fails(2, "model");
    assert!(page(&served).contains("not ready, because"));

    cluster.kill_coordinator();
    assert!(page(&served).contains("no answer from"));
    cluster.start_coordinator(&[]);
    eventually("the page is back", || page(&served).contains("stock_0"));
    served.signal(Signal::SIGTERM);
    served.finish().success();
}

#[test]
fn status_and_history_write_reports() {
    let cluster = Cluster::solved(3);
    let first = cluster.result(0);
    let mut terms = cluster.network.clone();
    terms.resources.iter_mut().for_each(|resource| resource.upper *= 2.0);
    cluster.next_run(Some(&terms)).success();
    let second = cluster.ask(0, &["--json", "--run", "2", "--report", "status.html"]).json();
    assert_ne!(first["objective"], second["objective"]);
    (1..3).for_each(|agent| drop(cluster.ask(agent, &["--run", "2"]).success()));
    let (agent, coordinator) = (&cluster.agent(0).address, &cluster.front_door.address);
    cluster.run(&["status", coordinator, "--report", "network.html"]).success();
    cluster.run(&["history", agent, "--run", "1", "--report", "first.html"]).success();
    cluster.run(&["history", agent, "--report", "all.html"]).success();
    for command in ["status", "history"] {
        cluster.run(&[command, agent, "--report", "nowhere/report.html"]).assert_fails(2, "--report");
    }

    let Some(mut browser) = Browser::start() else { return };
    for (file, state, own) in
        [("status.html", &second, 1), ("network.html", &second, 0), ("first.html", &first, 1)]
    {
        browser.open(&format!("file://{}", cluster.path(file).display()));
        await_result(&mut browser, state);
        assert_eq!((browser.texts("#own dl").len(), browser.texts("script, a").len()), (own, 0), "{file}");
    }
    browser.open(&format!("file://{}", cluster.path("all.html").display()));
    assert_eq!(browser.texts("#runs td:first-child"), ["run 2", "run 1"]);
}
