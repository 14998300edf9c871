//! What a local solve gives back.

/// Values for an agent's variables, with what they cost and use.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Point {
    /// The model's variables first, then any that the solver added.
    pub values: Vec<f64>,
    /// To be minimised, and without the objective's constant.
    pub cost: f64,
    /// One amount for each resource.
    pub usage: Vec<f64>,
}

impl Point {
    /// The cost with the usage paid for.
    #[inline]
    pub fn priced(&self, prices: &[f64]) -> f64 {
        self.cost + dot(&self.usage, prices)
    }
}

/// The best point found, and what is proved about the minimum.
#[derive(Clone, Debug)]
pub struct Answer<P = Point> {
    /// Checked against the model's rows.
    pub point: Option<P>,
    /// No point does better: +∞ for an empty set, −∞ where nothing is proved.
    pub bound: f64,
    /// The objective is proved to fall without end.
    pub unbounded: bool,
}

impl<P> Answer<P> {
    pub(crate) const EMPTY: Self = Self { point: None, bound: f64::INFINITY, unbounded: false };
    pub(crate) const UNKNOWN: Self = Self { point: None, bound: f64::NEG_INFINITY, unbounded: false };

    pub(crate) fn new(point: Option<P>, bound: f64) -> Self {
        Self { point, bound, unbounded: false }
    }

    pub fn is_empty(&self) -> bool {
        self.bound == f64::INFINITY
    }

    pub(crate) fn map<Q>(self, convert: impl FnOnce(P) -> Q) -> Answer<Q> {
        Answer { point: self.point.map(convert), bound: self.bound, unbounded: self.unbounded }
    }
}

/// The inner product. Four running sums let the compiler vectorise it, in a fixed order.
#[inline]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let length = left.len().min(right.len());
    let (left, left_rest) = left[..length].as_chunks::<4>();
    let (right, right_rest) = right[..length].as_chunks::<4>();
    let mut lanes = [0.0; 4];
    for (a, b) in left.iter().zip(right) {
        for lane in 0..4 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum();
    (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]) + rest
}
