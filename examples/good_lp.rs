//! Three workshops, modelled with good_lp, share 20 kW and negotiate in this process.
//!
//!     cargo run --release --example good_lp

use good_lp::{Solution, constraint, variables};
use haggle::{GoodLpModel, solve_good_lp};
use haggle_model::{Resource, Sense, Settings};

const WORKSHOPS: [(&str, f64, f64); 3] = [("north", 5.0, 30.0), ("south", 4.0, 2.0), ("east", 3.0, 1.0)];

pub fn main() -> anyhow::Result<()> {
    for (name, batches) in negotiate()? {
        println!("{name} makes {batches} batches");
    }
    Ok(())
}

pub fn negotiate() -> anyhow::Result<Vec<(&'static str, f64)>> {
    let (mut models, mut outputs) = (Vec::new(), Vec::new());
    for (name, margin, start_cost) in WORKSHOPS {
        // An open workshop makes up to five batches, at 2 kW each.
        variables! { workshop: open (binary); 0 <= batches (integer) <= 5; }
        let model = GoodLpModel::new(name, workshop, margin * batches - start_cost * open);
        models.push(model.with(constraint!(batches <= 5 * open)).uses("power", 2 * batches));
        outputs.push((name, batches));
    }
    let power = Resource { name: "power".into(), lower: f64::NEG_INFINITY, upper: 20.0 };
    let solution = solve_good_lp(Sense::Maximize, &models, &[power], Settings::default())?;
    anyhow::ensure!(!solution.plans.is_empty(), "no plan: {:?}", solution.run.summary.status);
    Ok(outputs.into_iter().map(|(name, batches)| (name, solution.plans[name].value(batches))).collect())
}
