//! The prices' Newton equations, M Δλ = r, where M = Σ AᵢPᵢAᵢᵀ is the Schur complement.
//!
//! Among few resources all of M is summed, and solved at once. Among many, a sparse matrix near M preconditions
//! conjugate gradients, in which each product with M is one more sum.

use haggle_solver::dot;
use haggle_solver::interior::{Block, Cholesky, Entry, SparseCholesky};

use crate::auto::sizes::ResourceSizes;
use crate::census::is_dense;
use crate::wire::Sparse;

/// Conjugate gradients gain nothing once the residual's squared norm has fallen to this share.
const CONVERGED: f64 = 1e-20;

/// δ: conjugate gradients add this share of its diagonal to M. Where prices are not unique, they would otherwise
/// chase rounding errors with steps so long that the blocks lose their digits.
pub(super) const REGULARISATION: f64 = 1e-12;

/// A block's part of M's lower triangle, or among many resources about its part of the diagonal. Entry (r, c) is
/// divided by `units[r]·units[c]`.
pub(super) fn terms(block: &Block, units: &[f64]) -> Sparse {
    if !is_dense(units.len()) {
        return Sparse::new(
            units.len(),
            block.schur_diagonal().map(|(s, entry)| (s, entry / units[s].powi(2))),
        );
    }
    let mut triangle = Sparse::zeros(Cholesky::start(units.len()));
    let add = |Entry { row, column, value }| {
        triangle.terms.push((Cholesky::start(row) + column, value / (units[row] * units[column])));
    };
    block.schur_complement(|_| true, add);
    triangle
}

/// The least square root of a diagonal entry, in its unit.
pub(super) const LEAST_ROOT: f64 = 1e-6;

enum Matrix {
    Whole(Cholesky),
    Near(SparseCholesky),
}

pub(super) struct Factors {
    /// In `units`.
    matrix: Matrix,
    units: Vec<f64>,
    /// The square roots of M's diagonal.
    pub roots: Vec<f64>,
    /// The share of the agents' entries that were in different places.
    pub distinct: f64,
}

/// When conjugate gradients may stop.
pub(super) struct Tolerance<'a> {
    /// On rᵀM⁻¹r, which is what removing the residual r would cost.
    pub cost: f64,
    /// On each residual, as a share of its resource's grain.
    pub share: f64,
    pub sizes: &'a ResourceSizes,
}

impl Factors {
    /// Takes the sum of all blocks' [`terms`].
    pub fn dense(triangle: Vec<f64>, units: &[f64]) -> Self {
        let root =
            |(row, unit): (usize, &f64)| unit * triangle[Cholesky::start(row) + row].sqrt().max(LEAST_ROOT);
        let roots = units.iter().enumerate().map(root).collect();
        Self { matrix: Matrix::Whole(Cholesky::new(triangle)), units: units.to_vec(), roots, distinct: 1.0 }
    }

    pub fn sparse(factors: SparseCholesky, roots: Vec<f64>, distinct: f64) -> Self {
        Self { matrix: Matrix::Near(factors), units: roots.clone(), roots, distinct }
    }

    /// The operations that a sparse factorisation took.
    pub fn work(&self) -> f64 {
        if let Matrix::Near(factors) = &self.matrix { factors.work } else { 0.0 }
    }

    fn precondition(&self, side: &[f64]) -> Vec<f64> {
        let mut solution: Vec<f64> = side.iter().zip(&self.units).map(|(side, unit)| side / unit).collect();
        match &self.matrix {
            Matrix::Whole(factors) => factors.solve(&mut solution),
            Matrix::Near(factors) => factors.solve(&mut solution),
        }
        solution.iter_mut().zip(&self.units).for_each(|(value, unit)| *value /= unit);
        solution
    }

    pub fn begin(&self, side: Vec<f64>) -> Solution {
        let (search, zeros) = (self.precondition(&side), vec![0.0; side.len()]);
        let norm = dot(&side, &search);
        let is_done = matches!(self.matrix, Matrix::Whole(_)) || norm <= 0.0;
        let (price_change, residual) = if is_done { (search.clone(), zeros) } else { (zeros, side) };
        Solution {
            price_change,
            is_done,
            size: self.size_of(&search),
            search,
            residual,
            steps: 0,
            norm,
            first_norm: norm,
        }
    }

