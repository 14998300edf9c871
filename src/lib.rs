//! Private, distributed mixed-integer optimisation over shared resources.
//!
//! [`solve`] runs every agent of a [`haggle_model::Problem`] in this process, with the same state
//! machine that the daemons run.

mod runner;

pub use haggle_negotiation::{Interrupt, Reason, Status, Summary};
pub use runner::{Solution, SolveError, WarmStarts, solve, solve_warm};
