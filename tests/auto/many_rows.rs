//! Thousands of shared rows, and agents with thousands of their own, against one solver call on the whole model.

use haggle::Status;
use haggle_model::{Kind, Problem, Row, Sense, Variable};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::build::{INF, Party, central_optimum, judge, problem, solve};

impl Party {
    /// Adds a variable from 0 to `most` with these coefficients in some resources, and returns its index.
    fn sparse(&mut self, kind: Kind, cost: f64, most: f64, usage: &[(usize, f64)]) -> usize {
        let index = self.0.model.variables.len();
        self.0.model.variables.push(Variable {
            name: format!("x{index}"),
            cost,
            lower: 0.0,
            upper: most,
            kind,
        });
        usage.iter().for_each(|&(resource, factor)| self.0.usage[resource].push((index, factor)));
        index
    }

    fn constrain(&mut self, lower: f64, terms: Vec<(usize, f64)>, upper: f64) {
        self.0.model.rows.push(Row { name: format!("row{}", self.0.model.rows.len()), lower, upper, terms });
    }
}

/// Loads that each spread their energy over 12 of the hours, or pay for what is missing. `order` gives each hour's row.
fn loads(count: usize, order: &[usize], kind: Kind) -> Problem {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let prices: Vec<f64> = order.iter().map(|_| random.random_range(0.1..0.4)).collect();
    let load = |_| {
        let (mut party, first) = (Party::new(order.len()), random.random_range(0..=order.len() - 12));
        let power = f64::from(random.random_range(2..=5));
        let on = |hour: usize| party.sparse(kind, power * prices[hour], 1.0, &[(order[hour], power)]);
        let mut terms: Vec<(usize, f64)> = (first..first + 12).map(on).map(|index| (index, 1.0)).collect();
        terms.push((party.sparse(Kind::Continuous, power, 5.0, &[]), 1.0));
        party.constrain(5.0, terms, INF);
        party
    };
    problem(Sense::Minimize, &vec![(-INF, 7.0); order.len()], (0..count).map(load).collect())
}

#[test]
fn an_lp_of_a_thousand_rows_is_solved_in_any_order_and_in_few_bytes() {
    let mut order: Vec<usize> = (0..1000).collect();
    let optimum = central_optimum(&loads(300, &order, Kind::Continuous)).unwrap();
    for _ in 0..2 {
        let summary = solve(&loads(300, &order, Kind::Continuous)).summary;
        assert!((summary.objective().unwrap() / optimum - 1.0).abs() < 1e-7, "{optimum} {summary:?}");
        // One whole matrix would take eight million.
        assert!(
            summary.status == Status::Solved && summary.bytes / 300 / summary.rounds < 2_000_000,
            "{summary:?}"
        );
        order.shuffle(&mut ChaCha8Rng::seed_from_u64(2));
    }
}

#[test]
fn on_off_loads_come_close_on_either_side_of_the_largest_dense_matrix() {
    for rows in [300, 301, 900] {
        let network = loads(rows / 10, &Vec::from_iter(0..rows), Kind::Integer);
        assert!(judge(&network, central_optimum(&network), 0.02, &format!("{rows} rows")));
    }
}

#[test]
fn the_most_resources_that_are_allowed_take_sums_of_several_frames() {
    let network = loads(6, &Vec::from_iter((0..100_000).rev()), Kind::Continuous);
    assert!(judge(&network, central_optimum(&network), 1e-3, "100,000 rows"));
}

/// A store of a size to be chosen, which buys for a load. The first `shared` hours' purchases are resources.
fn store(hours: usize, shared: usize, random: &mut ChaCha8Rng) -> Party {
    let mut party = Party::new(shared);
    let (size, mut before) = (party.sparse(Kind::Continuous, 0.002 * hours as f64, INF, &[]), None);
    for hour in 0..hours {
        let price = 0.2 + 0.1 * (hour as f64 / 4.0).sin() + random.random_range(0.0..0.02);
        let bought = party.sparse(
            Kind::Continuous,
            price,
            9.0,
            &Vec::from_iter((hour < shared).then_some((hour, 1.0))),
        );
        let (level, load) = (party.sparse(Kind::Continuous, 0.0, INF, &[]), random.random_range(1.0..3.0));
        let carried = before.replace(level).map(|before| (before, 0.99));
        party.constrain(load, carried.into_iter().chain([(bought, 1.0), (level, -1.0)]).collect(), load);
        party.constrain(0.0, vec![(size, 1.0), (level, -1.0)], INF);
    }
    party
}

#[test]
fn large_agents_get_the_optimum_and_a_true_bound_whether_they_share_few_rows_or_all() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (hours, shared) in [(2000, 24), (800, 800)] {
        let mut parties = vec![store(hours, shared, &mut random), store(hours, shared, &mut random)];
        parties.push(Party::new(shared).var(Kind::Integer, -3.0, (0.0, 4.0), &[1.0, 1.0]));
        let network = problem(Sense::Minimize, &vec![(-INF, 8.0); shared], parties);
        assert!(judge(&network, central_optimum(&network), 1e-3, &format!("{hours} hours")));
    }
}

#[test]
fn a_count_above_one_is_charged_in_full() {
    // Each resource counts two of an agent's items, and has room for only two of all four.
    let (mut random, pairs) = (ChaCha8Rng::seed_from_u64(1), 320);
    let party = |_| {
        let mut party = Party::new(pairs);
        let item = |item: usize| {
            (party.sparse(Kind::Integer, -random.random_range(1.0..9.0), 1.0, &[(item / 2, 1.0)]), 1.0)
        };
        let items = (0..2 * pairs).map(item).collect();
        party.constrain(-INF, items, 400.0);
        party
    };
    let network = problem(Sense::Minimize, &vec![(-INF, 2.0); pairs], (0..2).map(party).collect());
    assert!(judge(&network, central_optimum(&network), 1e-3, "pairs"));
}
