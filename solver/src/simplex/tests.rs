use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::highs::{Program, Verdict};

fn random_set(random: &mut ChaCha8Rng) -> Formulation {
    let (mut set, count) = (Formulation::default(), random.random_range(2..40));
    for _ in 0..count {
        set.add_variable(-f64::from(random.random_range(0..3)), f64::from(random.random_range(1..6)), false);
    }
    for _ in 0..random.random_range(1..30) {
        let mut terms = Vec::new();
        for index in 0..count {
            if random.random_bool(0.25) {
                terms.push((index, f64::from(random.random_range(1..6)) * [1.0, -1.0][index % 2]));
            }
        }
        let limit = f64::from(random.random_range(-2..5));
        let (lower, upper) =
            [(limit, limit), (f64::NEG_INFINITY, limit), (-limit, f64::INFINITY)][terms.len() % 3];
        if terms.len() > 1 {
            set.constrain(lower, upper, &terms);
        }
    }
    set
}

#[test]
fn warm_solves_agree_with_highs_and_their_duals_prove_it() {
    let (mut random, halt) = (ChaCha8Rng::seed_from_u64(1), Halt::default());
    let (mut optimal, mut infeasible) = (0, 0);
    for _ in 0..150 {
        let set = random_set(&mut random);
        let (mut simplex, mut highs) = (Simplex::new(&set, &halt), Program::new(&set, false, &halt));
        for _ in 0..6 {
            let costs: Vec<f64> = (0..set.len()).map(|_| f64::from(random.random_range(-3..4))).collect();
            let (lower, mut upper) = set.bounds_within(None);
            let fixed = random.random_range(0..set.len());
            upper[fixed] = lower[fixed];
            (0..set.len()).for_each(|index| simplex.set_bounds(index, lower[index], upper[index]));
            simplex.set_costs(&costs, 1.0);
            highs.set_costs(&costs);
            highs.set_bounds(&lower, &upper);
            match (simplex.solve(f64::INFINITY), highs.run()) {
                (Outcome::Optimal, Verdict::Optimal) => {
                    let least = dot(&costs, &highs.values().unwrap());
                    assert!((simplex.objective() - least).abs() < 1e-6);
                    assert!(
                        (set.dual_bound(&costs, &(lower, upper), &simplex.row_duals()) - least).abs() < 1e-6
                    );
                    assert!(set.cleaned(simplex.values().to_vec()).is_some());
                    optimal += 1;
                }
                (Outcome::Infeasible, Verdict::Infeasible) => {
                    assert!(set.is_proved_empty(&(lower, upper), &simplex.ray()));
                    infeasible += 1;
                }
                other => panic!("{other:?} on {set:?}"),
            }
        }
    }
    assert!(optimal > 200 && infeasible > 50, "{optimal} {infeasible}");
}
