//! `haggle deploy`, its files under real Docker, systemd and Kubernetes, and the Python examples.

mod cluster;
mod compose;
mod containers;
mod grpcurl;
mod kubelet;
mod kubernetes;
mod lab;
mod node;
mod pods;
mod python;
mod support;
mod systemd;

#[allow(dead_code, unused_imports, reason = "these tests use a part of it")]
#[path = "../daemons/support/mod.rs"]
mod daemons;
