//! A master solved from nothing, for when a warm solve has failed.

use good_lp::solvers::{DualValues, SolutionWithDual};
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, highs, variable};

use super::{Column, Master, Optimum};

pub(super) fn solve(master: &Master) -> Option<Optimum> {
    let mut variables = ProblemVariables::new();
    let overrun = variables.add(variable().min(0));
    let weights = variables.add_vector(variable().min(0), master.points.len());
    let mix = |entry: &dyn Fn(&Column) -> f64| -> Expression {
        master.points.iter().zip(&weights).map(|(point, &weight)| entry(point) * weight).sum()
    };
    let cost = mix(&|point| point.0) + master.fine * overrun;
    let mut model = variables.minimise(cost).using(highs).set_threads(1).with(mix(&|_| 1.0).eq(1));
    let rows: Vec<_> = (master.limits.iter().zip(&master.relief).enumerate())
        .map(|(s, (&limit, &relief))| model.add_constraint((mix(&|p| p.1[s]) - relief * overrun).leq(limit)))
        .collect();
    let mut solution = model.solve().ok()?;
    let weights = weights.iter().map(|&weight| solution.value(weight)).enumerate().collect();
    let duals = solution.compute_dual();
    Some(Optimum { weights, prices: rows.into_iter().map(|row| -duals.dual(row)).collect() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_a_row_by_the_slope_between_two_points() {
        let points = vec![(0.0, vec![0.0, 0.0]), (-6.0, vec![2.0, 1.0])];
        let master = Master { points, relief: vec![1.0; 2], fine: 10.0, limits: vec![0.5, 5.0] };
        let optimum = solve(&master).unwrap();
        assert_eq!(optimum.prices, [3.0, 0.0]);
        assert_eq!(optimum.weights, [(0, 0.75), (1, 0.25)]);
    }
}
