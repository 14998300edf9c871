//! Progress and results on a terminal and through a pipe.

use std::fs::File;
use std::io::Read;

use nix::pty::{Winsize, openpty};

use crate::models::{DEMO, MODEL, endless};
use crate::support::{Folder, HAGGLE};

/// All that the command writes to a terminal of this many columns.
fn on_terminal(folder: &Folder, words: &str, columns: u16, no_color: bool) -> String {
    let terminal =
        openpty(&Winsize { ws_row: 24, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 }, None).unwrap();
    let mut command = folder.command(HAGGLE, words);
    command.env("TERM", "xterm").envs(no_color.then_some(("NO_COLOR", "1")));
    command.stdout(terminal.slave.try_clone().unwrap()).stderr(terminal.slave);
    let _running = folder.spawn(&mut command);
    drop(command);
    let mut shown = Vec::new();
    // Linux ends a terminal's output with an error.
    let _ = File::from(terminal.master).read_to_end(&mut shown);
    String::from_utf8(shown).unwrap().replace("\r\n", "\n")
}

#[test]
fn a_terminal_shows_the_problem_then_progress_then_the_result() {
    let folder = Folder::new();
    let shown = on_terminal(&folder, &format!("solve {DEMO}"), 80, false);
    let parts =
        ["24 agents, 8 resources", "best plan", "* ", "a verified plan", "objective", "limit", "grid_05h"];
    assert!(parts.map(|part| shown.find(part).expect(part)).is_sorted(), "{shown}");
    assert!(shown.contains('\u{1b}'));
    assert!(!on_terminal(&folder, &format!("solve {DEMO}"), 80, true).contains('\u{1b}'));
}

#[test]
fn the_live_line_goes_on_during_a_slow_solve_and_never_wraps() {
    let shown = on_terminal(&endless(), &format!("solve {MODEL} --gap 0 --time-limit 3"), 40, true);
    let drawings: Vec<&str> =
        shown.split('\r').filter(|part| !part.contains('\n') && !part.trim().is_empty()).collect();
    assert!(!drawings.is_empty() && drawings.iter().all(|line| line.len() < 40), "{shown:?}");
}

#[test]
fn piped_output_is_plain_lines_with_progress_on_standard_error() {
    let folder = Folder::new();
    let ended = folder.run(&format!("solve {DEMO}")).exits(0);
    assert!(ended.stderr.contains("best plan") && !ended.stdout.contains("best plan"));
    assert!(ended.stdout.contains("grid_05h") && ended.stdout.contains("<= 100"));
    assert!(!(ended.stdout + &ended.stderr).contains(['\r', '\u{1b}']));
    for flags in ["--quiet", "--quiet --json", "--quiet --processes"] {
        assert_eq!(folder.run(&format!("solve {DEMO} {flags}")).exits(0).says("objective").stderr, "");
    }
}

#[test]
fn control_characters_in_names_never_reach_the_terminal() {
    let folder = Folder::new();
    for (need, code) in [(1, 0), (3, 3)] {
        let rows = format!(
            "ROWS\n N cost\n G own\n L grid!\nCOLUMNS\n x cost 1 grid! 1\n x own 1\nRHS\n RHS own {need} grid! 2"
        );
        folder.write("model.mps", &format!("{rows}\nENDATA\n").replace('!', "\u{9b}2J\u{202e}"));
        let ended = folder.run("solve model.mps --coupling grid*").exits(code).says("grid\\u{9b}2J");
        assert!(!(ended.stdout + &ended.stderr).contains(['\u{9b}', '\u{202e}']));
    }
    let ended = folder.run("solve \u{1b}[2J.mps").exits(2).says("\\u{1b}[2J.mps");
    assert!(!ended.stderr.contains('\u{1b}'));
}
