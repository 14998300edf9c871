//! Homes behind one transformer on a winter's day.

use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::day::{Day, daily_wave};
use super::{Builder, at_least, at_most, check_size, exactly, names};
use crate::error::Result;
use crate::{AgentModel, Kind, Problem, Product, Resource, Sense};

/// In °C: where a room starts and must at least end, and how far it may stray in between.
const SET_POINT: f64 = 20.0;
const COMFORT: f64 = 1.5;
const MILDEST_OUTSIDE: f64 = 5.0;
/// For each °C² and hour. A degree less saves about 0.02 an hour, so rooms settle some half a degree low.
const DISCOMFORT_PRICES: Range<f64> = 0.01..0.04;
/// In a slot of the linear twin, evenly spread over the range of comfort.
const TANGENTS: u32 = 8;
/// The share of energy that is kept on the way into a battery, and again on the way out.
const BATTERY_EFFICIENCY: f64 = 0.94;

/// Each home has a heat pump with a least power and an appliance that runs once, and most have a battery.
///
/// The transformer carries the street's peak if nobody shifts any load, so there is always a plan.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Homes {
    pub homes: usize,
    /// The parts of the day. Each is a resource: the transformer's load, in kW. Default 48.
    pub slots: usize,
    pub seed: u64,
    pub discomfort: Discomfort,
}

/// What it costs that a room is not at its set point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Discomfort {
    #[default]
    Free,
    /// Each home has its own price for the square of the difference.
    Squared,
    /// The same homes as a linear model: a variable in each slot lies above some tangents of that square.
    Tangents,
}

impl Homes {
    pub fn new(homes: usize, seed: u64) -> Self {
        Self { homes, slots: 48, seed, discomfort: Discomfort::Free }
    }

    pub fn problem(&self) -> Result<Problem> {
        check_size(self.homes, self.slots)?;
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let day = Day::new(self.slots, &mut random)?;
        let homes: Vec<Home> = (1..=self.homes).map(|number| Home::draw(number, &day, &mut random)).collect();
        let unshifted = |slot| homes.iter().map(|home| home.unshifted_load(slot)).sum::<f64>();
        let limit = (10.0 * (0..self.slots).map(unshifted).fold(0.0, f64::max)).ceil() / 10.0;
        let transformer = |name| Resource { name, lower: f64::NEG_INFINITY, upper: limit };
        let resources = names("transformer", self.slots).into_iter().map(transformer).collect();
        let model = |home: &Home| home.model(self.discomfort, random.random_range(DISCOMFORT_PRICES));
        let models = homes.iter().map(model).collect();
        Problem::new(Sense::Minimize, resources, names("home", self.homes), models)
    }
}

struct Home<'a> {
    number: usize,
    day: &'a Day,
    /// The kW in each slot that cannot be moved.
    base_load: Vec<f64>,
    /// The pump's kW that keep the room one degree above the outside.
    kw_per_degree: f64,
    /// The time constant with which an unheated room cools.
    cooling_hours: f64,
    /// In kWh; 0 for no battery.
    battery: f64,
    appliance_kw: f64,
    /// The slots in which the appliance may start.
    starts: Range<usize>,
}

/// For each slot, the terms of what a home draws beyond its base load.
type Load = Vec<Vec<(usize, f64)>>;

impl<'a> Home<'a> {
    fn draw(number: usize, day: &'a Day, random: &mut ChaCha8Rng) -> Self {
        let mean_load = random.random_range(0.3..0.8);
        let base_load =
            |slot| mean_load * (1.0 + 0.6 * daily_wave(day.hour(slot), 18.0)) * random.random_range(0.8..1.2);
        let base_load = (0..day.slots()).map(base_load).collect();
        let earliest = random.random_range(6.0..15.0);
        Self {
            number,
            day,
            base_load,
            kw_per_degree: random.random_range(0.05..0.1),
            cooling_hours: random.random_range(25.0..60.0),
            battery: [0.0, 5.0, 8.0, 12.0][random.random_range(0..4)],
            appliance_kw: random.random_range(1.0..2.2),
            starts: day.slots_in(earliest)..day.slots_in(earliest + 6.0),
        }
    }

    fn name(&self, what: &str, slot: usize) -> String {
        format!("{what}{}_{}", self.number, slot + 1)
    }

    fn outside(&self, slot: usize) -> f64 {
        MILDEST_OUTSIDE - 3.0 * (1.0 - daily_wave(self.day.hour(slot), 15.0))
    }

    fn appliance_run(&self, start: usize) -> Range<usize> {
        start..start + self.day.slots_in(2.0)
    }

    /// With the room held at its set point, the battery idle and the appliance started at once.
    fn unshifted_load(&self, slot: usize) -> f64 {
        let is_running = self.appliance_run(self.starts.start).contains(&slot);
        self.base_load[slot]
            + self.kw_per_degree * (SET_POINT - self.outside(slot))
            + if is_running { self.appliance_kw } else { 0.0 }
    }

