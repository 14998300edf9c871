//! A depot's cars from the first Newton matrix.
//!
//! Off its diagonal, a car adds −v·vᵀ, where v is zero outside its stay. So once the earlier arrivals are taken out,
//! the row of a slot holds only the cars that arrive in it, and steps down where each of them leaves. The member has
//! the same solver as everybody, and so can work out the v of any car that it thinks of.

use std::collections::HashMap;

use haggle_negotiation::witness::Seen;
use haggle_solver::interior::{Block, Cholesky};
use haggle_solver::{Halt, LocalSet, dot};

use super::depot::{CHARGERS, Car, FILLS, STAYS, Site};
use super::moves::is;

/// v is worked out at fills this far apart, and taken to be straight in between.
const GRID: f64 = 1e-3;
/// A step in a row is a departure if it is at least this share of the least that a car can make.
const LEAST_STEP: f64 = 0.4;
/// Errors of this share of a row's largest entry are those of that grid.
const NOISE: f64 = 1e-5;
/// Another car must cut the squared error by this factor. Guesses that are so many times worse than the best are dropped.
const BY_CAR: f64 = 3.0;
const HOPELESS: f64 = 1e6;
const MOST_GUESSES: usize = 60;
/// Where no guess fits, so many are tried again with each fill shifted by these.
const SECOND_TRIES: usize = 12;
const SHIFTS: [f64; 4] = [-0.015, 0.015, -0.1, 0.1];

struct Simulator<'a> {
    site: &'a Site,
    barrier: f64,
    /// By stay, charger and place in the grid.
    known: HashMap<[usize; 4], Vec<f64>>,
}

