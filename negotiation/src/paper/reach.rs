//! What one agent measures of its own set for the restriction: the first part of equation (11).

use haggle_model::Restriction;
use haggle_solver::{LexMin, LocalSet, PenalisedLp, Pricer};

use super::{EFFORT, largest};

/// A rise below this share of the usage is a rounding error, which must not pass for a restriction.
const ROUNDING_SHARE: f64 = 1e-12;

/// One agent's part in the restriction and in Γ.
pub(super) struct Reach {
    /// For each resource, what this agent asks to be held back.
    pub asked: Vec<f64>,
    /// max c·x − min c·x.
    pub cost_range: f64,
}

impl Reach {
    /// None where a solve was broken off.
    pub fn measure(
        set: &mut LocalSet,
        relaxed: &mut PenalisedLp,
        recovery: &mut LexMin,
        signs: &[f64],
        kind: Restriction,
    ) -> Option<Self> {
        let count = signs.len() as f64;
        let free = vec![0.0; signs.len()];
        // Γ needs only bounds, and the dearest point can be far harder to find than any useful one.
        let cost_range = -set.respond(-1.0, &free, Pricer::SHORT).bound
            - relaxed.pricer.respond(set, 1.0, &free, EFFORT).bound;
        let asked = if let Restriction::Given(amount) = kind {
            vec![amount; signs.len()]
        } else {
            let floor = least_usage(set, &mut relaxed.pricer, signs, 1.0)?;
            let lowest_point = recovery.closest(set, &floor, EFFORT)?;
            relaxed.learn(set, Some(&lowest_point));
            let rise = recovery.overrun(&lowest_point, &floor);
            let rise = if rise > ROUNDING_SHARE * largest(floor.iter().map(|least| least.abs())) {
                rise
            } else {
                0.0
            };
            if kind == Restriction::Journal {
                let ranges = least_usage(set, &mut relaxed.pricer, signs, -1.0)?
                    .into_iter()
                    .zip(floor)
                    .map(|(most, least)| -most - least);
                ranges.map(|range| count * rise.min(range).max(0.0)).collect()
            } else {
                vec![(count + 1.0) * rise; signs.len()]
            }
        };
        cost_range.is_finite().then_some(Self { asked, cost_range })
    }
}

/// Lᵢ, or −Uᵢ with `way` −1.
fn least_usage(set: &mut LocalSet, pricer: &mut Pricer, signs: &[f64], way: f64) -> Option<Vec<f64>> {
    let least = |resource: usize| {
        let mut prices = vec![0.0; signs.len()];
        prices[resource] = way * signs[resource];
        let least = if set.touches(resource) { pricer.respond(set, 0.0, &prices, EFFORT).bound } else { 0.0 };
        least.is_finite().then_some(least)
    };
    (0..signs.len()).map(least).collect()
}