    fn model(&self, discomfort: Discomfort, price: f64) -> AgentModel {
        // A 63 A fuse at 230 V. Nothing is sold to the grid.
        const MOST_KW: f64 = 14.5;
        let mut builder = Builder::new(self.day.slots());
        let mut load: Load = vec![Vec::new(); self.day.slots()];
        let rooms = self.add_heat_pump(&mut builder, &mut load);
        self.add_appliance(&mut builder, &mut load);
        if self.battery > 0.0 {
            self.add_battery(&mut builder, &mut load);
        }
        for (slot, mut terms) in load.into_iter().enumerate() {
            let cost = self.day.prices[slot] * self.day.slot_hours();
            let bought = builder.variable(self.name("buy", slot), cost, (0.0, MOST_KW), Kind::Continuous);
            terms.push((bought, -1.0));
            builder.row(self.name("meter", slot), exactly(-self.base_load[slot]), terms);
            builder.uses(slot, bought, 1.0);
        }
        for (slot, room) in rooms.into_iter().enumerate() {
            self.add_discomfort(&mut builder, (slot, room), discomfort, price * self.day.slot_hours());
        }
        builder.0
    }

    /// price · (room − set point)²
    fn add_discomfort(
        &self,
        builder: &mut Builder,
        (slot, room): (usize, usize),
        kind: Discomfort,
        price: f64,
    ) {
        match kind {
            Discomfort::Free => {}
            Discomfort::Squared => {
                let model = &mut builder.0.model;
                model.add_product(Product::new(room, room, price));
                model.variables[room].cost = -2.0 * price * SET_POINT;
                model.offset += price * SET_POINT * SET_POINT;
            }
            Discomfort::Tangents => {
                let square =
                    builder.variable(self.name("square", slot), price, at_least(0.0), Kind::Continuous);
                for number in 0..TANGENTS {
                    let at = COMFORT * (f64::from(2 * number + 1) / f64::from(TANGENTS) - 1.0);
                    let (name, least) =
                        (self.name(&format!("tangent{number}_"), slot), -at * (at + 2.0 * SET_POINT));
                    builder.row(name, at_least(least), vec![(square, 1.0), (room, -2.0 * at)]);
                }
            }
        }
    }

    /// room = (1 − lost) · room before + lost · (outside + power / kW per degree). Returns the rooms.
    fn add_heat_pump(&self, builder: &mut Builder, load: &mut Load) -> Vec<usize> {
        // The pump can just hold the set point in the mildest hour, and has 2.5 times that power.
        let least = self.kw_per_degree * (SET_POINT - MILDEST_OUTSIDE);
        let lost = self.day.slot_hours() / self.cooling_hours;
        let mut rooms = Vec::new();
        for (slot, load) in load.iter_mut().enumerate() {
            let name = |what: &str| self.name(what, slot);
            let power = builder.switched_power(&name, 0.0, (least, 2.5 * least));
            let coldest = if slot + 1 == self.day.slots() { SET_POINT } else { SET_POINT - COMFORT };
            let room = builder.variable(name("room"), 0.0, (coldest, SET_POINT + COMFORT), Kind::Continuous);
            let mut terms = vec![(room, 1.0), (power, -lost / self.kw_per_degree)];
            terms.extend(rooms.last().map(|&before| (before, lost - 1.0)));
            rooms.push(room);
            let carried = if slot == 0 { (1.0 - lost) * SET_POINT } else { 0.0 };
            builder.row(name("heat"), exactly(carried + lost * self.outside(slot)), terms);
            load.push((power, 1.0));
        }
        rooms
    }

    fn add_appliance(&self, builder: &mut Builder, load: &mut Load) {
        let mut choices = Vec::new();
        for slot in self.starts.clone() {
            let start = builder.variable(self.name("start", slot), 0.0, (0.0, 1.0), Kind::Integer);
            load[self.appliance_run(slot)].iter_mut().for_each(|load| load.push((start, self.appliance_kw)));
            choices.push((start, 1.0));
        }
        builder.row(format!("once{}", self.number), exactly(1.0), choices);
    }

    /// The battery starts half full, ends no emptier, and never charges and discharges at once.
    fn add_battery(&self, builder: &mut Builder, load: &mut Load) {
        let (rate, half, hours) = (0.4 * self.battery, 0.5 * self.battery, self.day.slot_hours());
        let mut before = None;
        for (slot, load) in load.iter_mut().enumerate() {
            let name = |what: &str| self.name(what, slot);
            let [charge, discharge] =
                ["in", "out"].map(|what| builder.variable(name(what), 0.0, (0.0, rate), Kind::Continuous));
            let charging = builder.variable(name("charging"), 0.0, (0.0, 1.0), Kind::Integer);
            builder.row(name("may_charge"), at_most(0.0), vec![(charge, 1.0), (charging, -rate)]);
            builder.row(name("may_discharge"), at_most(rate), vec![(discharge, 1.0), (charging, rate)]);
            let emptiest = if slot + 1 == self.day.slots() { half } else { 0.0 };
            let stored = builder.variable(name("kwh"), 0.0, (emptiest, self.battery), Kind::Continuous);
            let mut terms = vec![
                (stored, 1.0),
                (charge, -hours * BATTERY_EFFICIENCY),
                (discharge, hours / BATTERY_EFFICIENCY),
            ];
            terms.extend(before.replace(stored).map(|before| (before, -1.0)));
            builder.row(name("store"), exactly(if slot == 0 { half } else { 0.0 }), terms);
            load.extend([(charge, 1.0), (discharge, -1.0)]);
        }
    }
}
