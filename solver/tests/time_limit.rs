//! In some of its phases HiGHS hears no signal, and only its own clock can end a solve.

#[path = "../../tests/market_split/mod.rs"]
mod market_split;
#[path = "../../tests/waiting/mod.rs"]
mod waiting;

use std::path::Path;
use std::time::{Duration, Instant};

use haggle_model::{AgentModel, Sense};
use haggle_solver::{Effort, Halt, LocalSet};

#[test]
fn a_solve_ends_when_the_signal_is_due_though_none_comes() {
    let text = format!("Minimize\n x0\nSubject To\n{}\nEnd\n", market_split::market_split());
    let model = AgentModel::parse(text.as_bytes(), Path::new("a.lp"), "a", Sense::Minimize, &[]).unwrap();
    let halt = Halt::default();
    halt.expect(Some(Instant::now() + Duration::from_millis(100)));
    let solve = std::thread::spawn(move || LocalSet::new(&model, &halt).respond(1.0, &[], Effort::EXACT));
    waiting::wait_for("the solve to end", || solve.is_finished().then_some(()));
    assert!(!solve.join().unwrap().is_empty(), "a solve that was broken off proves nothing");
}
