//! The default method against answers found another way.

mod against_central;
mod against_enumeration;
mod build;
mod endings;
mod many_rows;
mod proofs;
mod public_costs;
mod scales;
mod steering;

#[allow(dead_code, reason = "these tests use a part of it")]
#[path = "../../negotiation/tests/network/support/central.rs"]
mod central;
