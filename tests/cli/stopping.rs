//! Ctrl-C, SIGTERM and the time limit, in one process and in many.

use std::os::unix::process::CommandExt;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use crate::choices::Choices;
use crate::models::{MODEL, endless};
use crate::support::{Folder, HAGGLE, number, signal};

#[test]
fn ctrl_c_returns_the_best_plan_so_far() {
    for (agents, mode) in [(3000, ""), (40, "--processes")] {
        let problem = Choices::new(agents, 12);
        let folder = problem.folder();
        let mut command =
            folder.command(HAGGLE, &format!("solve {MODEL} --gap 0 --json --solution plan.sol {mode}"));
        let mut running = folder.spawn(command.process_group(0));
        running.await_stderr("\n* ");
        // A terminal signals the whole group.
        killpg(Pid::from_raw(running.id() as i32), Signal::SIGINT).unwrap();
        let result = running.finish().exits(0).json();
        assert!(result["status"] == "feasible" && result["reason"] == "interrupted", "{result}");
        problem.verify(&folder.read("plan.sol"), &result);
        assert!(folder.is_clean());
    }
}

#[test]
fn the_time_limit_breaks_off_a_reading_that_never_ends() {
    let folder = endless();
    folder.spawn(&mut folder.command("mkfifo", "slow.mps")).finish().exits(0);
    let ended = folder.start("solve slow.mps --time-limit 0.1 --json --solution plan.sol").finish().exits(4);
    let result = ended.json();
    assert!(result["status"] == "unknown" && result["reason"] == "time_limit", "{result}");
    assert!(result["detail"].as_str().unwrap().contains("being read"), "{result}");
}

#[test]
fn a_signal_breaks_off_a_slow_local_solve() {
    for (sent, mode) in [(Signal::SIGINT, ""), (Signal::SIGTERM, ""), (Signal::SIGTERM, "--processes")] {
        let folder = endless();
        let mut running = folder.start(&format!("solve {MODEL} --gap 0 --json {mode}"));
        running.await_stderr("best plan");
        signal(running.id(), sent);
        assert_eq!(running.finish().json()["reason"], "interrupted");
        assert!(folder.is_clean());
    }
}

#[test]
fn the_time_limit_holds_inside_a_slow_local_solve() {
    for mode in ["", "--processes", "--method paper"] {
        let folder = endless();
        let result =
            folder.run(&format!("solve {MODEL} --gap 0 --time-limit 1 --json {mode}")).exits(4).json();
        assert!(result["reason"] == "time_limit" && number(&result["seconds"]) >= 1.0, "{result}");
        assert!(folder.is_clean());
    }
}

#[test]
fn a_second_ctrl_c_exits_at_once() {
    // Reading a pipe that nobody writes to cannot be stopped in good order.
    let folder = Folder::new();
    folder.spawn(&mut folder.command("mkfifo", "model.lp")).finish().exits(0);
    let mut running = folder.start("solve model.lp");
    let _held_open = std::fs::File::create(folder.path("model.lp")).unwrap();
    signal(running.id(), Signal::SIGINT);
    running.await_stderr("again");
    signal(running.id(), Signal::SIGINT);
    running.finish().exits(130);
}
