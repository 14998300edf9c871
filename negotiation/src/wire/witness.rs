//! Lets a test or a benchmark see the totals that one agent sees, with their names.

use std::cell::RefCell;

/// The totals of one sum, or values that all agents derive from the totals.
#[derive(Clone, Debug)]
pub struct Seen {
    /// The path of the sum's struct.
    pub kind: &'static str,
    /// Its fields in order, with those of nested structs in their place. A sum ends in the work and the time.
    pub fields: Vec<Vec<f64>>,
}

thread_local! {
    static SEEN: RefCell<Option<Vec<Seen>>> = const { RefCell::new(None) };
}

/// Also returns what the agents have seen that `work` advances on this thread.
pub fn watch<R>(work: impl FnOnce() -> R) -> (R, Vec<Seen>) {
    SEEN.set(Some(Vec::new()));
    (work(), SEEN.take().unwrap_or_default())
}

pub(crate) fn note(kind: &'static str, fields: impl FnOnce() -> Vec<Vec<f64>>) {
    SEEN.with_borrow_mut(|seen| {
        seen.iter_mut().next().map(|seen| seen.push(Seen { kind, fields: fields() }))
    });
}

/// `numbers`, cut into fields of these lengths.
pub(crate) fn cut(mut numbers: &[f64], lengths: &[usize]) -> Vec<Vec<f64>> {
    lengths.iter().map(|&length| numbers.split_off(..length).unwrap_or_default().to_vec()).collect()
}
