//! What branching on each variable has gained so far, as a guide to the next branch (Bénichou et al. 1971).

/// Keeps a product of two gains informative where one of them is zero.
const LEAST_GAIN: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(crate) struct Branch {
    pub variable: usize,
    pub is_up: bool,
    /// How far the branch moves the variable.
    pub distance: f64,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        *self = Self { sum: self.sum + value, count: self.count + 1.0 };
    }

    fn or(self, otherwise: f64) -> f64 {
        if self.count > 0.0 { self.sum / self.count } else { otherwise }
    }
}

/// Gains in the bound for each unit of distance.
#[derive(Default)]
pub(crate) struct Pseudocosts {
    /// By variable: down, then up.
    gains: Vec<[Mean; 2]>,
    overall: Mean,
}

impl Pseudocosts {
    pub fn record(&mut self, branch: Branch, gain: f64) {
        let rate = gain.max(0.0) / branch.distance;
        if gain.is_finite() && rate.is_finite() {
            self.gains.resize(self.gains.len().max(branch.variable + 1), Default::default());
            self.gains[branch.variable][usize::from(branch.is_up)].add(rate);
            self.overall.add(rate);
        }
    }

    /// The product of the gains expected of the two branches.
    pub fn score(&self, variable: usize, value: f64) -> f64 {
        let usual = Some(self.overall.or(1.0)).filter(|&usual| usual > 0.0).unwrap_or(1.0);
        let [down, up] = self.gains.get(variable).copied().unwrap_or_default();
        let expected = |gains: Mean, distance: f64| (gains.or(usual) / usual).max(LEAST_GAIN) * distance;
        expected(down, value - value.floor()) * expected(up, value.ceil() - value)
    }
}
