//! What all agents know alike. Agents in one process work out each such value once.

use std::any::{Any, TypeId};
use std::ops::Deref;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock, PoisonError, RwLock, Weak};

use crate::Message;

/// A value that follows from the totals and the run's terms, and so is the same in every agent.
#[derive(Debug)]
pub(crate) struct Common<T>(Arc<T>);

impl<T> Common<T> {
    /// For a value that is made from other common values alone.
    pub fn new(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T> Clone for Common<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> Deref for Common<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

type Cell = Arc<OnceLock<Arc<dyn Any + Send + Sync>>>;

struct Derived {
    /// Weak, so that the entry goes with the message; meanwhile no other message can have its address.
    message: Weak<Message>,
    kind: TypeId,
    /// Tells results of one type apart.
    number: usize,
    cell: Cell,
}

static DERIVED: RwLock<Vec<Derived>> = RwLock::new(Vec::new());

/// Agents of one process get the very same message, and would all work out the same from it. So the
/// first one does, and the others take its result. A message gives one result of each type and `number`.
pub(crate) fn derive_once<R: Send + Sync + 'static>(
    (message, number): (&Arc<Message>, usize),
    conclude: impl FnOnce() -> R,
) -> Common<R> {
    let find = |all: &[Derived]| {
        let is_wanted = |entry: &&Derived| {
            entry.message.as_ptr() == Arc::as_ptr(message)
                && entry.kind == TypeId::of::<R>()
                && entry.number == number
        };
        all.iter().find(is_wanted).map(|entry| Arc::clone(&entry.cell))
    };
    let found = find(&DERIVED.read().unwrap_or_else(PoisonError::into_inner));
    let cell = found.unwrap_or_else(|| {
        let mut all = DERIVED.write().unwrap_or_else(PoisonError::into_inner);
        all.retain(|entry| entry.message.strong_count() > 0);
        find(&all).unwrap_or_else(|| {
            let cell = Cell::default();
            all.push(Derived {
                message: Arc::downgrade(message),
                kind: TypeId::of::<R>(),
                number,
                cell: Arc::clone(&cell),
            });
            cell
        })
    });
    let result = Arc::clone(cell.get_or_init(|| Arc::new(conclude())));
    Common(result.downcast().expect("a cell is found by its result's type"))
}

/// The last totals that an agent has had, and how many values it has worked out since.
#[derive(Default)]
pub(crate) struct Latest {
    message: Option<Arc<Message>>,
    shared: AtomicUsize,
}

impl Latest {
    pub fn new(message: &Arc<Message>) -> Self {
        Self { message: Some(Arc::clone(message)), shared: AtomicUsize::new(0) }
    }

    /// The next value that follows from these totals.
    pub fn derive<R: Send + Sync + 'static>(&self, conclude: impl FnOnce() -> R) -> Common<R> {
        match &self.message {
            Some(message) => {
                derive_once((message, 1 + self.shared.fetch_add(1, Ordering::Relaxed)), conclude)
            }
            None => Common::new(conclude()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Topic;

    #[test]
    fn a_result_is_shared_only_among_holders_of_the_same_message() {
        let (one, other) =
            (Message::of_reals(Topic::Down, vec![1.0]), Message::of_reals(Topic::Down, vec![1.0]));
        assert_eq!(
            [*derive_once((&one, 0), || 1), *derive_once((&one, 0), || 2), *derive_once((&other, 0), || 3)],
            [1, 1, 3]
        );
        assert_eq!(*derive_once((&one, 0), || "another type"), "another type");
    }
}
