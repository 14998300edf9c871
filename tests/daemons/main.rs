//! The daemons as real processes on loopback.

#[path = "../browser/mod.rs"]
mod browser;
mod certificates;
mod consent;
mod currency;
mod dashboard;
mod deadlines;
mod faults;
mod folders;
mod history;
mod hosts;
mod inspection;
mod outbound;
mod peers;
mod privacy;
mod quorum;
mod runs;
mod security;
mod support;
mod trace;
mod upgrade;
mod what_if;
