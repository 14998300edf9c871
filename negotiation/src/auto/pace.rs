//! The step sizes of the price rounds, which follow how many agents are on the move.
//!
//! A price step is stable if it would not move the undecided agents by more than the excess. Near the
//! optimum they are a handful however many agents there are, so steps can be far longer than the
//! worst case allows.

use super::coupling::Coupling;
use crate::survey::Survey;
use crate::wire::ENDLESS;

/// Squared distances are small beside the fixed point's resolution without this factor.
const MAGNIFIED: f64 = 1e6;
const FIRST_AGILITY: f64 = 6.0;
/// More agile agents jump from vertex to vertex, and their moves no longer show how the resources are coupled.
const MOST_COUPLED_AGILITY: f64 = 100.0;
const MOVERS_DECAY: f64 = 0.8;

#[derive(Clone, Debug)]
pub(super) struct Pace {
    /// How far a mean agent's usage moves for a given gain, in the survey's scales. Prices step by its inverse.
    pub agility: f64,
    /// For each resource, the moving agents' sizes added up, in mean agents.
    pub movers: Vec<f64>,
    /// This agent's usage, and the prices, when the agility was last set.
    marked: (Vec<f64>, Vec<f64>),
    rounds_since_mark: u32,
    rounds: u32,
}

impl Pace {
    /// At the start about half of the agents move.
    pub fn first(agents: f64, resources: usize) -> Self {
        Self::new(FIRST_AGILITY, vec![0.5 * agents; resources])
    }

    pub fn new(agility: f64, mut movers: Vec<f64>) -> Self {
        movers.iter_mut().for_each(|movers| *movers = movers.max(1.0));
        Self { agility, movers, marked: Default::default(), rounds_since_mark: 0, rounds: 0 }
    }

    /// Call before each round.
    pub fn mark(&mut self, usage: &[f64], prices: &[f64]) {
        if self.rounds_since_mark == 0 {
            self.marked = (usage.to_vec(), prices.to_vec());
        }
    }

    /// The squared distance of this agent's usage from the mark.
    pub fn own_travel(&self, survey: &Survey, usage: &[f64]) -> f64 {
        let squared =
            |s: usize| ((usage[s] - self.marked.0[s]) / survey.usage_scales[s]).powi(2) / survey.own_sizes[s];
        (MAGNIFIED * (0..usage.len()).map(squared).sum::<f64>()).min(ENDLESS)
    }

    /// Every so many rounds, moves the agility towards the value at which prices would have
    /// travelled twice as far as usage. `travel` is the sum of the agents' own.
    pub fn rebalance(&mut self, survey: &Survey, travel: f64, prices: &[f64], coupling: Option<&Coupling>) {
        (self.rounds, self.rounds_since_mark) = (self.rounds + 1, self.rounds_since_mark + 1);
        if self.rounds_since_mark < (self.rounds / 4).clamp(3, 16) {
            return;
        }
        self.rounds_since_mark = 0;
        let change: Vec<f64> =
            (0..prices.len()).map(|s| (prices[s] - self.marked.1[s]) / survey.price_scale(s)).collect();
        let drift = MAGNIFIED
            * match coupling {
                Some(coupling) => coupling.squared_length(&change),
                None => change.iter().zip(&self.movers).map(|(change, movers)| movers * change.powi(2)).sum(),
            };
        if travel + drift > 1e-12 {
            let balanced = 2.0 * (travel / drift).sqrt();
            let change = (balanced / self.agility).powf(0.7).clamp(0.25, 4.0);
            self.agility = (self.agility * change)
                .clamp(1e-6, if coupling.is_some() { MOST_COUPLED_AGILITY } else { 1e6 });
        }
    }

    /// For each resource, how far this agent has moved, and the square of that over its size.
    pub fn own_terms(survey: &Survey, before: &[f64], after: &[f64]) -> impl Iterator<Item = f64> {
        (0..before.len()).flat_map(move |s| {
            let moved = ((after[s] - before[s]) / survey.usage_scales[s]).abs();
            [moved, (MAGNIFIED * moved * moved / survey.own_sizes[s]).min(ENDLESS)]
        })
    }

    /// Takes the sums of those terms.
    pub fn observe(&mut self, sums: &[f64]) {
        for (movers, &[moved, squared]) in self.movers.iter_mut().zip(sums.as_chunks().0) {
            let seen = if squared > 1e-9 { MAGNIFIED * moved * moved / squared } else { 0.0 };
            // Falling slowly guards against a crowd that is about to move.
            *movers = seen.max(MOVERS_DECAY * *movers).max(1.0);
        }
    }

    /// The change of a price for each unit of excess.
    pub fn price_step(&self, survey: &Survey, s: usize) -> f64 {
        survey.price_scale(s) / (survey.usage_scales[s] * self.agility * self.movers[s])
    }

    /// By how much this agent's own price rises for each unit that its usage moves.
    pub fn penalty_slope(&self, survey: &Survey, s: usize) -> f64 {
        survey.price_scale(s) / (survey.usage_scales[s] * self.agility * survey.own_sizes[s])
    }
}
