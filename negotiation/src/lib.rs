//! One agent's side of a negotiation, as a state machine with no sockets, clock or files.
//!
//! The methods are written as `async` code that waits only for neighbours' messages, in a fixed
//! order. [`Negotiator`] polls that code itself, so timing cannot change a result.

mod agent;
mod allocation;
mod assignment;
mod auto;
mod census;
mod certificate;
mod ending;
mod extent;
mod frame;
mod interrupt;
mod limits;
mod negotiator;
mod output;
mod paper;
mod private;
mod progress;
#[doc(hidden)]
pub mod quorum;
mod record;
mod recovery;
mod roll_call;
mod run;
mod sums;
mod survey;
#[doc(hidden)]
pub mod trace;
mod warm;
mod wire;

pub use assignment::{Assignment, Terms};
pub use auto::worker_names;
pub use frame::{Body, Frame, Message, Refusal, Topic};
pub use interrupt::Interrupt;
pub use negotiator::{Negotiator, Start};
pub use output::Output;
#[doc(hidden)]
pub use private::{PrivacyReport, most_usage, noise_warning};
pub use progress::{Local, PaperReport, PlanTotals, Reason, Stage, Status, Summary, WorkerReport};
pub use record::{Plan, Record};
pub use warm::WarmStart;
#[doc(hidden)]
pub use wire::witness;
pub use wire::{HostKeys, Signer};
