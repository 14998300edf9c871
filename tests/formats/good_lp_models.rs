//! `haggle::solve_good_lp`.

use good_lp::{Expression, Solution, Variable, constraint, variable, variables};
use haggle::{GoodLpModel, GoodLpSolution, SolveError, Status, solve_good_lp};
use haggle_model::{Resource, Sense, Settings};

/// Makes `least` to 6 units at this price, in two equal halves, beside a fixed 1 unit.
fn plant(name: &str, price: f64, least: f64) -> (GoodLpModel, Variable) {
    variables! { plant: 0 <= made (integer) <= 6; half; }
    let model = GoodLpModel::new(name, plant, price * made + 10.0)
        .with(constraint!(made >= least))
        .with(constraint!(2 * half == made))
        .uses("demand", half + 1.0)
        .uses("demand", half);
    (model, made)
}

fn solve(models: &[GoodLpModel], demand: f64, settings: Settings) -> Result<GoodLpSolution, SolveError> {
    let demand = Resource { name: "demand".into(), lower: demand, upper: f64::INFINITY };
    solve_good_lp(Sense::Minimize, models, &[demand], settings)
}

#[test]
fn every_kind_of_row_and_every_constant_counts() {
    let ((cheap, by_cheap), (dear, by_dear)) = (plant("cheap", 1.0, 0.0), plant("dear", 3.0, 2.0));
    let models = [cheap, dear];
    let GoodLpSolution { run, plans, .. } = solve(&models, 9.0, Settings::default()).unwrap();
    assert_eq!((plans["cheap"].value(by_cheap), plans["dear"].eval(2 * by_dear)), (5.0, 4.0));
    assert_eq!((run.summary.status, run.summary.objective()), (Status::Solved, Some(31.0)));

    let unmet = solve(&models, 15.0, Settings::default()).unwrap();
    assert!(unmet.run.summary.status == Status::Infeasible && unmet.plans.is_empty());
}

#[test]
fn an_agent_that_is_left_out_has_no_plan_and_shifts_no_other() {
    let (models, made): (Vec<_>, Vec<_>) =
        [plant("broken", 1.0, 7.0), plant("cheap", 1.0, 0.0), plant("dear", 3.0, 2.0)].into_iter().unzip();
    let mut settings = Settings::default();
    settings.quorum = Some(2);
    let plans = solve(&models, 9.0, settings).unwrap().plans;
    assert_eq!((plans.len(), plans["cheap"].value(made[1]), plans["dear"].value(made[2])), (2, 5.0, 2.0));
}

#[test]
fn a_mistake_is_refused_with_its_agent() {
    let (sound, made) = (|| plant("a", 1.0, 0.0).0, plant("a", 1.0, 0.0).1);
    let mut unmeetable = variables!();
    unmeetable.add(variable().min(f64::NAN));
    for (models, cause) in [
        (vec![sound(), sound()], "two agents are named `a`"),
        (vec![sound().uses("demnad", made)], "`a` uses `demnad`, which is none of the resources"),
        (vec![plant("a", f64::NAN, 0.0).0], "`a` has a co"),
        (vec![plant("a", 1.0, f64::NAN).0], "`a` has a constant that is not finite"),
        (vec![GoodLpModel::new("a", variables!(), made)], "`a` uses a variable of another model"),
        (vec![GoodLpModel::new("a", unmeetable, Expression::default())], "`a` gives `x0` a bound"),
    ] {
        let error = solve(&models, 1.0, Settings::default()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
