//! The shared rows of the paper's local problems. Each has the form sign·usage ≤ limit.

/// One side of a resource. An equality has two, which share its allocation.
#[derive(Clone, Copy)]
pub(crate) struct Side {
    pub resource: usize,
    /// −1 for a lower limit.
    pub sign: f64,
    /// −1 for the second side of an equality, whose allocation and price count negated.
    pub turn: f64,
}

impl Side {
    /// The first side of each resource.
    pub fn firsts(signs: &[f64]) -> Vec<Self> {
        signs.iter().enumerate().map(|(resource, &sign)| Self { resource, sign, turn: 1.0 }).collect()
    }

    pub fn opposite(self) -> Self {
        Self { resource: self.resource, sign: -self.sign, turn: -self.turn }
    }

    pub fn limit(&self, allocation: &[f64]) -> f64 {
        self.turn * allocation[self.resource]
    }

    pub fn used(&self, usage: &[f64]) -> f64 {
        self.sign * usage[self.resource]
    }
}
