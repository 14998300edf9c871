//! How a method is taken off its course.

use crate::ending::Ending;

/// Why a method leaves its course.
#[derive(Debug)]
pub(crate) enum Break {
    /// A new epoch has begun.
    Restart,
    /// The run was ended from outside.
    Closed,
    /// All agents have come to this end at the same step.
    Finish(Box<Ending>),
}

pub(crate) type Flow<T = ()> = Result<T, Break>;

impl From<Ending> for Break {
    fn from(ending: Ending) -> Self {
        Self::Finish(Box::new(ending))
    }
}
