//! The default method against answers found another way.

mod against_central;
mod against_enumeration;
mod build;
mod endings;
mod scales;
