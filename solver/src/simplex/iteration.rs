//! One iteration of the dual simplex method, with Devex weights and the bound-flipping ratio test.

use super::inverse::TINY;
use super::{MOST_UPDATES, Outcome, Simplex, Status, TOLERANCE};

/// A smaller pivot is taken for a rounding error.
const LEAST_PIVOT: f64 = 1e-8;
/// A pivot under this share of one that the ratio test has passed is too unstable to take.
const STABLE_SHARE: f64 = 1e-3;
/// The pivot is worked out from its row and from its column. If they differ by more, the inverse has decayed.
const MOST_DISAGREEMENT: f64 = 1e-7;

/// A variable that may enter the basis.
#[derive(Clone, Copy)]
struct Candidate {
    variable: usize,
    /// The step in the duals at which its reduced cost reaches zero.
    ratio: f64,
    pivot_size: f64,
}

/// Room that iterations reuse.
#[derive(Default)]
pub(super) struct Scratch {
    /// ρ: the leaving variable's row of B⁻¹.
    pub row_weights: Vec<f64>,
    /// 1 if that variable is above its upper bound, and −1 if it is below its lower.
    pub way: f64,
    pub column: Vec<f64>,
    /// α = ρ·[A I] by variable, and the variables where it may not be zero.
    pivot_row: Vec<f64>,
    touched: Vec<usize>,
    candidates: Vec<Candidate>,
}

impl Scratch {
    pub fn new(rows: usize, variables: usize) -> Self {
        let zeros = |count: usize| vec![0.0; count];
        Self { row_weights: zeros(rows), column: zeros(rows), pivot_row: zeros(variables), ..Self::default() }
    }
}

impl Simplex {
    /// None if the solve goes on.
    pub(super) fn iterate(&mut self) -> Option<Outcome> {
        let Some((row, violation)) = self.leaving_row() else {
            return Some(if self.objective().is_finite() { Outcome::Optimal } else { Outcome::Failed });
        };
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.way = violation.signum();
        self.find_pivot_row(row, &mut scratch);
        let outcome = match self.ratio_test(violation.abs(), &mut scratch) {
            Some(place) => self.exchange(row, place, &mut scratch),
            None => Some(Outcome::Infeasible),
        };
        self.halt.count_work(5 * self.basic.len() + 2 * self.inverse.size() + 8 * scratch.touched.len());
        self.scratch = scratch;
        outcome
    }

    /// The row whose basic variable is furthest beyond a bound, for its weight, and by how much.
    fn leaving_row(&self) -> Option<(usize, f64)> {
        let (mut worst, mut worst_score) = (None, 0.0);
        for (row, (&variable, weight)) in self.basic.iter().zip(&self.weights).enumerate() {
            let value = self.values[variable];
            let violation = (value - self.upper[variable]).max(0.0) + (value - self.lower[variable]).min(0.0);
            if violation.abs() > TOLERANCE * (1.0 + value.abs())
                && violation * violation > worst_score * weight
            {
                (worst, worst_score) = (Some((row, violation)), violation * violation / weight);
            }
        }
        worst
    }

    fn find_pivot_row(&self, row: usize, scratch: &mut Scratch) {
        let Scratch { row_weights, pivot_row, touched, .. } = scratch;
        touched.drain(..).for_each(|variable| pivot_row[variable] = 0.0);
        row_weights.fill(0.0);
        row_weights[row] = 1.0;
        self.inverse.solve_transposed(row_weights);
        for (index, &weight) in row_weights.iter().enumerate().filter(|(_, weight)| weight.abs() > TINY) {
            for &(variable, factor) in self.rows[index].iter().chain(&[(self.own() + index, 1.0)]) {
                if pivot_row[variable] == 0.0 {
                    touched.push(variable);
                }
                // An entry that cancels must not be listed twice.
                let entry = pivot_row[variable] + weight * factor;
                pivot_row[variable] = if entry == 0.0 { f64::MIN_POSITIVE } else { entry };
            }
        }
    }

