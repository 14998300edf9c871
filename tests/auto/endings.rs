//! Each way that a run ends says so, and tells what users need next.

use haggle::{Interrupt, Reason, Status, WarmStarts};
use haggle_model::generate::Fleet;
use haggle_model::{Kind, Sense};

use crate::build::{INF, Party, problem, solve};

fn switch(cost: f64, usage: &[f64]) -> Party {
    Party::new(usage.len()).var(Kind::Integer, cost, (0.0, 1.0), usage)
}

#[test]
fn limits_that_conflict_are_proved_and_named() {
    // Each agent loads res0 or res1, and either alone could be met. res2 has no part in it.
    let either = || {
        switch(1.0, &[1.0, 0.0, 1.0]).var(Kind::Integer, 2.0, (0.0, 1.0), &[0.0, 1.0, 1.0]).row(
            1.0,
            &[1.0, 1.0],
            1.0,
        )
    };
    let limits = [(-INF, 4.0), (-INF, 5.0), (-INF, 50.0)];
    let summary = solve(&problem(Sense::Minimize, &limits, (0..10).map(|_| either()).collect())).summary;
    let detail = summary.detail.unwrap();
    assert_eq!((summary.status, summary.reason), (Status::Infeasible, Some(Reason::Proof)));
    assert!(detail.contains("res0") && detail.contains("res1") && !detail.contains("res2"), "{detail}");
}

#[test]
fn without_plan_or_proof_it_gives_the_bound_and_the_least_excess() {
    let mut evens = problem(Sense::Minimize, &[(5.0, 5.0)], (0..6).map(|_| switch(1.5, &[2.0])).collect());
    assert_eq!(solve(&evens).summary.status, Status::Infeasible);
    // Only a cut or a branch can prove it.
    evens.network.settings.without = vec!["tree".into()];
    let summary = solve(&evens).summary;
    assert_eq!((summary.status, summary.reason), (Status::Unknown, Some(Reason::Stalled)));
    assert_eq!(summary.least_excess, Some(1.0));
    assert!((summary.bound.unwrap() - 3.75).abs() < 0.01, "{summary:?}");
}

#[test]
fn an_agent_that_gains_without_end_is_named() {
    let runaway = Party::new(1).var(Kind::Continuous, -1.0, (0.0, INF), &[-1.0]);
    let summary =
        solve(&problem(Sense::Minimize, &[(-INF, -3.0)], vec![switch(1.0, &[1.0]), runaway])).summary;
    assert_eq!(summary.status, Status::Unbounded);
    assert!(summary.detail.unwrap().contains("party1"));
}

#[test]
fn the_price_is_the_value_of_the_last_unit() {
    // Units are worth 1 to 10, and three and a half fit: the marginal one is worth 7.
    let buyers =
        (1..=10).map(|value| Party::new(2).var(Kind::Continuous, f64::from(value), (0.0, 1.0), &[1.0, 1.0]));
    let mut market = problem(Sense::Maximize, &[(-INF, 3.5), (-INF, 9.0)], buyers.collect());
    market.network.settings.gap = 1e-6;
    let summary = solve(&market).summary;
    assert!((summary.objective().unwrap() - 30.5).abs() < 1e-4);
    assert!((summary.prices[0] - 7.0).abs() < 1e-3 && summary.prices[1] == 0.0, "{:?}", summary.prices);
}

#[test]
fn a_round_limit_is_kept_and_repeats_exactly() {
    let mut fleet = Fleet::new(40, 1).problem().unwrap();
    (fleet.network.settings.rounds, fleet.network.settings.gap) = (Some(12), 0.0);
    let (first, second) = (solve(&fleet), solve(&fleet));
    assert_eq!((first.summary.rounds, first.summary.reason), (12, Some(Reason::RoundLimit)));
    assert!(!first.values.is_empty());
    assert_eq!(first.values, second.values);
}

#[test]
fn an_interrupt_keeps_the_best_plan() {
    let mut fleet = Fleet::new(60, 2).problem().unwrap();
    fleet.network.settings.gap = 0.0;
    let (interrupt, mut seen) = (Interrupt::default(), None);
    let solution = haggle::solve(fleet, &interrupt, |summary| {
        if seen.is_none() && summary.plan.is_some() {
            seen = summary.objective();
            interrupt.request(Reason::Interrupted);
        }
    });
    let summary = solution.unwrap().summary;
    assert_eq!((summary.status, summary.reason), (Status::Feasible, Some(Reason::Interrupted)));
    assert!(summary.objective() <= seen);
}

#[test]
fn a_warm_run_needs_a_third_of_the_rounds() {
    let mut fleet = Fleet::new(200, 3).problem().unwrap();
    fleet.network.settings.gap = 5e-3;
    let mut warm = WarmStarts::default();
    haggle::solve_warm(fleet.clone(), &mut warm, &Interrupt::default(), |_| {}).unwrap();
    fleet.network.resources.iter_mut().for_each(|resource| resource.upper *= 0.98);
    let cold = solve(&fleet).summary;
    let again = haggle::solve_warm(fleet, &mut warm, &Interrupt::default(), |_| {}).unwrap().summary;
    assert_eq!((cold.status, again.status), (Status::Solved, Status::Solved));
    assert!(3 * again.rounds <= cold.rounds, "{} against {}", again.rounds, cold.rounds);
}

/// So many agents merge their pools, and draw points whose excess has to be corrected.
#[test]
fn thousands_of_agents_reach_the_gap_with_the_first_prices() {
    let mut fleet = Fleet::new(3000, 1).problem().unwrap();
    (fleet.network.settings.gap, fleet.network.settings.rounds) = (2e-3, Some(100));
    let summary = solve(&fleet).summary;
    assert_eq!(summary.status, Status::Solved);
    assert!(summary.hops < 1200, "{} hops", summary.hops);
}
