//! The public side of the problem: the resources' limits, and the costs of their totals.

use haggle_model::{PublicCosts, Resource, tolerance};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Range {
    pub lower: f64,
    pub upper: f64,
}

impl Range {
    pub const ALL: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// By how much `total` lies above (positive) or below (negative).
    #[inline]
    pub fn excess(self, total: f64) -> f64 {
        (total - self.upper).max(0.0) + (total - self.lower).min(0.0)
    }

    pub fn nearest(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    /// λ·b, with the limit on the side that the price presses against.
    pub fn worth(self, price: f64) -> f64 {
        if price == 0.0 { 0.0 } else { price * if price > 0.0 { self.upper } else { self.lower } }
    }
}

/// Prices, and the most that the totals can earn at them: max λ·T − (the public cost of T), within the
/// limits. The agents' least priced costs, less that, are a bound.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tariff {
    pub prices: Vec<f64>,
    pub worth: f64,
    /// The sum of the sizes of the worth's terms.
    size: f64,
}

impl Tariff {
    /// L(λ), from the sum of the agents' `least` priced costs. Where high prices make large terms cancel, it is
    /// lowered by what their rounding errors can come to.
    pub fn bound(&self, least: f64) -> f64 {
        self.bound_among(least, least.abs())
    }

    /// The same, where the sum of the sizes of the agents' terms is known.
    pub fn bound_among(&self, least: f64, size: f64) -> f64 {
        /// A priced cost, its product, an agent's sum and the totals are each rounded; this is twice as many.
        const ROUNDINGS: f64 = 8.0;
        /// An error of this share is left in, so that a gap can close to 10⁻⁹.
        const NEGLIGIBLE: f64 = 1e-10;
        let (bound, error) = (least - self.worth, ROUNDINGS * f64::EPSILON * (size + self.size));
        if error > NEGLIGIBLE * bound.abs().max(1.0) { bound - error } else { bound }
    }
}

/// One resource's limits, the price of each unit beyond them, and its cost `square`·(total − `target`)².
pub(crate) struct Terms {
    pub range: Range,
    /// Infinite unless the limits are soft.
    pub steepest: f64,
    pub square: f64,
    pub target: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Limits {
    /// What a plan must keep to. A soft limit is a cost, and is not here.
    pub hard: Vec<Range>,
    /// The same, widened by the tolerance.
    pub tolerated: Vec<Range>,
    pub costs: PublicCosts,
}

impl Limits {
    /// `unit` gives what each resource's tolerance is relative to, where its limit is smaller.
    pub fn new(resources: &[Resource], costs: PublicCosts, unit: impl Fn(usize) -> f64) -> Self {
        let range = |(s, resource): (usize, &Resource)| match costs.is_soft(s) {
            true => Range::ALL,
            false => Range { lower: resource.lower, upper: resource.upper },
        };
        let hard: Vec<Range> = resources.iter().enumerate().map(range).collect();
        let widened = |(s, range): (usize, &Range)| Range {
            lower: range.lower - tolerance::allowance(range.lower, unit(s)),
            upper: range.upper + tolerance::allowance(range.upper, unit(s)),
        };
        Self { tolerated: hard.iter().enumerate().map(widened).collect(), hard, costs }
    }

    pub fn all_fit(&self, usage: &[f64]) -> bool {
        self.tolerated.iter().zip(usage).all(|(range, total)| (range.lower..=range.upper).contains(total))
    }

    /// What the tolerances are worth at these prices.
    pub fn worth_of_tolerances(&self, prices: &[f64]) -> f64 {
        let rows = self.hard.iter().zip(&self.tolerated).zip(prices);
        rows.map(|((hard, wide), &price)| wide.worth(price) - hard.worth(price))
            .filter(|worth| worth.is_finite())
            .sum()
    }

    /// The nearest prices that give a finite worth. `peak_prices` holds each peak's part of the price
    /// of each of its resources; where it is empty, peaks have no part.
    pub fn tariff(&self, prices: &[f64], peak_prices: &[Vec<f64>]) -> Tariff {
        // A peak's unpaid part is at least any mix of its totals' whose weights add up to at most 1.
        let (mut by_peaks, mut paid) = (vec![0.0; prices.len()], 0.0);
        for (peak, parts) in self.costs.peaks.iter().zip(peak_prices) {
            let shrink = (peak.price / parts.iter().sum::<f64>()).min(1.0);
            peak.resources.iter().zip(parts).for_each(|(&s, part)| by_peaks[s] += shrink * part);
            paid += peak.paid * shrink * parts.iter().sum::<f64>();
        }
        let mut tariff = Tariff { worth: paid, size: paid, ..Tariff::default() };
        for (s, (price, by_peaks)) in prices.iter().zip(by_peaks).enumerate() {
            let (rest, worth) = self.conjugate(s, price - by_peaks);
            tariff.prices.push(by_peaks + rest);
            tariff.worth += worth;
            tariff.size += worth.abs();
        }
        tariff
    }