    /// Sorts the candidates by their ratios, and returns the place of the one to enter. Those before it flip to
    /// their other bounds, which together removes less than the `violation`. None if all of them would.
    fn ratio_test(&self, mut violation: f64, scratch: &mut Scratch) -> Option<usize> {
        let Scratch { pivot_row, touched, candidates, way, .. } = scratch;
        let candidate = |&variable: &usize| {
            let sign = match self.statuses[variable] {
                Status::Basic => return None,
                Status::AtLower => 1.0,
                Status::AtUpper => -1.0,
            };
            let pivot_size = sign * *way * pivot_row[variable];
            (pivot_size > LEAST_PIVOT && self.lower[variable] < self.upper[variable]).then(|| Candidate {
                variable,
                ratio: (sign * self.reduced_costs[variable]).max(0.0) / pivot_size,
                pivot_size,
            })
        };
        candidates.clear();
        candidates.extend(touched.iter().filter_map(candidate));
        candidates
            .sort_unstable_by(|a, b| a.ratio.total_cmp(&b.ratio).then(b.pivot_size.total_cmp(&a.pivot_size)));
        let mut place = candidates.iter().position(|candidate| {
            violation -=
                candidate.pivot_size * (self.upper[candidate.variable] - self.lower[candidate.variable]);
            violation <= TOLERANCE
        })?;
        let largest = candidates[..=place].iter().fold(0.0, |largest, other| other.pivot_size.max(largest));
        while candidates[place].pivot_size < STABLE_SHARE * largest {
            place -= 1;
        }
        // Harris: a larger pivot a little further on harms the reduced costs by less than their tolerance.
        let mut furthest = f64::INFINITY;
        for later in place..candidates.len() {
            let Candidate { ratio, pivot_size, .. } = candidates[later];
            if ratio > furthest {
                break;
            }
            furthest = furthest.min(ratio + TOLERANCE / pivot_size);
            if pivot_size > candidates[place].pivot_size {
                candidates.swap(place, later);
            }
        }
        Some(place)
    }

    /// The candidate at `place` takes the row of the leaving variable, which goes to the bound that it broke.
    fn exchange(&mut self, row: usize, place: usize, scratch: &mut Scratch) -> Option<Outcome> {
        let Candidate { variable: entering, ratio, .. } = scratch.candidates[place];
        self.flip(&scratch.candidates[..place], &mut scratch.column);
        let column = &mut scratch.column;
        column.fill(0.0);
        self.add_column(entering, 1.0, column);
        self.inverse.solve(column);
        let (pivot, leaving) = (column[row], self.basic[row]);
        if (pivot - scratch.pivot_row[entering]).abs() > MOST_DISAGREEMENT * pivot.abs() {
            let was_fresh = std::mem::replace(&mut self.updates, MOST_UPDATES) == 0;
            return was_fresh.then_some(Outcome::Failed);
        }

        let dual_step = scratch.way * ratio;
        for &variable in &scratch.touched {
            self.reduced_costs[variable] -= dual_step * scratch.pivot_row[variable];
        }
        (self.reduced_costs[entering], self.reduced_costs[leaving]) = (0.0, -dual_step);

        let (status, bound) = match scratch.way > 0.0 {
            true => (Status::AtUpper, self.upper[leaving]),
            false => (Status::AtLower, self.lower[leaving]),
        };
        let (step, weight) = ((self.values[leaving] - bound) / pivot, self.weights[row] / (pivot * pivot));
        let entries = column.iter().copied().enumerate().filter(|entry| entry.1 != 0.0);
        self.inverse.pivot(
            row,
            entries.inspect(|&(index, entry)| {
                self.values[self.basic[index]] -= step * entry;
                self.weights[index] = self.weights[index].max(entry * entry * weight);
            }),
        );
        (self.values[leaving], self.statuses[leaving]) = (bound, status);
        self.values[entering] += step;
        (self.basic[row], self.statuses[entering], self.weights[row]) =
            (entering, Status::Basic, weight.max(1.0));
        self.updates += 1;
        None
    }

    fn flip(&mut self, flipped: &[Candidate], change: &mut [f64]) {
        if flipped.is_empty() {
            return;
        }
        change.fill(0.0);
        for &Candidate { variable, .. } in flipped {
            let (status, value) = match self.statuses[variable] {
                Status::AtLower => (Status::AtUpper, self.upper[variable]),
                _ => (Status::AtLower, self.lower[variable]),
            };
            self.add_column(variable, value - self.values[variable], change);
            (self.statuses[variable], self.values[variable]) = (status, value);
        }
        self.inverse.solve(change);
        self.basic.iter().zip(&*change).for_each(|(&variable, change)| self.values[variable] -= change);
    }
}
