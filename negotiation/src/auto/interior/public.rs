//! The block that no agent owns: the resources' totals, their public costs, and overruns at a penalty.
//!
//! With it, each resource's row is an equation: the agents' usage, less the total and the overruns, is zero.

use haggle_solver::interior::{Block, Column, Program};

use crate::auto::scales::Scales;
use crate::limits::Limits;

#[derive(Clone)]
pub(super) struct PublicBlock {
    pub block: Block,
    /// For each peak, the columns that hold how far it lies above each of its totals.
    headrooms: Vec<Vec<usize>>,
}

impl PublicBlock {
    /// `penalties` are the prices of overrunning the hard limits, and so cap the prices. The totals
    /// start at `usage`, and the barriers on their limits have the `emphases`, or 1.
    pub fn new(limits: &Limits, scales: &Scales, penalties: &[f64], usage: &[f64], emphases: &[f64]) -> Self {
        let mut program = Program::default();
        let total = |(s, range): (usize, &crate::limits::Range)| Column {
            lower: range.lower,
            upper: range.upper,
            usage: vec![(s, -1.0)],
            size: scales.sizes.rows[s],
            start: usage[s],
            ..Column::default()
        };
        program.columns.extend(limits.hard.iter().enumerate().map(total));
        let add = |program: &mut Program, cost: f64, size: f64, usage: Vec<(usize, f64)>| {
            program.columns.push(Column { upper: f64::INFINITY, cost, size, usage, ..Column::default() });
            program.columns.len() - 1
        };
        for (s, range) in limits.hard.iter().enumerate() {
            for (_, way) in
                [(range.upper, -1.0), (range.lower, 1.0)].into_iter().filter(|side| side.0.is_finite())
            {
                add(&mut program, penalties[s], scales.sizes.rows[s], vec![(s, way)]);
            }
        }
        for square in &limits.costs.squares {
            // q·(T − target)² is q·T² − 2q·target·T, and a constant that a fixed column carries.
            let total = &mut program.columns[square.resource];
            (total.curvature, total.cost) = (2.0 * square.price, -2.0 * square.price * square.target);
            let cost = square.price * square.target.powi(2);
            program.columns.push(Column { lower: 1.0, upper: 1.0, cost, ..Column::default() });
        }
        for soft in &limits.costs.soft_limits {
            let mut terms = vec![(soft.resource, 1.0)];
            for (_, way) in
                [(soft.upper, -1.0), (soft.lower, 1.0)].into_iter().filter(|side| side.0.is_finite())
            {
                terms
                    .push((add(&mut program, soft.price, scales.sizes.rows[soft.resource], Vec::new()), way));
            }
            program.constrain(soft.lower, terms, soft.upper);
        }
        let mut headrooms = Vec::new();
        for peak in &limits.costs.peaks {
            let size = peak.resources.iter().map(|&s| scales.sizes.rows[s]).fold(0.0, f64::max);
            let height = add(&mut program, peak.price, size, Vec::new());
            let headroom = |&s: &usize| {
                let headroom = add(&mut program, 0.0, size, Vec::new());
                program.constrain(peak.paid, vec![(s, 1.0), (headroom, 1.0), (height, -1.0)], peak.paid);
                headroom
            };
            headrooms.push(peak.resources.iter().map(headroom).collect());
        }
        let mut block = Block::new(program);
        block.emphasise(emphases);
        Self { block, headrooms }
    }

    /// Each peak's part of the price of each of its resources.
    pub fn peak_prices(&self) -> Vec<Vec<f64>> {
        self.headrooms
            .iter()
            .map(|columns| columns.iter().map(|&column| self.block.lower_dual(column)).collect())
            .collect()
    }
}
