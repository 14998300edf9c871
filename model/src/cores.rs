//! Reads many files over all cores.

use std::panic::resume_unwind;
use std::thread;

/// With fewer items, a thread costs more than it saves, and warnings might as well keep their order.
const LEAST_SHARE: usize = 500;

/// `read` of each item, in order. Its warnings go to the caller's log.
pub fn map_over_cores<T: Sync, R: Send>(items: &[T], read: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let log = tracing::dispatcher::get_default(Clone::clone);
    let read_all =
        |share: &[T]| tracing::dispatcher::with_default(&log, || Vec::from_iter(share.iter().map(&read)));
    let mut shares = items.chunks(items.len().div_ceil(cores).max(LEAST_SHARE));
    thread::scope(|scope| {
        let first = shares.next().unwrap_or_default();
        let start = |share| (share, thread::Builder::new().spawn_scoped(scope, move || read_all(share)));
        let others: Vec<_> = shares.map(start).collect();
        let mut results = read_all(first);
        for (share, thread) in others {
            results.extend(match thread {
                Ok(thread) => thread.join().unwrap_or_else(|panic| resume_unwind(panic)),
                Err(_) => read_all(share),
            });
        }
        results
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order() {
        for count in [0, 1, 5 * LEAST_SHARE + 1] {
            let items = Vec::from_iter(0..count);
            assert_eq!(map_over_cores(&items, |item| item + 1), Vec::from_iter(1..=count));
        }
    }
}
