//! A sum under noise. The whole guarantee rests on this file, the sampler and the accountant: whatever terms the rest
//! of the method hands in are clipped, counted against the budget, and sent with this agent's share of the noise.

use haggle_solver::dot;
use rand::SeedableRng;
use rand_chacha::ChaCha12Rng;

use super::accountant::trusted;
use super::gaussian::gaussian;
use super::schedule::Schedule;
use crate::agent::Agent;
use crate::wire::{Common, Flow, summand};

/// The deviation of one share, in the *steps* that terms are counted in. A sum of discrete Gaussians is not quite one
/// itself, but the difference falls like exp(−π²σ²) (Kairouz, Liu and Steinke 2021), which here is far below what a
/// double can hold. Cutting terms to whole steps also errs by much less than the noise.
pub(super) const SHARE_DEVIATION: u16 = 1 << 15;
/// Terms stay whole numbers in a double, however large the epsilon is.
const MOST_STEPS: f64 = (1_u64 << 40) as f64;
/// The most that rounding errors can add to a round's ρ is far less than this share, which is held back.
const SPARE: f64 = 1e-9;

summand! {
    struct Noised: Noisy {
        steps: Vec<f64>,
    }
}

/// What all agents see of a sum.
pub(super) struct Reading {
    pub totals: Vec<f64>,
    /// Of the noise on each total.
    pub deviation: f64,
    /// The share of the budget that it spent.
    pub share: f64,
}

pub(super) struct Noise {
    pub schedule: Schedule,
    /// The run's whole budget.
    pub rho: f64,
    random: ChaCha12Rng,
}

impl Noise {
    /// No `key` may serve twice: the same noise on two sums would cancel in their difference.
    pub fn new(schedule: Schedule, rho: f64, key: [u8; 32]) -> Self {
        Self { schedule, rho, random: ChaCha12Rng::from_seed(key) }
    }

    /// Spends the rounds `up_to` this one on a sum of `terms`, which count for at most the 2-norm `most`.
    pub async fn sum<R: Send + Sync + 'static>(
        &mut self,
        agent: &mut Agent,
        (terms, most): (&[f64], f64),
        up_to: u64,
        conclude: impl FnOnce(Reading) -> R,
    ) -> Flow<Common<R>> {
        let share = self.schedule.spent_by(up_to) - self.schedule.spent_by(agent.summary.rounds);
        agent.spend_rounds(up_to.max(agent.summary.rounds));
        let reach = reach(share * self.rho, agent.count());
        let noised = |step: i64| (step + gaussian(SHARE_DEVIATION, &mut self.random)) as f64;
        let steps = in_steps(terms, most, reach).into_iter().map(noised).collect();
        let total = agent.total(Noised { steps }).await?;
        let step = most / reach.max(1) as f64;
        Ok(total.derive(|all| {
            conclude(Reading {
                totals: all.steps.iter().map(|steps| steps * step).collect(),
                deviation: step * f64::from(SHARE_DEVIATION) * agent.count().sqrt(),
                share,
            })
        }))
    }
}

/// The largest 2-norm, in steps, that the trusted shares hide at a cost of `rho`: Δ = σ·√(2ρn).
fn reach(rho: f64, agents: f64) -> u64 {
    let steps = f64::from(SHARE_DEVIATION) * (2.0 * (1.0 - SPARE) * rho * trusted(agents)).max(0.0).sqrt();
    steps.min(MOST_STEPS) as u64
}

/// The terms in whole steps, of which `reach` make `most`. Longer ones are scaled down, and exact arithmetic confirms it.
fn in_steps(terms: &[f64], most: f64, reach: u64) -> Vec<i64> {
    let scale = (1.0 - SPARE) * reach as f64 / dot(terms, terms).sqrt().max(most);
    let steps: Vec<i64> = terms.iter().map(|term| (term * scale) as i64).collect();
    let squares = steps.iter().map(|step| u128::from(step.unsigned_abs()).pow(2));
    let fits = squares.fold(0, u128::saturating_add) <= u128::from(reach).pow(2);
    if fits { steps } else { vec![0; terms.len()] }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_terms_pass_the_reach() {
        assert_eq!(in_steps(&[0.3, -0.4], 1.0, 1000), [299, -399]);
        assert_eq!(in_steps(&[30.0, -40.0], 1.0, 1000), [599, -799]);
        for wild in [f64::NAN, f64::INFINITY, f64::MAX] {
            assert_eq!(in_steps(&[wild, 7.0], 1.0, 1000), [0, 0]);
        }
    }

    #[test]
    fn the_shares_of_all_but_seven_pay_for_the_reach() {
        for (rho, agents) in [(1e-3, 8.0), (2e-4, 1000.0), (0.5, 1e5)] {
            let variance = (agents - 7.0) * f64::from(SHARE_DEVIATION).powi(2);
            let spent = (reach(rho, agents) as f64).powi(2) / (2.0 * variance);
            assert!(0.99 * rho < spent && spent <= rho, "{spent} for {rho}");
        }
        assert_eq!([reach(0.0, 100.0), reach(-0.1, 100.0), reach(1.0, 7.0)], [0; 3]);
    }
}
