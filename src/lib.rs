//! Private, distributed mixed-integer optimisation over shared resources.
//!
//! [`solve`] runs every agent of a [`haggle_model::Problem`] in this process, with the same state
//! machine that the daemons run. [`solve_good_lp`] does so for models that are written with good_lp.

mod good_lp_models;
mod runner;

pub use good_lp_models::{GoodLpModel, GoodLpPlan, GoodLpSolution, solve_good_lp};
pub use haggle_agent::responder::{Offer, Responder, ResponderError, Responders};
pub use haggle_negotiation::{Interrupt, Reason, Status, Summary, WorkerReport};
#[doc(hidden)]
pub use runner::solve_traced;
pub use runner::{Solution, SolveError, WarmStarts, solve, solve_warm, solve_with};
