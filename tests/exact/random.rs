//! Seeded small problems with awkward numbers: costs and coefficients from 1e-6 to 1e9, bounds to 1e12,
//! big-M rows, penalties and rounded fractions.

use std::ops::Range;

use haggle_model::{
    AgentModel, Kind, Model, Network, Problem, Resource, Row, Sense, Settings, Topology, Variable,
};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const INF: f64 = f64::INFINITY;

/// The sizes to draw from. The limits on variables keep the exact solve quick.
#[derive(Clone, Copy)]
pub struct Shape {
    pub agents: &'static [usize],
    pub resources: &'static [usize],
    pub most_continuous: usize,
    /// Of the integer variables together.
    pub most_points: f64,
}

const SMALL: Shape =
    Shape { agents: &[1, 2, 2, 2, 3], resources: &[1, 1, 2], most_continuous: 4, most_points: 64.0 };

type Terms = Vec<(usize, f64)>;

/// The first `count` seeds, or those that `HAGGLE_EXACT_SEEDS` gives, as in `0..100000`.
pub fn seeds(count: u64) -> Range<u64> {
    let Ok(text) = std::env::var("HAGGLE_EXACT_SEEDS") else { return 0..count };
    let (first, end) = text.split_once("..").expect("a range");
    first.parse().unwrap()..end.parse().unwrap()
}

/// `number`, as a person would write it with this many digits.
fn written(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap()
}

struct Generator {
    random: ChaCha8Rng,
    shape: Shape,
    /// The chance that a number is not of an ordinary size.
    wildness: f64,
    continuous: usize,
    points: f64,
    has_wide_integer: bool,
}

/// An agent, and values of its variables near which the rows' limits are put.
struct Party {
    model: Model,
    centre: Vec<f64>,
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    fn power(&mut self) -> f64 {
        if self.random.random_bool(self.wildness) {
            10.0_f64.powi(self.random.random_range(-6..=8))
        } else {
            1.0
        }
    }

    fn number(&mut self, unit: f64) -> f64 {
        let size = match self.random.random_range(0..5) {
            0 | 1 => f64::from(self.random.random_range(1..=9)),
            2 => self.pick(&[1.0, 2.0, 5.0]) / self.pick(&[3.0, 6.0, 7.0]),
            _ => f64::from(self.random.random_range(100..1000)) / 100.0,
        };
        written(
            (size * unit * self.power()).clamp(1e-6, 1e9) * self.pick(&[1.0, 1.0, -1.0]),
            self.pick(&[7, 8, 10]),
        )
    }

    fn variable(&mut self, party: &mut Party, kind: Kind, cost: f64, (lower, upper): (f64, f64)) -> usize {
        let near = f64::from(self.random.random_range(-20..=40)) / 10.0;
        party.centre.push(if kind == Kind::Integer { near.round() } else { near }.clamp(lower, upper));
        party.model.variables.push(Variable { name: String::new(), cost, lower, upper, kind });
        self.continuous += usize::from(kind == Kind::Continuous);
        party.centre.len() - 1
    }

    fn add_variable(&mut self, party: &mut Party) {
        let (cost, far) =
            (self.number(1.0) * self.pick(&[1.0, 1.0, 1.0, 0.0]), self.pick(&[1e6, 1e9, 1e10, 1e12]));
        match self.random.random_range(0..8) {
            0..=2 if self.continuous < self.shape.most_continuous => {
                let range = (
                    self.pick(&[0.0, 0.0, 0.0, 0.7, -2.0, -far, -INF]),
                    self.pick(&[1.0, 5.5, 50.0, far, INF]),
                );
                self.variable(party, Kind::Continuous, cost, range)
            }
            3 if !std::mem::replace(&mut self.has_wide_integer, true) => {
                let range = (self.pick(&[0.0, -far]), self.pick(&[100.0, far, far]));
                self.variable(party, Kind::Integer, cost, range)
            }
            _ => {
                let (lower, upper) =
                    self.pick(&[(0.0, 1.0), (0.0, 1.0), (0.0, 3.0), (-1.0, 1.0), (0.0, 6.0)]);
                let upper =
                    if self.points * (upper - lower + 1.0) > self.shape.most_points { lower } else { upper };
                self.points *= upper - lower + 1.0;
                self.variable(party, Kind::Integer, cost, (lower, upper))
            }
        };
    }

    fn terms(&mut self, party: &Party, unit: f64) -> Terms {
        let sure = self.random.random_range(0..party.centre.len());
        let term = |index: usize| {
            (index == sure || self.random.random_bool(0.6)).then(|| (index, self.number(unit)))
        };
        (0..party.centre.len()).filter_map(term).collect()
    }

    /// Mostly met at `activity`: with room, exactly, or only but for rounding.
    fn limits(&mut self, activity: f64, unit: f64) -> (f64, f64) {
        let (room, digits) =
            (self.pick(&[0.0, 0.0, 0.5, 1.0, 3.0, 20.0, -1.0]) * unit, self.pick(&[7, 12, 12]));
        let (lower, upper) = (written(activity - room, digits), written(activity + room, digits));
        self.pick(&[
            (-INF, upper),
            (-INF, upper),
            (lower, INF),
            (lower, INF),
            (upper, upper),
            (lower.min(upper), upper),
        ])
    }

