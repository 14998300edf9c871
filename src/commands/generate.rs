//! `haggle generate`: seeded problems, as an MPS and a .dec file.

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use haggle_model::generate::{Depot, Discomfort, Fleet, Homes, Random, Reading, Robots, Shipments};
use haggle_model::{InputError, Problem};

use crate::output::{self, format};
use crate::usage::UsageError;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  haggle generate fleet --agents 1000 --seed 7 --out fleet    writes fleet.mps and fleet.dec
  haggle generate signed --agents 100 --limits -400 -300 --out signed")]
pub struct Args {
    family: Family,
    /// How many agents: vehicles, homes, customers, robots, or the paper's N
    #[arg(long, short = 'n', visible_alias = "vehicles", value_name = "N", default_value_t = 100)]
    agents: usize,
    /// The paper's S [default: 10], the slots of a night [24] or a day [homes 48, depot 96], the products to ship [3], or the loads to carry [4]
    #[arg(long, visible_alias = "slots", value_name = "S")]
    resources: Option<usize>,
    /// The range of the paper's b [default: -6 to -5 for each agent]
    #[arg(long, num_args = 2, value_names = ["LEAST", "MOST"], allow_negative_numbers = true, action = clap::ArgAction::Set)]
    limits: Option<Vec<f64>>,
    /// The same seed gives the same problem
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Writes STEM.mps and STEM.dec, replacing files of those names
    #[arg(long, short, value_name = "STEM")]
    out: PathBuf,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Family {
    /// The paper's random family as printed, where no limit binds
    Printed,
    /// The same with negated cost, so that limits bind
    #[value(alias = "negated")]
    Paper,
    /// Negated cost, and usage of either sign
    Signed,
    /// Vehicles that charge overnight through one grid connection
    Fleet,
    /// Vehicles that may also sell power back
    V2g,
    /// Customers who accept partial shipments of scarce products
    Shipments,
    /// Homes with heat pumps, batteries and appliances behind one transformer
    Homes,
    /// The same homes, which pay for the square of each room's distance from its set point
    Comfort,
    /// Those as a linear model, with eight tangent rows for each square
    Tangents,
    /// Cars whose chargers give nothing or at least a least power
    Depot,
    /// Robots that pick up and deliver loads, each with a routing problem that is hard to solve
    Robots,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    if args.limits.is_some() && !matches!(args.family, Family::Printed | Family::Paper | Family::Signed) {
        return Err(UsageError(
            "--limits is for the families printed, paper and signed; leave it out".into(),
        )
        .into());
    }
    let [model_file, dec_file] = args.files()?;
    let problem = args.problem()?;
    let model = problem.to_model();
    if let Some(folder) = model_file.parent() {
        fs::create_dir_all(folder).with_context(|| format!("cannot make the folder {}", folder.display()))?;
    }
    for (path, text) in [(&model_file, model.to_mps()?), (&dec_file, problem.to_dec())] {
        fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }
    let network = &problem.network;
    let sizes = [
        (network.agents.len(), "agent"),
        (network.resources.len(), "resource"),
        (model.variables.len(), "variable"),
    ];
    let sizes = sizes.map(|(amount, noun)| format::count(amount as u64, noun)).join(", ");
    output::print(&format::plain(&format!(
        "Wrote {} and {}: {sizes}",
        model_file.display(),
        dec_file.display()
    )))?;
    Ok(ExitCode::SUCCESS)
}

impl Args {
    fn files(&self) -> Result<[PathBuf; 2], UsageError> {
        let stem = match self.out.extension().and_then(|extension| extension.to_str()) {
            Some("mps") => self.out.with_extension(""),
            Some("lp" | "gz") => return Err(UsageError("only plain MPS is written; give --out STEM".into())),
            _ if self.out.to_string_lossy().ends_with(std::path::is_separator) => self.out.join("model"),
            _ => self.out.clone(),
        };
        Ok([".mps", ".dec"].map(|extension| {
            let mut path = stem.clone().into_os_string();
            path.push(extension);
            path.into()
        }))
    }

    fn problem(&self) -> Result<Problem, InputError> {
        let random = |reading| {
            let mut random = Random::new(reading, self.agents, self.seed);
            random.resources = self.resources.unwrap_or(random.resources);
            if let Some(&[least, most]) = self.limits.as_deref() {
                random.limits = (least, most);
            }
            random.problem()
        };
        match self.family {
            Family::Printed => random(Reading::Printed),
            Family::Paper => random(Reading::Negated),
            Family::Signed => random(Reading::Signed),
            Family::Fleet | Family::V2g => {
                let mut fleet = Fleet::new(self.agents, self.seed);
                (fleet.slots, fleet.sells) =
                    (self.resources.unwrap_or(fleet.slots), self.family == Family::V2g);
                fleet.problem()
            }
            Family::Shipments => {
                let mut shipments = Shipments::new(self.agents, self.seed);
                shipments.products = self.resources.unwrap_or(shipments.products);
                shipments.problem()
            }
            Family::Homes | Family::Comfort | Family::Tangents => {
                let mut homes = Homes::new(self.agents, self.seed);
                homes.discomfort = match self.family {
                    Family::Comfort => Discomfort::Squared,
                    Family::Tangents => Discomfort::Tangents,
                    _ => Discomfort::Free,
                };
                homes.slots = self.resources.unwrap_or(homes.slots);
                homes.problem()
            }
            Family::Depot => {
                let mut depot = Depot::new(self.agents, self.seed);
                depot.slots = self.resources.unwrap_or(depot.slots);
                depot.problem()
            }
            Family::Robots => {
                let mut robots = Robots::new(self.agents, self.seed);
                robots.loads = self.resources.unwrap_or(robots.loads);
                robots.problem()
            }
        }
    }
}
