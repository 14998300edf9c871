//! Mixed and continuous agents, against one solver call on the whole model.

use haggle_model::generate::{Fleet, Random, Reading};
use haggle_model::{Kind, Problem, Sense};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::build::{INF, Party, central_optimum, judge, problem};

/// Plants with a least output, a ramp and a fixed cost meet a demand in each of three periods.
fn plants(random: &mut ChaCha8Rng, switch: Kind) -> Problem {
    let mut capacity = 0.0;
    let parties = (0..random.random_range(4..=9)).map(|_| {
        let most = random.random_range(20.0..100.0);
        capacity += most;
        let mut party = Party::new(3).var(switch, random.random_range(50.0..300.0), (0.0, 1.0), &[]);
        let cost = random.random_range(5.0..20.0);
        for period in 0..3 {
            let mut unit = [0.0; 4];
            unit[period + 1] = 1.0;
            party = party.var(Kind::Continuous, cost, (0.0, INF), &unit[1..]);
            party = party.row(-INF, &[&[-most], &unit[1..]].concat(), 0.0);
            party = party.row(0.0, &[&[-0.25 * most], &unit[1..]].concat(), INF);
        }
        let ramp = 0.4 * most;
        party.row(-ramp, &[0.0, 1.0, -1.0], ramp).row(-ramp, &[0.0, 0.0, 1.0, -1.0], ramp)
    });
    let parties = parties.collect();
    let demands: Vec<(f64, f64)> =
        (0..3).map(|_| capacity * random.random_range(0.45..0.7)).map(|d| (d, d)).collect();
    problem(Sense::Minimize, &demands, parties)
}

fn count_within(share: f64, seeds: u64, make: impl Fn(u64) -> Problem) -> u64 {
    let is_within = |&seed: &u64| {
        let problem = make(seed);
        judge(&problem, central_optimum(&problem), share, &format!("seed {seed}"))
    };
    (0..seeds).filter(is_within).count() as u64
}

#[test]
fn continuous_agents_meet_equalities_at_the_optimum() {
    assert_eq!(
        count_within(1.1e-3, 20, |seed| plants(&mut ChaCha8Rng::seed_from_u64(seed), Kind::Continuous)),
        20
    );
}

#[test]
fn mixed_agents_meet_equalities() {
    assert_eq!(
        count_within(0.01, 10, |seed| plants(&mut ChaCha8Rng::seed_from_u64(seed), Kind::Integer)),
        10
    );
}

#[test]
fn general_integers_come_close() {
    let make = |seed| {
        let mut family = Random::new(Reading::Signed, 15, seed);
        family.resources = 3;
        family.problem().unwrap()
    };
    assert_eq!(count_within(5e-3, 6, make), 6);
}

/// Each rounding must be made up for on several resources at once, by a few agents.
#[test]
fn general_integers_on_many_resources_come_close_in_few_rounds() {
    let make = |seed| {
        let mut problem = Random::new(Reading::Negated, 40, seed).problem().unwrap();
        problem.network.settings.rounds = Some(1000);
        problem
    };
    assert_eq!(count_within(2e-3, 4, make), 4);
}

/// Each party makes whole batches and a top-up that they cap. Some plan meets the limits, one of each kind.
fn workshops(seed: u64) -> Problem {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut reached = [0.0; 4];
    let parties = (0..random.random_range(8..=20)).map(|_| {
        let [batch, top_up] = [(); 2].map(|()| [(); 4].map(|()| random.random_range(-1.0..2.0)));
        let (batches, share) = (f64::from(random.random_range(0..=12)), random.random::<f64>());
        (0..4).for_each(|s| reached[s] += batches * (batch[s] + 0.5 * share * top_up[s]));
        Party::new(4)
            .var(Kind::Integer, random.random_range(1.0..9.0), (0.0, 12.0), &batch)
            .var(Kind::Continuous, random.random_range(1.0..9.0), (0.0, 6.0), &top_up)
            .row(-INF, &[-0.5, 1.0], 0.0)
    });
    let parties = parties.collect();
    let [a, b, c, d] = reached;
    let last = if seed.is_multiple_of(2) { (d, d) } else { (-INF, d) };
    let mut problem = problem(Sense::Maximize, &[(-INF, a), (b, INF), (c - 1.0, c + 1.0), last], parties);
    problem.network.settings.rounds = Some(1500);
    problem
}

#[test]
fn small_mixed_sets_meet_every_kind_of_limit() {
    assert_eq!(count_within(5e-3, 20, workshops), 20);
}

#[test]
fn small_fleets_come_close() {
    let make = |seed| Fleet::new(4, seed).problem().unwrap();
    assert_eq!(count_within(0.01, 4, make), 4);
}

#[test]
fn a_variable_that_only_a_resource_bounds() {
    let jobs =
        (1..=5).map(|k| Party::new(1).var(Kind::Integer, f64::from(k * k), (0.0, 1.0), &[f64::from(k)]));
    for kind in [Kind::Continuous, Kind::Integer] {
        let seller = Party::new(1).var(kind, 3.5, (0.0, INF), &[1.0]);
        let problem = problem(Sense::Maximize, &[(-INF, 20.5)], jobs.clone().chain([seller]).collect());
        assert!(judge(&problem, central_optimum(&problem), 1e-9, "seller"));
    }
}

#[test]
fn unbounded_slack_on_an_equality_still_gives_a_bound() {
    let jobs = (1..=5)
        .map(|k| Party::new(1).var(Kind::Integer, -1.5 * f64::from(k), (0.0, 1.0), &[2.0 * f64::from(k)]));
    let slacks = [1.0, -1.0].map(|way| Party::new(1).var(Kind::Continuous, 0.9, (0.0, INF), &[way]));
    let problem = problem(Sense::Minimize, &[(13.5, 13.5)], jobs.chain(slacks).collect());
    assert!(judge(&problem, central_optimum(&problem), 1e-9, "slack"));
    assert!(crate::build::solve(&problem).summary.bound.is_some());
}
