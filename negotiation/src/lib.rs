//! One agent's side of a negotiation, as a state machine with no sockets, clock or files.

mod assignment;
mod frame;
mod progress;
mod record;

pub use assignment::{Assignment, Terms};
pub use frame::{Body, Frame, Message, Refusal, Topic};
pub use progress::{Local, PaperReport, PlanTotals, Reason, Stage, Status, Summary};
pub use record::{Plan, Record};
