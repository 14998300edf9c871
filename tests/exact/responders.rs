//! Parties with solvers of their own, against enumeration.

use std::sync::mpsc;

use haggle::{Interrupt, Offer, Responder, ResponderError, Responders, Solution, Status};
use haggle_model::{AgentModel, Problem, Resource, ResponderSettings, Sense};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::quadratic::enumerated;
use crate::{INF, random};

#[path = "../../examples/own_solver.rs"]
#[expect(dead_code, reason = "the example's `main`")]
mod example;

type Options = Vec<(f64, Vec<f64>)>;

fn stand_in(exact: bool, resources: &[Resource]) -> AgentModel {
    let mut settings = ResponderSettings::default();
    (settings.variables, settings.exact) = (vec!["option".into()], exact);
    settings.model(Sense::Minimize, resources).unwrap()
}

fn cheapest(options: Options) -> impl FnMut(&[f64]) -> Result<Offer, ResponderError> {
    move |prices| {
        let priced = |(cost, usage): &(f64, Vec<f64>)| {
            cost + usage.iter().zip(prices).map(|(u, p)| u * p).sum::<f64>()
        };
        let (option, place) =
            options.iter().zip(0..).min_by(|a, b| priced(a.0).total_cmp(&priced(b.0))).unwrap();
        Ok(Offer::new(option.0, option.1.clone(), vec![f64::from(place)]))
    }
}

/// Whether the plan is within 2% of the optimum. Panics at a false claim.
fn judge(seed: u64) -> bool {
    let (random, exact) = (&mut ChaCha8Rng::seed_from_u64(seed), seed.is_multiple_of(2));
    let (count, resources) = (random.random_range(2..=5), random.random_range(2..=4));
    let mut option = || {
        let usage: Vec<f64> = (0..resources).map(|_| f64::from(random.random_range(0..=3))).collect();
        (-usage.iter().sum::<f64>().sqrt() * random.random_range(2.0..4.0), usage)
    };
    let options: Vec<Options> =
        (0..count).map(|_| (0..5).map(|_| option()).chain([(0.0, vec![0.0; resources])]).collect()).collect();
    let limit = |s| Resource { name: format!("r{s}"), lower: -INF, upper: f64::from(count + 2) };
    let resources: Vec<Resource> = (0..resources).map(limit).collect();
    let (least, mut responders) = (enumerated(&options, &resources), Responders::default());
    let agents: Vec<String> = (0..count).map(|number| format!("party{number}")).collect();
    agents.iter().zip(&options).for_each(|(agent, own)| responders.insert(agent, cheapest(own.clone())));
    let models = vec![stand_in(exact, &resources); agents.len()];
    let problem = Problem::new(Sense::Minimize, resources.clone(), agents, models).unwrap();

    let Solution { summary, values, discarded_bounds, .. } =
        haggle::solve_with(problem, &responders, &Interrupt::default(), |_| {}).unwrap();
    let label = format!("seed {seed}: {least} {summary:?}");
    assert!(discarded_bounds == 0 && summary.bound.is_some() == exact, "{label}");
    assert!(summary.bound.is_none_or(|bound| bound <= least + 1e-9), "{label}");
    let chosen = values.iter().filter(|value| value.0 == "option").zip(&options);
    let chosen: Vec<Options> = chosen.map(|(value, own)| vec![own[value.1 as usize].clone()]).collect();
    let cost = enumerated(&chosen, &resources);
    assert!(chosen.len() == options.len() && (cost - summary.objective().unwrap()).abs() < 1e-9, "{label}");
    cost <= 0.98 * least
}

#[test]
fn plans_are_made_of_offers_and_only_exact_solvers_give_a_bound() {
    let seeds = random::seeds(100);
    let missed: Vec<u64> = seeds.clone().filter(|&seed| !judge(seed)).collect();
    println!("these missed the optimum by 2% or more: {missed:?}");
    assert!(4 * missed.len() <= seeds.count());
}

/// `mill` shares 5 units with a party that earns 2 for each.
fn beside_a_model(mill: impl Responder, timeout: f64) -> haggle::Summary {
    let mut problem =
        crate::problem((-INF, 5.0), &["-2 x; st; res: x <= 0; bounds; x <= 4", "x; st; res: x <= 0"]);
    let mut settings = ResponderSettings::default();
    (settings.exact, settings.timeout) = (true, timeout);
    problem.models[1] = settings.model(Sense::Minimize, &problem.network.resources).unwrap();
    let mut responders = Responders::default();
    responders.insert("party1", mill);
    haggle::solve_with(problem, &responders, &Interrupt::default(), |_| {}).unwrap().summary
}

type Misdeed = Box<dyn FnMut() -> Result<Offer, ResponderError> + Send>;

#[test]
fn a_solver_that_breaks_down_is_named_and_the_others_plan_around_its_offers() {
    let misdeeds = || -> [(&str, Misdeed); 4] {
        [
            ("failed: out of coal", Box::new(|| Err("out of coal".into()))),
            ("panicked", Box::new(|| panic!("this is meant"))),
            ("offered NaN for `cost`", Box::new(|| Ok(Offer::new(f64::NAN, vec![1.0], Vec::new())))),
            ("offered 2 amounts", Box::new(|| Ok(Offer::new(0.0, vec![1.0, 1.0], Vec::new())))),
        ]
    };
    for good_calls in [0, 1] {
        for (fault, mut misdeed) in misdeeds() {
            let mut offers = std::iter::repeat_n(Offer::new(-10.0, vec![3.0], Vec::new()), good_calls);
            let summary = beside_a_model(move |_: &[f64]| offers.next().map_or_else(&mut misdeed, Ok), 60.0);
            assert!(
                summary.detail.as_ref().unwrap().contains(&format!("agent party1 {fault}")),
                "{summary:?}"
            );
            assert_eq!(summary.status, [Status::Unknown, Status::Feasible][good_calls]);
            assert!(
                summary.objective().is_none_or(|objective| (objective + 14.0).abs() < 1e-3),
                "{summary:?}"
            );
        }
    }
}

#[test]
fn nobody_waits_twice_for_a_solver_that_hangs() {
    let (release, held) = mpsc::channel();
    release.send(()).unwrap();
    let mill = move |_: &[f64]| Ok(held.recv().map(|()| Offer::new(-10.0, vec![3.0], Vec::new()))?);
    let summary = beside_a_model(mill, 2.0);
    assert!((summary.objective().unwrap() + 14.0).abs() < 1e-3);
    assert!(summary.detail.unwrap().contains("the solver of agent party1 was too slow"));
}

#[test]
fn the_example_on_good_lp_finds_the_best_plan() {
    let summary = example::negotiate().unwrap().summary;
    assert_eq!((summary.status, summary.objective()), (Status::Solved, Some(-32.0)));
}