    /// The search direction shrinks as conjugate gradients converge, and so must the unit of its product.
    fn size_of(&self, search: &[f64]) -> f64 {
        search.iter().zip(&self.roots).map(|(along, root)| (along * root).abs()).fold(0.0, f64::max)
    }

    /// `product` + δ·diag(M)·`along`.
    fn regularised(&self, product: &[f64], along: &[f64]) -> Vec<f64> {
        let share = if let Matrix::Near(_) = self.matrix { REGULARISATION } else { 0.0 };
        product
            .iter()
            .zip(along)
            .zip(&self.roots)
            .map(|((entry, along), root)| entry + share * root * root * along)
            .collect()
    }

    /// r − M Δλ.
    pub fn unsolved(&self, solution: &Solution) -> Vec<f64> {
        self.regularised(&solution.residual, &solution.price_change)
    }

    /// One step of conjugate gradients, given M times the search direction.
    pub fn refine(&self, last: &Solution, product: &[f64], tolerance: &Tolerance) -> Solution {
        let product = &self.regularised(product, &last.search);
        let step = last.norm / dot(&last.search, product);
        if !(step > 0.0 && step.is_finite()) {
            return Solution { is_done: true, ..last.clone() };
        }
        let moved = |from: &[f64], step: f64, along: &[f64]| {
            from.iter().zip(along).map(|(from, along)| from + step * along).collect::<Vec<f64>>()
        };
        let residual = moved(&last.residual, -step, product);
        let preconditioned = self.precondition(&residual);
        let norm = dot(&residual, &preconditioned);
        let is_slight =
            |(s, residual): (usize, &f64)| residual.abs() <= tolerance.share * tolerance.sizes.grain(s);
        let is_near = norm <= tolerance.cost && residual.iter().enumerate().all(is_slight);
        let search = moved(&preconditioned, norm / last.norm, &last.search);
        Solution {
            price_change: moved(&last.price_change, step, &last.search),
            is_done: is_near || norm <= CONVERGED * last.first_norm,
            size: self.size_of(&search),
            search,
            residual,
            norm,
            steps: last.steps + 1,
            first_norm: last.first_norm,
        }
    }
}

#[derive(Clone)]
pub(super) struct Solution {
    pub price_change: Vec<f64>,
    residual: Vec<f64>,
    pub is_done: bool,
    pub search: Vec<f64>,
    /// Of the search direction, where M's diagonal is 1.
    pub size: f64,
    /// Of conjugate gradients.
    pub steps: u32,
    norm: f64,
    first_norm: f64,
}

#[cfg(test)]
mod tests {
    use haggle_solver::Halt;
    use haggle_solver::interior::{Aim, Column, Program};

    use super::*;

    #[test]
    fn few_resources_are_solved_at_once_and_many_by_conjugate_gradients() {
        for count in [5, 900] {
            let mut program = Program::default();
            let column = |s: usize| Column {
                upper: 1.0,
                size: 1.0,
                usage: vec![(s, 2.0), ((s + 1) % count, -1.0)],
                ..Column::default()
            };
            program.columns.extend((0..count).map(column));
            let (mut block, units) = (Block::new(program), vec![0.5; count]);
            block.centre(&[], 1.0, &Halt::default());
            block.linearise(&[], 1.0);
            let times = |prices: &[f64]| {
                let direction = block.direction(Aim::default(), prices);
                Vec::from_iter(block.usage_change(&direction).map(|(_, change)| -change))
            };
            let wanted: Vec<f64> = (0..count).map(|s| (s % 7) as f64).collect();
            let sizes = ResourceSizes::alike(count, 0.5);
            let (terms, tolerance) =
                (terms(&block, &units).to_vec(), Tolerance { cost: 1.0, share: 1e-9, sizes: &sizes });
            let factors = match is_dense(count) {
                true => Factors::dense(terms, &units),
                false => Factors::sparse(SparseCholesky::new(terms, Vec::new(), 0.0), units.clone(), 1.0),
            };
            let mut solution = factors.begin(times(&wanted));
            assert_eq!(solution.is_done, count == 5);
            while !solution.is_done {
                solution = factors.refine(&solution, &times(&solution.search), &tolerance);
            }
            assert!(
                solution.price_change.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-6)
            );
        }
    }
}
