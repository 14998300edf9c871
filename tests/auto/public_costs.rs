//! Soft limits, squares and peaks, against enumeration and against HiGHS.

use haggle::{Interrupt, Status};
use haggle_model::{Kind, Model, PeakSetting, Problem, Row, Sense, Variable};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::build::{INF, Party, problem};
use crate::central::{activity, integer_points, optimum};

/// Gives each kind of cost by lot, and at least one.
fn with_costs(mut problem: Problem, random: &mut ChaCha8Rng) -> Problem {
    let costs = &mut problem.network.settings.costs;
    for resource in &problem.network.resources {
        if random.random_ratio(1, 2) {
            costs.excess.insert(resource.name.clone(), random.random_range(0.2..6.0));
        }
        if random.random_ratio(1, 2) {
            costs.square.insert(resource.name.clone(), random.random_range(0.01..0.3));
        }
    }
    if random.random_ratio(1, 2) || (costs.excess.is_empty() && costs.square.is_empty()) {
        costs.peaks.push(PeakSetting::new(vec!["*".into()], random.random_range(0.2..4.0)));
    }
    problem
}

/// Gives each square a target, and each peak a height that is paid for.
fn shifted(mut problem: Problem, random: &mut ChaCha8Rng) -> Problem {
    let costs = &mut problem.network.settings.costs;
    costs.peaks.iter_mut().for_each(|peak| peak.paid = random.random_range(0.0..8.0));
    costs.targets = costs.square.keys().map(|name| (name.clone(), random.random_range(-3.0..9.0))).collect();
    problem
}

/// What the totals cost, from the definitions; infinite if they break a hard limit.
fn cost_of(problem: &Problem, totals: &[f64]) -> f64 {
    let costs = &problem.network.settings.costs;
    let highest = totals.iter().copied().fold(0.0, f64::max);
    let mut cost: f64 = costs.peaks.iter().map(|peak| peak.cost * (highest - peak.paid).max(0.0)).sum();
    for (resource, &total) in problem.network.resources.iter().zip(totals) {
        let excess = (total - resource.upper).max(resource.lower - total).max(0.0);
        let if_hard = if excess > 1e-6 * total.abs().max(1.0) { INF } else { 0.0 };
        cost += costs.excess.get(&resource.name).map_or(if_hard, |price| price * excess);
        let distance = total - costs.targets.get(&resource.name).unwrap_or(&0.0);
        cost += costs.square.get(&resource.name).map_or(0.0, |price| price * distance * distance);
    }
    cost
}

/// Solves, and checks the plan, its objective and the bound. True if the plan is within `share` of `least`.
/// The least cost, to be minimised, lies between `least` and `least` + `doubt`.
fn comes_close(problem: &Problem, least: f64, doubt: f64, share: f64, seed: u64) -> bool {
    let solution = haggle::solve(problem.clone(), &Interrupt::default(), |_| {}).unwrap();
    assert_eq!(solution.discarded_bounds, 0, "seed {seed}");
    let (summary, sign) = (&solution.summary, problem.network.sense.sign());
    let (label, slack) = (format!("seed {seed}: {least} {summary:?}"), 1e-5 * least.abs().max(1.0));
    assert!(
        summary.status != Status::Unbounded && (summary.status != Status::Infeasible || least == INF),
        "{label}"
    );
    assert!(summary.bound.is_none_or(|bound| sign * bound <= least + doubt + slack), "{label}");
    let Some(objective) = summary.objective() else { return least == INF };

    let mut values = solution.values.iter().map(|value| value.1);
    let (mut cost, mut totals) = (0.0, vec![0.0; problem.network.resources.len()]);
    for agent in &problem.models {
        let own: Vec<f64> = values.by_ref().take(agent.model.variables.len()).collect();
        assert_eq!(agent.model.violations(&own, 1e-6), [], "{label}");
        cost += sign * agent.model.objective_value(&own);
        totals.iter_mut().zip(&agent.usage).for_each(|(total, terms)| *total += activity(terms, &own));
    }
    cost += cost_of(problem, &totals);
    assert!(
        (cost - sign * objective).abs() <= 1e-7 * objective.abs().max(1.0),
        "{label}: the plan costs {cost}"
    );
    assert!(cost >= least - slack, "{label}");
    cost <= least + share * least.abs() + slack
}

fn assert_mostly(seeds: u64, most_misses: usize, holds: impl Fn(u64, &mut ChaCha8Rng) -> bool) {
    let misses: Vec<u64> =
        (0..seeds).filter(|&seed| !holds(seed, &mut ChaCha8Rng::seed_from_u64(seed))).collect();
    assert!(misses.len() <= most_misses, "these seeds fell short: {misses:?}");
}

fn enumerated(problem: &Problem) -> f64 {
    let mut plans = vec![(0.0, vec![0.0; problem.network.resources.len()])];
    for points in problem.models.iter().map(integer_points) {
        let pairs = plans.iter().flat_map(|plan| points.iter().map(move |point| (plan, point)));
        plans = pairs.map(|(a, b)| (a.0 + b.0, a.1.iter().zip(&b.1).map(|(a, b)| a + b).collect())).collect();
    }
    plans.iter().map(|(cost, totals)| cost + cost_of(problem, totals)).fold(INF, f64::min)
}

