//! Times the agents' searches for a first point of their own.

use std::time::Instant;

use haggle_negotiation::Interrupt;

/// The index of each agent that is searching, and when it was first seen to.
#[derive(Default)]
pub struct Seekers(Vec<(usize, Instant)>);

impl Seekers {
    /// Those of the agents under `interrupt` that have been searching for these seconds. Call it often.
    pub fn slower_than(&mut self, seconds: f64, interrupt: &Interrupt) -> Vec<usize> {
        let since =
            |index| self.0.iter().find(|seen| seen.0 == index).map_or_else(Instant::now, |seen| seen.1);
        self.0 = interrupt.seekers().iter().map(|&index| (index, since(index))).collect();
        self.0.sort_unstable();
        self.0
            .iter()
            .filter(|(_, since)| since.elapsed().as_secs_f64() >= seconds)
            .map(|seen| seen.0)
            .collect()
    }
}
