//! The methods of an agent by which it takes part in sums over the network.

mod gate;
mod largest;
mod sweep;
mod typed;
