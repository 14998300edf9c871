//! The step sizes τ and σ, which follow how many agents are on the move.
//!
//! A price step is stable if it would not move the undecided agents by more than the excess. Near the
//! optimum they are a handful however many agents there are, so steps can be far longer than the
//! worst case allows.

use crate::auto::footprint::Footprint;
use crate::wire::{ENDLESS, Sparse, summand};

/// Squared distances are small beside the fixed point's resolution without this factor.
const MAGNIFIED: f64 = 1e6;

/// The count of movers falls no faster than this, in case a crowd is about to move.
const MOVERS_DECAY: f64 = 0.8;
/// The primal weight ω adapts within some ten rounds, so this only has to be of the right order.
const FIRST_PRIMAL_WEIGHT: f64 = 10.0;
/// How much further than usage the prices are to travel.
const TRAVEL_RATIO: f64 = 1.6;
/// PDLP's rule is damped by this power, and changes ω by a factor within these, since a few rounds tell little.
const DAMPING: f64 = 0.7;
const LEAST_CHANGE: f64 = 0.25;
const MOST_CHANGE: f64 = 4.0;
/// ω stays within these, so that neither step vanishes.
const LEAST_PRIMAL_WEIGHT: f64 = 1e-6;
const MOST_PRIMAL_WEIGHT: f64 = 1e6;
/// ω is set again after the rounds so far divided by the first, within the others: often at first, while it is far off.
const BALANCE_SPACING: u32 = 4;
const SHORTEST_SPACING: u32 = 3;
const LONGEST_SPACING: u32 = 16;
/// Smaller magnified squares are mostly rounding errors: of a round's moves, and of the travel since ω was set.
const LEAST_MOVE: f64 = 1e-9;
const LEAST_TRAVEL: f64 = 1e-12;
/// The factors on a resource's attention in a round: while it is slack, and otherwise. It is back within a few rounds.
const FADING: f64 = 0.5;
const WAKING: f64 = 4.0;
/// So a hundred slack rows hold an agent back like one that binds.
const LEAST_ATTENTION: f64 = 0.01;
/// At the start about half of the agents move.
const FIRST_MOVERS: f64 = 0.5;

/// The mean range of an agent's cost, and of its use of each resource. All positive.
#[derive(Clone, Debug)]
pub(in crate::auto) struct Units {
    pub cost: f64,
    pub usage: Vec<f64>,
}

summand! {
    /// How usage has moved, in units. Each square is divided by the agent's size.
    pub(super) struct Movement {
        distances: Sparse,
        squares: Sparse,
        /// The squared distance from where the primal weight was last set.
        from_anchor: f64,
    }
}

impl Movement {
    /// The vectors are within the `footprint`.
    pub fn new(
        units: &Units,
        steps: &StepSizes,
        footprint: &Footprint,
        sizes: &[f64],
        [anchor, before, after]: [&[f64]; 3],
    ) -> Self {
        let distance =
            |from: &[f64], place: usize, s: usize| ((after[place] - from[place]) / units.usage[s]).abs();
        let square = |from: &[f64], place: usize, s: usize| {
            MAGNIFIED * distance(from, place, s).powi(2) / sizes[place]
        };
        Self {
            distances: footprint.terms(|place, s| distance(before, place, s)),
            squares: footprint.terms(|place, s| square(before, place, s).min(ENDLESS)),
            from_anchor: footprint
                .iter()
                .enumerate()
                .map(|(place, s)| steps.attention[s] * square(anchor, place, s))
                .sum::<f64>()
                .min(ENDLESS),
        }
    }
}

#[derive(Clone, Debug)]
pub(in crate::auto) struct StepSizes {
    /// ω: it lengthens the agents' steps, and shortens the prices' by as much.
    pub primal_weight: f64,
    /// mₛ: for each resource, the moving agents' sizes added up, in mean agents.
    pub movers: Vec<f64>,
    /// wₛ, up to 1: it shortens the price's step, and lengthens the agents' by as much.
    pub attention: Vec<f64>,
    /// The prices when the primal weight was last set.
    anchor: Vec<f64>,
    rounds_since_anchor: u32,
    rounds: u32,
}

impl StepSizes {
    pub fn first(agents: f64, resources: usize) -> Self {
        Self::new(FIRST_PRIMAL_WEIGHT, vec![FIRST_MOVERS * agents; resources])
    }