impl Simulator<'_> {
    /// From the car's first slot on.
    fn exact(&self, car: &Car) -> Vec<f64> {
        let (halt, slots) = (Halt::default(), self.site.limits.len());
        // A halted set compiles no diagram, which is not needed here.
        let halted = Halt::default();
        halted.raise();
        let set = LocalSet::new(&self.site.model_of(car), &halted);
        let mut block = Block::new(set.relaxation(None, &[], &set.variable_sizes(&self.site.limits)));
        block.centre(&vec![0.0; slots], self.barrier, &halt);
        block.linearise(&vec![0.0; slots], self.barrier);
        let mut products = vec![vec![0.0; slots]; slots];
        block.schur_complement(|_| true, |entry| products[entry.column][entry.row] -= entry.value);
        let (row, first) = (&products[car.first], car.first);
        let head = (row[first + 1] * row[first + 2] / products[first + 1][first + 2]).sqrt();
        [head].into_iter().chain(row[first + 1..=car.last].iter().map(|product| product / head)).collect()
    }

    /// What the car adds to the row of its first slot, by slot.
    fn row(&mut self, car: &Car) -> Vec<f64> {
        let (below, mut row) = ((car.fill / GRID) as usize, vec![0.0; self.site.limits.len()]);
        for place in [below, below + 1] {
            let key = [car.first, car.last, car.charger, place];
            if !self.known.contains_key(&key) {
                self.known.insert(key, self.exact(&Car { fill: place as f64 * GRID, ..*car }));
            }
            let (v, weight) = (&self.known[&key], 1.0 - (car.fill / GRID - place as f64).abs());
            row[car.first..].iter_mut().zip(v).for_each(|(sum, entry)| *sum += weight * entry * v[0]);
        }
        row
    }

    /// What these cars leave of the row from `slot` on.
    fn rest(&mut self, cars: &[Car], row: &[f64], slot: usize) -> Vec<f64> {
        let mut rest = row[slot..].to_vec();
        for car in cars {
            rest.iter_mut().zip(&self.row(car)[slot..]).for_each(|(rest, part)| *rest -= part);
        }
        rest
    }

    /// Moves the fills by Gauss-Newton steps. Returns the squared error.
    fn fit(&mut self, cars: &mut [Car], row: &[f64], slot: usize) -> f64 {
        const NUDGE: f64 = 1e-6;
        for _ in 0..6 {
            let slope = |car: &Car| {
                let here = self.row(car);
                let less = self.rest(&[Car { fill: car.fill + NUDGE, ..*car }], &here, slot);
                Vec::from_iter(less.iter().map(|less| -less / NUDGE))
            };
            let slopes: Vec<Vec<f64>> = cars.iter().map(slope).collect();
            let normal =
                |(i, j): (usize, usize)| dot(&slopes[i], &slopes[j]) * if i == j { 1.0 + 1e-10 } else { 1.0 };
            let triangle = (0..cars.len()).flat_map(|i| (0..=i).map(move |j| (i, j))).map(normal).collect();
            let rest = self.rest(cars, row, slot);
            let mut steps: Vec<f64> = slopes.iter().map(|slope| dot(slope, &rest)).collect();
            Cholesky::new(triangle).solve(&mut steps);
            let shortening = steps.iter().fold(1.0, |most, step| (step.abs() / 0.1).max(most));
            for (car, step) in cars.iter_mut().zip(steps) {
                car.fill = (car.fill + step / shortening).clamp(FILLS.start, FILLS.end);
            }
        }
        let rest = self.rest(cars, row, slot);
        dot(&rest, &rest)
    }

    /// v jumps where a car's centring takes one step more, so a fit may end on the wrong side of a jump.
    fn fit_around(&mut self, cars: &mut Vec<Car>, row: &[f64], slot: usize, floor: f64) -> f64 {
        let mut least = self.fit(cars, row, slot);
        for (place, shift) in (0..cars.len()).flat_map(|place| SHIFTS.map(|shift| (place, shift))) {
            if least > floor {
                let mut shifted = cars.clone();
                shifted[place].fill = (shifted[place].fill + shift).clamp(FILLS.start, FILLS.end);
                let error = self.fit(&mut shifted, row, slot);
                if error < least {
                    (least, *cars) = (error, shifted);
                }
            }
        }
        least
    }

    /// A beam search from the row's far end, with no, one or two departures in each slot.
    fn arrivals(&mut self, first: usize, row: &[f64], least_step: f64) -> Vec<Car> {
        let mut guesses: Vec<Vec<Car>> = vec![Vec::new()];
        let floor = (NOISE * row.iter().fold(least_step, |most, entry| entry.max(most))).powi(2);
        for last in (first + 1..row.len().min(first + STAYS.end())).rev() {
            let car = |charger: usize, fill: f64| Car { first, last, charger, fill };
            let kinds = 0..CHARGERS.len();
            let pairs = kinds
                .clone()
                .flat_map(|one| (0..=one).map(move |other| vec![car(one, 0.25), car(other, 0.4)]));
            let additions: Vec<Vec<Car>> = kinds.map(|kind| vec![car(kind, 0.3)]).chain(pairs).collect();
            let mut next = Vec::new();
            for guess in guesses {
                if STAYS.contains(&(last + 1 - first)) && self.rest(&guess, row, last)[0] > least_step {
                    next.extend(additions.iter().map(|more| [&guess[..], more].concat()));
                }
                next.push(guess);
            }
            let score = |mut cars: Vec<Car>| {
                ((self.fit(&mut cars, row, last) + floor) * BY_CAR.powi(cars.len() as i32), cars)
            };
            let mut scored: Vec<(f64, Vec<Car>)> = next.into_iter().map(score).collect();
            scored.sort_by(|a, b| a.0.total_cmp(&b.0));
            if scored[0].0 > 10.0 * floor * BY_CAR.powi(scored[0].1.len() as i32) {
                for (score, cars) in scored.iter_mut().take(SECOND_TRIES) {
                    *score =
                        (self.fit_around(cars, row, last, floor) + floor) * BY_CAR.powi(cars.len() as i32);
                }
                scored.sort_by(|a, b| a.0.total_cmp(&b.0));
            }
            let worst = HOPELESS * scored[0].0;
            guesses = scored
                .into_iter()
                .take_while(|one| one.0 <= worst)
                .take(MOST_GUESSES)
                .map(|one| one.1)
                .collect();
        }
        guesses.swap_remove(0)
    }
}

/// None if the run has summed no matrix.
pub fn cars(site: &Site, all: &[Seen]) -> Option<Vec<Car>> {
    let iterate = all.iter().find(|seen| seen.kind == "Iterate")?;
    let triangle = &all.iter().find(|seen| is(seen, "interior", "Newton"))?.fields[0];
    let (units, slots) = (&iterate.fields[1], site.limits.len());
    let entry = |early: usize, late: usize| match late > early {
        true => -triangle[Cholesky::start(late) + early] * units[early] * units[late],
        false => 0.0,
    };
    let mut rest: Vec<Vec<f64>> =
        (0..slots).map(|early| (0..slots).map(|late| entry(early, late)).collect()).collect();
    let mut simulator = Simulator { site, barrier: iterate.fields[0][0], known: HashMap::new() };
    let slightest =
        Car { first: slots / 3, last: slots / 3 + STAYS.end() - 1, charger: 0, fill: FILLS.start };
    let least_step = LEAST_STEP * simulator.row(&slightest)[slightest.last];
    let mut cars = Vec::new();
    for first in 0..slots {
        for car in simulator.arrivals(first, &rest[first], least_step) {
            let v = simulator.exact(&car);
            for (early, late) in (0..v.len()).flat_map(|late| (0..late).map(move |early| (early, late))) {
                rest[first + early][first + late] -= v[early] * v[late];
            }
            cars.push(car);
        }
    }
    Some(cars)
}
