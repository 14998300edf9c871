//! Among thousands of agents in a process, each finds its numbers gone from the processor's cache.

use std::hint::black_box;

const LINE_BYTES: usize = 64;

/// Reads something of each cache line of `items`. The misses of so short a loop overlap, where those of
/// the work that follows would come one after another.
#[inline]
pub fn fetch<T, R>(items: &[T], part: impl Fn(&T) -> R) {
    for item in items.iter().step_by((LINE_BYTES / size_of::<T>()).max(1)) {
        black_box(part(item));
    }
}