    /// A dear slack variable, as in load shedding.
    fn add_penalty(&mut self, party: &mut Party, terms: &mut Terms, is_short: bool) {
        if self.continuous < self.shape.most_continuous && self.random.random_bool(0.25) {
            let (cost, range) = (self.pick(&[1e3, 1e6, 1e9]), (0.0, self.pick(&[1e6, 1e12, INF])));
            let slack = self.variable(party, Kind::Continuous, cost, range);
            party.centre[slack] = 0.0;
            terms.push((slack, if is_short { 1.0 } else { -1.0 }));
        }
    }

    fn party(&mut self) -> Party {
        let mut party = Party { model: Model::default(), centre: Vec::new() };
        (0..self.random.random_range(1..=3)).for_each(|_| self.add_variable(&mut party));
        for _ in 0..self.random.random_range(0..=2) {
            let unit = self.power();
            let mut terms = self.terms(&party, unit);
            let (lower, upper) = self.limits(party.activity(&terms), unit);
            self.add_penalty(&mut party, &mut terms, lower.is_finite());
            party.model.rows.push(Row { name: String::new(), lower, upper, terms });
        }
        if 2.0 * self.points <= self.shape.most_points && self.random.random_bool(0.3) {
            let (cost, big) = (self.number(1.0).abs(), self.pick(&[1e2, 1e4, 1e6, 1e7, 1e9]));
            let switch = self.variable(&mut party, Kind::Integer, cost, (0.0, 1.0));
            (party.centre[switch], self.points) = (1.0, 2.0 * self.points);
            let terms = vec![(0, 1.0), (switch, -big)];
            party.model.rows.push(Row { name: String::new(), lower: -INF, upper: 0.0, terms });
        }
        party
    }
}

impl Party {
    fn activity(&self, terms: &Terms) -> f64 {
        terms.iter().map(|&(index, factor)| factor * self.centre[index]).sum()
    }
}

pub fn problem(seed: u64) -> Problem {
    problem_of(SMALL, seed)
}

pub fn problem_of(shape: Shape, seed: u64) -> Problem {
    let random = ChaCha8Rng::seed_from_u64(seed);
    let wildness = [0.0, 0.1, 0.2, 0.5][seed as usize % 4];
    let mut make = Generator { random, shape, wildness, continuous: 0, points: 1.0, has_wide_integer: false };
    let mut parties: Vec<Party> = Vec::new();
    let agents = make.pick(shape.agents);
    for number in 1..=agents {
        // In a crowd, the first parties must leave the last some choices.
        if agents > 3 {
            make.shape.most_points = shape.most_points / 2_f64.powi((agents - number) as i32);
        }
        parties.push(make.party());
    }
    let (mut resources, mut usage) = (Vec::new(), vec![Vec::new(); parties.len()]);
    for resource in 0..make.pick(shape.resources) {
        let unit = make.power();
        let mut terms: Vec<Terms> = parties.iter().map(|party| make.terms(party, unit)).collect();
        let (lower, upper) =
            make.limits(parties.iter().zip(&terms).map(|(party, terms)| party.activity(terms)).sum(), unit);
        make.add_penalty(&mut parties[0], &mut terms[0], lower.is_finite());
        resources.push(Resource { name: format!("res{resource}"), lower, upper });
        usage.iter_mut().zip(terms).for_each(|(usage, terms)| usage.push(terms));
    }
    let sense = make.pick(&[Sense::Minimize, Sense::Maximize]);
    let agents: Vec<String> = (0..parties.len()).map(|index| format!("party{index}")).collect();
    let finished = |((Party { mut model, .. }, usage), agent): ((Party, Vec<Terms>), &String)| {
        for (index, variable) in model.variables.iter_mut().enumerate() {
            (variable.name, variable.cost) = (format!("{agent}_x{index}"), sense.sign() * variable.cost);
        }
        model.rows.iter_mut().enumerate().for_each(|(index, row)| row.name = format!("{agent}_row{index}"));
        AgentModel { model: Model { sense, ..model }, usage }
    };
    let models = parties.into_iter().zip(usage).zip(&agents).map(finished).collect();
    let graph = Topology::default().graph(&agents, 0).unwrap();
    Problem {
        network: Network {
            name: "exact".into(),
            sense,
            resources,
            graph,
            agents,
            settings: Settings::default(),
        },
        models,
    }
}

/// The model on a few lines, for a failure's message.
pub fn shown(model: &Model) -> String {
    let variables =
        model.variables.iter().enumerate().map(|(index, Variable { cost, lower, upper, kind, .. })| {
            format!("  x{index}: {kind:?} in [{lower:?}, {upper:?}], costs {:?}\n", model.sense.sign() * cost)
        });
    let rows = model
        .rows
        .iter()
        .map(|Row { name, lower, upper, terms }| format!("  {name}: {lower:?} <= {terms:?} <= {upper:?}\n"));
    variables.chain(rows).collect()
}
