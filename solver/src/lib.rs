//! One agent's local LP and MILP solves. Everything here minimises.

mod barrier;
#[doc(hidden)]
pub mod cache;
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
mod milp;
mod ordering;
mod overrun;
mod point;
mod ray;
#[cfg(test)]
mod tests;

/// For haggle's own use, and free to change in any release.
#[doc(hidden)]
pub mod interior {
    pub use crate::barrier::dense::Cholesky;
    pub use crate::barrier::program::{Column, Program};
    pub use crate::barrier::{Aim, Block, Direction, Products, Steps};
}

pub use elastic::Room;
pub use halt::Halt;
pub use local_set::{Dial, LocalSet};
pub use master::{PenalisedLp, Relaxed};
pub use milp::Effort;
pub use overrun::LexMin;
pub use point::{Answer, Point, dot};
