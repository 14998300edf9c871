//! The cars of a depot: from the first Newton matrix if there is one, and otherwise from counts and moves.

use haggle_model::{AgentModel, Kind, Model, Problem, Row, Variable};
use haggle_negotiation::witness::Seen;

use super::matrix;
use super::moves::{moves_in, reaches, units};

/// The least and most kW of each charger on the market.
pub const CHARGERS: [(f64, f64); 3] = [(1.4, 3.7), (1.4, 7.4), (4.1, 11.0)];
pub const FILLS: std::ops::Range<f64> = 0.15..0.5;
/// The slots of a stay.
pub const STAYS: std::ops::RangeInclusive<usize> = 16..=37;
const SLOT_HOURS: f64 = 0.25;
const SHORTFALL_COST: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub struct Car {
    pub first: usize,
    pub last: usize,
    pub charger: usize,
    /// The energy that it wants, as a share of what its charger could give.
    pub fill: f64,
}

impl Car {
    /// The kWh of a fill of 1.
    fn capacity(&self) -> f64 {
        CHARGERS[self.charger].1 * SLOT_HOURS * (self.last + 1 - self.first) as f64
    }
}

/// What is public.
pub struct Site {
    pub limits: Vec<f64>,
    /// Of a kW in each slot.
    costs: Vec<f64>,
}

impl Site {
    pub fn of(problem: &Problem) -> Self {
        let cost = |slot: usize| {
            let paid = |car: &AgentModel| Some(car.model.variables[car.usage[slot].first()?.0].cost);
            problem.models.iter().find_map(paid).unwrap_or_default()
        };
        let limits: Vec<f64> = problem.network.resources.iter().map(|resource| resource.upper).collect();
        Self { costs: (0..limits.len()).map(cost).collect(), limits }
    }

    /// For marking.
    pub fn car_of(&self, model: &AgentModel) -> Car {
        let stay: Vec<usize> = (0..self.limits.len()).filter(|&slot| !model.usage[slot].is_empty()).collect();
        let [wanted, most] = [0, 1].map(|variable| model.model.variables[variable].upper);
        let charger = CHARGERS.iter().position(|charger| charger.1 == most).unwrap();
        let car = Car { first: stay[0], last: stay[stay.len() - 1], charger, fill: 1.0 };
        Car { fill: wanted / car.capacity(), ..car }
    }

    /// The model that such a car would have.
    pub fn model_of(&self, car: &Car) -> AgentModel {
        let ((least, most), wanted) = (CHARGERS[car.charger], car.fill * car.capacity());
        let variable = |cost, upper, kind| Variable { name: String::new(), cost, lower: 0.0, upper, kind };
        let row = |lower, upper, terms| Row { name: String::new(), lower, upper, terms };
        let (mut model, mut usage) = (Model::default(), vec![Vec::new(); self.limits.len()]);
        model.variables.push(variable(SHORTFALL_COST, wanted, Kind::Continuous));
        let mut energy = vec![(0, 1.0)];
        for (slot, power) in (car.first..=car.last).zip((1..).step_by(2)) {
            model.variables.push(variable(self.costs[slot], most, Kind::Continuous));
            model.variables.push(variable(0.0, 1.0, Kind::Integer));
            model.rows.push(row(f64::NEG_INFINITY, 0.0, vec![(power, 1.0), (power + 1, -most)]));
            model.rows.push(row(f64::NEG_INFINITY, 0.0, vec![(power, -1.0), (power + 1, least)]));
            usage[slot].push((power, 1.0));
            energy.push((power, SLOT_HOURS));
        }
        model.rows.push(row(wanted, wanted, energy));
        AgentModel { model, usage }
    }
}

pub fn rebuild(site: &Site, all: &[Seen]) -> Vec<Car> {
    matrix::cars(site, all).unwrap_or_else(|| from_counts_and_moves(site.limits.len(), all))
}

/// The number of cars and the summed logarithms of their power tell how many chargers of each kind are in use in each slot, and so when
/// cars come and go. Each departure goes to the arrival that best explains the lone moves of such a charger.
fn from_counts_and_moves(slots: usize, all: &[Seen]) -> Vec<Car> {
    let (reaches, units) = reaches(all).zip(units(all)).expect("every run measures the resources");
    let in_use: Vec<[usize; 3]> =
        (0..slots).map(|slot| chargers(reaches[slot].users as usize, reaches[slot].logs)).collect();
    let lone: Vec<_> =
        all.iter().flat_map(|seen| moves_in(seen, &units)).filter(|one| one.is_alone).collect();
    let mut cars = Vec::new();
    for (charger, &(_, most)) in CHARGERS.iter().enumerate() {
        let is_full = |change: &(usize, f64)| (change.1.abs() - most).abs() < 1e-6;
        let of_kind: Vec<_> =
            lone.iter().map(|one| &one.changes).filter(|changes| changes.iter().any(is_full)).collect();
        let mut present: Vec<usize> = Vec::new();
        for slot in 0..=slots {
            let count = in_use.get(slot).map_or(0, |counts| counts[charger]);
            present.resize(present.len().max(count), slot);
            while present.len() > count {
                let within = |first: usize| {
                    of_kind
                        .iter()
                        .filter(move |changes| changes.iter().all(|change| (first..slot).contains(&change.0)))
                };
                let widest = |first: usize| {
                    within(first)
                        .map(|changes| changes[changes.len() - 1].0 - changes[0].0)
                        .max()
                        .unwrap_or(0)
                };
                let likelihood = |place: &usize| {
                    (STAYS.contains(&(slot - present[*place])), widest(present[*place]), usize::MAX - place)
                };
                let place = (0..present.len()).max_by_key(likelihood).unwrap();
                let car = Car { first: present.remove(place), last: slot - 1, charger, fill: 0.0 };
                // A car charges at full power in all its slots but one, whose amount is the rest of its energy.
                let rest =
                    within(car.first).flat_map(|changes| changes.iter()).find(|change| !is_full(change));
                let length = (slot - car.first) as f64;
                let whole = (0.5 * (FILLS.start + FILLS.end) * length).floor();
                cars.push(Car {
                    fill: (whole + rest.map_or(0.5, |rest| rest.1.abs() / most)) / length,
                    ..car
                });
            }
        }
    }
    cars
}

/// How many chargers of each kind come nearest to this power, among so many.
fn chargers(count: usize, logs: f64) -> [usize; 3] {
    let mixes = (0..=count)
        .flat_map(|slow| (0..=count - slow).map(move |middling| [slow, middling, count - slow - middling]));
    let error = |mix: &[usize; 3]| {
        (mix.iter().zip(CHARGERS).map(|(&number, kind)| number as f64 * kind.1.log2()).sum::<f64>() - logs)
            .abs()
    };
    mixes.min_by(|a, b| error(a).total_cmp(&error(b))).unwrap()
}
