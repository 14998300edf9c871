//! The `haggle` command, as its users run it.

mod bills;
#[path = "../browser/mod.rs"]
mod browser;
mod choices;
mod in_time;
#[path = "../market_split/mod.rs"]
mod market_split;
mod models;
mod privacy;
mod processes;
mod public_costs;
mod readme;
mod refusals;
mod report;
mod results;
mod stopping;
mod support;
mod terminal;
mod trace;
#[path = "../waiting/mod.rs"]
mod waiting;
