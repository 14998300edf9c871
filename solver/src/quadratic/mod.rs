//! Convex quadratic costs, as squares of single variables. A sum that is squared gets a variable of its own.
//!
//! Two methods share the work. The barrier method finds optima quickly, and proves nothing. Tangents at those optima
//! then give a MILP that costs no more than the true problem, so that its bounds are bounds here too.

mod approximation;
mod convex;
mod tangents;

use haggle_model::tolerance::{Sum, activity};
use haggle_model::{Model, Product};
use rustc_hash::FxHashSet;

pub(crate) use self::convex::Problem;
use crate::Charge;
use crate::formulation::Formulation;

/// A wider range is taken for a stand-in for none, which says nothing of how far a variable moves.
const WIDEST_RANGE: f64 = 1e4;
/// Each way from a centre, a square gets this many chords or tangents; and this many where its range says nothing.
const RUNGS: i32 = 3;
const RUNGS_OF_A_GUESS: i32 = 5;

/// `weight`·x² for one variable of the set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Square {
    pub variable: usize,
    pub weight: f64,
}

#[derive(Debug)]
pub(crate) struct Squares {
    pub each: Vec<Square>,
    /// The added variables, each with the terms that it equals.
    sums: Vec<(usize, Vec<(usize, f64)>)>,
    /// The cost as the model states it. Plans are priced by this.
    products: Vec<Product>,
    /// Only a program that builds its own `Problem` can get a cost past the readers that is not. It has no bound.
    is_convex: bool,
    /// The objective's constant. An expanded square has a large one, and a relative gap means little without it.
    offset: f64,
}

impl Squares {
    /// Adds the sums to `set`. None if the cost is linear, as is the square of a variable that is 0 or 1.
    pub fn new(model: &Model, set: &mut Formulation, costs: &mut Vec<f64>) -> Option<Self> {
        let sign = model.sense.sign();
        let mut products: Vec<Product> =
            model.products().map(|term| Product::new(term.first, term.second, sign * term.factor)).collect();
        let crossed = products.iter().filter(|term| term.first != term.second);
        let crossed: FxHashSet<usize> = crossed.flat_map(|term| [term.first, term.second]).collect();
        let is_switch = |index: usize| {
            set.integer[index]
                && set.lower[index] >= 0.0
                && set.upper[index] <= 1.0
                && !crossed.contains(&index)
        };
        products
            .extract_if(.., |term| is_switch(term.first))
            .for_each(|term| costs[term.first] += term.factor);
        if products.is_empty() {
            return None;
        }
        let completed = model.squares();
        let (is_convex, mut completed) = (completed.is_ok(), completed.unwrap_or_default());
        completed.retain(|square| !is_switch(square.terms[0].0));
        let mut squares =
            Self { each: Vec::new(), sums: Vec::new(), products, is_convex, offset: sign * model.offset };
        for haggle_model::Square { weight, terms } in completed {
            let mut variable = terms[0].0;
            if terms.len() > 1 {
                variable = set.add_variable(f64::NEG_INFINITY, f64::INFINITY, false);
                set.constrain(0.0, 0.0, &[&terms[..], &[(variable, -1.0)]].concat());
                squares.sums.push((variable, terms));
            }
            squares.each.push(Square { variable, weight });
        }
        costs.resize(set.len(), 0.0);
        Some(squares)
    }

    pub fn cost(&self, values: &[f64]) -> f64 {
        let terms = self.products.iter().map(|term| (term.factor * values[term.first], values[term.second]));
        Sum::of_products(terms).value()
    }

    /// Whether the cost depends on this variable other than linearly.
    pub fn bend(&self, variable: usize) -> bool {
        self.products.iter().any(|term| term.first == variable || term.second == variable)
    }

    /// Gives each sum the value of its terms.
    pub fn complete(&self, values: &mut [f64]) {
        self.sums.iter().for_each(|(variable, terms)| values[*variable] = activity(terms, values));
    }

    /// The slopes of the whole cost in the middle of the bounds. There the linear part of (x − 20)² has cancelled.
    pub fn middle_slopes(&self, set: &Formulation, costs: &[f64]) -> Vec<f64> {
        let middle = |index: usize| match set.upper[index] - set.lower[index] {
            ..=WIDEST_RANGE => set.lower[index].midpoint(set.upper[index]),
            _ => set.lower[index].max(0.0).min(set.upper[index]),
        };
        let mut slopes = costs.to_vec();
        for &Product { first, second, factor, .. } in &self.products {
            slopes[first] += factor * middle(second);
            slopes[second] += factor * middle(first);
        }
        slopes
    }
}

/// How far a variable may be expected to move. Positive.
fn size(set: &Formulation, variable: usize) -> f64 {
    let (least, most) = set.implied_bounds();
    match most[variable] - least[variable] {
        range if range > 0.0 && range <= WIDEST_RANGE => range,
        _ => set.magnitude().min(WIDEST_RANGE),
    }
}

/// Where to approximate one square: at a centre, and at distances from it that grow fourfold.
#[derive(Clone, Copy)]
pub(crate) struct Ladder {
    square: Square,
    centre: f64,
    /// The furthest distance, and how many there are each way.
    size: f64,
    rungs: i32,
    is_whole: bool,
}

impl Ladder {
    /// `stake` is about the size of the whole cost. No variable moves much further than where its square costs that.
    fn new(set: &Formulation, square: Square, centre: f64, stake: f64) -> Self {
        let ((least, most), Square { variable, weight }) = (set.implied_bounds(), square);
        let reach = Some((stake / weight).sqrt())
            .filter(|reach| reach.is_normal())
            .unwrap_or_else(|| size(set, variable));
        let (size, rungs) = match most[variable] - least[variable] {
            range if range > 0.0 && range <= reach => (range, RUNGS),
            _ => (reach, RUNGS_OF_A_GUESS),
        };
        Self { square, centre, size, rungs, is_whole: set.integer[variable] }
    }

    /// From left to right. They are whole if the variable is.
    fn points(self) -> Vec<f64> {
        let distances = (0..self.rungs).map(|rung| self.size / f64::from(1 << (2 * rung)));
        let steps = distances.clone().map(|distance| -distance).chain([0.0]).chain(distances.rev());
        let mut points: Vec<f64> = match self.is_whole {
            true => steps.map(|step| self.centre.round() + step.abs().ceil().copysign(step)).collect(),
            false => steps.map(|step| self.centre + step).collect(),
        };
        points.dedup();
        points
    }

    /// The square by chords, but for a constant. They are exact at the centre and above it nearby, so what they
    /// call a gain is one.
    pub fn chords(self) -> Charge {
        let (points, weight) = (self.points(), self.square.weight);
        let first = Charge::price(weight * points.iter().take(2).sum::<f64>());
        points.windows(3).fold(first, |charge, three| charge.above(three[1], weight * (three[2] - three[0])))
    }
}
