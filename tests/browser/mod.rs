//! Headless Chromium, driven through its DevTools protocol on a pair of pipes.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use serde_json::{Value, json};
use tempfile::TempDir;

const PROGRAMS: [&str; 4] = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"];
/// The browser reads from descriptor 3 and writes to 4. It resolves no name, so it reaches only loopback.
const START: &str = "exec \"$0\" --headless --no-sandbox --disable-gpu --disable-dev-shm-usage --hide-scrollbars \
                     --disable-background-networking --disable-component-update --no-first-run --no-proxy-server \
                     --host-resolver-rules='MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' \
                     --user-data-dir=\"$1\" --remote-debugging-pipe about:blank 3<&0 4>&1 </dev/null >/dev/null 2>&1";
/// Only a hang takes this long, even on a loaded machine.
const PATIENCE: Duration = Duration::from_secs(120);
const PHONE_WIDTH: u32 = 360;
const DESK_WIDTH: u32 = 1100;

pub struct Browser {
    process: Child,
    messages: Receiver<Value>,
    calls: u64,
    session: Option<Value>,
    _profile: TempDir,
}

impl Browser {
    /// None where there is no browser.
    pub fn start() -> Option<Self> {
        let runs = |program: &&str| {
            Command::new(program).arg("--version").output().is_ok_and(|ended| ended.status.success())
        };
        let Some(program) = PROGRAMS.into_iter().find(runs) else {
            assert!(std::env::var_os("CI").is_none(), "CI needs Chromium");
            // Not eprintln, which the test harness would hide.
            std::io::stderr().write_all(b"SKIPPED a page in a browser: Chromium is not installed\n").unwrap();
            return None;
        };
        let (profile, mut command) = (TempDir::new().unwrap(), Command::new("sh"));
        command.args(["-c", START, program]).arg(profile.path()).env("TMPDIR", profile.path());
        let mut process =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).process_group(0).spawn().unwrap();
        let (output, (arrivals, messages)) = (BufReader::new(process.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            let mut all = output.split(0).map_while(|bytes| serde_json::from_slice(&bytes.ok()?).ok());
            all.try_for_each(|message| arrivals.send(message))
        });
        let mut browser = Self { process, messages, calls: 0, session: None, _profile: profile };
        let tab = browser.call("Target.createTarget", json!({ "url": "about:blank" }))["targetId"].take();
        let mut attached = browser.call("Target.attachToTarget", json!({ "targetId": tab, "flatten": true }));
        browser.session = Some(attached["sessionId"].take());
        browser.call("Page.enable", json!({}));
        Some(browser)
    }

    /// Returns when the page has loaded.
    pub fn open(&mut self, url: &str) {
        self.send("Page.navigate", json!({ "url": url }));
        loop {
            self.next(|message| message["method"] == "Page.loadEventFired");
            if self.evaluate("location.href") != "about:blank" {
                return;
            }
        }
    }

    pub fn evaluate(&mut self, expression: &str) -> Value {
        let mut answer =
            self.call("Runtime.evaluate", json!({ "expression": expression, "returnByValue": true }));
        assert!(answer["exceptionDetails"].is_null(), "{answer}");
        answer["result"]["value"].take()
    }

    /// The text of each element that the CSS selector finds.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let all = format!(
            "[...document.querySelectorAll({})].map((node) => node.textContent.trim())",
            json!(selector)
        );
        serde_json::from_value(self.evaluate(&all)).unwrap()
    }

    /// On a phone and on a desk, all labels can be read, and nothing comes from elsewhere.
    #[track_caller]
    pub fn assert_sound(&mut self) {
        for width in [PHONE_WIDTH, DESK_WIDTH] {
            let screen = json!({ "width": width, "height": 900, "deviceScaleFactor": 1, "mobile": false });
            self.call("Emulation.setDeviceMetricsOverride", screen);
            assert_eq!(self.evaluate(include_str!("inspect.js")), json!([]), "at a width of {width}");
        }
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        let id = self.send(method, parameters);
        let mut answer = self.next(|message| message["id"] == id);
        assert!(answer["error"].is_null(), "{method}: {answer}");
        answer["result"].take()
    }

    fn send(&mut self, method: &str, parameters: Value) -> u64 {
        self.calls += 1;
        let mut message = json!({ "id": self.calls, "method": method, "params": parameters });
        self.session.iter().for_each(|session| message["sessionId"] = session.clone());
        self.process.stdin.as_mut().unwrap().write_all(format!("{message}\0").as_bytes()).unwrap();
        self.calls
    }

    fn next(&self, is_awaited: impl Fn(&Value) -> bool) -> Value {
        let mut messages = std::iter::from_fn(|| self.messages.recv_timeout(PATIENCE).ok());
        messages.find(is_awaited).expect("the browser has stopped answering")
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = killpg(Pid::from_raw(self.process.id() as i32), Signal::SIGKILL);
        let _ = self.process.wait();
    }
}
