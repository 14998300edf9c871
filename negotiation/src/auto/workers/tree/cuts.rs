//! Mixed-integer rounding cuts on the shared rows (Marchand and Wolsey 2001), in two sums.
//!
//! A *base row* is a sum of resources' rows, Σ aⱼ·tⱼ ≤ β, in the distances tⱼ ≥ 0 of the variables from their nearer
//! bounds. Divided by any δ > 0, it gives Σ F(aⱼ/δ)·tⱼ ≤ ⌊β/δ⌋. Each agent rounds its own coefficients.

use haggle_solver::Distance;
use rand::Rng;

use crate::agent::Agent;
use crate::limits::Limits;
use crate::wire::{Flow, summand};

/// Agents propose the coefficients of their fractional variables as divisors, each in one of this many slots.
const SLOTS: usize = 4;
/// This share of each proposal is tried too, since it gives the right-hand side another fraction.
const FINER_DIVISOR: f64 = 0.5;
/// A row of whole numbers may have a common factor, which nobody alone can see.
const FACTORS: [f64; 4] = [1.0, 2.0, 3.0, 5.0];
/// A fraction of β/δ nearer to a whole number would magnify errors.
const LEAST_FRACTION: f64 = 0.02;
/// The limit of a cut is raised by this share of the sizes of its terms, which is far more than their rounding errors.
const SAFETY: f64 = 1e-10;
/// A variable without a second bound counts for that with this many times its distance, or its unit.
const FAR: f64 = 1e3;
/// The least distance from the blend to a cut that is worth a row.
const LEAST_DEPTH: f64 = 0.01;
/// Pairs of equalities make base rows too, among the first this many.
const PAIRED_EQUALITIES: usize = 4;

summand! {
    /// By base row, and then by slot.
    struct Shifts: Singles {
        /// Agents with a variable that has no bound.
        unbounded: Vec<f64>,
        /// Σ a·bound, and the sum of the sizes of those terms.
        at_bounds: Vec<f64>,
        sizes: Vec<f64>,
        proposers: Vec<f64>,
        divisors: Vec<f64>,
    }
}

summand! {
    /// By candidate.
    struct Depths: Singles {
        /// Σ F·t at the blend, and Σ F².
        activities: Vec<f64>,
        squares: Vec<f64>,
        /// What Σ F·t adds to its terms in the variables themselves, and the sizes of all terms.
        constants: Vec<f64>,
        sizes: Vec<f64>,
    }
}

/// Σ weight·usage ≤ limit.
struct BaseRow {
    weights: Vec<(usize, f64)>,
    limit: f64,
}

struct Candidate {
    base: usize,
    divisor: f64,
    /// β/δ.
    side: f64,
}

pub(super) struct Cut {
    /// This agent's variables and their coefficients.
    pub terms: Vec<(usize, f64)>,
    pub limit: f64,
}

/// F(a), where f₀ is the `fraction` of the right-hand side.
fn rounded(factor: f64, is_integer: bool, fraction: f64) -> f64 {
    match is_integer {
        true => factor.floor() + (factor - factor.floor() - fraction).max(0.0) / (1.0 - fraction),
        false => factor.min(0.0) / (1.0 - fraction),
    }
}

impl Candidate {
    fn coefficient(&self, distance: &Distance) -> f64 {
        rounded(distance.factor / self.divisor, distance.is_integer, self.side - self.side.floor())
    }
}

/// Each side of each limit, and of the sum of two equalities. They allow for the tolerances, so that no cut takes a
/// plan away. `units` scale rows in tiny numbers.
fn base_rows(limits: &Limits, units: &[f64]) -> Vec<BaseRow> {
    let equalities = (0..units.len()).filter(|&s| limits.hard[s].lower == limits.hard[s].upper);
    let equalities: Vec<usize> = equalities.take(PAIRED_EQUALITIES).collect();
    let pairs =
        equalities.iter().flat_map(|&a| equalities.iter().filter(move |&&b| a < b).map(move |&b| vec![a, b]));
    let sides = |resources: Vec<usize>| {
        [1.0, -1.0].map(|way| {
            let weights: Vec<(usize, f64)> = resources.iter().map(|&s| (s, way / units[s])).collect();
            BaseRow {
                limit: weights.iter().map(|&(s, weight)| limits.tolerated[s].worth(weight)).sum(),
                weights,
            }
        })
    };
    (0..units.len())
        .map(|s| vec![s])
        .chain(pairs)
        .flat_map(sides)
        .filter(|row| row.limit.is_finite())
        .collect()
}

