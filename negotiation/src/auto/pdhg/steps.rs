//! The step sizes τ and σ, which follow how many agents are on the move.
//!
//! A price step is stable if it would not move the undecided agents by more than the excess. Near the
//! optimum they are a handful however many agents there are, so steps can be far longer than the
//! worst case allows.

use crate::auto::tuning::{BALANCE, BALANCE_AMONG_MANY, Balance, MANY_AGENTS, MOVERS_DECAY};
use crate::wire::{ENDLESS, summand};

/// Squared distances are small beside the fixed point's resolution without this factor.
const MAGNIFIED: f64 = 1e6;

/// The mean range of an agent's cost, and of its use of each resource. All positive.
#[derive(Clone, Debug)]
pub(in crate::auto) struct Units {
    pub cost: f64,
    pub usage: Vec<f64>,
}

summand! {
    /// How usage has moved, in units. Each square is divided by the agent's size.
    pub(super) struct Movement {
        distances: Vec<f64>,
        squares: Vec<f64>,
        /// The squared distance from where the primal weight was last set.
        from_anchor: f64,
    }
}

impl Movement {
    pub fn new(units: &Units, sizes: &[f64], anchor: &[f64], before: &[f64], after: &[f64]) -> Self {
        let distance = |from: &[f64], s: usize| ((after[s] - from[s]) / units.usage[s]).abs();
        let square = |from: &[f64], s: usize| MAGNIFIED * distance(from, s).powi(2) / sizes[s];
        Self {
            distances: (0..after.len()).map(|s| distance(before, s)).collect(),
            squares: (0..after.len()).map(|s| square(before, s).min(ENDLESS)).collect(),
            from_anchor: (0..after.len()).map(|s| square(anchor, s)).sum::<f64>().min(ENDLESS),
        }
    }
}

#[derive(Clone, Debug)]
pub(in crate::auto) struct StepSizes {
    /// ω: it lengthens the agents' steps, and shortens the prices' by as much.
    pub primal_weight: f64,
    /// mₛ: for each resource, the moving agents' sizes added up, in mean agents.
    pub movers: Vec<f64>,
    /// The prices when the primal weight was last set.
    anchor: Vec<f64>,
    rounds_since_anchor: u32,
    rounds: u32,
}

fn balance_among(agents: f64) -> Balance {
    if agents >= MANY_AGENTS { BALANCE_AMONG_MANY } else { BALANCE }
}

impl StepSizes {
    /// At the start about half of the agents move.
    pub fn first(agents: f64, resources: usize) -> Self {
        Self::new(balance_among(agents).first_weight, vec![0.5 * agents; resources])
    }

    pub fn new(primal_weight: f64, mut movers: Vec<f64>) -> Self {
        movers.iter_mut().for_each(|movers| *movers = movers.max(1.0));
        Self { primal_weight, movers, anchor: Vec::new(), rounds_since_anchor: 0, rounds: 0 }
    }

    pub(super) fn is_at_anchor(&self) -> bool {
        self.rounds_since_anchor == 0
    }

    /// τᵢₛ = ω·sizeᵢₛ·uₛ² / C.
    pub(super) fn primal_step(&self, units: &Units, s: usize, size: f64) -> f64 {
        self.primal_weight * size * units.usage[s].powi(2) / units.cost
    }

    /// σₛ = C / (ω·mₛ·uₛ²), so that σₛ times the movers' τᵢₛ is 1.
    pub(super) fn dual_step(&self, units: &Units, s: usize) -> f64 {
        1.0 / self.primal_step(units, s, self.movers[s])
    }

    /// mₛ = (Σ distance)² / Σ (distance² / size).
    pub(super) fn count_movers(&mut self, movement: &Movement) {
        for ((movers, distance), &square) in
            self.movers.iter_mut().zip(&movement.distances).zip(&movement.squares)
        {
            let seen = if square > 1e-9 { MAGNIFIED * distance * distance / square } else { 0.0 };
            *movers = seen.max(MOVERS_DECAY * *movers).max(1.0);
        }
    }

    /// Every so many rounds, moves ω towards the value at which prices and usage would have travelled in the
    /// wanted ratio. This is PDLP's rule, damped.
    pub(super) fn balance(
        &mut self,
        agents: f64,
        units: &Units,
        movement: &Movement,
        last: &[f64],
        prices: &[f64],
    ) {
        if self.is_at_anchor() {
            self.anchor = last.to_vec();
        }
        (self.rounds, self.rounds_since_anchor) = (self.rounds + 1, self.rounds_since_anchor + 1);
        if self.rounds_since_anchor < (self.rounds / 4).clamp(3, 16) {
            return;
        }
        self.rounds_since_anchor = 0;
        let square =
            |s: usize| self.movers[s] * ((prices[s] - self.anchor[s]) * units.usage[s] / units.cost).powi(2);
        let drift = MAGNIFIED * (0..prices.len()).map(square).sum::<f64>();
        if movement.from_anchor + drift > 1e-12 {
            let balanced = balance_among(agents).travel_ratio * (movement.from_anchor / drift).sqrt();
            let change = (balanced / self.primal_weight).powf(0.7).clamp(0.25, 4.0);
            self.primal_weight = (self.primal_weight * change).clamp(1e-6, 1e6);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_moves_are_counted_and_the_steps_then_multiply_to_one() {
        let units = Units { cost: 5.0, usage: vec![2.0] };
        let one = Movement::new(&units, &[1.0], &[0.0], &[0.0], &[0.5]);
        let seven =
            Movement { distances: vec![7.0 * one.distances[0]], squares: vec![7.0 * one.squares[0]], ..one };
        let mut steps = StepSizes::new(3.0, vec![1.0]);
        steps.count_movers(&seven);
        assert_eq!(steps.movers, [7.0]);
        assert!((7.0 * steps.primal_step(&units, 0, 1.0) * steps.dual_step(&units, 0) - 1.0).abs() < 1e-12);
    }
}
