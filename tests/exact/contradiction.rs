//! A bound that a plan contradicts is discarded, and not read as a gap of zero.

use haggle::{Status, Summary};
use haggle_negotiation::{Assignment, Negotiator, Record, Start};

use crate::{INF, problem};

#[test]
fn a_false_bound_from_before_a_restart_ends_no_run() {
    // The first plans cost 0 or break the limit. The optimum is −7.
    let problem = problem(
        (-INF, 4.0),
        &["obj: - 3 a - 4 b - 5 c; Subject To; res: 2 a + 2 b + 3 c <= 0; Binaries; a b c"],
    );
    let record = Record { summary: Summary { bound: Some(50.0), ..Summary::default() }, ..Record::default() };
    let start = Start { record: Some(record), ..Start::default() };
    let mut agent =
        Negotiator::new(Assignment::for_all(&problem.network).remove(0), problem.models[0].clone(), start);
    while agent.wants_advance() {
        agent.advance();
    }
    assert_eq!(agent.discarded_bounds(), 1);
    let summary = agent.summary();
    assert_eq!(
        (summary.status, summary.objective(), summary.bound),
        (Status::Solved, Some(-7.0), Some(-7.0))
    );
}

#[test]
fn a_plan_that_gains_by_a_limits_tolerance_contradicts_no_bound() {
    // The tolerance is 304, so `small` fits beside `large`. As written, it would need slack that costs far more.
    let text = "- 10 small + 1000000 slack; st; res: 609000000 large + 200 small - slack <= 0; bounds; large = 1; binaries; small";
    let summary = crate::solve(&problem((-INF, 609e6), &[text]), haggle_model::Method::Auto).summary;
    assert_eq!(
        (summary.status, summary.objective(), summary.bound),
        (Status::Solved, Some(-10.0), Some(-10.0))
    );
}
