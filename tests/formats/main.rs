//! Every file format, from small files written here, and the commands that work on files.

mod commands;
mod dec;
mod encodings;
mod examples;
mod folders;
mod generators;
mod good_lp_models;
mod graphs;
mod limits;
mod lp;
mod mps;
mod network_file;
mod public_costs;
mod quadratic;
mod real_exports;
mod round_trips;
mod support;