    pub fn terms(&self, resource: usize) -> Terms {
        let PublicCosts { soft_limits, squares, .. } = &self.costs;
        let soft =
            soft_limits.binary_search_by_key(&resource, |limit| limit.resource).map(|at| soft_limits[at]);
        let (square, target) = squares
            .binary_search_by_key(&resource, |square| square.resource)
            .map_or((0.0, 0.0), |at| (squares[at].price, squares[at].target));
        match soft {
            Ok(soft) => Terms {
                range: Range { lower: soft.lower, upper: soft.upper },
                steepest: soft.price,
                square,
                target,
            },
            Err(_) => Terms { range: self.hard[resource], steepest: f64::INFINITY, square, target },
        }
    }

    /// The public cost of one total, apart from peaks.
    pub fn cost_of(&self, resource: usize, total: f64) -> f64 {
        let Terms { range, steepest, square, target } = self.terms(resource);
        square * (total - target).powi(2)
            + if steepest.is_finite() { steepest * range.excess(total).abs() } else { 0.0 }
    }

    /// λ + σ·(total − T), where T minimises its public cost less λ·T, plus σ/2·(T − total)². Under a plain limit that
    /// is a step along the excess, cut off where the price would change its sign.
    pub fn price_step(&self, resource: usize, price: f64, step: f64, total: f64) -> f64 {
        let Terms { range, steepest, square, target } = self.terms(resource);
        let pull = price + step * total;
        let level = |slope: f64| (slope + 2.0 * square * target) / (step + 2.0 * square);
        let best = range.nearest(level(pull)).max(level(pull - steepest)).min(level(pull + steepest));
        if square == 0.0 && best == level(pull) { 0.0 } else { pull - step * best }
    }

    /// max ν·T − q·(T − target)² − p·(T's excess over its soft limits), at the nearest price ν for which that is
    /// finite. Returns ν and the maximum.
    pub fn conjugate(&self, resource: usize, price: f64) -> (f64, f64) {
        let Terms { range, steepest, square, target } = self.terms(resource);
        if square == 0.0 {
            let slope = |limit: f64| if limit.is_finite() { steepest } else { 0.0 };
            let price = price.max(-slope(range.lower)).min(slope(range.upper)) + 0.0;
            return (price, range.worth(price));
        }
        // The best total is where the slope is zero within the limits or beyond them, or else on a limit.
        let level = |slope: f64| target + slope / (2.0 * square);
        let total = range.nearest(level(price)).max(level(price - steepest)).min(level(price + steepest));
        let fine = if range.excess(total) == 0.0 { 0.0 } else { steepest * range.excess(total).abs() };
        (price, price * total - square * (total - target).powi(2) - fine)
    }
}

#[cfg(test)]
mod tests {
    use haggle_model::{CostSettings, PeakSetting};

    use super::*;

    #[test]
    fn no_totals_earn_more_than_a_tariffs_worth_and_some_earn_it() {
        let resource = |name: &str, lower| Resource { name: name.into(), lower, upper: 2.0 };
        let resources = [resource("a", -1.0), resource("b", f64::NEG_INFINITY)];
        let mut stated = CostSettings::default();
        stated.excess.insert("a".into(), 3.0);
        stated.square.insert("a".into(), 0.5);
        stated.targets.insert("a".into(), 0.25);
        stated.peaks.push(PeakSetting::new(vec!["*".into()], 1.0));
        stated.peaks[0].paid = 0.5;
        let limits = Limits::new(&resources, PublicCosts::new(&resources, &stated).unwrap(), |_| 1.0);
        for (prices, peak, is_tight) in [
            ([7.0, 0.5], [1.0, 0.0], false),
            ([1.0, 2.0], [0.0, 1.0], true),
            ([-9.0, -1.0], [2.0, 2.0], false),
        ] {
            let tariff = limits.tariff(&prices, &[peak.to_vec()]);
            let grid =
                (-80..=80).flat_map(|a| (-80..=8).map(move |b| [f64::from(a) / 4.0, f64::from(b) / 4.0]));
            let earned =
                grid.map(|totals| haggle_solver::dot(&tariff.prices, &totals) - limits.costs.cost(&totals));
            let most = earned.fold(f64::NEG_INFINITY, f64::max);
            assert!(most <= tariff.worth + 1e-12 && (!is_tight || most == tariff.worth), "{most} {tariff:?}");
        }
    }
}
