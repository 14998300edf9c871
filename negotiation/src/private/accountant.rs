//! How much noise an epsilon asks for, by zero-concentrated differential privacy (zCDP).
//!
//! Gaussian noise of deviation σ, on a vector that one agent can move by a 2-norm of Δ, spends ρ = Δ²/2σ², and the ρ
//! of all rounds add up. Canonne, Kamath and Steinke (2020) prove that for discrete Gaussians too, and give the
//! conversion to (ε, δ).

use haggle_model::PrivateSettings;

/// The orders that are searched, as ln(α − 1). The best lies inside for any ε from 10⁻⁹ to 10¹⁵.
const LOG_ORDERS: (f64, f64) = (-20.0, 30.0);
/// Each step keeps two thirds of the range, so these leave 10⁻⁵ of it.
const SEARCH_STEPS: u32 = 40;

/// The largest ρ for which ρ-zCDP implies (ε, δ)-privacy. Each order gives a valid ρ, so a search that misses the
/// best only adds noise.
pub(super) fn rho_of(epsilon: f64) -> f64 {
    let (mut low, mut high) = LOG_ORDERS;
    for _ in 0..SEARCH_STEPS {
        let (left, right) = ((2.0 * low + high) / 3.0, (low + 2.0 * high) / 3.0);
        (low, high) =
            if rho_at(epsilon, left) < rho_at(epsilon, right) { (left, high) } else { (low, right) };
    }
    rho_at(epsilon, low).max(0.0)
}

/// Solves ε = αρ + ln(1 − 1/α) − ln(δα)/(α − 1) for ρ.
fn rho_at(epsilon: f64, log_order: f64) -> f64 {
    let excess = libm::exp(log_order);
    let order = 1.0 + excess;
    (epsilon + libm::log1p(1.0 / excess) + libm::log(PrivateSettings::DELTA * order) / excess) / order
}

/// The deviation of the noise that all `agents` add, if a sum spends `rho` on terms of this 2-norm. It is a little
/// more than needed, since the shares of those who may pool theirs do not count.
pub(super) fn deviation(norm: f64, rho: f64, agents: f64) -> f64 {
    norm * (agents / (2.0 * rho * trusted(agents))).sqrt()
}

/// How many shares of the noise stay unknown to any coalition.
pub(super) fn trusted(agents: f64) -> f64 {
    agents - PrivateSettings::COLLUDERS as f64
}
