//! Three restrictions compared at N = 50 and S = 10. As in the paper, the restricted LP is solved
//! centrally, and each agent then recovers its point.

use anyhow::{Context, Result};
use good_lp::{Solution, SolutionStatus, SolverModel};
use haggle_model::{Method, Problem, Restriction};
use haggle_solver::{Effort, Halt, LexMin, LocalSet, Point, dot};

use crate::plot::{Panel, draw};
use crate::support::central::{Column, HullOptimum, hull_lp, milp, planar_hull};
use crate::support::simulator::Simulator;
use crate::{Family, Options, READINGS, print_head};

const NAMES: [&str; 4] = ["2018", "2022", "Vujanic", "default method"];
/// The central solve stops at this gap. The default method keeps its default settings.
const GAP: f64 = 1e-4;
const MOST_NODES: i32 = 5000;

/// What one family gave; the arrays follow `NAMES`.
#[derive(Default)]
struct Tally {
    feasible: usize,
    /// The instances on which a limit binds.
    binding: usize,
    applicable: [usize; 3],
    /// ‖σ‖/‖b‖ in percent.
    sizes: [Vec<f64>; 3],
    /// In percent.
    suboptimality: [Vec<f64>; 4],
    /// Recovered points that broke a limit.
    broken: usize,
    solved: usize,
    proved: usize,
}

/// The restrictions of `NAMES`: two as the agents derive them, and Vujanic's from the hulls.
fn restrictions(problem: &Problem, hulls: &[Vec<Column>]) -> Result<[Vec<f64>; 3]> {
    let derived = |kind| -> Result<Vec<f64>> {
        // Under limits that never bind, the run ends as soon as it has begun.
        let mut roomy = problem.clone();
        roomy.network.resources.iter_mut().for_each(|resource| resource.upper = 1e6);
        let settings = &mut roomy.network.settings;
        (settings.method, settings.rounds, settings.paper.restriction) = (Method::Paper, Some(0), kind);
        Ok(Simulator::solve(&roomy).summary().paper.clone().context("the run has no report")?.restriction)
    };
    let count = problem.network.resources.len();
    let widest = |s: usize| {
        let most =
            |hull: &[Column], sign: f64| hull.iter().map(|p| sign * p.1[s]).fold(f64::NEG_INFINITY, f64::max);
        count as f64 * hulls.iter().map(|hull| most(hull, 1.0) + most(hull, -1.0)).fold(0.0, f64::max)
    };
    Ok([derived(Restriction::Paper)?, derived(Restriction::Journal)?, (0..count).map(widest).collect()])
}

/// The cost of the plan recovered from a restricted LP's solution; none if it breaks a limit.
fn recovered_cost(problem: &Problem, optimum: &HullOptimum, limits: &[f64], by_prices: bool) -> Option<f64> {
    let total = |usage: &[Vec<f64>], s: usize| usage.iter().map(|used| used[s]).sum::<f64>();
    let spare = |s: usize| (limits[s] - total(&optimum.usage, s)) / problem.models.len() as f64;
    let recover = |(model, usage): (_, &Vec<f64>)| {
        let mut set = LocalSet::new(model, &Halt::default());
        if by_prices {
            return set.respond(1.0, &optimum.prices, Effort::EXACT).point;
        }
        let allocation: Vec<f64> = usage.iter().enumerate().map(|(s, used)| used + spare(s) + 1e-9).collect();
        LexMin::new(&set, &vec![1.0; limits.len()]).solve(&set, &allocation, Effort::EXACT)
    };
    let points: Vec<Point> = problem.models.iter().zip(&optimum.usage).map(recover).collect::<Option<_>>()?;
    let usage: Vec<Vec<f64>> = points.iter().map(|point| point.usage.clone()).collect();
    let fits = problem.network.resources.iter().enumerate().all(|(s, r)| total(&usage, s) <= r.upper + 1e-6);
    fits.then(|| points.iter().map(|point| point.cost).sum())
}

/// HiGHS's best objective for the whole problem, and whether it is proved within `GAP`.
fn central_optimum(problem: &Problem) -> Option<(f64, bool)> {
    let whole = problem.to_model();
    let (program, columns) = milp(&whole);
    let solution =
        program.set_option("mip_rel_gap", GAP).set_option("mip_max_nodes", MOST_NODES).solve().ok()?;
    let values: Vec<f64> = columns.iter().map(|&column| solution.value(column)).collect();
    let is_proved = !matches!(solution.status(), SolutionStatus::TimeLimit);
    whole.violations(&values, 1e-5).is_empty().then(|| (whole.objective_value(&values), is_proved))
}

