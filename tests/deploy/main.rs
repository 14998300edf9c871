//! `haggle deploy`, its files under real Docker and systemd, and the Python examples.

mod compose;
mod containers;
mod lab;
mod python;
mod support;
mod systemd;

#[allow(dead_code, unused_imports, reason = "these tests use a part of it")]
#[path = "../daemons/support/mod.rs"]
mod daemons;