/// At most so many cuts that the agents' `blend` breaks, the deepest of each base row first.
pub(super) async fn separate(agent: &mut Agent, blend: &[f64], most: usize) -> Flow<Vec<Cut>> {
    let census = agent.census();
    let bases = base_rows(&census.limits, &census.units);
    let own: Vec<Option<Vec<Distance>>> =
        bases.iter().map(|base| agent.set.distances(&base.weights, blend)).collect();
    let candidates = candidates(agent, &bases, &own).await?;

    let distances = |candidate: &Candidate| own[candidate.base].as_deref().unwrap_or_default();
    let each = |term: fn(f64, &Distance) -> f64| -> Vec<f64> {
        let sum = |candidate| distances(candidate).iter().map(|t| term(candidate.coefficient(t), t)).sum();
        candidates.iter().map(sum).collect()
    };
    let mine = Depths {
        activities: each(|factor, t| factor * t.now),
        squares: each(|factor, _| factor * factor),
        constants: each(|factor, t| -factor * t.way * t.bound),
        sizes: each(|factor, t| (1.0 + factor.abs()) * (t.bound.abs() + t.most.min(FAR * (1.0 + t.now)))),
    };
    let all = agent.total(mine).await?;
    let depth = |place: usize| {
        (all.activities[place] - candidates[place].side.floor()) / all.squares[place].sqrt().max(1.0)
    };
    let mut deep: Vec<usize> =
        (0..candidates.len()).filter(|&place| all.is_complete() && depth(place) > LEAST_DEPTH).collect();
    deep.sort_by(|&a, &b| depth(b).total_cmp(&depth(a)));
    let mut is_used = vec![false; bases.len()];
    deep.retain(|&place| !std::mem::replace(&mut is_used[candidates[place].base], true));
    let cut = |&place: &usize| {
        let candidate = &candidates[place];
        let terms = distances(candidate).iter().map(|t| (t.variable, candidate.coefficient(t) * t.way));
        Cut {
            terms: terms.filter(|term| term.1 != 0.0).collect(),
            limit: candidate.side.floor() - all.constants[place] + SAFETY * all.sizes[place],
        }
    };
    Ok(deep.iter().take(most).map(cut).collect())
}

/// Finds each base row's β, and the divisors to try on it.
async fn candidates(
    agent: &mut Agent,
    bases: &[BaseRow],
    own: &[Option<Vec<Distance>>],
) -> Flow<Vec<Candidate>> {
    let slots = vec![0.0; SLOTS * bases.len()];
    let mut mine = Shifts { proposers: slots.clone(), divisors: slots, ..Shifts::default() };
    for (base, distances) in own.iter().enumerate() {
        mine.unbounded.push(distances.is_none().into());
        let distances = distances.as_deref().unwrap_or_default();
        let at_bounds = distances.iter().map(|t| t.factor * t.way * t.bound);
        mine.at_bounds.push(at_bounds.clone().sum());
        mine.sizes.push(at_bounds.map(f64::abs).sum());
        let fraction = |t: &&Distance| (t.now - t.now.round()).abs();
        let inner = distances.iter().filter(|t| t.is_integer && fraction(t) > LEAST_FRACTION);
        if let Some(proposal) = inner.max_by(|a, b| fraction(a).total_cmp(&fraction(b))) {
            let slot = base * SLOTS + agent.random.random_range(0..SLOTS);
            (mine.proposers[slot], mine.divisors[slot]) = (1.0, proposal.factor.abs());
        }
    }
    let all = agent.total(mine).await?;
    let mut candidates = Vec::new();
    for (base, row) in
        bases.iter().enumerate().filter(|&(base, _)| all.is_complete() && all.unbounded[base] == 0.0)
    {
        let side = row.limit - all.at_bounds[base] + SAFETY * (1.0 + row.limit.abs() + all.sizes[base]);
        // Where proposals collide, their mean is as good a divisor as any.
        let proposed =
            (base * SLOTS..(base + 1) * SLOTS).map(|slot| all.divisors[slot] / all.proposers[slot]);
        let divisors =
            proposed.filter(|&divisor| divisor > 0.0).flat_map(|divisor| [divisor, FINER_DIVISOR * divisor]);
        let tried = divisors.chain(FACTORS).map(|divisor| Candidate { base, divisor, side: side / divisor });
        let is_safe = |side: f64| (LEAST_FRACTION..1.0 - LEAST_FRACTION).contains(&(side - side.floor()));
        candidates.extend(tried.filter(|candidate| is_safe(candidate.side)));
    }
    Ok(candidates)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn rounding_keeps_every_mixed_integer_point_of_a_row() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut tight = 0;
        for _ in 0..1000 {
            let [a, b, c, side] = [(); 4].map(|()| random.random_range(-4.0_f64..4.0));
            let fraction = side - side.floor();
            for code in 0..5 * 5 * 13 {
                let [x, y, z] = [f64::from(code % 5), f64::from(code / 5 % 5), f64::from(code / 25) / 4.0];
                let cut = rounded(a, true, fraction) * x
                    + rounded(b, true, fraction) * y
                    + rounded(c, false, fraction) * z;
                if a * x + b * y + c * z <= side {
                    assert!(cut <= side.floor() + 1e-9);
                    tight += u32::from(cut > side.floor() - 1e-9);
                }
            }
        }
        assert!(tight > 500, "{tight}");
    }
}
