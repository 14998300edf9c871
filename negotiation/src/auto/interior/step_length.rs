//! The longest step that all blocks can take: a minimum, found as a histogram on a public grid.

use haggle_solver::interior::Steps;

use crate::wire::summand;

/// Level k is the step α with α/(1 − α) = 2^((k − HALF)/LEVELS_PER_DOUBLING): fine near 0 and near 1, where it matters.
const HALF: usize = 30;
const LEVELS_PER_DOUBLING: f64 = 3.0;
/// This level is a whole step. The one below it is 0.9995.
const WHOLE: usize = 64;
/// A step stops at this share of the way to the nearest bound, or sooner.
const TO_BOUNDARY: f64 = 0.9995;
/// Blocks up to about this many times the mean size count as one each.
const ORDINARY_SIZE: f64 = 2.0;

fn level_of(step: f64) -> usize {
    match step * TO_BOUNDARY {
        1.0.. => WHOLE,
        step => ((LEVELS_PER_DOUBLING * (step / (1.0 - step)).log2() + HALF as f64) as usize).min(WHOLE - 1),
    }
}

fn step_at(level: usize) -> f64 {
    match level {
        0 => 0.0,
        WHOLE => 1.0,
        _ => 1.0 / (1.0 + libm::exp2((HALF as f64 - level as f64) / LEVELS_PER_DOUBLING)),
    }
}

summand! {
    /// How many blocks can go to each level and no further.
    pub(super) struct StepCounts {
        primal: Vec<f64>,
        dual: Vec<f64>,
    }
}

impl StepCounts {
    /// A block of several times the mean `size` counts as several, since it cannot be spared.
    pub fn of(longest: Steps, size: f64) -> Self {
        let count = |step: f64| {
            let mut counts = vec![0.0; WHOLE + 1];
            counts[level_of(step)] = (size / ORDINARY_SIZE).floor().max(1.0);
            counts
        };
        Self { primal: count(longest.primal), dual: count(longest.dual) }
    }

    /// The steps that suit one more block with the given `longest`, and all but `spared` of these blocks.
    pub fn shortest(&self, longest: Steps, spared: f64) -> Steps {
        let step = |counts: &[f64], own: f64| {
            let mut left = spared * counts.iter().sum::<f64>();
            let binds = |count: &f64| {
                left -= count;
                left < 0.0
            };
            step_at(counts.iter().position(binds).unwrap_or(0).min(level_of(own)))
        };
        Steps { primal: step(&self.primal, longest.primal), dual: step(&self.dual, longest.dual) }
    }
}

/// As much of the common steps as a block with the given `longest` can take.
pub(super) fn own_steps(common: Steps, longest: Steps) -> Steps {
    let step = |common: f64, longest: f64| common.min(step_at(level_of(longest)));
    Steps { primal: step(common.primal, longest.primal), dual: step(common.dual, longest.dual) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_stops_short_of_the_bound_but_not_by_much() {
        for longest in [0.002, 0.1, 0.5, 0.93, 0.999, 1.0] {
            let step = step_at(level_of(longest));
            assert!(0.79 * longest < step && step < longest, "{longest} {step}");
        }
        assert_eq!(
            [0.0, f64::NAN, 1.01, f64::INFINITY].map(|longest| step_at(level_of(longest))),
            [0.0, 0.0, 1.0, 1.0]
        );
    }
}
