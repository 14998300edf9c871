//! Seeded integer problems, small enough to list every plan.

use std::collections::BTreeMap;

use haggle_model::{AgentModel, Kind, Problem, Sense};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::build::{INF, Party, judge, problem};

/// Few distinct numbers, so that ties abound. A third of the agents copy the one before.
fn random_problem(random: &mut ChaCha8Rng) -> Problem {
    let resources = random.random_range(1..=3);
    let mut parties: Vec<Party> = Vec::new();
    for _ in 0..random.random_range(1..=7) {
        if let Some(last) = parties.last().filter(|_| random.random_ratio(1, 3)) {
            parties.push(Party(last.0.clone()));
            continue;
        }
        let (mut party, count) = (Party::new(resources), random.random_range(1..=3));
        for _ in 0..count {
            let usage: Vec<f64> = (0..resources).map(|_| f64::from(random.random_range(-1..=3))).collect();
            let bounds = [(0.0, 1.0), (0.0, 3.0), (-1.0, 2.0)][random.random_range(0..3)];
            party = party.var(Kind::Integer, f64::from(random.random_range(-4..=4)) * 0.75, bounds, &usage);
        }
        let factors: Vec<f64> = (0..count).map(|_| f64::from(random.random_range(1..=2))).collect();
        parties.push(party.row(0.0, &factors, f64::from(random.random_range(1..=4))));
    }
    let limits: Vec<(f64, f64)> = (0..resources)
        .map(|_| {
            let limit = f64::from(random.random_range(-2..=2 * parties.len() as i32 + 2));
            [(-INF, limit), (limit, INF), (limit, limit), (limit, limit + 1.0)][random.random_range(0..4)]
        })
        .collect();
    problem(if random.random() { Sense::Minimize } else { Sense::Maximize }, &limits, parties)
}

fn points(agent: &AgentModel) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::new()];
    for variable in &agent.model.variables {
        let values = variable.lower as i32..=variable.upper as i32;
        let extend = |point: &Vec<f64>| {
            values.clone().map(|v| [&point[..], &[f64::from(v)]].concat()).collect::<Vec<_>>()
        };
        points = points.iter().flat_map(extend).collect();
    }
    points.retain(|point| agent.model.violations(point, 0.0).is_empty());
    points
}

/// The least cost of reaching each total, agent by agent.
fn optimum(problem: &Problem) -> Option<f64> {
    let (resources, sign) = (&problem.network.resources, problem.network.sense.sign());
    let mut reached = BTreeMap::from([(vec![0; resources.len()], 0.0)]);
    for agent in &problem.models {
        let mut next = BTreeMap::new();
        for point in points(agent) {
            let used = |terms: &Vec<(usize, f64)>| terms.iter().map(|t| t.1 * point[t.0]).sum::<f64>() as i64;
            for (totals, cost) in &reached {
                let totals: Vec<i64> =
                    totals.iter().zip(&agent.usage).map(|(total, terms)| total + used(terms)).collect();
                let least = next.entry(totals).or_insert(INF);
                *least = least.min(cost + sign * agent.model.objective_value(&point));
            }
        }
        reached = next;
    }
    reached.retain(|totals, _| {
        totals.iter().zip(resources).all(|(&t, r)| (r.lower..=r.upper).contains(&(t as f64)))
    });
    reached.into_values().min_by(f64::total_cmp).map(|cost| sign * cost)
}

#[test]
fn never_wrong_and_nearly_always_optimal() {
    // For feasible problems and infeasible ones: how many there were, and how many got the full answer.
    let mut counts = [(0, 0); 2];
    for seed in 0..400 {
        let problem = random_problem(&mut ChaCha8Rng::seed_from_u64(seed));
        let optimum = optimum(&problem);
        let count = &mut counts[usize::from(optimum.is_none())];
        let is_full = judge(&problem, optimum, 1e-3, &format!("seed {seed}"));
        *count = (count.0 + 1, count.1 + u32::from(is_full));
    }
    let [feasible, infeasible] = counts;
    assert!(feasible.0 > 150 && infeasible.0 > 50, "{counts:?}");
    assert!(feasible.1 * 100 >= feasible.0 * 95, "{counts:?}");
    // Where only integrality stands in the way, no price proves it.
    assert!(infeasible.1 * 100 >= infeasible.0 * 75, "{counts:?}");
}