#[test]
fn integer_problems_match_enumeration() {
    assert_mostly(120, 6, |seed, random| {
        let resources = random.random_range(1..=3);
        let parties = (0..random.random_range(1..=5)).map(|_| {
            let party = (0..2).fold(Party::new(resources), |party, _| {
                let usage: Vec<f64> =
                    (0..resources).map(|_| f64::from(random.random_range(-1..=3))).collect();
                party.var(Kind::Integer, random.random_range(-9.0..9.0), (0.0, 2.0), &usage)
            });
            party.row(-INF, &[1.0, 1.0], 2.0)
        });
        let parties = parties.collect();
        let limit = |_| {
            let limit = f64::from(random.random_range(0..=8));
            [(-INF, limit), (-INF, limit), (limit, INF), (limit, limit + 2.0)][random.random_range(0..4)]
        };
        let limits: Vec<_> = (0..resources).map(limit).collect();
        let sense = if random.random() { Sense::Minimize } else { Sense::Maximize };
        let problem = with_costs(problem(sense, &limits, parties), random);
        [problem.clone(), shifted(problem, random)]
            .iter()
            .all(|one| comes_close(one, enumerated(one), 0.0, 1e-3, seed))
    });
}

/// Cars that want some energy over four hours, at no power or at least 1.5, and pay for what they lack.
fn cars(switch: Kind, random: &mut ChaCha8Rng) -> Problem {
    let count = random.random_range(4..=8);
    let parties = (0..count).map(|_| {
        let (mut party, mut energy) = (Party::new(4), Vec::new());
        for hour in 0..4 {
            let usage: Vec<f64> = (0..4).map(|other| f64::from(other == hour)).collect();
            let row = |factors: [f64; 2]| [&vec![0.0; 2 * hour][..], &factors].concat();
            party = party.var(Kind::Continuous, random.random_range(1.0..3.0), (0.0, 7.0), &usage);
            party = party.var(switch, 0.0, (0.0, 1.0), &[]);
            party = party.row(-INF, &row([1.0, -7.0]), 0.0).row(0.0, &row([1.0, -1.5]), INF);
            energy.extend([1.0, 0.0]);
        }
        energy.push(1.0);
        let wanted = random.random_range(4.0..16.0);
        party.var(Kind::Continuous, 9.0, (0.0, wanted), &[]).row(wanted, &energy, wanted)
    });
    let parties = parties.collect();
    let limits: Vec<_> = (0..4).map(|_| (-INF, f64::from(count) * random.random_range(1.5..3.5))).collect();
    problem(Sense::Minimize, &limits, parties)
}

/// The whole model with a variable for each cost. A square is the highest of its tangents at every
/// quarter unit, which is too low by at most its price/64.
fn linearised(problem: &Problem) -> Model {
    let (mut whole, costs) = (problem.to_model(), &problem.network.settings.costs);
    let paid = |whole: &mut Model, cost: f64| {
        let name = format!("public{}", whole.variables.len());
        whole.variables.push(Variable { name, cost, lower: 0.0, upper: INF, kind: Kind::Continuous });
        whole.variables.len() - 1
    };
    let peaks: Vec<usize> = costs.peaks.iter().map(|peak| paid(&mut whole, peak.cost)).collect();
    for resource in &problem.network.resources {
        let at = whole.rows.iter().position(|row| row.name == resource.name).unwrap();
        let total = whole.rows[at].terms.clone();
        let above = |variable: usize, slope: f64, upper: f64| {
            let terms =
                total.iter().map(|&(index, factor)| (index, slope * factor)).chain([(variable, -1.0)]);
            Row { name: String::new(), lower: -INF, upper, terms: terms.collect() }
        };
        whole
            .rows
            .extend(peaks.iter().zip(&costs.peaks).map(|(&height, peak)| above(height, 1.0, peak.paid)));
        if let Some(&price) = costs.excess.get(&resource.name) {
            let excess = paid(&mut whole, price);
            whole.rows[at] = above(excess, 1.0, resource.upper);
        }
        if let Some(&price) = costs.square.get(&resource.name) {
            let square = paid(&mut whole, price);
            let target = costs.targets.get(&resource.name).copied().unwrap_or_default();
            let distances = (-40..=240).map(|step| f64::from(step) / 4.0);
            whole.rows.extend(distances.map(|d| above(square, 2.0 * d, d * (d + 2.0 * target))));
        }
    }
    whole
}

fn matches_highs(switch: Kind, share: f64) -> impl Fn(u64, &mut ChaCha8Rng) -> bool {
    move |seed, random| {
        let problem = with_costs(cars(switch, random), random);
        let least = optimum(&linearised(&problem)).unwrap();
        let doubt = problem.network.settings.costs.square.values().sum::<f64>() / 64.0;
        comes_close(&problem, least, doubt, share, seed)
    }
}

#[test]
fn continuous_problems_match_highs() {
    assert_mostly(16, 0, matches_highs(Kind::Continuous, 1.5e-3));
}

#[test]
fn targets_and_paid_peaks_match_highs() {
    assert_mostly(16, 0, |seed, random| {
        let problem = shifted(with_costs(cars(Kind::Continuous, random), random), random);
        let doubt = problem.network.settings.costs.square.values().sum::<f64>() / 64.0;
        comes_close(&problem, optimum(&linearised(&problem)).unwrap(), doubt, 3e-3, seed)
    });
}

#[test]
fn mixed_problems_come_close_to_highs() {
    assert_mostly(8, 0, matches_highs(Kind::Integer, 5e-3));
}
