//! The paper's local LP and MILP against explicit hulls and plain MILPs.

use haggle_model::generate::{Random, Reading, Shipments};
use haggle_model::{AgentModel, Kind, Model, Row, Sense, Variable};
use haggle_solver::{Effort, Halt, LexMin, LocalSet, PenalisedLp, dot};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::invariants::assert_close;
use crate::problems::{at_most, written};
use crate::support::central::{Column, hull_lp, integer_points, optimum, planar_hull};

/// Three integers under a knapsack row, so the hull is smaller than the LP relaxation.
fn knapsack(resources: usize, random: &mut ChaCha8Rng) -> AgentModel {
    let mut terms = |least: f64| (0..3).map(|j| (j, random.random_range(least..5.0))).collect::<Vec<_>>();
    let variable =
        |(j, cost)| Variable { name: format!("x{j}"), cost, lower: -1.0, upper: 3.0, kind: Kind::Integer };
    let variables = terms(-9.0).into_iter().map(variable).collect();
    let rows = vec![Row { name: "own".into(), lower: f64::NEG_INFINITY, upper: 6.5, terms: terms(1.0) }];
    let usage = (0..resources).map(|_| terms(-2.0)).collect();
    AgentModel { model: Model { variables, rows, ..Model::default() }, usage }
}

fn signs(resources: usize) -> Vec<f64> {
    (0..resources).map(|s| if s % 3 == 1 { -1.0 } else { 1.0 }).collect()
}

fn penalised_lp(agent: &AgentModel, signs: &[f64]) -> (LocalSet, PenalisedLp) {
    let mut set = LocalSet::new(agent, &Halt::default());
    let first = set.respond(1.0, &vec![0.0; signs.len()], Effort::EXACT).point.unwrap();
    let scales: Vec<f64> = (0..signs.len()).map(|s| 5.0 + s as f64).collect();
    (set, PenalisedLp::new(&first, signs, &scales, 20.0))
}

fn assert_solves_over(agent: &AgentModel, mut hull: Vec<Column>, spread: f64, random: &mut ChaCha8Rng) {
    let signs = signs(agent.usage.len());
    hull.iter_mut().for_each(|point| point.1.iter_mut().zip(&signs).for_each(|(used, sign)| *used *= sign));
    let (mut set, mut relaxed) = penalised_lp(agent, &signs);
    let mut allocation = vec![0.0; signs.len()];
    for round in 0..16 {
        // Small moves keep the last basis, and large ones lose it.
        let (kept, moved) = if round % 2 == 0 { (0.0, spread) } else { (1.0, 0.01 * spread) };
        allocation
            .iter_mut()
            .for_each(|share| *share = kept * *share + moved * random.random_range(-0.3..1.0));
        let penalty = if round < 8 { 2.0 } else { 50.0 };
        let found = relaxed.solve(&mut set, &allocation, penalty, Effort::EXACT);
        let expected = hull_lp(std::slice::from_ref(&hull), &allocation, Some(penalty)).unwrap();
        assert_close(found.value, expected.cost, 1e-6);
        // With random data the dual solution is unique.
        found
            .prices
            .iter()
            .zip(expected.prices)
            .for_each(|(found, expected)| assert_close(*found, expected, 1e-5));
        let least =
            hull.iter().map(|(cost, usage)| cost + dot(usage, &found.prices)).fold(f64::INFINITY, f64::min);
        assert_close(least - dot(&found.prices, &allocation), expected.cost, 1e-6);
    }
}

#[test]
fn the_subgradient_method_approaches_column_generation() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let mut shortfalls = Vec::new();
    for resources in [1, 2, 3, 5, 10].repeat(4) {
        let (agent, signs) = (knapsack(resources, &mut random), signs(resources));
        let (mut set, mut relaxed) = penalised_lp(&agent, &signs);
        let allocation: Vec<f64> = signs.iter().map(|_| random.random_range(-3.0..10.0)).collect();
        let estimates: Vec<_> =
            (0..200).map(|_| relaxed.estimate(&mut set, &allocation, 4.0, Effort::EXACT)).collect();
        let exact = relaxed.solve(&mut set, &allocation, 4.0, Effort::EXACT);
        for estimate in &estimates {
            assert!(estimate.value <= exact.value + 1e-6, "{estimate:?} {exact:?}");
            assert!(
                estimate.prices.iter().all(|&price| price >= 0.0)
                    && estimate.prices.iter().sum::<f64>() <= 4.0 + 1e-9
            );
        }
        // The dual function at the last prices, from the explicit hull.
        let prices = &estimates[199].prices;
        let signed: Vec<f64> = prices.iter().zip(&signs).map(|(price, sign)| price * sign).collect();
        let least = integer_points(&agent)
            .iter()
            .map(|(cost, usage)| cost + dot(usage, &signed))
            .fold(f64::INFINITY, f64::min);
        shortfalls.push(exact.value - (least - dot(prices, &allocation)));
    }
    // Costs range over about 40.
    shortfalls.sort_by(f64::total_cmp);
    assert!(shortfalls[0] > -1e-6 && shortfalls[10] < 0.05 && shortfalls[19] < 0.4, "{shortfalls:?}");
}

