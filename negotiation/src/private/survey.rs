//! The scales that the rounds need. They depend on the models, so they too come from noisy sums.

use haggle_solver::Point;

use super::noise::{Noise, Reading};
use super::responder::{Responder, orientation};
use crate::agent::Agent;
use crate::wire::{Common, Flow};

/// A histogram has two bins for each octave from 2⁻³² to 2³².
const BINS: usize = 128;
const BINS_PER_OCTAVE: f64 = 2.0;
/// Noise alone passes this many deviations in some bin about once in 250 runs.
const SIGNIFICANT: f64 = 4.0;
/// An agent's *stiffness* is the temperature at which it pays to move this share of its usage.
const MOVED: f64 = 0.25;
/// Costs that differ by less than this share differ by rounding errors.
const SAME_COST: f64 = 1e-9;

pub(super) struct Survey {
    /// A typical agent's stiffness.
    pub stiffness: f64,
    /// The most that a typical agent uses of one resource.
    pub amount: f64,
    /// By resource: about how much is used and supplied in all once the limit is met. Positive.
    pub sizes: Vec<f64>,
}

impl Survey {
    /// Spends two rounds.
    pub async fn take(
        agent: &mut Agent,
        noise: &mut Noise,
        responder: &mut Responder,
        most_usage: f64,
    ) -> Flow<Common<Self>> {
        let largest = responder.usage(agent).iter().fold(0.0, |largest, used| used.abs().max(largest));
        let mut votes = vec![0.0; 2 * BINS];
        stiffness_bin(agent, responder).inspect(|&bin| votes[bin] = 1.0);
        bin_of(largest / most_usage).inspect(|bin| votes[BINS + bin] = 1.0);
        let typicals =
            |seen: Reading| [0, BINS].map(|start| typical(&seen.totals[start..][..BINS], seen.deviation));
        let round = agent.summary.rounds + 1;
        let [stiffness, share] = *noise.sum(agent, (&votes, 2.0_f64.sqrt()), round, typicals).await?;

        // What is used and what is supplied, side by side, have the same norm as the usage.
        let (terms, usage) = (agent.terms(), responder.usage(agent));
        let parts: Vec<f64> = usage.iter().flat_map(|used| [used.max(0.0), (-used).max(0.0)]).collect();
        let survey = |seen: Reading| {
            let amount = most_usage * share.min(1.0);
            let size = |(resource, parts): (&haggle_model::Resource, &[f64])| {
                let limit = orientation(resource) * resource.limit();
                let traded = parts[0].min(parts[1]) - SIGNIFICANT * seen.deviation;
                let least = if limit == 0.0 { parts[0].max(parts[1]) } else { limit.abs() };
                least.max(2.0 * traded).max(amount)
            };
            Self {
                stiffness,
                amount,
                sizes: terms.resources.iter().zip(seen.totals.chunks(2)).map(size).collect(),
            }
        };
        noise.sum(agent, (&parts, most_usage), round + 1, survey).await
    }
}

fn value_of(bin: f64) -> f64 {
    libm::exp2((bin - BINS as f64 / 2.0) / BINS_PER_OCTAVE)
}

fn bin_of(value: f64) -> Option<usize> {
    let bin = (BINS_PER_OCTAVE * libm::log2(value) + BINS as f64 / 2.0).round();
    (0.0..BINS as f64).contains(&bin).then_some(bin as usize)
}

/// The geometric mean of the bins that stand out from the noise, or else the fullest.
fn typical(counts: &[f64], deviation: f64) -> f64 {
    // With its neighbours, so that a thin spread still stands out.
    let near = |bin: usize| counts[bin.saturating_sub(1)..(bin + 2).min(BINS)].iter().sum::<f64>();
    let fullest = (0..BINS).map(near).fold(f64::NEG_INFINITY, f64::max);
    let clear = (0..BINS).filter(|&bin| near(bin) >= fullest.min(SIGNIFICANT * 3.0_f64.sqrt() * deviation));
    let weighted = clear.map(|bin| (near(bin).max(1.0), bin as f64));
    let (weight, moment) = weighted.fold((0.0, 0.0), |sums, (w, bin)| (sums.0 + w, sums.1 + w * bin));
    value_of(moment / weight)
}

/// By bisection. None for an agent that no tastes move. The responder is left near that temperature.
fn stiffness_bin(agent: &mut Agent, responder: &mut Responder) -> Option<usize> {
    let (cheapest, free) = (responder.point.clone()?, vec![0.0; agent.resources().len()]);
    let (mut low, mut high) = (0, BINS);
    while low < high {
        let middle = (low + high) / 2;
        responder.respond(agent, &free, value_of(middle as f64));
        let has_moved = has_moved(&cheapest, responder.point.as_ref()?);
        (low, high) = if has_moved { (low, middle) } else { (middle + 1, high) };
    }
    responder.respond(agent, &free, value_of(low as f64));
    (low < BINS).then_some(low)
}

/// A move among equally cheap points says nothing of the costs' scale.
fn has_moved(from: &Point, to: &Point) -> bool {
    let pairs = || from.usage.iter().zip(&to.usage);
    let distance: f64 = pairs().map(|(from, to)| (to - from).abs()).sum();
    let size: f64 = pairs().map(|(from, to)| from.abs() + to.abs()).sum();
    distance > MOVED * size && to.cost - from.cost > SAME_COST * from.cost.abs()
}
