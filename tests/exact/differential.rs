//! Both methods against exact arithmetic.

use haggle::{Solution, Status};
use haggle_model::{Method, Problem};

use crate::oracle::{self, Claims, Truth};
use crate::random::Shape;
use crate::{INF, METHODS, random, solve, solve_unchecked};

pub fn claims(problem: &Problem, Solution { summary, values, .. }: &Solution) -> Claims {
    let sign = problem.network.sense.sign();
    Claims {
        bound: if summary.status == Status::Infeasible {
            INF
        } else {
            summary.bound.map_or(-INF, |bound| sign * bound)
        },
        is_unbounded: summary.status == Status::Unbounded,
        plan: summary
            .objective()
            .map(|objective| (values.iter().map(|value| value.1).collect(), sign * objective)),
    }
}

pub fn falsehood(problem: &Problem, solution: &Solution, truth: Truth) -> Option<&'static str> {
    let claims = claims(problem, solution);
    let is_open = solution.summary.status == Status::Solved
        && !claims.are_complete(1.0001 * problem.network.settings.gap);
    // A plan that the tolerances let undercut the optimum contradicts true bounds too.
    let undercuts = claims.plan.as_ref().is_some_and(|(_, cost)| match truth {
        Truth::Optimum(least) => *cost < least - 1e-5 * least.abs(),
        other => other == Truth::Infeasible,
    });
    let was_wrong = solution.discarded_bounds > 0 && !undercuts;
    (claims.falsehood(&problem.to_model(), truth))
        .or(is_open.then_some("the gap is open"))
        .or(was_wrong.then_some("a plan contradicts a bound"))
}

#[test]
fn a_bound_allows_for_rounding_where_a_high_price_makes_large_terms_cancel() {
    // The second party's least usage is the limit, so the price can rise to the slack's cost of 10⁶.
    let problem = crate::problem(
        (-INF, 1918.57143),
        &[
            "obj: - 8 on + 1000000 slack; Subject To; res: 739 on - slack <= 0; Bounds; slack <= 1000000; Binaries; on",
            "obj: - 0.0016666667 x; Subject To; least: 3.26 x - 5.68 k >= 14.482; res: 700 x - 28.57143 k <= 0; \
             Bounds; -inf <= x <= 50; -1 <= k <= 1; Generals; k",
        ],
    );
    let truth = oracle::truth(&problem.to_model());
    for method in METHODS {
        assert_eq!(falsehood(&problem, &solve(&problem, method), truth), None, "{method:?}");
    }
}

#[test]
fn a_plan_that_creeps_without_end_stalls() {
    // Together the two parties are unbounded, and each can follow the other only by the width of the range.
    let problem = crate::problem(
        (0.07963884, 0.07967884),
        &[
            "obj: 0 x; Subject To; res: 0.000003 x + 0.08 k <= 0; Bounds; x >= 0.7; -1 <= k <= 1; Generals; k",
            "obj: 0.127 a + 3.03 y; Subject To; res: 0.000001 a - 0.00000986 b + 0.0002 y <= 0; Bounds; y free; Binaries; a b",
        ],
    );
    let summary = solve(&problem, Method::Auto).summary;
    assert_eq!((summary.reason, summary.bound), (Some(haggle::Reason::Stalled), None));
}

#[test]
fn neither_method_makes_a_false_claim() {
    let (seeds, mut failures, mut complete) = (random::seeds(400), 0, 0);
    for seed in seeds.clone() {
        let problem = random::problem(seed);
        let truth = oracle::truth(&problem.to_model());
        for method in METHODS {
            let solution = solve_unchecked(&problem, method);
            let claims = claims(&problem, &solution);
            if let Some(fault) = falsehood(&problem, &solution, truth) {
                let agents: Vec<usize> =
                    problem.models.iter().map(|agent| agent.model.variables.len()).collect();
                println!("seed {seed}, {method:?}: {fault}: {truth:?}, {claims:?}");
                println!("  variables by agent: {agents:?}\n{}", random::shown(&problem.to_model()));
                failures += 1;
            }
            complete += usize::from(method == Method::Auto && claims.are_complete(1e-2));
        }
        if seed % 500 == 499 || seed + 1 == seeds.end {
            println!(
                "seeds {}..{}: {failures} false claims, {complete} settled by auto",
                seeds.start,
                seed + 1
            );
        }
    }
    assert_eq!(failures, 0);
    // Saying nothing would be true, too.
    assert!(100 * complete >= 60 * seeds.count());
}

const CROWD: Shape =
    Shape { agents: &[4, 5, 6, 7, 8], resources: &[2, 3, 4, 5, 6], most_continuous: 2, most_points: 1024.0 };

#[test]
fn a_slight_slope_along_a_long_range_counts_in_a_bound() {
    // At one node's prices, an integer's reduced cost is 5e-14 of its terms, and its range is 3e8.
    let problem = random::problem_of(CROWD, 32367);
    let truth = oracle::truth(&problem.to_model());
    assert_eq!(falsehood(&problem, &solve(&problem, Method::Auto), truth), None);
}

#[test]
fn cuts_and_trees_among_many_agents_make_no_false_claim() {
    let (seeds, mut failures, mut searched, mut gained) = (random::seeds(150), 0, 0, 0);
    for seed in seeds.clone() {
        let problem = random::problem_of(CROWD, seed);
        let (truth, solution) = (oracle::truth(&problem.to_model()), solve_unchecked(&problem, Method::Auto));
        if let Some(fault) = falsehood(&problem, &solution, truth) {
            println!("seed {seed}: {fault}: {truth:?}, {:?}", claims(&problem, &solution));
            println!("{}", random::shown(&problem.to_model()));
            failures += 1;
        }
        let trees = || solution.workers.iter().filter(|worker| worker.name.ends_with("tree"));
        searched += usize::from(trees().any(|tree| tree.turns > 0));
        gained += usize::from(trees().any(|tree| tree.gap_closed > 0.0));
    }
    println!(
        "seeds {seeds:?}: {failures} false claims; a tree ran in {searched}, and closed some gap in {gained}"
    );
    assert_eq!(failures, 0);
    assert!(10 * searched >= seeds.count());
}
