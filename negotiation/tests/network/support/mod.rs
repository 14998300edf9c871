//! The test network and central solves, which the tests and the benchmarks share.

// Each program that includes this uses only a part of it.
#![allow(dead_code)]

pub mod central;
pub mod simulator;
