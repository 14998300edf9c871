//! Local solves against exact arithmetic, with a whole problem as one agent's set.

#[path = "../../tests/exact/oracle.rs"]
mod oracle;
#[path = "../../tests/exact/random.rs"]
mod random;

use haggle_model::{AgentModel, Kind, Model, Row, Variable};
use haggle_solver::{Effort, Halt, LocalSet};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use self::oracle::Claims;

const INF: f64 = f64::INFINITY;

#[test]
fn no_effort_gives_a_false_claim_and_full_effort_nearly_always_a_full_answer() {
    let (seeds, mut failures, mut complete) = (random::seeds(3000), 0, 0);
    for seed in seeds.clone() {
        let agent = AgentModel { model: random::problem(seed).to_model(), usage: Vec::new() };
        let (truth, mut set) = (oracle::truth(&agent.model), LocalSet::new(&agent, &Halt::default()));
        for effort in [Effort::nodes(seed as u32 % 3), Effort::EXACT] {
            let answer = set.respond(1.0, &[], effort);
            let plan = answer.point.map(|point| (point.values, point.cost));
            let claims = Claims { bound: answer.bound, is_unbounded: answer.unbounded, plan };
            if let Some(fault) = claims.falsehood(&agent.model, truth) {
                println!(
                    "seed {seed}, {effort:?}: {fault}: {truth:?}, {claims:?}\n{}",
                    random::shown(&agent.model)
                );
                failures += 1;
            }
            complete += usize::from(effort == Effort::EXACT && claims.are_complete(1e-6));
        }
        if seed % 1000 == 999 || seed + 1 == seeds.end {
            println!("seeds {}..{}: {failures} false claims, {complete} full answers", seeds.start, seed + 1);
        }
    }
    assert_eq!(failures, 0);
    assert!(100 * complete >= 97 * seeds.count());
}

#[test]
fn rounding_in_a_row_of_large_terms_does_not_raise_the_bound() {
    // Each of these less 2³⁰ is rounded, up or down, and the slack's cost magnifies that.
    for factor in [0.01, 0.02, 0.03, 0.04, 0.07, 0.1] {
        let variable = |cost, lower, upper, kind| Variable { name: String::new(), cost, lower, upper, kind };
        let (one, large) = (variable(0.0, 1.0, 1.0, Kind::Integer), f64::from(1 << 30));
        let variables = vec![one.clone(), one, variable(1e6, 0.0, INF, Kind::Continuous)];
        let terms = vec![(0, factor), (1, -large), (2, 1.0)];
        let rows = vec![Row { name: String::new(), lower: 0.125 - large, upper: 0.125 - large, terms }];
        let agent = AgentModel { model: Model { variables, rows, ..Model::default() }, usage: Vec::new() };
        let mut set = LocalSet::new(&agent, &Halt::default());
        let (bound, least) = (set.respond(1.0, &[], Effort::EXACT).bound, 1e6 * (0.125 - factor));
        assert!(set.is_quick() && (least - 2.0..=least).contains(&bound), "{bound} {least}");
    }
}

#[test]
fn a_set_that_crashes_highs_neighbourhood_search_gets_an_answer() {
    assert_true_claims(47911);
}

#[test]
fn a_dear_slack_does_not_magnify_the_rounding_of_a_limit() {
    assert_true_claims(50670);
}

fn assert_true_claims(seed: u64) {
    let agent = AgentModel { model: random::problem(seed).to_model(), usage: Vec::new() };
    for effort in [Effort::nodes(1), Effort::EXACT] {
        let answer = LocalSet::new(&agent, &Halt::default()).respond(1.0, &[], effort);
        let plan = answer.point.map(|point| (point.values, point.cost));
        let claims = Claims { bound: answer.bound, is_unbounded: answer.unbounded, plan };
        assert_eq!(claims.falsehood(&agent.model, oracle::truth(&agent.model)), None);
    }
}

/// Lot sizing: in each period a setup, an amount made and a stock. The amounts are the resources.
fn item(demands: &[f64], setup_cost: f64) -> AgentModel {
    let mut agent = AgentModel { model: Model::default(), usage: Vec::new() };
    for (period, &demand) in demands.iter().enumerate() {
        let [setup, made, stock] = [0, 1, 2].map(|place| 3 * period + place);
        for (cost, upper, kind) in
            [(setup_cost, 1.0, Kind::Integer), (0.0, INF, Kind::Continuous), (1.0, INF, Kind::Continuous)]
        {
            agent.model.variables.push(Variable { name: String::new(), cost, lower: 0.0, upper, kind });
        }
        let row = |lower, upper, terms| Row { name: String::new(), lower, upper, terms };
        let carried = (period > 0).then(|| (stock - 3, 1.0));
        agent.model.rows.push(row(
            demand,
            demand,
            carried.into_iter().chain([(made, 1.0), (stock, -1.0)]).collect(),
        ));
        agent.model.rows.push(row(-INF, 0.0, vec![(setup, -demands.iter().sum::<f64>()), (made, 1.0)]));
        agent.usage.push(vec![(made, 1.0)]);
    }
    agent
}

/// Each lot serves a run of periods (Wagner and Whitin 1958).
fn least_cost(demands: &[f64], setup_cost: f64, prices: &[f64]) -> f64 {
    let mut least = vec![0.0];
    for end in 1..=demands.len() {
        let served = |start: usize| {
            (start..end)
                .map(|period| demands[period] * (prices[start] + (period - start) as f64))
                .sum::<f64>()
        };
        least.push((0..end).map(|start| least[start] + setup_cost + served(start)).fold(INF, f64::min));
    }
    least[demands.len()]
}

#[test]
fn cuts_from_earlier_prices_keep_every_optimum() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..5 {
        let demands: Vec<f64> = (0..14).map(|_| random.random_range(20.0..120.0)).collect();
        let setup_cost = random.random_range(100.0..900.0);
        let mut set = LocalSet::new(&item(&demands, setup_cost), &Halt::default());
        for _ in 0..25 {
            let prices: Vec<f64> = demands.iter().map(|_| random.random_range(0.0..4.0)).collect();
            let (answer, least) =
                (set.respond(1.0, &prices, Effort::EXACT), least_cost(&demands, setup_cost, &prices));
            assert!(
                (least * (1.0 - 1e-8)..least * (1.0 + 1e-12)).contains(&answer.bound),
                "{} {least}",
                answer.bound
            );
            assert!((answer.point.unwrap().priced(&prices) - least).abs() < 1e-7 * least);
        }
    }
}
