//! A live HiGHS model. All of the solver's `unsafe` is here.
//!
//! Every call passes the handle that `Program` owns, and slices whose lengths are checked against
//! the model's size just before.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use highs_sys as sys;
use sys::HighsInt;

use crate::Halt;
use crate::formulation::{Constraint, Formulation, size_range};

/// The simplex, interior-point and MIP callbacks through which HiGHS asks whether to stop.
const INTERRUPT_CALLBACKS: [HighsInt; 3] = [SIMPLEX_CALLBACK, 2, 6];
const SIMPLEX_CALLBACK: HighsInt = 1;
/// For each row and column, far more than a simplex solve asks. It can loop without counting an iteration.
const MOST_POLLS: usize = 2000;

/// HiGHS drops entries up to 10⁻¹², so a row is scaled up until its smallest is this large.
const SMALLEST_ENTRY: f64 = 1e-9;
/// HiGHS refuses entries from 10¹⁵, so a row is scaled down until its largest is this small.
const LARGEST_ENTRY: f64 = 1e13;

/// About the nanoseconds that HiGHS takes: for any LP; for any MILP, and each of its rows and columns; and
/// for a simplex iteration.
const LP_WORK: usize = 50_000;
const MILP_WORK: usize = 3_000_000;
const MILP_WORK_BY_SIZE: usize = 50_000;
const ITERATION_WORK: usize = 10_000;

/// What HiGHS says, which is true only within its tolerances.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Optimal,
    Infeasible,
    Unbounded,
    InfeasibleOrUnbounded,
    /// Ended by a limit or a halt.
    Stopped,
    Failed,
}

#[derive(Clone, Copy)]
pub(crate) enum Setting {
    Flag(bool),
    Count(u32),
    Real(f64),
    Word(&'static CStr),
}

/// The status of each column and each row.
pub(crate) struct Basis {
    columns: Vec<HighsInt>,
    rows: Vec<HighsInt>,
}

pub(crate) struct Program {
    handle: *mut c_void,
    columns: usize,
    /// HiGHS sees each row times its factor here, a power of two. Callers never do.
    row_scales: Vec<f64>,
    /// HiGHS took the model.
    loaded: bool,
    is_integral: bool,
    /// The callback reads this, so it must outlive the handle.
    watch: Arc<Watch>,
}

struct Watch {
    halt: Halt,
    /// How often the simplex method may still ask whether to stop.
    polls_left: AtomicUsize,
}

// SAFETY: HiGHS keeps no thread's state in a model, and `&mut self` guards every solve.
unsafe impl Send for Program {}
// SAFETY: the methods that take `&self` only read the last solution.
unsafe impl Sync for Program {}

unsafe extern "C" fn poll_halt(
    kind: c_int,
    _message: *const c_char,
    _progress: *const sys::HighsCallbackDataOut,
    reply: *mut sys::HighsCallbackDataIn,
    watch: *mut c_void,
) {
    // SAFETY: `watch` is the one that the program holds; `reply` is HiGHS's own, or null.
    unsafe {
        if let Some(reply) = reply.as_mut() {
            let Watch { halt, polls_left } = &*watch.cast::<Watch>();
            let take_one =
                || polls_left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1));
            let is_stuck = kind == SIMPLEX_CALLBACK && take_one().is_err();
            reply.user_interrupt = (is_stuck || halt.is_raised()).into();
        }
    }
}

impl Program {
    /// Loads `set` with no costs: whole, or its LP relaxation.
    pub fn new(set: &Formulation, integral: bool, halt: &Halt) -> Self {
        let handle = unsafe { sys::Highs_create() };
        let row_scales = set.rows.iter().map(row_scale).collect();
        let watch = Arc::new(Watch { halt: halt.clone(), polls_left: AtomicUsize::new(0) });
        let mut program =
            Self { handle, columns: set.len(), row_scales, loaded: false, is_integral: integral, watch };
        program.set(c"output_flag", Setting::Flag(false));
        program.set(c"threads", Setting::Count(1));
        program.set(c"small_matrix_value", Setting::Real(1e-12));
        program.load(set, integral);
        unsafe {
            let watch = Arc::as_ptr(&program.watch).cast_mut().cast();
            sys::Highs_setCallback(handle, Some(poll_halt), watch);
            for callback in INTERRUPT_CALLBACKS {
                sys::Highs_startCallback(handle, callback);
            }
        }
        program
    }

