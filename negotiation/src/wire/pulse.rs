//! What every sum carries beside its terms: the work done, the time used, and a hash of what all should know alike.

use super::summand;

/// Beside its local solves, a sum costs an agent about this many operations, and this many for each number.
const SUM_WORK: usize = 1500;
pub(crate) const NUMBER_WORK: usize = 6;
/// Waiting for a sum counts as this many operations of the whole network. That is what it takes within one
/// process; over real links it takes longer, but the method must not depend on the links.
const WAITING_WORK: f64 = 50_000.0;
/// Work is sent in whole units of this many operations, and time in this many parts of the limit. That is
/// enough to steer by, and finer figures would only tell more about an agent.
const WORK_UNIT: usize = 1 << 12;
const TIME_PARTS: f64 = 64.0;
/// Those of the 64-bit FNV hash.
const HASH_START: u64 = 0xcbf2_9ce4_8422_2325;
const HASH_PRIME: u64 = 0x0100_0000_01b3;

summand! {
    pub(crate) struct Beat {
        work: f64,
        time_used: f64,
    }
}

/// The same in all agents.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pulse {
    /// The operations of all agents in this epoch.
    pub work: f64,
    /// The share of the time limit that has passed, in the mean over the agents' clocks. Zero without a limit.
    pub time_used: f64,
    hash: u64,
}

impl Pulse {
    pub fn new() -> Self {
        let mut pulse = Self { work: 0.0, time_used: 0.0, hash: HASH_START };
        pulse.mix(env!("METHOD_SOURCE_HASH").bytes().map(u64::from));
        pulse
    }

    /// Takes numbers that all agents must hold alike. If any does not, the next sum is refused.
    pub fn witness(&mut self, numbers: &[f64]) {
        self.mix(numbers.iter().map(|number| (number + 0.0).to_bits()));
    }

    fn mix(&mut self, words: impl Iterator<Item = u64>) {
        self.hash =
            words.fold(self.hash, |hash, word| (hash ^ word).wrapping_mul(HASH_PRIME).rotate_left(29));
    }

    /// The hash with the name of a sum, cut to what a real holds exactly.
    pub fn tag(mut self, name: &str) -> f64 {
        self.mix(name.bytes().map(u64::from));
        (self.hash >> (u64::BITS - f64::MANTISSA_DIGITS)) as f64
    }

    /// A seed for lots that all agents draw alike.
    pub fn seed(&self) -> u64 {
        self.work.to_bits()
    }

    /// After a sum of so many `places`, of which every agent has filled those that are `dense`.
    pub fn take(&mut self, all: &Beat, dense: usize, places: usize, agents: f64) {
        let by_sum = WAITING_WORK
            + agents * (SUM_WORK + NUMBER_WORK * dense) as f64
            + (NUMBER_WORK * (places - dense)) as f64;
        self.work += all.work.max(0.0) * WORK_UNIT as f64 + by_sum;
        self.time_used = (all.time_used / (TIME_PARTS * agents)).clamp(0.0, 1.0);
    }
}

impl Beat {
    /// Also returns the work that is left over for a later sum.
    pub fn new(work: usize, time_used: f64) -> (Self, usize) {
        (
            Self { work: (work / WORK_UNIT) as f64, time_used: (time_used * TIME_PARTS).floor() },
            work % WORK_UNIT,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_price_that_differs_in_its_last_digit_changes_every_later_tag() {
        let tag_after = |price: f64| {
            let mut pulse = Pulse::new();
            pulse.witness(&[price, 0.0]);
            pulse.witness(&[3.0]);
            pulse.tag("Least")
        };
        assert_eq!(tag_after(0.3), tag_after(0.3));
        assert_ne!(tag_after(0.3), tag_after(0.3_f64.next_up()));
    }
}
