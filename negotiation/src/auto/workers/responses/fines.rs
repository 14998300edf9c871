//! The fines for missing a limit, which rise where a total misses and all fall while none does. So a walk keeps
//! crossing the limits, and learns which are hard to meet. They are in price levels for each typical agent.

use rand::Rng;

/// The first fines are low, so that agents begin by the prices.
const FIRST: f64 = 0.05;
/// Below this range fines would take long to rise, and above it the costs would vanish beside them.
const LEAST: f64 = 1e-5;
const MOST: f64 = 1e5;
/// A fine rises in proportion to itself only up to the mean, or until its excess costs this much. Beyond that it
/// rises by equal steps, since a few fines far above the rest would blind the agents to all other limits.
const STEEP: f64 = 0.3;
/// Beside the rate at which fines rise: that at which all fall, and that at which one on a total that fits does.
const FALL: f64 = 0.33;
const DRIFT: f64 = 0.015;
/// A relief also draws each fine this share of the way back to the first, on a log scale.
const FORGETTING: f64 = 0.2;

#[derive(Clone, Copy)]
pub(super) struct Fine {
    pub under: f64,
    pub over: f64,
}

#[derive(Clone)]
pub(super) struct Fines {
    pub by_resource: Vec<Fine>,
    /// Each side has its own fine, so that a total which keeps missing one way is in effect given another price.
    /// That helps where continuous variables follow prices. Among integers alone, it lets the other side be ignored.
    has_two_sides: bool,
}

impl Fines {
    pub fn new(resources: usize, has_two_sides: bool) -> Self {
        Self { by_resource: vec![Fine { under: FIRST, over: FIRST }; resources], has_two_sides }
    }

    fn each(&mut self) -> impl Iterator<Item = &mut f64> {
        self.by_resource.iter_mut().flat_map(|fine| [&mut fine.under, &mut fine.over])
    }

    /// Multiplies the fines by about `factor`.
    pub fn rescale(&mut self, factor: f64) {
        self.each().for_each(|fine| *fine *= factor * libm::pow(FIRST / *fine, FORGETTING));
    }

    /// After a step in which fines rise by about the share `rise`. An excess is negative below a lower limit. All
    /// fall where `is_too_safe`: the totals fit, or cost no less than the best plan.
    pub fn next(&self, excesses: &[f64], is_too_safe: bool, rise: f64, lots: &mut impl Rng) -> Self {
        let mean = self.by_resource.iter().map(|fine| fine.under.max(fine.over)).sum::<f64>()
            / excesses.len() as f64;
        let mut moved = |fine: f64, excess: f64| {
            let rate = rise * lots.random_range(0.0..2.0);
            match (excess > 0.0, is_too_safe) {
                (true, _) => fine + rate * fine.min(mean.max(STEEP / excess.min(1.0))),
                (false, true) => (fine / (1.0 + FALL * rate)).max(LEAST),
                (false, false) => (fine / (1.0 + DRIFT * rate)).max(LEAST),
            }
        };
        let next = |(fine, &excess): (&Fine, &f64)| match self.has_two_sides {
            true => Fine { under: moved(fine.under, -excess), over: moved(fine.over, excess) },
            false => {
                let both = moved(fine.over, excess.abs());
                Fine { under: both, over: both }
            }
        };
        let mut fines =
            Self { by_resource: self.by_resource.iter().zip(excesses).map(next).collect(), ..*self };
        let beyond_most = fines.each().fold(1.0, |beyond, fine| (*fine / MOST).max(beyond));
        fines.each().for_each(|fine| *fine /= beyond_most);
        fines
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn a_slight_excess_that_lasts_soon_costs_as_much_as_a_large_one() {
        let (mut fines, mut lots) = (Fines::new(50, false), rand_chacha::ChaCha8Rng::seed_from_u64(1));
        let mut excesses = [0.0; 50];
        (excesses[0], excesses[1]) = (1e-3, -1.0);
        for _ in 0..15 {
            fines = fines.next(&excesses, false, 1.0, &mut lots);
        }
        let [slight, large, none] = [0, 1, 2].map(|s| fines.by_resource[s].over);
        assert!(slight * 1e-3 > 0.1 * STEEP && large < slight && none < FIRST, "{slight} {large} {none}");
    }
}
