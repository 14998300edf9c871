//! One agent's local LP and MILP solves. Everything here minimises.

mod barrier;
#[doc(hidden)]
pub mod cache;
mod charge;
/// For haggle's own use, and free to change in any release.
#[doc(hidden)]
pub mod diagnosis;
mod diagram;
mod dual_bound;
mod elastic;
mod formulation;
mod halt;
mod highs;
mod implied;
mod lists;
mod local_set;
mod master;
mod menu;
mod milp;
mod ordering;
mod overrun;
mod point;
mod quadratic;
mod ray;
mod search;
mod sides;
mod simplex;
mod small_lp;
#[cfg(test)]
mod tests;

/// For haggle's own use, and free to change in any release.
#[doc(hidden)]
pub mod interior {
    pub use crate::barrier::dense::Cholesky;
    pub use crate::barrier::program::{Column, Program};
    pub use crate::barrier::symmetric::{Entry, SparseCholesky};
    pub use crate::barrier::{ALWAYS_EXACT, Aim, Block, Direction, Products, Steps, scrambled};
}

pub use elastic::Room;
pub use halt::Halt;
pub use local_set::{Dial, LocalSet};
#[doc(hidden)]
pub use master::Pricer;
pub use master::{PenalisedLp, Relaxed};
pub use menu::Offer;
pub use milp::Effort;
pub use overrun::LexMin;
pub use point::{Answer, Point, dot};
#[doc(hidden)]
pub use {
    charge::{Charge, Kink},
    local_set::{Distance, Restriction, Slack},
    menu::Oracle,
    small_lp::SmallLp,
};
