//! The quadratic penalty on leaving an allocation, which stands in for the paper's M·v.

/// One resource's part: μ(z) = slope · (how far the usage lies outside `lower..upper`).
#[derive(Clone, Copy, Default)]
pub(super) struct Band {
    pub lower: f64,
    pub upper: f64,
    /// 1/w.
    pub slope: f64,
}

impl Band {
    fn price(self, usage: f64) -> f64 {
        // Not `clamp`, whose check of its bounds keeps loops from being vectorised.
        let inside = if usage > self.upper { self.upper } else { usage };
        self.slope * (usage - if inside < self.lower { self.lower } else { inside })
    }
}

pub(super) struct Penalty(pub Vec<Band>);

impl Penalty {
    pub fn prices_at(&self, usage: &[f64], prices: &mut [f64]) {
        for ((price, band), &usage) in prices.iter_mut().zip(&self.0).zip(usage) {
            *price = band.price(usage);
        }
    }

    /// The step within `range` that minimises cost plus penalty along a direction. The derivative is
    /// piecewise linear, so Newton's method, kept within a bracket, ends in a step or two.
    pub fn best_step(
        &self,
        usage: &[f64],
        cost: f64,
        direction: impl Iterator<Item = (usize, f64)> + Clone,
        (mut least, mut most): (f64, f64),
    ) -> f64 {
        let (mut step, mut first_slope) = (0.0, None);
        let mut untried = (true, true);
        for _ in 0..12 {
            let (mut slope, mut curvature) = (cost, 0.0);
            for (resource, change) in direction.clone() {
                let band = self.0[resource];
                let price = band.price(usage[resource] + step * change);
                slope += price * change;
                if price != 0.0 || band.lower == band.upper {
                    curvature += band.slope * change * change;
                }
            }
            if slope.abs() <= 1e-6 * first_slope.get_or_insert(slope).abs() {
                break;
            }
            if slope < 0.0 {
                (least, untried.0) = (step, false);
            } else {
                (most, untried.1) = (step, false);
            }
            if least >= most {
                break;
            }
            step = match step - slope / curvature {
                newton if least < newton && newton < most => newton,
                _ if slope < 0.0 && untried.1 => most,
                _ if slope > 0.0 && untried.0 => least,
                _ => 0.5 * (least + most),
            };
        }
        step
    }
}