#[test]
fn the_penalised_lp_matches_an_explicit_hull() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    // Past 32 resources HiGHS solves the master.
    for resources in [1, 2, 3, 5, 10, 32, 33, 40] {
        let agent = knapsack(resources, &mut random);
        assert_solves_over(&agent, integer_points(&agent), 10.0, &mut random);
    }
    for agent in Random::new(Reading::Signed, 6, 1).problem().unwrap().models {
        assert_solves_over(&agent, planar_hull(&agent), 40.0, &mut random);
    }
}

#[test]
fn the_penalised_lp_is_not_over_the_lp_relaxation() {
    // The relaxation reaches x + y = 1.5, and the hull only 1.
    let text = "min\n obj: - 2 x - y\nst\n own: 2 x + 2 y <= 3\n r: x <= 0\nbinary\n x y\nend\n";
    let (mut set, mut relaxed) = penalised_lp(&written(text, &[at_most("r", 1.0)]), &[1.0]);
    let found = relaxed.solve(&mut set, &[0.25], 10.0, Effort::EXACT);
    assert_close(found.value, -1.25, 1e-12);
    assert_close(found.prices[0], 1.0, 1e-12);
}

#[test]
fn a_perturbation_moves_the_solution_but_is_no_part_of_its_value() {
    // The range of r is 5 and that of cost 20, so a share of 0.1 costs 0.4 for each unit of r.
    let agent = written("min\n obj: - x\nst\n r: x <= 0\nbinary\n x\nend\n", &[at_most("r", 1.0)]);
    let (mut set, mut relaxed) = penalised_lp(&agent, &[1.0]);
    for (share, price, value) in [(0.0, 1.0, -0.25), (0.1, 0.6, -0.25), (0.5, 0.0, 0.0), (-0.1, 1.4, -0.25)] {
        relaxed.perturb(vec![share]);
        let found = relaxed.solve(&mut set, &[0.25], 10.0, Effort::EXACT);
        assert_close(found.prices[0], price, 1e-12);
        assert_close(found.value, value, 1e-12);
    }
}

/// The least ρ and then the least cost, by two MILPs written out in full.
fn lex_min_by_milp(agent: &AgentModel, signs: &[f64], allocation: &[f64]) -> (f64, f64) {
    let (mut model, last) = (agent.model.clone(), agent.model.variables.len());
    let overrun = Variable { name: "rho".into(), cost: 0.0, lower: 0.0, upper: 1e6, kind: Kind::Continuous };
    model.variables.push(overrun);
    for ((terms, sign), &upper) in agent.usage.iter().zip(signs).zip(allocation) {
        let terms = terms.iter().map(|&(j, factor)| (j, sign * factor)).chain([(last, -1.0)]).collect();
        model.rows.push(Row { name: String::new(), lower: f64::NEG_INFINITY, upper, terms });
    }
    let mut first = Model { sense: Sense::Minimize, offset: 0.0, ..model.clone() };
    first.variables.iter_mut().enumerate().for_each(|(j, variable)| variable.cost = f64::from(j == last));
    let least = optimum(&first).unwrap();
    model.variables[last].upper = least + 2e-6;
    (least, model.sense.sign() * optimum(&model).unwrap())
}

#[test]
fn the_lex_min_point_matches_two_plain_milps() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let mut agents: Vec<AgentModel> = (1..5).map(|resources| knapsack(resources, &mut random)).collect();
    agents.extend(Random::new(Reading::Signed, 4, 2).problem().unwrap().models);
    agents.extend(Random::new(Reading::Printed, 2, 2).problem().unwrap().models);
    agents.extend(Shipments::new(3, 2).problem().unwrap().models);
    let mut ways = Vec::new();
    for agent in &agents {
        let (set, signs) = (LocalSet::new(agent, &Halt::default()), signs(agent.usage.len()));
        let mut recovery = LexMin::new(&set, &signs);
        ways.push(recovery.is_quick());
        for spread in [1.0, 3.0, 10.0, 30.0, 100.0] {
            let allocation: Vec<f64> =
                signs.iter().map(|_| spread * random.random_range(-0.3..1.0)).collect();
            let point = recovery.solve(&set, &allocation, Effort::EXACT).unwrap();
            let (overrun, cost) = lex_min_by_milp(agent, &signs, &allocation);
            assert_close(recovery.overrun(&point, &allocation), overrun, 1e-5);
            assert_close(point.cost, cost, 1e-3);
        }
    }
    assert!(ways.contains(&true) && ways.contains(&false), "both the list and HiGHS must be tried");
}
