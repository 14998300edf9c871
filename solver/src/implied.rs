//! Bounds on variables that follow from the rows, for those whose own bounds are absent or huge.

use haggle_model::tolerance::ROUNDING;

use crate::formulation::{Bounds, Constraint, Formulation};

/// Each pass goes down the rows and up again, so a chain of rows in either order needs only one.
const MOST_PASSES: usize = 4;

impl Formulation {
    /// Bounds that every point of the LP relaxation meets, even one that uses the rows' leeway.
    pub(crate) fn implied_bounds(&self) -> &Bounds {
        // Any bounds are true of an empty set.
        let own = || self.bounds_within(None);
        self.implied.0.get_or_init(|| self.tightened(own(), false).unwrap_or_else(own))
    }

    /// The bounds, with those of the integer variables as tight as the rows show. None if the rows cannot hold.
    pub(crate) fn integer_bounds(&self) -> Option<Bounds> {
        let (mut lower, mut upper) =
            self.tightened(self.bounds_within(None), true).filter(|_| !self.contradictory)?;
        for index in (0..self.len()).filter(|&index| !self.integer[index]) {
            (lower[index], upper[index]) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        Some((lower, upper))
    }

    /// Whether the variables' bounds alone keep a row within its limits.
    pub(crate) fn holds(&self, (lower, upper): (f64, f64), terms: &[(usize, f64)]) -> bool {
        let most = |sign: f64| -> f64 {
            terms
                .iter()
                .map(|&(j, factor)| (sign * factor * self.lower[j]).max(sign * factor * self.upper[j]))
                .sum()
        };
        most(1.0) <= upper && -most(-1.0) >= lower
    }

    /// Its rows conserve a flow, so each vertex of its LP relaxation is whole.
    pub(crate) fn is_network(&self) -> bool {
        let is_whole = |limit: f64| limit.is_infinite() || limit.fract() == 0.0;
        let is_arc = |column: &[(usize, f64)]| match column {
            [] => true,
            [only] => only.1.abs() == 1.0,
            [from, to] => from.1.abs() == 1.0 && from.1 == -to.1,
            _ => false,
        };
        self.rows.iter().all(|row| is_whole(row.lower) && is_whole(row.upper))
            && self.columns().iter().all(is_arc)
    }

    /// The same hull, with those continuous variables made integer that are whole at each of its vertices, such as
    /// the start-ups of a machine. None if there are none.
    ///
    /// Their bounds and rows must be of whole numbers, with ±1 for them and no other continuous variable, and each may
    /// share only one row with others of them. Their columns are then totally unimodular.
    pub(crate) fn with_implied_integers(&self) -> Option<Self> {
        let is_whole = |number: f64| number.is_infinite() || number.fract() == 0.0;
        let mut is_implied: Vec<bool> = (0..self.len())
            .map(|index| !self.integer[index] && is_whole(self.lower[index]) && is_whole(self.upper[index]))
            .collect();
        let continuous =
            |row: &Constraint| Vec::from_iter(row.terms.iter().map(|t| t.0).filter(|&j| !self.integer[j]));
        let mut is_shared = vec![false; self.len()];
        for row in &self.rows {
            let fits = |&(index, factor): &(usize, f64)| {
                if self.integer[index] { is_whole(factor) } else { factor.abs() == 1.0 }
            };
            let (is_fit, members) =
                (is_whole(row.lower) && is_whole(row.upper) && row.terms.iter().all(fits), continuous(row));
            for &index in &members {
                is_implied[index] &=
                    is_fit && !(members.len() > 1 && std::mem::replace(&mut is_shared[index], true));
            }
        }
        for members in self.rows.iter().map(continuous) {
            let are_all_implied = members.iter().all(|&index| is_implied[index]);
            members.iter().for_each(|&index| is_implied[index] = are_all_implied);
        }
        is_implied.contains(&true).then(|| {
            let mut set = self.clone();
            set.integer.iter_mut().zip(is_implied).for_each(|(integer, is_implied)| *integer |= is_implied);
            set
        })
    }

    /// Narrows `bounds` to what the rows allow with their leeway. None if that is nothing.
    pub(crate) fn tightened(&self, mut bounds: Bounds, rounds_integers: bool) -> Option<Bounds> {
        let is_whole = |index: usize| rounds_integers && self.integer[index];
        for _ in 0..MOST_PASSES {
            let mut gained = false;
            for row in self.rows.iter().chain(self.rows.iter().rev()) {
                let (lower, upper) = self.widened((row.lower, row.upper), &row.terms, 1.0);
                gained |= propagate(row, 1.0, upper, &mut bounds, is_whole)?;
                gained |= propagate(row, -1.0, -lower, &mut bounds, is_whole)?;
            }
            if !gained {
                break;
            }
        }
        Some(bounds)
    }
}

/// Tightens `bounds` by `sign`·row ≤ `limit`: no term exceeds the limit less the least of the others.
/// Tells whether some variable's range shrank by half or more. None if the row cannot hold.
fn propagate(
    row: &Constraint,
    sign: f64,
    limit: f64,
    (lower, upper): &mut Bounds,
    is_whole: impl Fn(usize) -> bool,
) -> Option<bool> {
    if !limit.is_finite() {
        return Some(false);
    }
    let least_of = |factor: f64, lower: f64, upper: f64| factor * if factor > 0.0 { lower } else { upper };
    let (mut least, mut size, mut endless) = (0.0, limit.abs(), 0);
    for &(index, factor) in &row.terms {
        match least_of(sign * factor, lower[index], upper[index]) {
            term if term.is_finite() => (least, size) = (least + term, size + term.abs()),
            _ => endless += 1,
        }
    }
    let margin = size * ROUNDING.max(f64::EPSILON * row.terms.len() as f64);
    if endless == 0 && least - margin > limit {
        return None;
    }
    let mut gained = false;
    for &(index, factor) in &row.terms {
        let own = least_of(sign * factor, lower[index], upper[index]);
        let others = match (endless, own.is_finite()) {
            (0, _) => least - own,
            (1, false) => least,
            _ => continue,
        };
        let end = (limit - others + margin) / (sign * factor);
        let before = (lower[index], upper[index]);
        if sign * factor > 0.0 {
            upper[index] =
                upper[index].min(if is_whole(index) { end.floor() } else { end }).max(lower[index]);
        } else {
            lower[index] = lower[index].max(if is_whole(index) { end.ceil() } else { end }).min(upper[index]);
        }
        gained |= before.0.is_finite() != lower[index].is_finite()
            || before.1.is_finite() != upper[index].is_finite()
            || upper[index] - lower[index] < 0.5 * (before.1 - before.0);
    }
    Some(gained)
}
