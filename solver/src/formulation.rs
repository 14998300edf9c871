//! A mixed-integer set with only two kinds of variable and no names.

use std::sync::OnceLock;

use haggle_model::{Model, Variable, tolerance};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::lists::Lists;

/// Searches use this share of a row's leeway. The rest is for their own rounding errors.
pub(crate) const SEARCHED_SHARE: f64 = 0.99;
/// Keeps a row's scale, and its limits times that scale, finite.
const MOST_DOUBLINGS: f64 = 900.0;
pub(crate) const INTEGRALITY: f64 = 1e-6;
/// From here on, the rounding errors of a short sum reach HiGHS's tolerance of 10⁻⁷.
pub(crate) const HUGE: f64 = 1e8;
/// An iteration's work grows with the rows in the simplex method here, and not in HiGHS, which is the quicker from about
/// this many.
pub(crate) const MOST_SIMPLEX_ROWS: usize = 2500;

/// Lower and upper, for each variable.
pub(crate) type Bounds = (Vec<f64>, Vec<f64>);

/// Worked out at the first use. Whoever changes the set's rows afterwards must reset it.
#[derive(Debug, Default)]
pub(crate) struct ImpliedBounds(pub OnceLock<Bounds>);

/// Sets are cloned in order to be changed, so a clone starts afresh.
impl Clone for ImpliedBounds {
    fn clone(&self) -> Self {
        Self::default()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub lower: f64,
    pub upper: f64,
    pub terms: Vec<(usize, f64)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Formulation {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub integer: Vec<bool>,
    pub rows: Vec<Constraint>,
    /// Some bounds or a row without terms already contradict each other.
    pub contradictory: bool,
    /// The range in which each variable meets its bounds and its one-variable rows within their leeway.
    tolerated: Vec<(f64, f64)>,
    pub implied: ImpliedBounds,
}

impl Formulation {
    pub fn new(model: &Model) -> Self {
        let count = model.variables.len();
        let mut set = Self {
            lower: Vec::with_capacity(count),
            upper: Vec::with_capacity(count),
            integer: Vec::with_capacity(count),
            rows: Vec::with_capacity(model.rows.len()),
            tolerated: Vec::with_capacity(count),
            ..Self::default()
        };
        for variable in &model.variables {
            let (lower, upper) = match variable.kind.is_semi() {
                true if variable.lower > variable.upper => (0.0, 0.0),
                true => (variable.lower.min(0.0), variable.upper.max(0.0)),
                false => (variable.lower, variable.upper),
            };
            set.add_variable(lower, upper, variable.kind.is_integer());
        }
        for (index, variable) in model.variables.iter().enumerate() {
            if variable.kind.is_semi() {
                set.exclude_values_near_zero(index, variable);
            }
        }
        for row in &model.rows {
            set.constrain(row.lower, row.upper, &row.terms);
        }
        set
    }

    pub fn len(&self) -> usize {
        self.lower.len()
    }

    /// A solve by the simplex method takes longer than many rounds of small sets.
    pub fn is_large(&self) -> bool {
        /// Without integers the barrier method can take its place, and is the quicker from a cold start.
        const LARGE_LP: usize = 600;
        self.rows.len() > MOST_SIMPLEX_ROWS || (self.rows.len() > LARGE_LP && !self.integer.contains(&true))
    }

    /// For each variable, its rows and its coefficients in them.
    pub fn columns(&self) -> Lists {
        Lists::columns_of(self.rows.iter().map(|row| row.terms.as_slice()), self.len())
    }

    pub fn add_variable(&mut self, lower: f64, upper: f64, integer: bool) -> usize {
        self.lower.push(f64::NEG_INFINITY);
        self.upper.push(f64::INFINITY);
        self.integer.push(integer);
        self.tolerated.push((f64::NEG_INFINITY, f64::INFINITY));
        self.constrain(lower, upper, &[(self.len() - 1, 1.0)]);
        self.len() - 1
    }

    /// Adds a row. One of a single variable becomes its bounds, and one in tiny units is scaled up.
    pub fn constrain(&mut self, lower: f64, upper: f64, terms: &[(usize, f64)]) {
        self.implied = ImpliedBounds::default();
        self.contradictory |= lower == f64::INFINITY || upper == f64::NEG_INFINITY;
        if lower == f64::NEG_INFINITY && upper == f64::INFINITY {
            return;
        }
        let (least, most) = self.widened((lower, upper), terms, SEARCHED_SHARE);
        self.contradictory |= least > most;
        match *terms {
            [] => self.contradictory |= !(least..=most).contains(&0.0),
            [(index, factor)] => {
                let divided = |low: f64, high: f64| match factor > 0.0 {
                    true => (low / factor, high / factor),
                    false => (high / factor, low / factor),
                };
                self.tighten(index, divided(lower, upper), divided(least, most));
            }
            _ => {
                // A power of two changes no digit.
                let scale = (1.0 / tolerance::unit(terms)).log2().floor().min(MOST_DOUBLINGS).exp2();
                let terms = terms.iter().map(|&(index, factor)| (index, factor * scale)).collect();
                // Limits that cross within their leeway meet in the middle of what both allow.
                let (lower, upper) =
                    if lower > upper { (least.midpoint(most), least.midpoint(most)) } else { (lower, upper) };
                self.rows.push(Constraint { lower: lower * scale, upper: upper * scale, terms });
            }
        }
    }

    pub fn set_row_limits(&mut self, row: usize, lower: f64, upper: f64) {
        self.implied = ImpliedBounds::default();
        (self.rows[row].lower, self.rows[row].upper) = (lower, upper);
    }

    /// A continuous variable leaves its `exact` range only where that would be empty.
    fn tighten(&mut self, index: usize, exact: (f64, f64), tolerated: (f64, f64)) {
        let (least, most) =
            (self.tolerated[index].0.max(tolerated.0), self.tolerated[index].1.min(tolerated.1));
        self.tolerated[index] = (least, most);
        let (lower, upper) = (self.lower[index], self.upper[index]);
        let (lower, upper) = match (lower.max(exact.0), upper.min(exact.1)) {
            _ if self.integer[index] => (lower.max(least.ceil()), upper.min(most.floor())),
            (low, high) if low > high && least <= most => {
                let nearest = low.min(upper).clamp(least, most);
                (nearest, nearest)
            }
            range => range,
        };
        self.contradictory |= lower == f64::INFINITY || upper == f64::NEG_INFINITY || lower > upper;
        (self.lower[index], self.upper[index]) = (lower.min(upper), upper);
    }

    /// By how much a row with these terms may pass `limit`.
    pub fn leeway(&self, limit: f64, terms: &[(usize, f64)]) -> f64 {
        if limit.is_finite() { tolerance::leeway(limit, terms, |index| self.integer[index]) } else { 0.0 }
    }

    /// A row's limits, moved apart by this share of their leeway.
    pub fn widened(&self, (lower, upper): (f64, f64), terms: &[(usize, f64)], share: f64) -> (f64, f64) {
        (lower - share * self.leeway(lower, terms), upper + share * self.leeway(upper, terms))
    }

    /// Writes "zero, or from near to far" as near·k ≤ |x| ≤ reach·k with an integer k.
    fn exclude_values_near_zero(&mut self, index: usize, variable: &Variable) {
        let (sign, near, far) = if variable.lower > 0.0 {
            (1.0, variable.lower, variable.upper)
        } else {
            (-1.0, -variable.upper, -variable.lower)
        };
        if near <= 0.0 || near > far {
            return;
        }
        // Past 100 times near, the ranges of k = 1, 2, ... overlap and need no large coefficient.
        let reach = if far <= 1e4 * near { far } else { 100.0 * near };
        let count = self.add_variable(0.0, (far / reach).ceil(), true);
        self.constrain(0.0, f64::INFINITY, &[(index, sign), (count, -near)]);
        self.constrain(f64::NEG_INFINITY, 0.0, &[(index, sign), (count, -reach)]);
    }

    /// Rounds and clamps a solver's values, and keeps them only if every row then holds.
    pub fn cleaned(&self, mut values: Vec<f64>) -> Option<Vec<f64>> {
        for (index, value) in values.iter_mut().enumerate() {
            let rounded = if self.integer[index] { value.round() } else { *value };
            // Adding zero turns −0 into 0.
            *value = rounded.clamp(self.lower[index], self.upper[index]) + 0.0;
        }
        let holds = |row: &Constraint| {
            let activity = tolerance::activity(&row.terms, &values);
            let within = |(lower, upper): (f64, f64)| (lower..=upper).contains(&activity);
            within((row.lower, row.upper)) || within(self.widened((row.lower, row.upper), &row.terms, 1.0))
        };
        (!self.contradictory && values.iter().all(|v| v.is_finite()) && self.rows.iter().all(holds))
            .then_some(values)
    }

    /// Rounds each of the `variables` that `is_costless` to change by so much, where every row then still holds.
    pub fn round_for_free(
        &self,
        values: &mut [f64],
        variables: &[usize],
        rows_of: &Lists,
        is_costless: impl Fn(usize, f64) -> bool,
    ) {
        for &index in variables {
            let is_free = |whole: &f64| {
                let change = whole - values[index];
                let holds = |&(row, factor): &(usize, f64)| {
                    let Constraint { lower, upper, terms } = &self.rows[row];
                    let (moved, slack) = (activity(terms, values) + factor * change, 0.01 * INTEGRALITY);
                    (lower - slack..=upper + slack).contains(&moved)
                };
                is_costless(index, change) && rows_of[index].iter().all(holds)
            };
            let within = |whole: f64| whole.clamp(self.lower[index], self.upper[index]);
            let wholes = [values[index].floor(), values[index].ceil()].map(within);
            values[index] = wholes.into_iter().find(is_free).unwrap_or(values[index]);
        }
    }

    /// No row has a huge number, or a term that can vanish in a solver's tolerance on another.
    pub fn has_even_rows(&self) -> bool {
        self.rows.iter().all(|row| {
            let (smallest, largest) = size_range(row.terms.iter().map(|term| term.1));
            largest * INTEGRALITY <= smallest && [largest, row.lower, row.upper].iter().all(is_moderate)
        })
    }

    /// The bounds with each integer variable held at its value in `pattern`.
    pub fn bounds_within(&self, pattern: Option<&[f64]>) -> Bounds {
        let (mut lower, mut upper) = (self.lower.clone(), self.upper.clone());
        for (index, &value) in pattern.unwrap_or_default().iter().enumerate() {
            if self.integer[index] {
                (lower[index], upper[index]) = (value.round(), value.round());
            }
        }
        (lower, upper)
    }

    /// The largest finite bound or right-hand side.
    pub fn magnitude(&self) -> f64 {
        let sides = self.rows.iter().flat_map(|row| [&row.lower, &row.upper]);
        let finite = self.lower.iter().chain(&self.upper).chain(sides).filter(|v| v.is_finite());
        finite.fold(1.0, |most, value| value.abs().max(most))
    }
}

/// Quicker than [`tolerance::activity`], for sums that decide nothing about feasibility.
pub(crate) fn activity(terms: &[(usize, f64)], values: &[f64]) -> f64 {
    terms.iter().map(|&(index, factor)| factor * values[index]).sum()
}

/// The least and the greatest size among the numbers that are not zero; (∞, 0) if all are.
pub(crate) fn size_range(numbers: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let sizes = numbers.into_iter().map(f64::abs).filter(|&size| size > 0.0);
    sizes.fold((f64::INFINITY, 0.0), |(least, most), size| (least.min(size), most.max(size)))
}

/// The rows in groups that are multiples of each other: for each, its number and its largest coefficient, with the
/// sign of its first. Empty rows are left out.
pub(crate) fn parallel_groups<'a>(
    rows: impl Iterator<Item = (usize, &'a [(usize, f64)])>,
) -> Vec<Vec<(usize, f64)>> {
    let (mut groups, mut places) = (Vec::<Vec<_>>::new(), FxHashMap::default());
    for (number, terms) in rows {
        let unit = size_range(terms.iter().map(|term| term.1)).1;
        if unit > 0.0 {
            let unit = unit.copysign(terms[0].1);
            let key: SmallVec<[_; 2]> =
                terms.iter().map(|&(index, factor)| (index, (factor / unit).to_bits())).collect();
            let place = *places.entry(key).or_insert(groups.len());
            groups.resize_with(groups.len().max(place + 1), Vec::new);
            groups[place].push((number, unit));
        }
    }
    groups
}

/// The median size of the costs that are not zero.
pub(crate) fn typical_size(costs: &[f64]) -> Option<f64> {
    let mut sizes: Vec<f64> = costs.iter().map(|cost| cost.abs()).filter(|&size| size > 0.0).collect();
    let middle = sizes.len().checked_sub(1)? / 2;
    Some(*sizes.select_nth_unstable_by(middle, f64::total_cmp).1)
}

pub(crate) fn is_moderate(number: &f64) -> bool {
    number.abs() < HUGE || number.is_infinite()
}

/// `bounds` without those so large that a floating-point solver does better not to know them.
pub(crate) fn without_huge((lower, upper): &Bounds) -> Bounds {
    let ranges = lower.iter().zip(upper).map(|(&lower, &upper)| match lower < upper {
        true => (
            if lower <= -HUGE { f64::NEG_INFINITY } else { lower },
            if upper >= HUGE { f64::INFINITY } else { upper },
        ),
        false => (lower, upper),
    });
    ranges.unzip()
}
