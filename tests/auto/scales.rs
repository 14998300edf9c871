//! No setting to choose: units and sizes must not matter.

use haggle::Status;
use haggle_model::{Kind, Problem, Sense};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::build::{INF, Party, problem, solve};

/// Each agent takes one of five options; `size` scales an agent's costs and usage.
fn knapsack(size: impl Fn(usize) -> f64) -> Problem {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let parties = (0..120).map(|index| {
        let options = (0..5).fold(Party::new(4), |party, _| {
            let usage: Vec<f64> = (0..4).map(|_| size(index) * random.random_range(0.0..10.0)).collect();
            let value = usage.iter().sum::<f64>() + size(index) * random.random_range(0.0..10.0);
            party.var(Kind::Integer, value, (0.0, 1.0), &usage)
        });
        options.row(1.0, &[1.0; 5], 1.0)
    });
    let limit = 4.5 * (0..120).map(&size).sum::<f64>();
    let mut problem = problem(Sense::Maximize, &[(-INF, limit); 4], parties.collect());
    problem.network.settings.gap = 2e-3;
    problem
}

fn assert_solved(problem: &Problem) -> f64 {
    let summary = solve(problem).summary;
    assert_eq!(summary.status, Status::Solved, "{summary:?}");
    summary.objective().unwrap()
}

#[test]
fn units_change_little() {
    let plain = assert_solved(&knapsack(|_| 1.0));
    for factor in [1e6, 1e-6] {
        let mut scaled = knapsack(|_| 1.0);
        scaled.models.iter_mut().flat_map(|agent| &mut agent.model.variables).for_each(|v| v.cost *= factor);
        assert!((assert_solved(&scaled) / factor / plain - 1.0).abs() < 2e-3);
    }
    for factor in [1e-3, 1e5] {
        let mut scaled = knapsack(|_| 1.0);
        scaled.network.resources[1].upper *= factor;
        scaled.models.iter_mut().flat_map(|agent| &mut agent.usage[1]).for_each(|term| term.1 *= factor);
        assert!((assert_solved(&scaled) / plain - 1.0).abs() < 2e-3);
    }
}

#[test]
fn agents_a_thousand_times_apart_work_together() {
    let mut mixed = knapsack(|index| if index % 2 == 0 { 1.0 } else { 1000.0 });
    mixed.network.settings.gap = 5e-3;
    assert_solved(&mixed);
}
