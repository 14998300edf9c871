//! A square from below: the largest of some of its tangents.

use super::{Ladder, Square};
use crate::formulation::{Constraint, Formulation};

/// A new tangent takes the place of one that is nearer than this many sizes.
const NEAREST: f64 = 1e-8;

pub(super) struct Tangents {
    pub square: Square,
    /// Where they touch, from left to right.
    points: Vec<f64>,
    /// The first of them, from which the pieces are measured.
    centre: f64,
    size: f64,
    /// For a whole x, (x − k − ½)² ≥ ¼. So tangents at halves may be raised by ¼, and are then exact at k and k + 1.
    is_whole: bool,
}

impl Tangents {
    /// One at `centre`, and two far from it that keep the cost from falling without end.
    pub fn new(Ladder { square, centre, size, is_whole, .. }: Ladder) -> Self {
        let mut tangents = Self { square, points: Vec::new(), centre, size, is_whole };
        tangents.widen(1.0);
        tangents.touch(centre);
        tangents
    }

    pub fn widen(&mut self, sizes: f64) {
        [-sizes, sizes].into_iter().for_each(|way| self.touch(self.centre + way * self.size));
    }

    /// Makes the estimate exact at `value`.
    pub fn touch(&mut self, value: f64) {
        let (halves, nearest) = (
            [-0.5, 0.5].map(|half| value.round() + half),
            if self.is_whole { 0.0 } else { NEAREST * self.size },
        );
        for &point in if self.is_whole { &halves[..] } else { std::slice::from_ref(&value) } {
            self.points.retain(|other| (other - point).abs() > nearest);
            self.points.insert(self.points.partition_point(|&other| other < point), point);
        }
    }

    /// By how much the estimate falls short of the square at `value`.
    pub fn shortfall(&self, value: f64) -> f64 {
        let nearest = self.points.iter().map(|point| (value - point).powi(2)).fold(f64::INFINITY, f64::min);
        self.square.weight * (nearest - if self.is_whole { 0.25 } else { 0.0 })
    }

    /// States x = centre + Σ pieces, with one piece for the stretch in which each tangent is the largest, within the
    /// variable's `range`. The slopes rise, so pieces fill from the centre outwards. Returns the estimate there.
    pub fn state(&self, set: &mut Formulation, costs: &mut Vec<f64>, (least, most): (f64, f64)) -> f64 {
        let Square { variable, weight } = self.square;
        let (centre, mut terms) = (self.centre.max(least).min(most), vec![(variable, 1.0)]);
        for (place, &point) in self.points.iter().enumerate() {
            let meeting = |other: Option<usize>| Some(point.midpoint(*self.points.get(other?)?));
            let start = meeting(place.checked_sub(1)).map_or(least, |at| at.max(least));
            let end = meeting(Some(place + 1)).map_or(most, |at| at.min(most));
            if start < end {
                let near = centre.clamp(start, end);
                terms.push((set.add_variable(start - near, end - near, false), -1.0));
                costs.push(2.0 * weight * point);
            }
        }
        if terms.len() > 1 {
            set.rows.push(Constraint { lower: centre, upper: centre, terms });
        }
        weight * centre * centre - self.shortfall(centre)
    }
}
