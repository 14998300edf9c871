//! The step sizes αᵗ, and the units in which they are taken.

use std::ops::Range;

use haggle_model::{PaperSettings, Settings};

/// M aims at this multiple of ‖μ*‖₁. Closer to it, agents overrun their allocations for long.
pub(super) const HEADROOM: f64 = 2.0;
/// The default exponent. It is above 0.5 and at most 1, as Assumption III.1 needs.
const EXPONENT: f64 = 0.6;
/// The share of a typical range of usage that the derived α¹ moves, when prices differ by M. Longer steps
/// scatter the allocations, which then take hundreds of rounds to come back.
const STRIDE: f64 = 0.5;
/// The derived steps decay this many times more slowly than given ones. The cycles make up for their length.
const SLOWNESS: f64 = 100.0;
/// A warm run takes up the sequence no later than at this round, so that it can still follow changed data.
const MOST_HEAD_START: u64 = 100;
/// The same for the derived steps, which take longer to get as short.
const MOST_DERIVED_HEAD_START: u64 = 3200;
/// The shortest cycle, in rounds. Prices need about this long to cross a network.
const FIRST_CYCLE: u64 = 25;
/// Without a round limit, cycles go on doubling as long as a round's number has room.
const LAST_CYCLE_END: u64 = FIRST_CYCLE << 58;

/// The unit of each resource. Measuring in these changes no optimal allocation, only the way there.
pub(super) struct Scales {
    /// A given step or penalty is in the model's own units, so it leaves all weights at 1.
    pub are_used: bool,
    /// wₛ ≥ 1: how many of the resource's own units make one scaled unit.
    pub weights: Vec<f64>,
    /// A typical agent's range of usage, in scaled units.
    pub unit: f64,
}

impl Scales {
    pub fn new(settings: &PaperSettings, usage_scales: &[f64]) -> Self {
        if settings.step.is_some() || settings.penalty.is_some() {
            let unit = usage_scales.iter().sum::<f64>() / usage_scales.len() as f64;
            return Self { are_used: false, weights: vec![1.0; usage_scales.len()], unit };
        }
        let unit = usage_scales.iter().copied().fold(f64::INFINITY, f64::min);
        Self { are_used: true, weights: usage_scales.iter().map(|scale| scale / unit).collect(), unit }
    }

    /// The first guess at ‖μ*‖₁ is the price at which one resource weighs as much as the costs.
    pub fn first_penalty(&self, cost_range: f64) -> f64 {
        HEADROOM * cost_range / self.unit
    }
}

/// A given step α¹ gives αᵗ = α¹/t^exponent. The derived one decays more slowly, and is also multiplied by
/// the square of the share of its cycle that is left. Each cycle is twice as long as the last.
///
/// Long steps carry allocations far, but leave them jittering by about a step, and that slack is what a
/// recovered plan loses. The end of a cycle takes the jitter out. The factor is at most 1, and is at least
/// ¼ in half of all rounds, so Σα = ∞ and Σα² < ∞ still hold.
pub(super) struct Steps {
    given: Option<f64>,
    exponent: f64,
    /// The derived α¹ times M.
    stride: f64,
    /// Rounds that count as done already.
    head_start: u64,
    /// Cycles end at this round, at its half, at its quarter, and so on.
    last_round: u64,
}

impl Steps {
    /// `reach` is the step that moves a typical range of usage, when prices differ by 1.
    pub fn new(settings: &Settings, reach: f64, head_start: u64) -> Self {
        let most = if settings.paper.step.is_some() { MOST_HEAD_START } else { MOST_DERIVED_HEAD_START };
        let head_start = head_start.min(most);
        let last_round = settings.rounds.unwrap_or(LAST_CYCLE_END);
        let exponent = settings.paper.step_exponent.unwrap_or(EXPONENT);
        Self { given: settings.paper.step, exponent, stride: STRIDE * reach, head_start, last_round }
    }

    /// α¹.
    pub fn first(&self, penalty: f64) -> f64 {
        self.given.unwrap_or(self.stride / penalty)
    }

    /// αᵗ, for t from 1.
    pub fn size(&self, round: u64, penalty: f64) -> f64 {
        let past = (self.head_start + round - 1) as f64;
        if let Some(first) = self.given {
            return first / (1.0 + past).powf(self.exponent);
        }
        let Range { start, end } = self.cycle_of(round);
        let left = (end - round + 1) as f64 / (end - start) as f64;
        left * left * self.first(penalty) / (1.0 + past / SLOWNESS).powf(self.exponent)
    }

    /// The rounds done before this round's cycle, and after it.
    pub fn cycle_of(&self, round: u64) -> Range<u64> {
        let mut end = self.last_round.max(round);
        while end / 2 >= round.max(FIRST_CYCLE) {
            end /= 2;
        }
        if end / 2 >= FIRST_CYCLE { end / 2..end } else { 0..end }
    }

    /// Whether a cycle has just ended. Given steps do not fall in cycles, but count them all the same.
    pub fn end_a_cycle(&self, rounds: u64) -> bool {
        rounds > 0 && self.cycle_of(rounds).end == rounds
    }

    /// Whether the allocations are as calm after so many rounds as they will be for a while.
    pub fn are_at_rest(&self, rounds: u64) -> bool {
        self.given.is_some() || self.end_a_cycle(rounds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn derived(rounds: Option<u64>) -> Steps {
        let mut settings = Settings::default();
        settings.rounds = rounds;
        Steps::new(&settings, 1.0, 0)
    }

    #[test]
    fn cycles_double_and_the_last_ends_at_the_round_limit() {
        assert_eq!(
            [1, 25, 26, 51, 6400].map(|t| derived(None).cycle_of(t)),
            [0..25, 0..25, 25..50, 50..100, 3200..6400]
        );
        assert_eq!([1, 38, 300].map(|t| derived(Some(300)).cycle_of(t)), [0..37, 37..75, 150..300]);
        assert_eq!(derived(Some(7)).cycle_of(1), 0..7);
    }

    /// So the steps add up to infinity, and their squares do not.
    #[test]
    fn each_cycle_adds_more_to_the_sum_and_less_to_the_sum_of_squares() {
        let steps = derived(None);
        let sum = |cycle: u32, power| {
            let start = FIRST_CYCLE << cycle;
            (start + 1..=2 * start).map(|round| steps.size(round, 1.0).powi(power)).sum::<f64>()
        };
        for cycle in 7..11 {
            assert!(sum(cycle + 1, 1) > 1.2 * sum(cycle, 1) && sum(cycle + 1, 2) < 0.9 * sum(cycle, 2));
        }
    }
}