    fn load(&mut self, set: &Formulation, integral: bool) {
        let (mut starts, mut indices, mut factors) = (Vec::new(), Vec::new(), Vec::new());
        let scaled_rows = || set.rows.iter().zip(&self.row_scales);
        for (row, scale) in scaled_rows() {
            starts.push(indices.len() as HighsInt);
            indices.extend(row.terms.iter().map(|term| term.0 as HighsInt));
            factors.extend(row.terms.iter().map(|term| term.1 * scale));
        }
        starts.push(indices.len() as HighsInt);
        let (row_lower, row_upper): (Vec<f64>, Vec<f64>) =
            scaled_rows().map(|(row, scale)| (row.lower * scale, row.upper * scale)).unzip();
        let kinds: Vec<HighsInt> = set.integer.iter().map(|&integer| integer.into()).collect();
        assert!(set.upper.len() == self.columns && kinds.len() == self.columns);
        let costs = vec![0.0; self.columns];
        let status = unsafe {
            sys::Highs_passMip(
                self.handle,
                self.columns as HighsInt,
                self.row_scales.len() as HighsInt,
                indices.len() as HighsInt,
                sys::MATRIX_FORMAT_ROW_WISE,
                sys::OBJECTIVE_SENSE_MINIMIZE,
                0.0,
                costs.as_ptr(),
                set.lower.as_ptr(),
                set.upper.as_ptr(),
                row_lower.as_ptr(),
                row_upper.as_ptr(),
                starts.as_ptr(),
                indices.as_ptr(),
                factors.as_ptr(),
                if integral { kinds.as_ptr() } else { std::ptr::null() },
            )
        };
        self.loaded = status != sys::STATUS_ERROR;
    }

    pub fn set(&mut self, option: &CStr, value: Setting) {
        let (handle, name) = (self.handle, option.as_ptr());
        let status = unsafe {
            match value {
                Setting::Flag(flag) => sys::Highs_setBoolOptionValue(handle, name, flag.into()),
                Setting::Count(count) => {
                    sys::Highs_setIntOptionValue(handle, name, count.try_into().unwrap_or(HighsInt::MAX))
                }
                Setting::Real(real) => sys::Highs_setDoubleOptionValue(handle, name, real),
                Setting::Word(word) => sys::Highs_setStringOptionValue(handle, name, word.as_ptr()),
            }
        };
        // Names are literals, so a refused one is a mistake here that every test would meet. A real may come from a
        // user's settings, and HiGHS then keeps its default.
        let is_out_of_range = || matches!(value, Setting::Real(_)) && self.has_real(option);
        assert!(status != sys::STATUS_ERROR || is_out_of_range(), "HiGHS refused {option:?}");
    }

    fn has_real(&self, option: &CStr) -> bool {
        let mut value = 0.0;
        unsafe {
            sys::Highs_getDoubleOptionValue(self.handle, option.as_ptr(), &mut value) != sys::STATUS_ERROR
        }
    }

    pub fn set_costs(&mut self, costs: &[f64]) {
        assert_eq!(costs.len(), self.columns);
        unsafe {
            sys::Highs_changeColsCostByRange(self.handle, 0, self.columns as HighsInt - 1, costs.as_ptr())
        };
    }

    pub fn set_bounds(&mut self, lower: &[f64], upper: &[f64]) {
        assert!(lower.len() == self.columns && upper.len() == self.columns);
        let last = self.columns as HighsInt - 1;
        unsafe { sys::Highs_changeColsBoundsByRange(self.handle, 0, last, lower.as_ptr(), upper.as_ptr()) };
    }

    pub fn set_row_bounds(&mut self, row: usize, lower: f64, upper: f64) {
        let scale = self.row_scales[row];
        unsafe { sys::Highs_changeRowBounds(self.handle, row as HighsInt, lower * scale, upper * scale) };
    }

    /// Adds a non-negative variable with an entry for every row. None if HiGHS refuses it.
    pub fn add_column(&mut self, cost: f64, entries: &[f64]) -> Option<()> {
        assert_eq!(entries.len(), self.row_scales.len());
        let (rows, factors): (Vec<HighsInt>, Vec<f64>) =
            (0..).zip(self.times_row_scales(entries.to_vec())).filter(|entry| entry.1 != 0.0).unzip();
        let count = rows.len() as HighsInt;
        let status = unsafe {
            sys::Highs_addCol(self.handle, cost, 0.0, f64::INFINITY, count, rows.as_ptr(), factors.as_ptr())
        };
        (status != sys::STATUS_ERROR).then(|| self.columns += 1)
    }

    /// The rows' dual values, after an LP was solved to optimality.
    pub fn row_duals(&self) -> Vec<f64> {
        let (mut duals, none) = (vec![0.0; self.row_scales.len()], std::ptr::null_mut());
        unsafe { sys::Highs_getSolution(self.handle, none, none, none, duals.as_mut_ptr()) };
        self.times_row_scales(duals)
    }

    /// Weights on the rows that should show an infeasible LP to be so.
    pub fn dual_ray(&mut self) -> Option<Vec<f64>> {
        let (mut found, mut ray) = (0, vec![0.0; self.row_scales.len()]);
        unsafe { sys::Highs_getDualRay(self.handle, &mut found, ray.as_mut_ptr()) };
        (found != 0).then(|| self.times_row_scales(ray))
    }

