//! How the search values a choice of points that may not be a plan yet.

use crate::agent::Agent;
use crate::survey::Survey;

/// The share of its price that a unit left unused is charged.
const UNUSED_SHARE: f64 = 0.08;
/// In typical prices.
const FIRST_WEIGHT: f64 = 0.3;
/// A step's factor on the weight of a resource that fits: while others do not, and when all do.
const RELAXATION: (f64, f64) = (0.99, 0.85);

/// What one resource's total adds to the merit.
#[derive(Clone, Copy)]
pub(super) struct Charge {
    lower: f64,
    upper: f64,
    /// The limits with their tolerances.
    fits: (f64, f64),
    /// The limit that the price presses against. Counting totals from here keeps merits small and so exact.
    origin: f64,
    price: f64,
    /// What each unit left unused is charged, with the sign of the price.
    idle_price: f64,
    /// What each unit outside the limits is charged beyond its price.
    pub weight: f64,
    first_weight: f64,
}

impl Charge {
    #[inline]
    pub fn at(&self, total: f64) -> f64 {
        self.price * (total - self.origin) + self.penalty(total)
    }

    /// What is charged beyond the price, for an excess or for room left unused. Never negative.
    #[inline]
    pub fn penalty(&self, total: f64) -> f64 {
        let inside = self.nearest_inside(total);
        self.idle_price * (self.origin - inside) + self.weight * (total - inside).abs()
    }

    /// As `clamp`, without its checks: this is the search's innermost loop.
    #[inline]
    fn nearest_inside(&self, total: f64) -> f64 {
        let inside = if total > self.upper { self.upper } else { total };
        if inside < self.lower { self.lower } else { inside }
    }

    pub fn excess(&self, total: f64) -> f64 {
        total - self.nearest_inside(total)
    }

    /// How far `total` stays from the limit that the price presses against, and what that is worth.
    pub fn unused(&self, total: f64) -> (f64, f64) {
        let worth = self.price * (self.origin - total);
        if worth > 0.0 { ((self.origin - total).abs(), worth) } else { (0.0, 0.0) }
    }

    #[inline]
    pub fn is_violated(&self, total: f64) -> bool {
        (total < self.fits.0) | (total > self.fits.1)
    }
}

/// Cost plus a charge for each resource, at μ̄ and with weights that follow the violations.
pub(super) struct Merit(pub Vec<Charge>);

impl Merit {
    pub fn new(agent: &Agent, survey: &Survey, prices: &[f64]) -> Self {
        let typical = survey.typical_worth(prices);
        let charges = agent.resources().iter().enumerate().map(|(s, resource)| {
            let weight = FIRST_WEIGHT * typical / survey.usage_scales[s];
            Charge {
                lower: resource.lower,
                upper: resource.upper,
                fits: (resource.lower - agent.tolerances[s].0, resource.upper + agent.tolerances[s].1),
                origin: if prices[s] < 0.0 { resource.lower } else { resource.limit() },
                price: prices[s],
                idle_price: UNUSED_SHARE * prices[s],
                weight,
                first_weight: weight,
            }
        });
        Self(charges.collect())
    }

    /// `totals` are a usage for each resource and then the cost.
    pub fn of(&self, totals: &[f64]) -> f64 {
        totals[self.0.len()] + self.0.iter().zip(totals).map(|(charge, &total)| charge.at(total)).sum::<f64>()
    }

    /// The cost of a point that uses these amounts of these resources, with them paid for.
    pub fn priced(&self, cost: f64, usage: &[(usize, f64)]) -> f64 {
        cost + usage.iter().map(|&(s, amount)| self.0[s].price * amount).sum::<f64>()
    }

    pub fn violations(&self, totals: &[f64]) -> usize {
        self.0.iter().zip(totals).filter(|(charge, total)| charge.is_violated(**total)).count()
    }

    /// Weights grow while their resource is over, and all shrink when everything fits.
    pub fn adapt(&mut self, totals: &[f64], growth: f64) {
        let all_fit = self.violations(totals) == 0;
        for (charge, &total) in self.0.iter_mut().zip(totals) {
            let relaxation = if all_fit { RELAXATION.1 } else { RELAXATION.0 };
            let factor = if charge.is_violated(total) { growth } else { relaxation };
            charge.weight =
                (charge.weight * factor).clamp(1e-3 * charge.first_weight, 1e6 * charge.first_weight);
        }
    }
}
