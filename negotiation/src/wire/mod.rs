//! What the methods stand on: reliable links, a spanning tree, and exact sums over it.

mod consensus;
mod link;
mod mailbox;
mod port;
mod sum;
mod tree;

pub(crate) use mailbox::Mailbox;
pub(crate) use port::{Break, Flow, Port, Shape};
pub(crate) use sum::{ENDLESS, Totals, fixed, maxima};
pub(crate) use tree::Tree;
