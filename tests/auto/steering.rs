//! What users can ask of the loop: an absolute gap, no stall, a start from the last run, and an account of the workers.

use haggle::{Interrupt, Reason, Status, WarmStarts};
use haggle_model::{Kind, Problem, Sense};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::build::{INF, Party, central_optimum, problem, solve};

const SLOTS: usize = 8;

fn in_slot(slot: usize, amount: f64) -> Vec<f64> {
    (0..SLOTS).map(|other| if other == slot { amount } else { 0.0 }).collect()
}

/// Each charges in three slots of its choice, and would rather be early. With a `fine`, it may fall short.
fn cars(count: usize, fine: Option<f64>) -> Vec<Party> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let car = |_| {
        let (rate, haste) = (f64::from(random.random_range(30..110)) / 10.0, random.random_range(1.0..3.0));
        let slot = |car: Party, slot: usize| {
            car.var(Kind::Integer, haste * (1 + slot) as f64, (0.0, 1.0), &in_slot(slot, rate))
        };
        let car = (0..SLOTS).fold(Party::new(SLOTS), slot);
        match fine {
            Some(fine) => car.var(Kind::Continuous, fine, (0.0, 3.0), &[]).row(2.6, &[1.0; SLOTS + 1], INF),
            None => car.row(3.0, &[1.0; SLOTS], 3.0),
        }
    };
    (0..count).map(car).collect()
}

#[test]
fn an_absolute_gap_holds_beside_a_member_whose_costs_dwarf_all_others() {
    let limits = [(-INF, 70.0); SLOTS];
    let least = central_optimum(&problem(Sense::Minimize, &limits, cars(20, None))).unwrap();
    let mut parties = cars(20, None);
    parties.push(Party::new(SLOTS).var(Kind::Integer, 1e9, (1.0, 2.0), &in_slot(0, 1e-3)));
    let mut network = problem(Sense::Minimize, &limits, parties);
    network.network.settings.absolute_gap = Some(0.02 * least);
    let summary = solve(&network).summary;
    assert_eq!(summary.status, Status::Solved, "{summary:?}");
    assert!(summary.objective().unwrap() - summary.bound.unwrap() <= 0.02 * least);
    assert!(summary.objective().unwrap() - 1e9 <= 1.02 * least, "{summary:?}");
}

#[test]
fn cars_that_may_fall_short_come_near_the_optimum_whether_the_limit_is_hard_soft_or_bought() {
    let network = |parties| problem(Sense::Minimize, &[(-INF, 17.0); SLOTS], parties);
    let grid = (0..SLOTS).fold(Party::new(SLOTS), |grid, slot| {
        grid.var(Kind::Continuous, 2.0, (0.0, INF), &in_slot(slot, -1.0))
    });
    let hard = network(cars(7, Some(25.0)));
    let bought = network(cars(7, Some(25.0)).into_iter().chain([grid]).collect());
    let mut soft = hard.clone();
    soft.network.settings.costs.excess = (0..SLOTS).map(|slot| (format!("res{slot}"), 2.0)).collect();
    let [least, least_bought] = [&hard, &bought].map(|problem| central_optimum(problem).unwrap());
    for (problem, least) in [(hard, least), (bought, least_bought), (soft, least_bought)] {
        let objective =
            haggle::solve(problem, &Interrupt::default(), |_| {}).unwrap().summary.objective().unwrap();
        assert!((least - 1e-6..1.015 * least).contains(&objective), "{objective} for {least}");
    }
}

#[test]
fn a_thorough_run_ends_with_a_proof_and_the_workers_account_for_it() {
    let mut network = problem(Sense::Minimize, &[(-INF, 19.0); SLOTS], cars(5, None));
    let least = central_optimum(&network).unwrap();
    (network.network.settings.gap, network.network.settings.thorough) = (0.0, true);
    // Only a guard against a run without end.
    network.network.settings.time_limit = Some(60.0);
    let solution = solve(&network);
    assert_eq!(solution.summary.reason, Some(Reason::GapReached));
    assert!((solution.summary.objective().unwrap() - least).abs() < 1e-6);
    let workers = || solution.workers.iter();
    assert_eq!(workers().map(|worker| worker.plans).sum::<u64>(), solution.summary.plan.unwrap().number);
    assert!((workers().map(|worker| worker.gap_closed).sum::<f64>() - 1.0).abs() < 1e-9);
    assert!(workers().any(|worker| worker.name == "tree" && worker.gap_closed > 0.0));
}

/// Homes that heat a tank by an on/off heater or by gas, over the hours from `first`.
fn street(first: usize) -> Problem {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let home = |_| {
        let (heater, use_) = (f64::from(random.random_range(2..5)), random.random_range(1.0..1.6));
        let mut home = Party::new(SLOTS);
        for slot in 0..SLOTS {
            let price = 0.25 + 0.1 * ((first + slot) as f64 * std::f64::consts::PI / 6.0).sin();
            home = home.var(Kind::Integer, price * heater, (0.0, 1.0), &in_slot(slot, heater));
            home = home.var(Kind::Continuous, 0.6, (0.0, 12.0), &[]).var(
                Kind::Continuous,
                0.0,
                (2.0, 12.0),
                &[],
            );
            let mut balance = vec![0.0; 3 * slot];
            balance.last_mut().into_iter().for_each(|before| *before = 1.0);
            balance.extend([heater, 1.0, -1.0]);
            let needed = use_ - if slot == 0 { 4.0 } else { 0.0 };
            home = home.row(needed, &balance, needed);
        }
        for (index, variable) in home.0.model.variables.iter_mut().enumerate() {
            variable.name = format!("x{}", 3 * first + index);
        }
        home
    };
    let limits =
        Vec::from_iter((first..first + SLOTS).map(|hour| (-INF, if hour % 6 >= 4 { 24.0 } else { 48.0 })));
    let mut street = problem(Sense::Minimize, &limits, (0..24).map(home).collect());
    street
        .network
        .resources
        .iter_mut()
        .zip(first..)
        .for_each(|(resource, hour)| resource.name = format!("grid{hour}"));
    street.network.settings.gap = 0.03;
    street
}

#[test]
fn on_a_horizon_that_moves_by_one_slot_a_warm_run_takes_half_the_rounds() {
    let (mut kept, mut warm_rounds, mut cold_rounds) = (WarmStarts::default(), 0, 0);
    haggle::solve_warm(street(0), &mut kept, &Interrupt::default(), |_| {}).unwrap();
    for hour in 1..=12 {
        let cold = solve(&street(hour)).summary;
        let warm =
            haggle::solve_warm(street(hour), &mut kept, &Interrupt::default(), |_| {}).unwrap().summary;
        assert_eq!((cold.status, warm.status), (Status::Solved, Status::Solved));
        (cold_rounds, warm_rounds) = (cold_rounds + cold.rounds, warm_rounds + warm.rounds);
    }
    println!("{warm_rounds} rounds warm, {cold_rounds} cold");
    assert!(2 * warm_rounds <= cold_rounds);
}