    pub fn new(primal_weight: f64, mut movers: Vec<f64>) -> Self {
        movers.iter_mut().for_each(|movers| *movers = movers.max(1.0));
        let attention = vec![1.0; movers.len()];
        Self { primal_weight, movers, attention, anchor: Vec::new(), rounds_since_anchor: 0, rounds: 0 }
    }

    pub(super) fn is_at_anchor(&self) -> bool {
        self.rounds_since_anchor == 0
    }

    /// τᵢₛ = ω·sizeᵢₛ·uₛ² / (wₛ·C).
    pub(super) fn primal_step(&self, units: &Units, s: usize, size: f64) -> f64 {
        self.primal_weight * size * units.usage[s].powi(2) / (units.cost * self.attention[s])
    }

    /// Where most rows are slack, their proximal terms would hold the agents back for nothing.
    pub(super) fn attend(&mut self, s: usize, is_slack: bool) {
        let factor = if is_slack { FADING } else { WAKING };
        self.attention[s] = (self.attention[s] * factor).clamp(LEAST_ATTENTION, 1.0);
    }

    /// σₛ = wₛ·C / (ω·mₛ·uₛ²), so that σₛ times the movers' τᵢₛ is 1.
    pub(super) fn dual_step(&self, units: &Units, s: usize) -> f64 {
        1.0 / self.primal_step(units, s, self.movers[s])
    }

    /// mₛ = (Σ distance)² / Σ (distance² / size).
    pub(super) fn count_movers(&mut self, movement: &Movement) {
        for ((movers, distance), square) in
            self.movers.iter_mut().zip(movement.distances.to_vec()).zip(movement.squares.to_vec())
        {
            let seen = if square > LEAST_MOVE { MAGNIFIED * distance * distance / square } else { 0.0 };
            *movers = seen.max(MOVERS_DECAY * *movers).max(1.0);
        }
    }

    /// Every so many rounds, moves ω towards the value at which prices and usage would have travelled in the
    /// wanted ratio. This is PDLP's rule, damped.
    pub(super) fn balance(&mut self, units: &Units, movement: &Movement, last: &[f64], prices: &[f64]) {
        if self.is_at_anchor() {
            self.anchor = last.to_vec();
        }
        (self.rounds, self.rounds_since_anchor) = (self.rounds + 1, self.rounds_since_anchor + 1);
        if self.rounds_since_anchor < (self.rounds / BALANCE_SPACING).clamp(SHORTEST_SPACING, LONGEST_SPACING)
        {
            return;
        }
        self.rounds_since_anchor = 0;
        let square =
            |s: usize| self.movers[s] * ((prices[s] - self.anchor[s]) * units.usage[s] / units.cost).powi(2);
        let drift = MAGNIFIED * (0..prices.len()).map(square).sum::<f64>();
        if movement.from_anchor + drift > LEAST_TRAVEL {
            let balanced = TRAVEL_RATIO * (movement.from_anchor / drift).sqrt();
            let change = libm::pow(balanced / self.primal_weight, DAMPING).clamp(LEAST_CHANGE, MOST_CHANGE);
            self.primal_weight = (self.primal_weight * change).clamp(LEAST_PRIMAL_WEIGHT, MOST_PRIMAL_WEIGHT);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slack_row_hardly_holds_agents_back_until_it_binds_again() {
        let (units, mut steps) = (Units { cost: 1.0, usage: vec![1.0] }, StepSizes::new(1.0, vec![1.0]));
        (0..10).for_each(|_| steps.attend(0, true));
        assert_eq!((steps.primal_step(&units, 0, 1.0), steps.dual_step(&units, 0)), (100.0, 0.01));
        (0..4).for_each(|_| steps.attend(0, false));
        assert_eq!(steps.primal_step(&units, 0, 1.0), 1.0);
    }

    #[test]
    fn equal_moves_are_counted_and_the_steps_then_multiply_to_one() {
        let units = Units { cost: 5.0, usage: vec![2.0] };
        let mut seven = Movement::new(
            &units,
            &StepSizes::first(7.0, 1),
            &Footprint::new(0..1, 1),
            &[1.0],
            [&[0.0], &[0.0], &[0.5]],
        );
        seven.distances.terms = seven.distances.terms.repeat(7);
        seven.squares.terms = seven.squares.terms.repeat(7);
        let mut steps = StepSizes::new(3.0, vec![1.0]);
        steps.count_movers(&seven);
        assert_eq!(steps.movers, [7.0]);
        assert!((7.0 * steps.primal_step(&units, 0, 1.0) * steps.dual_step(&units, 0) - 1.0).abs() < 1e-12);
    }
}
