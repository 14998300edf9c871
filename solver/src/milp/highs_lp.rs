//! A set's LP relaxation in HiGHS, warm from one solve to the next. Nothing here is proved.

use crate::Halt;
use crate::formulation::{Bounds, Formulation, size_range, typical_size, without_huge};
use crate::highs::{Basis, Program, Setting, Verdict};

/// HiGHS's tolerances are absolute, so costs are scaled to about this size.
pub(super) const SCALED_COST: f64 = 16.0;
/// HiGHS gives up on larger costs.
const LARGEST_COST: f64 = 1e10;
/// The usual tolerance on rows and reduced costs, and the finest that works.
const TOLERANCE: f64 = 1e-7;
const SHARP_TOLERANCE: f64 = 1e-10;
/// A HiGHS model takes far more memory than a small set, and there may be 100,000 sets. So only one that
/// has had this many objectives, or has this many rows, keeps its model. Others keep only the basis.
const MANY_OBJECTIVES: u32 = 16;
const MANY_ROWS: usize = 400;

pub(super) struct HighsLp {
    program: Option<Program>,
    basis: Option<Basis>,
    keeps_program: bool,
    objectives: u32,
    /// The bounds that the program holds now.
    loaded: Bounds,
    costs: Vec<f64>,
    /// HiGHS sees the costs times this power of two.
    scale: f64,
    is_sharp: bool,
    /// From the last solve, if it was optimal.
    values: Option<Vec<f64>>,
    halt: Halt,
}

impl HighsLp {
    pub fn new(halt: &Halt) -> Self {
        Self {
            program: None,
            basis: None,
            keeps_program: false,
            objectives: 0,
            loaded: Bounds::default(),
            costs: Vec::new(),
            scale: 1.0,
            is_sharp: false,
            values: None,
            halt: halt.clone(),
        }
    }

    /// Comes before the solves for an objective.
    pub fn begin(&mut self, set: &Formulation, costs: &[f64]) {
        if self.program.is_none() {
            let mut program = Program::new(set, false, &self.halt);
            // Presolve leaves no ray behind. The limit ends a solve that cycles.
            program.set(c"presolve", Setting::Word(c"off"));
            let most_iterations = 1000 + 50 * (set.len() + set.rows.len());
            program.set(c"simplex_iteration_limit", Setting::Count(most_iterations as u32));
            self.basis.take().inspect(|basis| program.set_basis(basis));
            (self.program, self.loaded) = (Some(program), set.bounds_within(None));
        }
        self.objectives = self.objectives.saturating_add(1);
        self.keeps_program = self.objectives > MANY_OBJECTIVES || set.rows.len() > MANY_ROWS;
        costs.clone_into(&mut self.costs);
        self.is_sharp = false;
        self.scale_costs(typical_size(costs).unwrap_or(SCALED_COST), TOLERANCE);
    }

    /// Comes after them.
    pub fn end(&mut self) {
        if !self.keeps_program
            && let Some(program) = self.program.take()
        {
            *self = Self { basis: program.basis(), objectives: self.objectives, ..Self::new(&self.halt) };
        }
    }

    /// Makes HiGHS heed the smallest cost and the smallest violation. False if it already does.
    pub fn sharpen(&mut self) -> bool {
        let was_sharp = std::mem::replace(&mut self.is_sharp, true);
        if !was_sharp {
            self.scale_costs(size_range(self.costs.iter().copied()).0, SHARP_TOLERANCE);
        }
        !was_sharp
    }

    fn scale_costs(&mut self, size: f64, tolerance: f64) {
        self.scale = cost_scale(&self.costs, size);
        let scaled: Vec<f64> = self.costs.iter().map(|cost| cost * self.scale).collect();
        let program = self.program();
        program.set_costs(&scaled);
        program.set(c"primal_feasibility_tolerance", Setting::Real(tolerance));
        program.set(c"dual_feasibility_tolerance", Setting::Real(tolerance));
    }

    fn program(&mut self) -> &mut Program {
        self.program.as_mut().expect("solves come between `begin` and `end`")
    }

    pub fn set_row_limits(&mut self, row: usize, (lower, upper): (f64, f64)) {
        if let Some(program) = &mut self.program {
            program.set_row_bounds(row, lower, upper);
        }
    }

    /// Drops the basis, so that the next solve starts cold.
    pub fn forget(&mut self) {
        self.program().forget();
    }

    /// Huge bounds are left out unless they matter: a simplex method that starts on them loses its digits.
    pub fn solve(&mut self, bounds: &Bounds) -> Verdict {
        let ((lower, upper), moderate) = (bounds, without_huge(bounds));
        let mut verdict = self.run(&moderate);
        let is_within = |values: &Vec<f64>| {
            (0..values.len()).all(|index| {
                (values[index] >= lower[index] || moderate.0[index] == lower[index])
                    && (values[index] <= upper[index] || moderate.1[index] == upper[index])
            })
        };
        if moderate != *bounds
            && verdict != Verdict::Infeasible
            && !self.values.as_ref().is_some_and(is_within)
        {
            verdict = self.run(bounds);
        }
        verdict
    }

    fn run(&mut self, bounds: &Bounds) -> Verdict {
        if *bounds != self.loaded {
            self.program().set_bounds(&bounds.0, &bounds.1);
            self.loaded.clone_from(bounds);
        }
        let mut verdict = self.program().run();
        if matches!(verdict, Verdict::Failed | Verdict::InfeasibleOrUnbounded) {
            self.forget();
            verdict = self.program().run();
        }
        self.values = self
            .program()
            .values()
            .filter(|values| verdict == Verdict::Optimal && values.iter().all(|value| value.is_finite()));
        verdict
    }

    /// The last solve's optimum.
    pub fn values(&self) -> Option<Vec<f64>> {
        self.values.clone()
    }

    pub fn row_duals(&mut self) -> Vec<f64> {
        let scale = self.scale;
        self.program().row_duals().into_iter().map(|dual| dual / scale).collect()
    }

    pub fn dual_ray(&mut self) -> Option<Vec<f64>> {
        self.program().dual_ray()
    }
}

/// The power of two that brings a cost of this `size` near `SCALED_COST`, as far as the largest allows.
pub(super) fn cost_scale(costs: &[f64], size: f64) -> f64 {
    let largest = size_range(costs.iter().copied()).1;
    (SCALED_COST / size).min(LARGEST_COST / largest).clamp(1e-250, 1e250).log2().round().exp2()
}
