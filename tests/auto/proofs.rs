//! Cuts, branching and implied limits against enumeration and a central solve.

use haggle::Status;
use haggle_model::{Kind, Sense};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::build::{INF, Party, central_optimum, problem, solve};

/// A variable from 0 to `most`.
struct Choice {
    most: i64,
    cost: i64,
    usage: Vec<i64>,
}

/// The least cost of the choices' values whose totals fit, in whole numbers throughout.
fn enumerated(choices: &[Choice], totals: &[i64], limits: &[(f64, f64)]) -> Option<i64> {
    let Some((first, rest)) = choices.split_first() else {
        return totals
            .iter()
            .zip(limits)
            .all(|(&total, limit)| (limit.0..=limit.1).contains(&(total as f64)))
            .then_some(0);
    };
    let with = |value: i64| {
        let totals =
            Vec::from_iter(totals.iter().zip(&first.usage).map(|(total, used)| total + value * used));
        Some(value * first.cost + enumerated(rest, &totals, limits)?)
    };
    (0..=first.most).filter_map(with).min()
}

#[test]
fn every_small_model_ends_with_the_true_optimum_or_a_true_proof_that_there_is_none() {
    let seeds = std::env::var("HAGGLE_PROOF_SEEDS").map_or(300, |count| count.parse().unwrap());
    let (mut empty, mut by_tree) = (0, 0);
    for seed in 0..seeds {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (agents, resources) = (random.random_range(2..=8), random.random_range(1..=6));
        let choice = |_| Choice {
            most: random.random_range(1..=if agents > 5 { 2 } else { 5 }),
            cost: random.random_range(-40..20),
            usage: (0..resources).map(|_| random.random_range(-4..12)).collect(),
        };
        let choices: Vec<Choice> = (0..agents + 1).map(choice).collect();
        let limit = |s: usize| {
            let middle = choices.iter().map(|choice| choice.most * choice.usage[s]).sum::<i64>() as f64 / 2.0;
            let ranges = [
                (-INF, middle),
                (-INF, middle + 0.3),
                (middle - 6.0, middle),
                (middle.ceil(), middle.ceil()),
            ];
            ranges[random.random_range(0..if s < 2 { 4 } else { 2 })]
        };
        let limits: Vec<(f64, f64)> = (0..resources).map(limit).collect();
        // Costs in quarters are exact, and leave no bound to be rounded up.
        let unit = [1.0, 0.25][seed as usize % 2];
        let add = |party: Party, choice: &Choice| {
            let usage = Vec::from_iter(choice.usage.iter().map(|&used| used as f64));
            party.var(Kind::Integer, unit * choice.cost as f64, (0.0, choice.most as f64), &usage)
        };
        let owned = [&choices[..2]].into_iter().chain(choices[2..].chunks(1));
        let parties = owned.map(|own| own.iter().fold(Party::new(resources), add)).collect();
        let mut network = problem(Sense::Minimize, &limits, parties);
        (network.network.settings.gap, network.network.settings.thorough) = (0.0, true);
        // A tree that gave up would otherwise leave the other workers to go on for ever.
        network.network.settings.time_limit = Some(20.0);

        let solution = solve(&network);
        let least = enumerated(&choices, &vec![0; resources], &limits).map(|least| unit * least as f64);
        let status = if least.is_some() { Status::Solved } else { Status::Infeasible };
        assert_eq!((solution.summary.status, solution.summary.objective()), (status, least), "seed {seed}");
        empty += u64::from(least.is_none());
        by_tree += u64::from(
            solution.workers.iter().any(|worker| worker.name.ends_with("tree") && worker.turns > 0),
        );
    }
    assert!(20 * empty > seeds && 3 * by_tree > seeds, "{empty} {by_tree}");
}

#[test]
fn a_choice_that_no_plan_can_use_leaves_the_bound_but_not_the_price() {
    let party = || {
        Party::new(1).var(Kind::Integer, -30.5, (0.0, 1.0), &[12.0]).var(
            Kind::Integer,
            -3.5,
            (0.0, 1.0),
            &[3.0],
        )
    };
    let mut network = problem(Sense::Minimize, &[(-INF, 10.0)], vec![party(), party()]);
    network.network.settings.without = vec!["tree".into(), "lp_tree".into()];
    let summary = solve(&network).summary;
    assert_eq!((summary.status, summary.objective()), (Status::Solved, Some(-7.0)));
    assert!((summary.prices[0] - 30.5 / 12.0).abs() < 0.05, "{summary:?}");

    network.network.settings.without.push("implied".into());
    assert_eq!(solve(&network).summary.status, Status::Feasible);
}

#[test]
fn few_depots_behind_many_rows_end_with_a_proof() {
    let (depots, towns) = (7, 12);
    let (resources, mut by_tree) = (depots * (towns + 1), 0);
    // A town is served only from an open depot, and the last row of each depot is its capacity.
    let usage = |depot: usize, by_town: &dyn Fn(usize) -> f64, of_capacity: f64| {
        let mut usage = vec![0.0; resources];
        (0..towns).for_each(|town| usage[depot * (towns + 1) + town] = by_town(town));
        usage[depot * (towns + 1) + towns] = of_capacity;
        usage
    };
    for seed in 0..6 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut parties = vec![(0..depots).fold(Party::new(resources), |builder, depot| {
            let (cost, capacity) = (random.random_range(40.0..90.0), random.random_range(12.0..30.0));
            builder.var(Kind::Integer, cost, (0.0, 1.0), &usage(depot, &|_| -1.0, -capacity))
        })];
        for town in 0..towns {
            let demand = random.random_range(3.0..9.0);
            let served = (0..depots).fold(Party::new(resources), |party, depot| {
                let usage = usage(depot, &|other| f64::from(other == town), demand);
                party.var(Kind::Continuous, random.random_range(2.0..20.0), (0.0, 1.0), &usage)
            });
            parties.push(served.row(1.0, &vec![1.0; depots], 1.0));
        }
        let network = problem(Sense::Minimize, &vec![(-INF, 0.0); resources], parties);
        let mut patient = network.clone();
        (patient.network.settings.thorough, patient.network.settings.time_limit) = (true, Some(20.0));
        patient.network.settings.without = vec!["tree".into()];
        let (solution, least) = (solve(&patient), central_optimum(&network).unwrap());
        let summary = &solution.summary;
        assert_eq!(summary.status, Status::Solved, "seed {seed}");
        assert!(summary.bound.unwrap() <= least * (1.0 + 1e-6), "seed {seed}: {least} {summary:?}");
        assert!(summary.objective().unwrap() <= least * (1.0 + 1.1e-3), "seed {seed}: {least} {summary:?}");
        let has_helped = |worker: &haggle::WorkerReport| worker.name == "lp_tree" && worker.gap_closed > 0.0;
        by_tree += u32::from(solution.workers.iter().any(has_helped));
    }
    assert!(by_tree >= 3, "{by_tree}");
}

#[test]
fn a_proof_from_implied_limits_does_not_blame_one_limit_alone() {
    // Each machine would meet the demand, and is just too large for the grid.
    let party = || Party::new(2).var(Kind::Integer, 1.0, (0.0, 1.0), &[10.5, 8.0]);
    let mut network = problem(Sense::Minimize, &[(-INF, 10.0), (5.0, INF)], vec![party(), party()]);
    network.network.settings.without = vec!["tree".into(), "lp_tree".into()];
    let summary = solve(&network).summary;
    assert_eq!(summary.status, Status::Infeasible);
    assert_eq!(
        summary.detail.unwrap(),
        "the limits cannot all be met: while the others hold, these cannot: res1"
    );
}
