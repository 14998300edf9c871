//! The state machine on a simulated network, through its public interface only.

mod absence;
mod faults;
mod frames;
mod invariants;
mod local_problems;
mod paper;
mod paper_hard_cases;
mod problems;
mod quorum;
mod support;
