//! Who branches. Each agent with a fractional variable claims a bin by that variable's score, and one sum counts the
//! claims. The highest that stands alone wins, and only its agent knows on what.

use haggle_solver::Restriction;
use rand::Rng;

use crate::agent::Agent;

/// Each bin is for scores this factor below the last.
const BINS: usize = 48;
const BIN_RATIO: f64 = 1.25;
/// The first are for scores above a price level, which few reach.
const HIGH_BINS: usize = BINS / 4;
/// Scores are lowered by lot by up to this many bins, and by this many more each time that all claims collide.
const NOISE_BINS: f64 = 3.0;
/// A draw is given up after this many collisions, by when the noise spans most bins.
pub(super) const MOST_COLLISIONS: u32 = 12;
/// Even a row without a price makes a variable that uses it worth branching on, by this many price levels.
const LEAST_WEIGHT: f64 = 0.1;

/// What a variable's usage counts for in its score.
pub(super) struct Weights {
    by_row: Vec<f64>,
    level: f64,
}

impl Weights {
    pub fn new(prices: &[f64], reaches: &[f64], level: f64) -> Self {
        let weight = |(price, reach): (&f64, &f64)| price.abs() + LEAST_WEIGHT * level / reach;
        Self { by_row: prices.iter().zip(reaches).map(weight).collect(), level }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Claim {
    bin: usize,
    variable: usize,
    value: f64,
}

impl Claim {
    /// None unless one of the agent's integer `values` is further than `least` from a whole number.
    pub fn new(
        agent: &mut Agent,
        values: &[f64],
        weights: &Weights,
        least: f64,
        collisions: u32,
    ) -> Option<Self> {
        let (variable, score) = agent.set.most_fractional(values, &weights.by_row, least)?;
        let noise = NOISE_BINS * f64::from(1 + collisions);
        let rank = HIGH_BINS as f64 - (score / weights.level).ln() / BIN_RATIO.ln();
        let bin = rank.clamp(0.0, (BINS as f64 - noise).max(0.0)) + noise * agent.random.random::<f64>();
        Some(Self { bin: bin as usize % BINS, variable, value: values[variable] })
    }

    /// An agent's terms of the sum.
    pub fn counts(claim: Option<Self>) -> Vec<f64> {
        (0..BINS).map(|bin| claim.is_some_and(|claim| claim.bin == bin).into()).collect()
    }

    /// The nearer branch is last, and so is searched first.
    fn branches(self) -> [Restriction; 2] {
        let Self { variable, value, .. } = self;
        let down = Restriction { variable, lower: f64::NEG_INFINITY, upper: value.floor() };
        let up = Restriction { variable, lower: value.floor() + 1.0, upper: f64::INFINITY };
        if value - value.floor() > 0.5 { [down, up] } else { [up, down] }
    }
}

/// What a draw shows.
pub(super) enum Draw {
    /// The values are whole in all agents.
    Whole,
    Collided,
    /// The two branches, if they are on a variable of this agent.
    Won(Option<[Restriction; 2]>),
}

impl Draw {
    pub fn new(own: Option<Claim>, counts: &[f64]) -> Self {
        match counts.iter().position(|&count| count == 1.0) {
            Some(winner) => Self::Won(own.filter(|claim| claim.bin == winner).map(Claim::branches)),
            None if counts.iter().all(|&count| count == 0.0) => Self::Whole,
            None => Self::Collided,
        }
    }
}
