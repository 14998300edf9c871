//! The LP format of CPLEX, with the forms that Gurobi, HiGHS, SCIP and modelling tools add.

mod bounds;
mod parser;
mod products;
mod rows;
mod scanner;
mod section;
mod sets;

pub(crate) use parser::parse;
pub(crate) use section::sense_of;
