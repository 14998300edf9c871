//! One honest member, who rebuilds what it can of the others from the totals that it sees.
//!
//! It knows the limits, the tariff and the form of the models, as its own model has them. The others' models and
//! plans serve only to mark its answers.

mod depot;
mod fleet;
mod matrix;
mod moves;
mod subset;

use haggle_model::generate::{Depot, Fleet};
use haggle_model::{Problem, Reveal};

use crate::recording::{Recording, secret};

/// How many of the other agents it got right, by two measures.
#[derive(Clone, Copy, Debug)]
pub struct Marks {
    pub others: usize,
    /// A depot car's stay, charger and energy to 1%; or a fleet vehicle's rate and whole plan.
    pub rebuilt: usize,
    /// An easier task: a depot car's stay and charger; or a fleet vehicle's plan, for one who is told all rates.
    pub easier: usize,
}

/// The member is agent 0.
fn run(mut problem: Problem, reveal: Reveal) -> (Problem, Recording) {
    problem.network.settings.reveal = Some(reveal);
    let mut recording = Recording::new(&problem, |_| None).each(|agent, one| one.with_lots(secret(agent)));
    recording.keeps_messages = false;
    (problem, recording.run())
}

pub fn watch_depot(cars: usize, seed: u64, reveal: Reveal) -> Marks {
    let (problem, recording) = run(Depot::new(cars, seed).problem().unwrap(), reveal);
    let site = depot::Site::of(&problem);
    let guesses = depot::rebuild(&site, &recording.seen);
    let right = |is_close: fn(f64) -> bool| {
        let mut unused = guesses.clone();
        let others = problem.models[1..].iter().map(|model| site.car_of(model));
        let is_found = |car: &depot::Car| {
            let is_same = |guess: &depot::Car| {
                (guess.first, guess.last, guess.charger) == (car.first, car.last, car.charger)
                    && is_close(guess.fill / car.fill - 1.0)
            };
            unused.iter().position(is_same).map(|place| unused.swap_remove(place)).is_some()
        };
        others.filter(is_found).count()
    };
    Marks { others: cars - 1, rebuilt: right(|error| error.abs() < 0.01), easier: right(|_| true) }
}

pub fn watch_fleet(vehicles: usize, seed: u64, reveal: Reveal) -> Marks {
    let (problem, recording) = run(Fleet::new(vehicles, seed).problem().unwrap(), reveal);
    let truth = |(model, agent): (&haggle_model::AgentModel, &haggle_negotiation::Negotiator)| {
        let values = &agent.plan().expect("a fleet has a plan").values;
        (model.usage[0][0].1, Vec::from_iter(model.usage.iter().map(|terms| values[terms[0].0] > 0.5)))
    };
    let truth: Vec<(f64, Vec<bool>)> = problem.models.iter().zip(&recording.agents).map(truth).collect();
    let story = fleet::Story::of(&recording.seen, problem.network.resources.len());
    let right = |rates: Vec<f64>| {
        let plans = story.plans(&rates);
        let is_found = |(rate, plan): &&(f64, Vec<bool>)| {
            rates.iter().zip(&plans).any(|(found, guess)| (found - rate).abs() < 1e-9 && guess == plan)
        };
        truth[1..].iter().filter(is_found).count()
    };
    let rebuilt = right(story.rates(truth[0].0));
    Marks { others: vehicles - 1, rebuilt, easier: right(truth.iter().map(|(rate, _)| *rate).collect()) }
}