    fn times_row_scales(&self, mut by_row: Vec<f64>) -> Vec<f64> {
        by_row.iter_mut().zip(&self.row_scales).for_each(|(value, scale)| *value *= scale);
        by_row
    }

    pub fn basis(&self) -> Option<Basis> {
        let mut basis = Basis { columns: vec![0; self.columns], rows: vec![0; self.row_scales.len()] };
        if self.count(c"basis_validity") == 0 {
            return None;
        }
        unsafe { sys::Highs_getBasis(self.handle, basis.columns.as_mut_ptr(), basis.rows.as_mut_ptr()) };
        Some(basis)
    }

    pub fn set_basis(&mut self, basis: &Basis) {
        if self.loaded && basis.columns.len() == self.columns && basis.rows.len() == self.row_scales.len() {
            unsafe { sys::Highs_setBasis(self.handle, basis.columns.as_ptr(), basis.rows.as_ptr()) };
        }
    }

    /// Gives a MILP solve a first point.
    pub fn start_from(&mut self, values: &[f64]) {
        assert_eq!(values.len(), self.columns);
        let none = std::ptr::null();
        if self.loaded {
            unsafe { sys::Highs_setSolution(self.handle, values.as_ptr(), none, none, none) };
        }
    }

    /// A whole number that HiGHS reports on the last solve; 0 if it has none.
    fn count(&self, name: &CStr) -> HighsInt {
        let mut count = 0;
        let status = unsafe { sys::Highs_getIntInfoValue(self.handle, name.as_ptr(), &mut count) };
        if status == sys::STATUS_OK { count } else { 0 }
    }

    /// Drops the basis, so that the next solve starts cold.
    pub fn forget(&mut self) {
        unsafe { sys::Highs_clearSolver(self.handle) };
    }

    pub fn run(&mut self) -> Verdict {
        if !self.loaded {
            return Verdict::Failed;
        }
        let size = 1 + self.columns + self.row_scales.len();
        self.watch.polls_left.store(MOST_POLLS * size, Ordering::Relaxed);
        // In presolve and in a sub-MIP, HiGHS calls no callback and only looks at its clock.
        if let Some(seconds) = self.watch.halt.seconds_left().filter(|_| self.is_integral) {
            self.set(c"time_limit", Setting::Real(seconds));
        }
        let status = unsafe {
            sys::Highs_run(self.handle);
            sys::Highs_getModelStatus(self.handle)
        };
        let iterations = self.count(c"simplex_iteration_count").max(0) as usize;
        let call = if self.is_integral { MILP_WORK + MILP_WORK_BY_SIZE * size } else { LP_WORK + 100 * size };
        self.watch.halt.count_work(call + iterations * (ITERATION_WORK + 10 * size));
        match status {
            sys::MODEL_STATUS_OPTIMAL => Verdict::Optimal,
            sys::MODEL_STATUS_INFEASIBLE => Verdict::Infeasible,
            sys::MODEL_STATUS_UNBOUNDED => Verdict::Unbounded,
            sys::MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => Verdict::InfeasibleOrUnbounded,
            sys::MODEL_STATUS_REACHED_ITERATION_LIMIT
            | sys::MODEL_STATUS_REACHED_TIME_LIMIT
            | sys::MODEL_STATUS_REACHED_SOLUTION_LIMIT
            | sys::MODEL_STATUS_REACHED_INTERRUPT
            | sys::MODEL_STATUS_HIGHS_INTERRUPT => Verdict::Stopped,
            _ => Verdict::Failed,
        }
    }

    /// The variables' values, if the last solve left any.
    pub fn values(&self) -> Option<Vec<f64>> {
        if self.count(c"primal_solution_status") == sys::SOLUTION_STATUS_NONE {
            return None;
        }
        let (mut values, none) = (vec![0.0; self.columns], std::ptr::null_mut());
        unsafe { sys::Highs_getSolution(self.handle, values.as_mut_ptr(), none, none, none) };
        Some(values)
    }

    /// What the last MILP solve claims to have proved, also when it stopped early.
    pub fn dual_bound(&self) -> f64 {
        let mut bound = f64::NEG_INFINITY;
        unsafe { sys::Highs_getDoubleInfoValue(self.handle, c"mip_dual_bound".as_ptr(), &mut bound) };
        if bound.is_finite() { bound } else { f64::NEG_INFINITY }
    }
}

fn row_scale(row: &Constraint) -> f64 {
    let (smallest, largest) = size_range(row.terms.iter().map(|term| term.1));
    (SMALLEST_ENTRY / smallest).clamp(1.0, 1e100).min(LARGEST_ENTRY / largest).log2().round().exp2()
}

impl Drop for Program {
    fn drop(&mut self) {
        unsafe { sys::Highs_destroy(self.handle) };
    }
}