impl Tally {
    fn add(&mut self, problem: Problem, hulls: &[Vec<Column>], held: &[Vec<f64>; 3], most_solved: usize) {
        let limits: Vec<f64> = problem.network.resources.iter().map(|resource| resource.upper).collect();
        let Some(relaxed) = hull_lp(hulls, &limits, None) else { return };
        self.feasible += 1;
        let binds = relaxed.prices.iter().any(|&price| price > 1e-9);
        self.binding += usize::from(binds);
        let central = (binds && self.solved < most_solved).then(|| central_optimum(&problem)).flatten();
        let central = central.filter(|central| central.0 > relaxed.cost + 1e-6);
        let excess = |cost: f64| central.map(|(optimum, _)| 100.0 * (cost - optimum) / optimum.abs());
        for (kind, held) in held.iter().enumerate() {
            self.sizes[kind].push(100.0 * (dot(held, held) / dot(&limits, &limits)).sqrt());
            let restricted: Vec<f64> = limits.iter().zip(held).map(|(limit, held)| limit - held).collect();
            let Some(optimum) = hull_lp(hulls, &restricted, None) else { continue };
            self.applicable[kind] += 1;
            if central.is_some() {
                let cost = recovered_cost(&problem, &optimum, &restricted, NAMES[kind] == "Vujanic");
                self.suboptimality[kind].extend(cost.and_then(excess));
                self.broken += usize::from(cost.is_none());
            }
        }
        if let Some((_, is_proved)) = central {
            (self.solved, self.proved) = (self.solved + 1, self.proved + usize::from(is_proved));
            self.suboptimality[3].extend(Simulator::solve(&problem).summary().objective().and_then(excess));
        }
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn cells(texts: impl IntoIterator<Item = String>) -> String {
    texts.into_iter().collect::<Vec<_>>().join(" | ")
}

pub fn run(options: &Options) -> Result<()> {
    let mut tallies = Vec::new();
    for reading in READINGS {
        let mut pair =
            [(-400.0, -300.0), (300.0, 400.0)].map(|limits| (Family(reading, limits), Tally::default()));
        for seed in 1..=options.instances {
            // A seed gives the same agents under either range of b.
            let agents = pair[0].0.problem(50, seed)?;
            let hulls: Vec<Vec<Column>> = agents.models.iter().map(planar_hull).collect();
            let held = restrictions(&agents, &hulls)?;
            for (family, tally) in &mut pair {
                tally.add(family.problem(50, seed)?, &hulls, &held, options.solved);
            }
        }
        tallies.extend(pair);
    }
    print_tables(&tallies);
    let mut panels = Vec::new();
    for (family, tally) in tallies.iter().filter(|(_, tally)| tally.solved > 0) {
        let named = |samples: &[Vec<f64>]| NAMES.into_iter().zip(samples.iter().cloned()).collect::<Vec<_>>();
        panels.push(Panel::histograms(family.name(), "‖σ‖/‖b‖, %", &named(&tally.sizes)));
        panels.push(Panel::histograms(family.name(), "suboptimality, %", &named(&tally.suboptimality)));
    }
    draw(&options.out.join("comparison.svg"), &panels)
}

fn print_tables(tallies: &[(Family, Tally)]) {
    print_head(&[
        "family",
        "feasible",
        "a limit binds",
        "applicable: 2018",
        "2022",
        "Vujanic",
        "‖σ‖/‖b‖: 2018",
        "2022",
        "Vujanic",
    ]);
    println!("| **the paper**, b in [-400, -300] | 300 | | 99.33% | | 0% | | | |");
    println!(
        "| **the paper**, b in [300, 400] | 2778 | 20.59% have a duality gap | | | 17.66% suit both methods | | | |"
    );
    for (family, tally) in tallies {
        let share = |count: usize| format!("{:.1}%", 100.0 * count as f64 / tally.feasible as f64);
        let sizes = tally.sizes.iter().map(|sizes| format!("{:.0}%", mean(sizes)));
        let figures = [tally.binding].into_iter().chain(tally.applicable).map(share).chain(sizes);
        println!("| {} | {} | {} |", family.name(), tally.feasible, cells(figures));
    }
    print_head(&[&["family", "solved", "optimum proved"], &NAMES[..], &["broke a limit"]].concat());
    for (family, tally) in tallies.iter().filter(|(_, tally)| tally.solved > 0) {
        let figures =
            tally.suboptimality.iter().map(|values| match values.iter().copied().reduce(f64::max) {
                Some(worst) => format!("{:.2}% ({worst:.2}%, {})", mean(values), values.len()),
                None => "not applicable".into(),
            });
        println!(
            "| {} | {} | {} | {} | {} |",
            family.name(),
            tally.solved,
            tally.proved,
            cells(figures),
            tally.broken
        );
    }
}
