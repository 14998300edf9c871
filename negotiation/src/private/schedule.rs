//! How the budget is shared among the noisy rounds: two for the survey, some in which the temperature falls, and the
//! rest, whose mean gives the prices.

/// The survey's rounds, and their share of the budget. That finds a scale to within an octave among 200 agents at ε = 3.
pub(super) const SURVEY_ROUNDS: u64 = 2;
const SURVEY_BUDGET: f64 = 0.04;
/// Cooling takes this share of the rounds but less of the budget, since its errors are soon forgotten.
const COOLING_ROUNDS: f64 = 0.36;
const COOLING_BUDGET: f64 = 0.18;
pub(super) const STEADY_BUDGET: f64 = 1.0 - SURVEY_BUDGET - COOLING_BUDGET;
/// Under a time limit, the noisy rounds end once this share of it has passed, which leaves the rest for the checks.
const TIME_FOR_ROUNDS: f64 = 0.75;

#[derive(Clone, Copy)]
pub(super) struct Schedule {
    pub rounds: u64,
}

impl Schedule {
    fn cooled(self) -> u64 {
        (COOLING_ROUNDS * self.rounds as f64) as u64
    }

    /// The share of the budget that is spent after so many rounds.
    pub fn spent_by(self, round: u64) -> f64 {
        SURVEY_BUDGET * progress(round, 0, SURVEY_ROUNDS)
            + COOLING_BUDGET * self.cooling_by(round)
            + self.steady_by(round)
    }

    /// From 0 to 1.
    pub fn cooling_by(self, round: u64) -> f64 {
        progress(round, SURVEY_ROUNDS, self.cooled())
    }

    /// The share of the budget that is spent after cooling.
    pub fn steady_by(self, round: u64) -> f64 {
        STEADY_BUDGET * progress(round, self.cooled(), self.rounds)
    }

    /// The last round of the next sum. A run that is behind time spends several at once, with less noise.
    pub fn next(self, done: u64, time_used: f64) -> u64 {
        ((self.rounds as f64 * time_used / TIME_FOR_ROUNDS) as u64).max(done + 1).min(self.rounds)
    }
}

fn progress(round: u64, from: u64, to: u64) -> f64 {
    (round.min(to).saturating_sub(from)) as f64 / (to - from) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rounds_spend_the_whole_budget_and_later_ones_nothing() {
        for rounds in [16, 50, 110] {
            let spent: Vec<f64> = (0..=rounds + 3).map(|round| Schedule { rounds }.spent_by(round)).collect();
            assert!(spent[0] == 0.0 && spent[..=rounds as usize].is_sorted_by(|a, b| a < b));
            assert!(spent[rounds as usize..].iter().all(|spent| (spent - 1.0).abs() < 1e-15));
        }
    }
}
