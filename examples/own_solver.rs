//! Three workshops share 20 kW. Each keeps its model in good_lp, and only answers prices.
//!
//!     cargo run --release --example own_solver

use good_lp::{Solution as _, SolverModel, constraint, highs, variables};
use haggle::{Interrupt, Offer, Responder, ResponderError, Responders, Solution};
use haggle_model::{Problem, Resource, ResponderSettings, Sense};

/// An open workshop makes up to five batches, at 2 kW each.
struct Workshop {
    margin: f64,
    start_cost: f64,
}

impl Responder for Workshop {
    fn respond(&mut self, prices: &[f64]) -> Result<Offer, ResponderError> {
        variables! { problem: open (binary); 0 <= batches (integer) <= 5; }
        let (cost, power) = (self.start_cost * open - self.margin * batches, 2 * batches);
        let priced = cost.clone() + prices[0] * power.clone();
        let best = problem.minimise(priced).using(highs).with(constraint!(batches <= 5 * open)).solve()?;
        Ok(Offer::new(best.eval(cost), vec![best.eval(power)], vec![best.value(batches).round()]))
    }
}

pub fn main() -> anyhow::Result<()> {
    let Solution { summary, values, .. } = negotiate()?;
    println!("{:?}, with the bound {:?}", summary.status, summary.bound);
    for (name, value) in values.iter().filter(|value| value.0.ends_with("batches")) {
        println!("{name} = {value}");
    }
    Ok(())
}

pub fn negotiate() -> anyhow::Result<Solution> {
    let resources = vec![Resource { name: "power".into(), lower: f64::NEG_INFINITY, upper: 20.0 }];
    let (mut agents, mut models, mut responders) = (Vec::new(), Vec::new(), Responders::default());
    for (name, margin, start_cost) in [("north", 5.0, 20.0), ("south", 4.0, 2.0), ("east", 3.0, 1.0)] {
        let mut settings = ResponderSettings::default();
        // HiGHS finds the very best answer, so the run may build a bound on it.
        (settings.variables, settings.exact) = (vec![format!("{name}_batches")], true);
        agents.push(name.to_owned());
        models.push(settings.model(Sense::Minimize, &resources)?);
        responders.insert(name, Workshop { margin, start_cost });
    }
    let problem = Problem::new(Sense::Minimize, resources, agents, models)?;
    Ok(haggle::solve_with(problem, &responders, &Interrupt::default(), |_progress| {})?)
}
